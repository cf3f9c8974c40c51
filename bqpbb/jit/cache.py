"""Where compiled kernels are kept.

numba notices a change to a kernel's own file but not to the files that it calls into. So each module gets a folder
named after its source and that of everything it imports, and a stale kernel is never loaded.
"""

import contextlib
import getpass
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs
from numba.core.caching import FunctionCache

from bqpbb.probe import probe_folder

_PACKAGE_PARENT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (bqpbb\.[\w.]+) import", re.MULTILINE)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def source_stamp(module: str) -> str:
    path = _PACKAGE_PARENT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    return digest(source, [source_stamp(name.decode()) for name in _OWN_IMPORT.findall(source)])


@cache
def cache_folder() -> Path | None:
    """The first writable candidate, with a subfolder for this installation and processor."""
    build = digest(
        str(_PACKAGE_PARENT),
        sys.version,
        numba.__version__,
        numba.config.BOUNDSCHECK,
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_features().flatten(),
    )
    for candidate in _candidates():
        try:
            (candidate / build).mkdir(parents=True, exist_ok=True)
            probe_folder(candidate / build)
        except OSError:
            continue
        return candidate / build
    return None


class MendingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file counts as missing, and one that cannot be written is done without."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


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
