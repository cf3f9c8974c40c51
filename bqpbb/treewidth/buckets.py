"""What an order makes of a graph. Step s eliminates one vertex, and leaves a table over later steps, its scope.

The table goes to the first of those, its parent. Bit b of a table's index is the value of the scope's b-th step.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, Indices, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.problem.spins.graph import Graph, arcs, order
from bqpbb.treewidth import tuning
from bqpbb.treewidth.bits import bits_in

NONE = -1


class Buckets(NamedTuple):
    vertices: Ints  # This is the vertex of each step.
    steps: Ints  # This is the step of each vertex, or NONE for one that is held.
    starts: Ints
    scopes: Indices
    parents: Ints
    first_children: Ints  # This is the child with the largest table.
    siblings: Ints  # This is the next child of the same parent.
    masks: Ints  # These are the bits of the parent's table that its own has too, after the parent itself.
    block_bits: Ints  # One vector loop fills so many low bits of its table.
    works: Floats

    @property
    def sizes(self) -> Ints:
        return np.asarray(1 << np.diff(self.starts))

    @property
    def work(self) -> float:
        return float(self.works.sum())


def buckets_of(graph: Graph, vertices: Ints, entry_bytes: int, width: int = tuning.MOST_WIDTH) -> Buckets | None:
    """Return the buckets of this order, or None if a scope is larger than `width`."""
    count, steps = len(vertices), np.full(order(graph), NONE)
    steps[vertices] = np.arange(count)
    starts, scopes = np.zeros(count + 1, np.int64), np.empty((count + 1) * (width + 1), np.int32)
    buckets = Buckets._make((vertices, steps, starts, scopes, *np.full((5, count), NONE), np.empty(count)))
    return buckets if _fill(graph, width, entry_bytes, np.full(count, NONE), buckets) else None


@inlined
def span_of(buckets: Buckets, step: int) -> slice:
    return slice(buckets.starts[step], buckets.starts[step + 1])


@inlined
def width_of(buckets: Buckets, step: int) -> int:
    return buckets.starts[step + 1] - buckets.starts[step]  # type: ignore[no-any-return]


@inlined
def gathered_bits(buckets: Buckets, step: int, block_bits: int) -> tuple[int, int]:
    """The first child is read in stretches if it has all low bits. Returns the first of the rest, and their bits."""
    child, low, bits = buckets.first_children[step], (1 << block_bits) - 1, 0
    first = child = buckets.siblings[child] if child != NONE and buckets.masks[child] & low == low else child
    while child != NONE:
        bits, child = bits | buckets.masks[child], buckets.siblings[child]
    return first, bits


@inlined
def _choose_blocks(buckets: Buckets, step: int, entry_bytes: int) -> None:
    width, buckets.works[step] = width_of(buckets, step), np.inf
    size = float(1 << width)
    for bits in range(min(tuning.LEAST_BLOCK, width), min(tuning.MOST_BLOCK, width) + 1):
        child, gathered = gathered_bits(buckets, step, bits)
        is_long = entry_bytes << bits >= tuning.VECTOR_BYTES
        work = size * (entry_bytes * tuning.BYTE_WORK if is_long else tuning.ENTRY_WORK)
        work += tuning.STEP_WORK + tuning.BLOCK_WORK * (1 << (width - bits))
        while child != NONE:
            work += (tuning.GATHER_WORK * (1 << bits) + 4 * tuning.BLOCK_WORK) * (1 << bits_in(gathered >> bits))
            child = buckets.siblings[child]
        if work < buckets.works[step]:
            buckets.works[step], buckets.block_bits[step] = work, bits


@inlined
def _include(buckets: Buckets, stamps: Ints, step: int, other: int, width: int) -> None:
    """Add the other step to the scope, in order, and no further than one beyond the width."""
    place = buckets.starts[step + 1]
    if other > step and stamps[other] != step and place - buckets.starts[step] <= width:
        stamps[other], buckets.starts[step + 1] = step, place + 1
        while place > buckets.starts[step] and buckets.scopes[place - 1] > other:
            buckets.scopes[place], place = buckets.scopes[place - 1], place - 1
        buckets.scopes[place] = other


@kernel
def _fill(graph: Graph, width: int, entry_bytes: int, stamps: Ints, buckets: Buckets) -> bool:
    for step in range(len(buckets.vertices)):
        buckets.starts[step + 1], child = buckets.starts[step], buckets.first_children[step]
        while child != NONE:
            for other in buckets.scopes[span_of(buckets, child)]:
                _include(buckets, stamps, step, other, width)
            child = buckets.siblings[child]
        for arc in arcs(graph, buckets.vertices[step]):
            _include(buckets, stamps, step, buckets.steps[graph.neighbours[arc]], width)
        scope, child = buckets.scopes[span_of(buckets, step)], buckets.first_children[step]
        if len(scope) > width:
            return False
        while child != NONE:
            own, place, buckets.masks[child] = buckets.scopes[span_of(buckets, child)], 1, 0
            for bit in range(len(scope)):
                if place < len(own) and own[place] == scope[bit]:
                    place, buckets.masks[child] = place + 1, buckets.masks[child] | 1 << bit
            child = buckets.siblings[child]
        _choose_blocks(buckets, step, entry_bytes)
        if len(scope):
            parent = buckets.parents[step] = scope[0]
            first = buckets.first_children[parent]
            if first == NONE or width_of(buckets, first) < len(scope):
                buckets.siblings[step], buckets.first_children[parent] = first, step
            else:
                buckets.siblings[step], buckets.siblings[first] = buckets.siblings[first], step
    return True


def subtrees_together(buckets: Buckets) -> Ints:
    """An order with the same tables, in which they can be stacked: each subtree is done before the next begins."""
    ranked = np.empty_like(buckets.vertices)
    _rank_subtrees(buckets, np.ones_like(ranked), ranked)
    return ranked


@kernel
def _rank_subtrees(buckets: Buckets, counts: Ints, ranked: Ints) -> None:
    for step in range(len(counts)):
        if buckets.parents[step] != NONE:
            counts[buckets.parents[step]] += counts[step]
    end = len(counts)
    for step in range(len(counts) - 1, -1, -1):  # Each count gives way to where the part that is left of it ends.
        parent = buckets.parents[step]
        place = (end if parent == NONE else counts[parent]) - 1
        if parent == NONE:
            end -= counts[step]
        else:
            counts[parent] -= counts[step]
        ranked[place], counts[step] = buckets.vertices[step], place


def towards_the_middle(buckets: Buckets) -> Ints:
    """An order of the same width that ends where half of the work is on either side."""
    keys = np.arange(len(buckets.vertices))
    _turn_paths(buckets, buckets.works.copy(), keys)
    return buckets.vertices[np.argsort(keys, kind="stable")]


@kernel
def _turn_paths(buckets: Buckets, works: Floats, keys: Ints) -> None:
    for root in range(len(keys)):
        if buckets.parents[root] != NONE:
            works[buckets.parents[root]] += works[root]
            continue
        step, key = root, len(keys)
        while step != NONE:
            keys[step] = key = key + 1
            for other in buckets.scopes[span_of(buckets, step)]:
                keys[other] = key
            step = buckets.first_children[step]
            while step != NONE and 2 * works[step] <= works[root]:
                step = buckets.siblings[step]
