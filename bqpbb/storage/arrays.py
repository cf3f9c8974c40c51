"""The typed arrays of which a certificate consists."""

import struct
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TYPE_CODES = {"u1": b"B", "u2": b"H", "u4": b"I", "i1": b"b", "i2": b"h", "i4": b"i", "i8": b"q", "f8": b"d"}
_LEAST_PACKED, _MOST_PACKED_MEAN = 256, 3 * 255  # An array is packed if it has so many numbers, and at most this mean.


def encoded(arrays: Iterable[NDArray[Any]], packs: bool = True) -> bytes:
    return b"".join((packs and _packed(array)) or _plain(array) for array in arrays)


def _plain(array: NDArray[Any]) -> bytes:
    entries = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
    return struct.pack("<cI", _TYPE_CODES[array.dtype.str[1:]], array.size) + entries


def _packed(array: NDArray[Any]) -> bytes | None:
    """Pack an array of small numbers, or a table whose rows and first column rise. Returns None for any other."""
    if (
        array.dtype.kind == "f"
        or array.size < _LEAST_PACKED
        or array.min() < 0
        or (array.ndim > 1 and array.shape[1] > 255)
    ):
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
