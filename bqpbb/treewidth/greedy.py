"""Orders that always eliminate the vertex with the fewest neighbours, or the one that links the fewest of them."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Indices, Ints
from bqpbb.jit.heap import Heap, is_empty, new_heap, pop, push
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised
from bqpbb.jit.stopping import leave_if_stopped, watched_flag
from bqpbb.problem.spins.graph import Graph, arcs, order
from bqpbb.treewidth import tuning

_GONE = -1


class _Filled(NamedTuple):
    """The graph as elimination leaves it."""

    starts: Ints
    neighbours: Indices
    degrees: Ints
    stamps: Ints  # The last entry counts the marks.


def all_but_the_hub(graph: Graph) -> Ints:
    """One vertex may be held, since flipping all changes nothing."""
    return np.delete(np.arange(order(graph)), np.diff(graph.starts).argmax())


def greedy_order(graph: Graph, free: Ints, width: int, by_fill: bool = False) -> Ints | None:
    """Return an order of the free vertices, in which the earlier wins a tie.

    It is None if the order gets wider than `width`.
    """
    size = order(graph)
    starts, degrees = graph.starts + tuning.FILL_ROOM * width * np.arange(size + 1), np.full(size, _GONE)
    degrees[free] = 0
    filled, found = _Filled(starts, np.empty(starts[-1], np.int32), degrees, np.zeros(size + 1, np.int64)), free.copy()
    count = _eliminate(graph, filled, new_heap(size), width, by_fill, found, watched_flag())
    leave_if_stopped()
    return found if count == len(free) else None


@inlined
def _row(filled: _Filled, vertex: int) -> slice:
    return slice(filled.starts[vertex], filled.starts[vertex] + filled.degrees[vertex])


@inlined
def _mark(filled: _Filled, vertex: int) -> int:
    filled.stamps[-1] += 1
    for other in filled.neighbours[_row(filled, vertex)]:
        filled.stamps[other] = filled.stamps[-1]
    return filled.stamps[-1]  # type: ignore[no-any-return]


@subroutine
def _score(filled: _Filled, vertex: int, width: int, by_fill: bool) -> int:
    degree = filled.degrees[vertex]
    if degree > width or not by_fill:
        return int(degree + (degree > width) * width**3)
    stamp, missing = _mark(filled, vertex), degree * (degree - 1)
    for neighbour in filled.neighbours[_row(filled, vertex)]:
        for other in filled.neighbours[_row(filled, neighbour)]:
            missing -= filled.stamps[other] == stamp
    return int(missing * width // 2 + degree)


@subroutine
def _remove(filled: _Filled, vertex: int) -> None:
    for neighbour in filled.neighbours[_row(filled, vertex)]:
        row, stamp = filled.neighbours[_row(filled, neighbour)], _mark(filled, neighbour)
        for place in range(len(row)):
            row[place] = row[-1] if row[place] == vertex else row[place]
        end = filled.starts[neighbour] + len(row) - 1
        for other in filled.neighbours[_row(filled, vertex)]:
            if other != neighbour and filled.stamps[other] != stamp:
                filled.neighbours[end], end = other, end + 1
        filled.degrees[neighbour] = end - filled.starts[neighbour]


@kernel
def _eliminate(graph: Graph, filled: _Filled, heap: Heap, width: int, by_fill: bool, found: Ints, stop: Flag) -> int:
    degrees, count = filled.degrees, 0
    for vertex in found:
        for arc in arcs(graph, vertex):
            if degrees[graph.neighbours[arc]] != _GONE:
                filled.neighbours[filled.starts[vertex] + degrees[vertex]] = graph.neighbours[arc]
                degrees[vertex] += 1
    for vertex in found:
        push(heap, vertex, _score(filled, vertex, width, by_fill))
    while not is_empty(heap) and not is_raised(stop):
        vertex, score = pop(heap)
        if degrees[vertex] == _GONE:
            continue
        if _score(filled, vertex, width, by_fill) > score:
            push(heap, vertex, _score(filled, vertex, width, by_fill))
            continue
        is_too_wide = degrees[vertex] > width
        for other in filled.neighbours[_row(filled, vertex)]:
            is_too_wide |= filled.starts[other] + degrees[other] + degrees[vertex] > filled.starts[other + 1]
        if is_too_wide:
            break
        _remove(filled, vertex)
        for other in filled.neighbours[_row(filled, vertex)]:
            push(heap, other, _score(filled, other, width, by_fill))
        degrees[vertex], found[count] = _GONE, vertex
        count += 1
    return count
