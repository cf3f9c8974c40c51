"""Filling the tables. An entry is the least cost of the steps below, where an edge that is cut costs its weight.

Entries are kept modulo the range of their type. Only the difference between the two values of a vertex is ever
compared, and that is no larger than the vertex's strength. So the type depends on the weights, and not on the width.
"""

from collections.abc import Callable
from types import GenericAlias
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import IntMatrix, Ints, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.treewidth import tuning
from bqpbb.treewidth.bits import deposited, extracted
from bqpbb.treewidth.buckets import NONE, Buckets, gathered_bits, span_of, width_of
from bqpbb.treewidth.layout import Layout, part_size

# These are the rows of the scratch table. All but the first hold what a bit adds to the quantity that they name.
_GATHERED, _INDEX, _TARGET, _SOURCE, _COST = range(5)


class Pass(NamedTuple):
    buckets: Buckets
    layout: Layout
    costs: Ints  # This is the cost of the edge to each step of each scope.
    rises: Ints  # This is what it costs by itself to set a step to 1, if its scope is all 0.
    leads: Ints  # This is the same with the steps below it, once its table has been filled.


class Job(NamedTuple):
    first_step: int
    end_step: int
    first_part: int
    end_part: int


def fill(own: Pass, entries: NDArray[Any], job: Job) -> None:
    """Threads may fill different parts at once."""
    scratch = np.empty((5, 1 << tuning.MOST_BLOCK), np.int64)
    lines, parts = np.empty(scratch.shape, entries.dtype), np.empty((2, part_size(entries.itemsize)), entries.dtype)
    # Twice, since LLVM would not vectorise a loop that it knows to read and write the same array.
    _KERNELS[entries.itemsize][0](own, ((entries, parts), (entries, parts)), job, lines, scratch)


def trace(own: Pass, entries: NDArray[Any], spins: Spins) -> None:
    """Gives the traced steps their best values."""
    _KERNELS[entries.itemsize][1](own, entries, spins)


@inlined
def _lead_at(own: Pass, entries: Any, step: int, index: int) -> int:
    """What it costs to set the step to 1 at this index of its scope, before it is brought into the entries' range."""
    buckets, lead, child = own.buckets, own.rises[step], own.buckets.first_children[step]
    for bit in range(width_of(buckets, step)):
        lead -= 2 * own.costs[buckets.starts[step] + bit] * (index >> bit & 1)
    while child != NONE:
        place = own.layout.places[child] + 2 * extracted(index, buckets.masks[child])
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
        indices[0] = own.layout.places[child] + 2 * extracted(out, mask)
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
def _arrange(own: Pass, step: int, read: int, written: int, gathered: int, scratch: IntMatrix) -> tuple[int, int]:
    """The high bits change in such an order that what was read is used again.

    Returns their number, and how many of them change without any gathering.
    """
    buckets, count, plain = own.buckets, 0, 0
    for kind in range(3):
        plain = count
        for bit in range(buckets.block_bits[step], width_of(buckets, step)):
            if kind == (2 if gathered >> bit & 1 else read >> bit & 1) and not own.layout.part_bits[step] >> bit & 1:
                scratch[_INDEX, count], scratch[_COST, count] = 1 << bit, own.costs[buckets.starts[step] + bit]
                scratch[_TARGET, count] = extracted(1 << bit, written)
                scratch[_SOURCE, count], count = 2 * extracted(1 << bit, read), count + 1
    return count, plain


@inlined
def _price_low_bits(own: Pass, step: int, lines: Any) -> None:
    """Line 2 gets the cost if the step is 0, and line 3 its rise if it is 1."""
    lines[2, 0], lines[3, 0] = 0, own.rises[step]
    for bit in range(own.buckets.block_bits[step]):
        cost, costs, rises = own.costs[own.buckets.starts[step] + bit], lines[2, 1 << bit :], lines[3, 1 << bit :]
        for entry in range(1 << bit):
            costs[entry], rises[entry] = lines[2, entry] + cost, lines[3, entry] - 2 * cost


@inlined
def _fill(own: Pass, arrays: Any, step: int, part: int, lines: Any, scratch: IntMatrix, kind: Any) -> None:
    (entries, parts), (new_entries, new_parts) = arrays
    buckets, (places, part_bits, is_passing, _) = own.buckets, own.layout
    bits, first, index = buckets.block_bits[step], buckets.first_children[step], deposited(part, part_bits[step])
    child, gathered = gathered_bits(buckets, step, bits)
    read, sources = 0, entries
    if child != first and is_passing[first]:
        read, sources = buckets.masks[first] & ~part_bits[step], parts[first & 1]
    elif child != first:
        read, sources = buckets.masks[first], entries[places[first] :]
    written = (1 << width_of(buckets, step)) - 1 - part_bits[step] * is_passing[step]
    targets = new_parts[step & 1] if is_passing[step] else new_entries[places[step] :]
    count, plain = _arrange(own, step, read, written, gathered, scratch)
    source, target, cost = 2 * extracted(index, read), extracted(index, written), 0
    for bit in range(width_of(buckets, step)):
        cost += own.costs[buckets.starts[step] + bit] * (index >> bit & 1)
    _price_low_bits(own, step, lines)
    for block in range(1 << count):
        changed, bit = block ^ max(block - 1, 0), 0
        while changed >> bit:
            sign = 2 * (block >> bit & 1) - 1
            index, cost = index + sign * scratch[_INDEX, bit], cost + sign * scratch[_COST, bit]
            source, target, bit = source + sign * scratch[_SOURCE, bit], target + sign * scratch[_TARGET, bit], bit + 1
        if block == 0 or changed >> plain:
            _gather(own, entries, child, index, bits, lines, scratch[_GATHERED])
        pairs, results, costs, rises = sources[source:], targets[target:], lines[0], lines[1]
        if index == 0:
            own.leads[step] = kind(rises[0] + pairs[1] - pairs[0])
        for entry in range(1 << bits):
            at_zero = pairs[np.uint64(2 * entry)]
            lead = kind(rises[entry] + pairs[np.uint64(2 * entry + 1)] - at_zero - 2 * cost)
            results[entry] = costs[entry] + at_zero + cost + min(lead, kind(0))


def _kernels_for(kind: Any) -> list[Callable[..., None]]:
    def fill_tables(own: Pass, arrays: Any, job: Job, lines: Any, scratch: IntMatrix) -> None:
        for part in range(job.first_part, job.end_part):
            for step in range(job.first_step, job.end_step):
                _fill(own, arrays, step, part, lines, scratch, kind)

    def trace_steps(own: Pass, entries: Any, spins: Spins) -> None:
        for step in range(len(own.leads) - 1, -1, -1):
            if own.layout.is_traced[step]:
                scope, index = own.buckets.scopes[span_of(own.buckets, step)], 0
                for bit in range(len(scope)):
                    index |= (spins[own.buckets.vertices[scope[bit]]] < 0) << bit
                spins[own.buckets.vertices[step]] = -1 if kind(_lead_at(own, entries, step, index)) < 0 else 1

    flat, square = Annotated[Any, 1, kind], Annotated[Any, 2, kind]
    arrays = GenericAlias(tuple, (flat, square))
    fill_tables.__annotations__ |= {"arrays": GenericAlias(tuple, (arrays, arrays)), "lines": square}
    trace_steps.__annotations__["entries"] = flat
    functions: list[Callable[..., None]] = [fill_tables, trace_steps]
    for function in functions:
        function.__qualname__ = f"{function.__name__}_{kind.__name__}"  # This names its file in the cache.
    return [kernel(function) for function in functions]


_KERNELS = {np.dtype(kind).itemsize: _kernels_for(kind) for kind in (np.int8, np.int16, np.int32, np.int64)}
