"""Replacing a file in one step."""

import contextlib
import os
from pathlib import Path
from typing import Any, BinaryIO

from bqpbb.errors import InputError
from bqpbb.probe import probe_folder

_PROBE_BYTES = 4096


def cause_of(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def writable_path(name: object, role: str) -> Path:
    """Refuse now a path that would fail after an hour's work."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"{role} must be a file name, not {type(name).__name__}")
    path = Path(name).resolve()
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{name}: the {role} must be a regular file")
        probe_folder(path.parent, _PROBE_BYTES)
    except OSError as error:
        raise InputError(f"{name}: cannot write the {role}: {cause_of(error)}") from error
    return path


def draft_of(path: Path) -> Path:
    return path.with_name(path.name + ".partial")


def sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def replace_with(path: Path, *chunks: Any) -> None:
    draft = draft_of(path)
    try:
        with draft.open("wb") as file:
            file.writelines(chunks)
            sync(file)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise
