"""Certificates taken apart and put together, with a correct checksum."""

import hashlib
import json
import struct
import zlib
from itertools import accumulate
from types import SimpleNamespace

import numpy as np

from bqpbb.storage.arrays import encoded
from bqpbb.storage.certificate import _as_array, first_line

# These are the fields of a semidefinite step.
TIES, DIAGONAL, TRIANGLES, PENTAGONS, HEPTAGONS, OF_CUTS, ROWS, OF_ROWS, SIDES, OF_SIDES = range(10)
MAGIC = first_line(3)


def unpacked(deflated, columns):
    numbers = [0]
    for octet in zlib.decompress(deflated, -15):
        numbers[-1] += octet
        numbers += [0] * (octet < 255)
    if not columns:
        return np.array(numbers[:-1])
    first, *others = np.split(np.array(numbers[:-1]), columns)
    return np.array([list(accumulate(row)) for row in zip(accumulate(first), *others, strict=True)]).ravel()


def arrays_in(data):
    position = 0
    while position < len(data):
        code, count = struct.unpack_from("<cI", data, position)
        if code == b"Z":
            columns, length = struct.unpack_from("<BI", data, position + 5)
            yield unpacked(data[position + 10 :][:length], columns)
            position += 10 + length
        else:
            yield (
                array := np.frombuffer(data, {b"q": "<i8"}.get(code, "<" + code.decode()), count, position + 5).copy()
            )
            position += 5 + array.nbytes


def sealed(path, data):
    path.write_bytes(data + hashlib.sha256(data).digest())
    return path


def step(tag, problem, *fields, first_part=0, parts=0, work=0):
    fields = [np.array(field) if len(field) else np.zeros(0, np.int64) for field in fields]
    return SimpleNamespace(
        tag=tag, problem=problem, is_last=0, first_part=first_part, parts=parts, work=work, fields=fields
    )


class Certificate:
    """A file of format 3, taken apart by the format's description."""

    def __init__(self, path):
        arrays, self.steps = arrays_in(path.read_bytes()[len(MAGIC) : -40]), []
        self.header = json.loads(next(arrays).tobytes())
        while tag := next(arrays).tobytes().decode():
            problem, is_last, first_part, parts, work, count = next(arrays).tolist()
            self.steps.append(step(tag, problem, first_part=first_part, parts=parts, work=work))
            self.steps[-1].is_last, self.steps[-1].fields = is_last, [next(arrays) for _ in range(count)]
        self.claim, self.points = json.loads(next(arrays).tobytes()), next(arrays)

    def first(self, tag):
        return next(step for step in self.steps if step.tag == tag)

    def leaf(self):
        """Return the last step that closes a problem by a semidefinite bound with cuts."""
        return [own for own in self.steps if own.tag == "semidefinite" and own.is_last and len(own.fields[OF_CUTS])][-1]

    def save(self, path):
        arrays = [_as_array(self.header)]
        for own in self.steps:
            numbers = own.problem, own.is_last, own.first_part, own.parts, own.work, len(own.fields)
            arrays += [np.frombuffer(own.tag.encode(), np.uint8), np.array(numbers), *own.fields]
        arrays += [np.zeros(0, np.uint8), _as_array(self.claim), self.points]
        work = min(sum(own.work for own in self.steps), 2**63)
        return sealed(path, MAGIC + encoded(arrays, packs=False) + work.to_bytes(8, "little"))
