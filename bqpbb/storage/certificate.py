"""Streaming a certificate to disk. docs/certificates.md specifies the format."""

import contextlib
import hashlib
import json
import shutil
import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.problem.spins.scaling import Scaling
from bqpbb.search.context import Evidence
from bqpbb.storage.files import cause_of, draft_of, sync

VERSION = 2

Record = list[NDArray[Any]]

_FIELDS_OF_RULES = {
    "dominance": 1,
    "branching": 1,
    "enumeration": 1,
    "factorisation": 10,
}  # A record has these in turn.
_TYPE_CODES = {"u1": b"B", "u2": b"H", "u4": b"I", "i4": b"i", "i8": b"q", "f8": b"d"}
_CHUNK = 1 << 20
_LEAST_PACKED, _MOST_PACKED_MEAN = 64, 3 * 255  # An array is packed if it has so many numbers, and at most this mean.


class Mark(NamedTuple):
    """How far a certificate had come when a checkpoint was taken."""

    length: int
    digest: str
    nodes: int  # So many had been given a number.


class CertificateWriter:
    """Writes beside the target, and takes its place only when complete. A failure is noted and ends the writing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.failure: str | None = None
        self._file: BinaryIO | None = None
        self._packs = True  # It packs arrays unless it continues a file of format 1.
        self._hash, self._length, self._nodes = hashlib.sha256(), 0, 1

    def begin(self, digest: str, scaling: Scaling, conflicts: Any) -> None:
        """Whatever was written before is dropped."""
        self.close()
        self._hash, self._length, self._nodes = hashlib.sha256(), 0, 1
        header = {"problem": digest, "unit": str(scaling.unit), **scaling.as_fields()}
        self._open("wb")
        self._write(first_line(VERSION))
        self._packs = True
        self._write(_encode([_as_array(header), conflicts.astype(np.uint32)]))

    def resume(self, mark: Mark) -> None:
        """Carry on from the part that the checkpoint knows, whether the last run finished its file or not."""
        draft = draft_of(self.path)
        source = next((path for path in (draft, self.path) if self._begins_with(path, mark)), None)
        if source is None:
            raise InputError(f"{self.path}: this is not the certificate that the checkpoint continues")
        try:
            if source != draft:
                shutil.copyfile(source, draft)
            self._open("r+b")
            if self._file:
                self._packs = self._file.readline() != first_line(1)
                self._file.truncate(self._file.seek(mark.length))
        except OSError as error:
            self._give_up(error)
        self._length, self._nodes = mark.length, mark.nodes

    def add(self, number: int, evidence: list[Evidence], children: int) -> range:
        """Write the record of a node from the last witness of each rule. Returns the numbers of its children."""
        given, record = dict(evidence), list[NDArray[Any]]()
        for rule, fields in _FIELDS_OF_RULES.items():
            record += given.get(rule, [np.zeros(0, np.uint8)] * fields)
        self._write(_encode([np.array([number], np.int64), *record], self._packs))
        self._nodes += children
        return range(self._nodes - children, self._nodes)

    def mark(self) -> Mark:
        return Mark(self._length, self._hash.hexdigest(), self._nodes)

    def make_durable(self) -> None:
        try:
            if file := self._file:
                sync(file)
        except OSError as error:
            self._give_up(error)

    def finish(self, claim: dict[str, Any], points: Any) -> None:
        self._write(_encode([np.zeros(0, np.int64), _as_array(claim), np.packbits(points, axis=-1)]))
        self._write(self._hash.digest())
        self.make_durable()
        try:
            if self._file:
                self.close()
                draft_of(self.path).replace(self.path)
        except OSError as error:
            self._give_up(error)

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with contextlib.suppress(OSError):
                file.close()

    def _open(self, mode: str) -> None:
        try:
            self._file = draft_of(self.path).open(mode)  # type: ignore[assignment]
        except OSError as error:
            self._give_up(error)

    def _write(self, data: bytes) -> None:
        try:
            if file := self._file:
                file.write(data)
                self._hash.update(data)
                self._length += len(data)
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        self.failure = f"{self.path}: the certificate was not written: {cause_of(error)}"
        self.close()

    def _begins_with(self, path: Path, mark: Mark) -> bool:
        self._hash, remaining = hashlib.sha256(), mark.length
        with contextlib.suppress(OSError), path.open("rb") as file:
            while remaining and (chunk := file.read(min(remaining, _CHUNK))):
                self._hash.update(chunk)
                remaining -= len(chunk)
        return self._hash.hexdigest() == mark.digest


def first_line(version: int) -> bytes:
    return f"bqpbb certificate {version}\n".encode()


def _as_array(fields: dict[str, Any]) -> Any:
    return np.frombuffer(json.dumps(fields, allow_nan=False).encode(), np.uint8)


def _encode(arrays: Record, packs: bool = False) -> bytes:
    return b"".join((packs and _packed(array)) or _plain(array) for array in arrays)


def _plain(array: NDArray[Any]) -> bytes:
    entries = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
    return struct.pack("<cI", _TYPE_CODES[array.dtype.str[1:]], array.size) + entries


def _packed(array: NDArray[Any]) -> bytes | None:
    """Pack an array of small numbers, or a table whose rows and first column rise. Returns None for any other."""
    if array.dtype.kind == "f" or array.size < _LEAST_PACKED:
        return None
    columns, numbers = array.shape[1] if array.ndim == 2 else 0, array.T.astype(np.int32, order="C")
    if columns:
        numbers = np.vstack((np.diff(numbers[0], prepend=0), np.diff(numbers, axis=0)))
    if array.max() >= 2**31 or numbers.min() < 0 or numbers.mean() > _MOST_PACKED_MEAN:
        return None
    compressor, deflated = zlib.compressobj(wbits=-zlib.MAX_WBITS, memLevel=9, strategy=zlib.Z_RLE), b""
    for part in np.split(numbers, [1]) if columns else [numbers]:  # The first column has statistics of its own.
        wholes, rests = np.divmod(part.ravel(), 255)
        ends = (wholes + 1).cumsum()
        octets = np.full(ends[-1], 255, np.uint8)
        octets[ends - 1] = rests
        deflated += compressor.compress(octets.tobytes()) + compressor.flush(zlib.Z_BLOCK)
    deflated += compressor.flush()
    return struct.pack("<cIBI", b"Z", array.size, columns, len(deflated)) + deflated
