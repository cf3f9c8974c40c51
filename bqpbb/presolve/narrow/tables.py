"""Filling the tables. An entry is the least cost of the steps below, where an edge that is cut costs its weight.

Entries are kept modulo the range of their type. Only the difference between the two values of a vertex is ever
compared, and that is no larger than the vertex's strength. So the type depends on the weights, and not on the width.
"""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import IntMatrix, Ints, Marks, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.presolve.narrow import tuning
from bqpbb.presolve.narrow.buckets import NONE, Buckets, gathered_bits, span_of, width_of

ZEROS = 2 << tuning.MOST_BLOCK  # the entries begin with so many
_INDEX, _OUT, _IN, _COST = range(4)  # rows of the scratch; the last three are what each bit of a counter adds


class Pass(NamedTuple):
    buckets: Buckets
    places: Ints  # of the tables among the entries
    costs: Ints  # of the edge to each step of each scope
    rises: Ints  # what it costs by itself to set a step to 1, if its scope is all 0
    leads: Ints  # and with the steps below it, once its table has been filled


class Job(NamedTuple):
    first: int  # step
    end: int
    part: int  # of each table
    parts: int


def fill(own: Pass, entries: NDArray[Any], job: Job) -> None:
    """Threads may fill different parts at once."""
    scratch = np.empty((4, 1 << tuning.MOST_BLOCK), np.int64)
    # Under two names, since LLVM would not vectorise a loop that reads and writes the same array.
    _KERNELS[entries.itemsize][0](own, entries, entries, job, np.empty(scratch.shape, entries.dtype), scratch)


def trace(own: Pass, entries: NDArray[Any], is_traced: Marks, spins: Spins) -> None:
    """Gives those steps their best values. The tables of their children must still be there."""
    _KERNELS[entries.itemsize][1](own, entries, is_traced, spins)


@inlined
def _extracted(index: int, mask: int) -> int:
    """The bits of the index that the mask has, side by side."""
    found, bit = 0, 1
    while mask:
        found, bit, mask = found | bit * (index & mask & -mask != 0), 2 * bit, mask & (mask - 1)
    return found


@inlined
def _lead_at(own: Pass, entries: Any, step: int, index: int) -> int:
    """What it costs to set the step to 1 at this index of its scope, before it is brought into the entries' range."""
    buckets, lead, child = own.buckets, own.rises[step], own.buckets.first_children[step]
    for bit in range(width_of(buckets, step)):
        lead -= 2 * own.costs[buckets.starts[step] + bit] * (index >> bit & 1)
    while child != NONE:
        place = own.places[child] + 2 * _extracted(index, buckets.masks[child])
        lead, child = lead + entries[place + 1] - entries[place], buckets.siblings[child]
    return lead  # type: ignore[no-any-return]


@inlined
def _gather(own: Pass, entries: Any, child: int, out: int, bits: int, lines: Any, indices: Ints) -> None:
    """Lines 0 and 1 become lines 2 and 3 plus this child and those after it."""
    size = 1 << bits
    for entry in range(size):
        lines[0, entry], lines[1, entry] = lines[2, entry], lines[3, entry]
    while child != NONE:
        mask, stride = own.buckets.masks[child], 2
        indices[0] = own.places[child] + 2 * _extracted(out, mask)
        for bit in range(bits):
            upper = indices[1 << bit :]
            for entry in range(1 << bit):
                upper[entry] = indices[entry] + stride * (mask >> bit & 1)
            stride <<= mask >> bit & 1
        for entry in range(size):
            at_zero = entries[np.uint64(indices[entry])]
            lines[0, entry] += at_zero
            lines[1, entry] += entries[np.uint64(indices[entry] + 1)] - at_zero
        child = own.buckets.siblings[child]


@inlined
def _arrange(own: Pass, step: int, streamed: int, gathered: int, scratch: IntMatrix) -> int:
    """The high bits change in such an order that what was read is used again. Returns how many need no gathering."""
    buckets, count, plain = own.buckets, 0, 0
    for kind in range(3):
        plain = count
        for bit in range(buckets.block_bits[step], width_of(buckets, step)):
            if kind == (2 if gathered >> bit & 1 else streamed >> bit & 1):
                scratch[_OUT, count], scratch[_COST, count] = 1 << bit, own.costs[buckets.starts[step] + bit]
                scratch[_IN, count], count = 2 * _extracted(1 << bit, streamed), count + 1
    return plain


@inlined
def _fill(own: Pass, entries: Any, targets: Any, job: Job, lines: Any, scratch: IntMatrix, wrapped: Any) -> None:
    buckets = own.buckets
    for step in range(job.first, job.end):
        if job.part == 0:
            own.leads[step] = wrapped(_lead_at(own, entries, step, 0))
        bits, first = buckets.block_bits[step], buckets.first_children[step]
        lines[2, 0], lines[3, 0] = 0, own.rises[step]  # for the low bits: the cost at 0, and its rise at 1
        for bit in range(bits):
            cost, costs, rises = own.costs[buckets.starts[step] + bit], lines[2, 1 << bit :], lines[3, 1 << bit :]
            for entry in range(1 << bit):
                costs[entry], rises[entry] = lines[2, entry] + cost, lines[3, entry] - 2 * cost
        child, gathered = gathered_bits(buckets, step, bits)
        plain = _arrange(own, step, 0 if child == first else buckets.masks[first], gathered, scratch)
        blocks, place = 1 << (width_of(buckets, step) - bits), 0 if child == first else own.places[first]
        begin, last, out, cost = blocks * job.part // job.parts, 0, 0, 0
        for block in range(begin, blocks * (job.part + 1) // job.parts):
            changed, last, bit = block ^ last, block, 0
            while changed >> bit:
                sign = (changed >> bit & 1) * (2 * (block >> bit & 1) - 1)
                out, place = out + sign * scratch[_OUT, bit], place + sign * scratch[_IN, bit]
                cost, bit = cost + sign * scratch[_COST, bit], bit + 1
            if block == begin or changed >> plain:
                _gather(own, entries, child, out, bits, lines, scratch[_INDEX])
            source, target, costs, rises = entries[place:], targets[own.places[step] + out :], lines[0], lines[1]
            for entry in range(1 << bits):
                at_zero = source[np.uint64(2 * entry)]
                lead = wrapped(rises[entry] + source[np.uint64(2 * entry + 1)] - at_zero - 2 * cost)
                target[entry] = costs[entry] + at_zero + cost + min(lead, wrapped(0))


def _kernels_for(kind: Any) -> list[Callable[..., None]]:
    def fill_tables(own: Pass, entries: Any, targets: Any, job: Job, lines: Any, scratch: IntMatrix) -> None:
        _fill(own, entries, targets, job, lines, scratch, kind)

    def trace_steps(own: Pass, entries: Any, is_traced: Marks, spins: Spins) -> None:
        for step in range(len(is_traced) - 1, -1, -1):
            if is_traced[step]:
                scope, index = own.buckets.scopes[span_of(own.buckets, step)], 0
                for bit in range(len(scope)):
                    index |= (spins[own.buckets.vertices[scope[bit]]] < 0) << bit
                spins[own.buckets.vertices[step]] = -1 if kind(_lead_at(own, entries, step, index)) < 0 else 1

    fill_tables.__annotations__ |= {"targets": Annotated[Any, 1, kind], "lines": Annotated[Any, 2, kind]}
    functions: list[Callable[..., None]] = [fill_tables, trace_steps]
    for function in functions:
        function.__annotations__["entries"] = Annotated[Any, 1, kind]
        function.__qualname__ = f"{function.__name__}_{kind.__name__}"  # which names its file in the cache
    return [kernel(function) for function in functions]


_KERNELS = {np.dtype(kind).itemsize: _kernels_for(kind) for kind in (np.int8, np.int16, np.int32, np.int64)}
