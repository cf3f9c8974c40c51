"""The file as a sequence of typed arrays, followed by the SHA-256 of all that came before.

Nothing is read before its length has been checked against what the problem allows.
"""

import hashlib
import json
import os
import re
import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

DAMAGED = "the file is truncated or damaged"

_VERSIONS = {f"bqpbb certificate {version}\n".encode(): version for version in (1, 2, 3)}
_TYPES = {b"B": "u1", b"H": "<u2", b"I": "<u4", b"b": "i1", b"h": "<i2", b"i": "<i4", b"q": "<i8", b"d": "<f8"}
_PACKED, _MOST_PACKED_BYTES = b"Z", 4  # the latter for each number, on average
_DIGEST_BYTES, _MOST_JSON_BYTES, _CHUNK = 32, 1 << 16, 1 << 20
_MOST_TAG_BYTES, _MOST_FIELDS = 32, 32
_POSITIVE_FRACTION = re.compile(r"[1-9][0-9]{0,499}(/[1-9][0-9]{0,499})?")


class Rejected(Exception):
    """The certificate does not prove its claim."""


def require(condition: Any, otherwise: str = DAMAGED) -> None:
    if not condition:
        raise Rejected(otherwise)


def positive_fraction(text: Any) -> Fraction:
    require(isinstance(text, str) and _POSITIVE_FRACTION.fullmatch(text))
    return Fraction(text)


class Step(NamedTuple):
    tag: str  # It names the rule.
    problem: int
    is_last: bool  # No later step is about this problem.
    first_part: int  # The problems that it derives have the numbers from this one on.
    work: int  # A replay states here about how many nanoseconds it takes.
    fields: list[NDArray[Any]]
    parts: int = 0


class Reader:
    def __init__(self, file: BinaryIO, end: int | None = None) -> None:
        self._file, self.position = file, 0
        self.end = os.fstat(file.fileno()).st_size - _DIGEST_BYTES if end is None else end
        self.version = _VERSIONS.get(self._take(len(next(iter(_VERSIONS)))), 0)
        require(self.version, "this is no certificate in a format that this bqpbb knows")

    def stated_work(self) -> int:
        """The last eight bytes before the checksum give the work of all replays. It only scales the progress."""
        if self.version < 3:
            return 0
        self.end -= 8
        self._file.seek(self.end)
        work = int.from_bytes(self._file.read(8), "little")
        self._file.seek(self.position)
        return work

    def steps(self, most: int) -> Iterator[Step]:
        """All fields of one step have at most so many entries."""
        while tag := self.octets(_MOST_TAG_BYTES).tobytes().decode("ascii"):
            problem, is_last, first_part, parts, work, count = self.integers(6, 2**62).tolist()
            require(count <= _MOST_FIELDS)
            fields: list[NDArray[Any]] = []
            for _ in range(count):
                fields.append(self.array(most - sum(map(len, fields))))
            yield Step(tag, problem, bool(is_last), first_part, work, fields, parts)

    def require_checksum(self) -> None:
        """Of the whole file, so that damage shows before any work is done. No step of the proof rests on this."""
        digest = hashlib.sha256()
        self._file.seek(0)
        for start in range(0, self.end, _CHUNK):
            digest.update(self._file.read(min(_CHUNK, self.end - start)))
        require(self._file.read() == digest.digest())
        self._file.seek(self.position)

    def integers(self, most: int, below: int | None = None) -> NDArray[np.int64]:
        array = self.array(most)
        require(array.dtype.kind in "iu")
        require(below is None or ((array >= 0) & (array < below)).all(), "an index is out of range")
        return array.astype(np.int64)

    def octets(self, most: int) -> NDArray[np.uint8]:
        array = self.array(most)
        require(array.dtype == np.uint8)
        return array

    def fields(self) -> dict[str, Any]:
        try:
            fields = json.loads(self.octets(_MOST_JSON_BYTES).tobytes())
        except RecursionError:
            fields = None
        require(isinstance(fields, dict))
        return dict(fields)

    def finish(self) -> None:
        require(self.position == self.end)

    def array(self, most: int) -> NDArray[Any]:
        code, count = struct.unpack("<cI", self._take(5))
        require(count <= most and (code in _TYPES or code == _PACKED))
        if code == _PACKED:
            return self._packed(count)
        return np.frombuffer(self._take(count * np.dtype(_TYPES[code]).itemsize), _TYPES[code])

    def _packed(self, count: int) -> NDArray[np.int64]:
        """Deflated bytes, of which 255 means: add the next one too. A table holds differences, column by column."""
        columns, length = struct.unpack("<BI", self._take(5))
        require(length <= _MOST_PACKED_BYTES * count + _CHUNK)
        inflated = zlib.decompressobj(-zlib.MAX_WBITS).decompress(self._take(length), _MOST_PACKED_BYTES * count + 1)
        octets = np.frombuffer(inflated, np.uint8)
        numbers = np.diff(octets.cumsum(dtype=np.int64)[octets < 255], prepend=0)
        require(len(numbers) == count)
        if not columns:
            return numbers
        table = numbers.reshape(columns, -1)
        table[0] = table[0].cumsum()
        return table.cumsum(axis=0).T.ravel()

    def _take(self, count: int) -> bytes:
        require(self.position + count <= self.end)
        self.position += count
        return self._file.read(count)
