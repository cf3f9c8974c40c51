"""Where compiled kernels are kept.

numba notices a change to a kernel's own file but not to the files that it calls into. So each module gets a folder
named after its source and that of everything it imports, and a stale kernel is never loaded.
"""

import contextlib
import getpass
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import get_host_cpu_features

from bqpbb.probe import probe_folder

_PACKAGE_PARENT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from (bqpbb\.[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def source_stamp(module: str) -> str:
    source, imported = _file_of(module).read_text(encoding="utf-8"), set[str]()
    for origin, names in _OWN_IMPORT.findall(source):
        submodules = (f"{origin}.{name}" for name in re.findall(r"\w+", names))
        is_package = _file_of(origin).name == "__init__.py"
        imported |= {
            name if is_package and name.islower() and _file_of(name).exists() else origin for name in submodules
        }
    return digest(source, [source_stamp(name) for name in sorted(imported)])


@cache
def _file_of(module: str) -> Path:
    path = _PACKAGE_PARENT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def cache_folder() -> Path | None:
    """The first writable candidate, with a subfolder for this installation and processor."""
    build = digest(
        str(_PACKAGE_PARENT),
        sys.version,
        numba.__version__,
        numba.config.BOUNDSCHECK,
        numba.config.CPU_FEATURES,
        numba.config.CPU_NAME,
        get_host_cpu_features(),
    )
    for candidate in _candidates():
        try:
            (candidate / build).mkdir(parents=True, exist_ok=True)
            probe_folder(candidate / build)
        except OSError:
            continue
        return candidate / build
    return None


def cache_for(function: Callable[..., Any]) -> Any:
    if (folder := cache_folder()) is None:
        _announce()
        return NullCache()
    # numba reads this setting once, as a cache is made; other users of numba keep their own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder / digest(source_stamp(function.__module__)))
    try:
        return _MendingCache(function)
    finally:
        numba.config.CACHE_DIR = previous


class _MendingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file counts as missing, and one that cannot be written is done without."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if (compiled := super().load_overload(signature, context)) is not None:
                return compiled
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


@cache
def _announce() -> None:
    logging.getLogger("bqpbb").info("compiling the kernels that this problem needs; they are kept for later runs")


def _candidates() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "bqpbb"
    yield platformdirs.user_cache_path("bqpbb")
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        shared = Path(tempfile.gettempdir()) / f"bqpbb-{user}"
        shared.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code, so a folder that someone else made in a shared place is not to be trusted.
        if not hasattr(os, "getuid") or shared.lstat().st_uid == user:
            yield shared
    except OSError:
        return
