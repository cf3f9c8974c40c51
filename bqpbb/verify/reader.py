"""The file as a sequence of typed arrays, followed by the SHA-256 of all that came before."""

import hashlib
import json
import os
import struct
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

MAGIC = b"bqpbb certificate 1\n"
_TYPES = {b"B": "u1", b"H": "<u2", b"I": "<u4", b"i": "<i4", b"q": "<i8", b"d": "<f8"}


class Rejected(Exception):
    """The certificate does not prove its claim."""


def require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise Rejected(otherwise)


class Reader:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._remaining, self._hash = file, os.fstat(file.fileno()).st_size, hashlib.sha256()
        require(self._take(len(MAGIC)) == MAGIC, "this is no certificate in a format that this bqpbb knows")

    def integers(self, below: int | None = None) -> NDArray[np.int64]:
        array = self._array()
        require(array.dtype.kind in "iu", "the file is damaged")
        require(below is None or ((array >= 0) & (array < below)).all(), "an index is out of range")
        return array.astype(np.int64)

    def reals(self) -> NDArray[np.float64]:
        array = self._array().astype(np.float64)
        require(np.isfinite(array).all(), "a multiplier is not finite")
        return array

    def fields(self) -> Any:
        return json.loads(self._array().tobytes())

    def finish(self) -> None:
        expected = self._hash.digest()
        require(self._take(len(expected)) == expected and not self._remaining, "the file is damaged")

    def _array(self) -> NDArray[Any]:
        code, count = struct.unpack("<cI", self._take(5))
        require(code in _TYPES, "the file is damaged")
        return np.frombuffer(self._take(count * np.dtype(_TYPES[code]).itemsize), _TYPES[code])

    def _take(self, count: int) -> bytes:
        require(count <= self._remaining, "the file is truncated")
        data = self._file.read(count)
        self._remaining -= count
        self._hash.update(data)
        return data
