"""Finding out whether a folder can be written to."""

import os
import uuid
from pathlib import Path


def probe_folder(folder: Path, size: int = 0) -> None:
    """Raises OSError unless it takes a file of this size.

    On Windows, `tempfile` would try name after name in a folder that denies writing.
    """
    path = folder / f".probe-{uuid.uuid4().hex}"
    file = path.open("xb")
    try:
        with file:
            if size:
                file.write(bytes(size))
                file.flush()
                os.fsync(file.fileno())
    finally:
        path.unlink()
