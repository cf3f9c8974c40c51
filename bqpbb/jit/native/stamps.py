"""What the machine code of a kernel depends on, as names for its folder and its file. No path or time enters them."""

import hashlib
import importlib.metadata
import os
import platform
import re
import sys
import sysconfig
from functools import cache
from pathlib import Path

import llvmlite
import numpy as np

import bqpbb
from bqpbb.jit.native.names import KernelName

PACKAGE = Path(__file__).parents[2]

_OWN_IMPORT = re.compile(r"^from (bqpbb\.[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILER = "jit/compiler/*.py", "jit/native/loader.py", "jit/native/processor.py", "jit/signatures.py"
_NOT_IN_KERNELS = "bqpbb.jit.native."


def checks_indices() -> bool:
    return os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")


def folder_name(tier: str) -> str:
    """It shows what people look for, and has the rest in a digest, since Windows limits the length of a path."""
    numba, others = _versions()
    return f"{sys.implementation.cache_tag}-numba{numba}-{tier}-{_digest(others, str(checks_indices()))[:8]}"


def file_name(kernel: KernelName) -> str:
    return f"{kernel}-{_digest(_compiler_stamp(), source_stamp(kernel.module))}.kernel"


def has_source(kernel: KernelName) -> bool:
    """Say whether the kernel belongs to this package. Any other is neither cached nor compiled by a child."""
    return kernel.module.startswith("bqpbb.") and _file_of(kernel.module).is_file()


@cache
def source_stamp(module: str) -> str:
    """Return a digest of the module and all that it imports, since a kernel holds a copy of what it calls."""
    source, imported = _file_of(module).read_text(encoding="utf-8"), set[str]()
    for origin, names in _OWN_IMPORT.findall(source):
        if origin.startswith(_NOT_IN_KERNELS):
            continue
        submodules = (f"{origin}.{name}" for name in re.findall(r"\w+", names))
        is_package = _file_of(origin).name == "__init__.py"
        imported |= {
            name if is_package and name.islower() and _file_of(name).exists() else origin for name in submodules
        }
    return _digest(source, *map(source_stamp, sorted(imported)))


@cache
def _versions() -> tuple[str, str]:
    """Return the version of numba, and all others that matter."""
    numpy = np.__version__.partition(".")[0]
    system = sys.platform, platform.machine().lower(), bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
    return importlib.metadata.version("numba"), repr((bqpbb.__version__, llvmlite.__version__, numpy, system))


@cache
def _compiler_stamp() -> str:
    paths = (path for pattern in _COMPILER for path in sorted(PACKAGE.glob(pattern)))
    return _digest(*(path.read_text(encoding="utf-8") for path in paths))


@cache
def _file_of(module: str) -> Path:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]
