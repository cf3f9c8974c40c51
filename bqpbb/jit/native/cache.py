"""Where compiled kernels are kept: one file for each, in a folder for the versions and the tier of the processor.

The cache holds code. So a file is used only if no stranger can have written it, and only if its checksum is right.
"""

import contextlib
import getpass
import hashlib
import os
import re
import shutil
import stat
import tempfile
import time
import uuid
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import platformdirs

from bqpbb.jit.native import stamps, tuning
from bqpbb.jit.native.names import KernelName, Target
from bqpbb.jit.native.notices import announce
from bqpbb.probe import probe_folder

SHIPPED = stamps.PACKAGE / "jit" / "prepared"  # A prepared wheel has its kernels here.

_OUR_FOLDER = re.compile(r".+-numba.+-[0-9a-f]{8}|[0-9a-f]{16}")  # Earlier releases named theirs by a digest.
_CHECKSUM_BYTES = 32


class Places(NamedTuple):
    readable: list[Path]
    writable: Path | None


@cache
def places() -> Places:
    """Kernels are written to the first candidate that takes them, and are also read from those before it."""
    readable = [SHIPPED]
    for candidate in _candidates():
        with contextlib.suppress(OSError):
            candidate.mkdir(0o755, parents=True, exist_ok=True)
            if not _is_trusted(candidate, candidate.lstat()):
                continue
            readable.append(candidate)
            probe_folder(candidate)
            return Places(readable, candidate)
    return Places(readable, None)


def read(target: Target) -> bytes | None:
    """Return the kernel's code. A damaged file counts as missing."""
    return next(filter(None, (_read_from(root, target) for root in places().readable)), None)


def root_of(target: Target) -> Path:
    """Return the cache from which a kernel is read."""
    return next(root for root in places().readable if _read_from(root, target))


def write(
    target: Target,
    code: bytes,
) -> None:
    """Store the code so that no other process sees half of it."""
    if not (root := places().writable):
        raise PermissionError("no folder for the cache can be written to")
    path = root / relative_path(target)
    path.parent.mkdir(0o755, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        draft.touch(0o644)
        draft.write_bytes(_checksum(target, code) + code)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_unused(own_tier: str) -> None:
    """Remove what has long been unused: the folders of other versions and tiers, and the kernels of other sources."""
    if not (root := places().writable):
        return
    with contextlib.suppress(OSError):
        for folder in root.iterdir():
            if folder.name == stamps.folder_name(own_tier):
                for path in folder.iterdir():
                    if _is_unused(path) and not _is_current(path):
                        path.unlink()
            elif _OUR_FOLDER.fullmatch(folder.name) and all(map(_is_unused, [folder, *folder.rglob("*")])):
                shutil.rmtree(folder, ignore_errors=True)


def _read_from(root: Path, target: Target) -> bytes | None:
    path = root / relative_path(target)
    with contextlib.suppress(OSError), path.open("rb") as file:
        status = os.fstat(file.fileno())
        if root == SHIPPED or _is_trusted(path.parent, status):
            checksum, code = file.read(_CHECKSUM_BYTES), file.read()
            if checksum == _checksum(target, code):
                _mark_as_used(path, status)
                return code
    return None


def relative_path(target: Target) -> Path:
    return Path(stamps.folder_name(target.tier), stamps.file_name(target.kernel))


def _checksum(target: Target, code: bytes) -> bytes:
    """It covers the path within the cache, so that a file which was renamed or moved to another tier is not used."""
    return hashlib.sha256(relative_path(target).as_posix().encode() + code).digest()


def _mark_as_used(path: Path, status: os.stat_result) -> None:
    if path.parents[1] == places().writable and time.time() - status.st_mtime > tuning.MARK_INTERVAL:
        with contextlib.suppress(OSError):
            os.utime(path)


def _is_unused(path: Path) -> bool:
    """Earlier releases do not mark their files, so the time of the last reading counts too."""
    status = path.lstat()
    used = status.st_mtime if stat.S_ISDIR(status.st_mode) else max(status.st_mtime, status.st_atime)
    return time.time() - used > tuning.UNUSED_SECONDS


def _is_current(path: Path) -> bool:
    kernel = KernelName.parse(path.name.rpartition("-")[0])
    return path.suffix == ".kernel" and stamps.has_source(kernel) and path.name == stamps.file_name(kernel)


def _is_trusted(folder: Path, status: os.stat_result) -> bool:
    """Root and the owner of the installation are trusted, since they could change the package itself."""
    if not hasattr(os, "getuid"):
        return True
    if status.st_uid not in (os.getuid(), 0, _owner_of_package()):
        _warn(folder, "it belongs to another user")
    elif status.st_mode & stat.S_IWOTH and not stat.S_ISLNK(status.st_mode):
        _warn(folder, "every user may write to it")
    else:
        return True
    return False


@cache
def _owner_of_package() -> int:
    return stamps.PACKAGE.stat().st_uid if stamps.PACKAGE.exists() else 0


@cache
def _warn(folder: Path, reason: str) -> None:
    announce(f"the compiled code in {folder} is not used, since {reason}")


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "bqpbb"
    yield platformdirs.user_cache_path("bqpbb")
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(tempfile.gettempdir()) / f"bqpbb-{user}"
