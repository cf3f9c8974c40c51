"""Processes that share a cache claim the kernels that they compile, so that they divide the work between them.

A claim is a lock on one byte of a file. It ends with its process, and it only saves time: nothing is wrong without it.
"""

import contextlib
import os
import sys
import zlib
from functools import cache

from bqpbb.jit.native import stamps
from bqpbb.jit.native.cache import places
from bqpbb.jit.native.names import Target

if sys.platform != "win32":
    import fcntl


def claim(target: Target) -> bool:
    """Return False if another process is compiling this kernel."""
    try:
        _lock(target, is_locked=True)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # The file system has no locks.
        pass
    return True


def release(target: Target) -> None:
    with contextlib.suppress(OSError):
        _lock(target, is_locked=False)


def _lock(target: Target, is_locked: bool) -> None:
    if sys.platform != "win32" and (file := _file()) is not None:
        place = zlib.crc32(f"{stamps.folder_name(target.tier)}/{stamps.file_name(target.kernel)}".encode())
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB if is_locked else fcntl.LOCK_UN, 1, place)


@cache
def _file() -> int | None:
    with contextlib.suppress(OSError):
        if folder := places().writable:
            return os.open(folder / "claims", os.O_RDWR | os.O_CREAT, 0o600)
    return None
