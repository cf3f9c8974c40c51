"""Removing vertices whose best spin follows from their neighbours': those of degree at most 3, and those with an
edge that outweighs all their others."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Indices, IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.presolve.reduction import Reduction, Restoration
from bqpbb.problem.spins.graph import Edges, Graph, arcs, edges_of, graph_of, order
from bqpbb.representations.witnesses import reducing

# These are the columns of a half-edge. The halves 2e and 2e + 1 belong together.
_FAR_END, _NEXT, _PREVIOUS, _WEIGHT = range(4)
# These are the columns of a vertex. _HEAVIEST may be too large. _SHARED is its edge from a vertex that takes over
# another's edges, and is -1 at all other times.
_FIRST, _DEGREE, _STRENGTH, _HEAVIEST, _STATE, _SHARED = range(6)
_IDLE, _WAITING, _GONE = range(3)
_FREE_EDGE, _WAITING_COUNT = range(2)


class _Editable(NamedTuple):
    """A graph as doubly linked lists."""

    halves: IntMatrix
    vertices: IntMatrix
    waiting: Ints  # This is a stack of the vertices to look at.
    cursors: Ints


def eliminate(graph: Graph, boundaries: Ints, stop: Flag) -> Reduction | None:
    return eliminate_by_margin(graph, 0, stop)


def eliminate_by_margin(graph: Graph, margin: int, stop: Flag) -> Reduction | None:
    """The log holds all edges of a vertex of degree at most 3. At any other, one edge must lead by the margin."""
    if not _has_a_candidate(graph):
        return _without_isolated(graph)
    size, edges = order(graph), edges_of(graph)
    editable = _Editable(
        np.empty((len(graph.weights), 4), np.int64),
        np.zeros((size, 6), np.int64),
        np.empty(size, np.int64),
        np.array([-1, 0]),
    )
    editable.vertices[:, _FIRST] = editable.vertices[:, _SHARED] = -1
    log = np.zeros((size, 7), np.int64)
    log = log[: _reduce(edges, editable, log, margin, stop)]
    leave_if_stopped()
    if not len(log):
        return None
    present = editable.vertices[:, _STATE] != _GONE
    origins, renamed = np.flatnonzero(present).astype(np.int32), np.cumsum(present, dtype=np.int32) - 1
    live = 2 * np.flatnonzero(editable.halves[::2, _WEIGHT])
    ends = editable.halves[:, _FAR_END]
    remaining = Edges(renamed[ends[live]], renamed[ends[live + 1]], editable.halves[live, _WEIGHT])

    return _reduction(graph_of(len(origins), remaining), origins, log)


@kernel
def _has_a_candidate(graph: Graph) -> bool:
    """Say whether a vertex with edges might be removed. Most dense graphs have none, and are spared the lists."""
    for vertex in range(len(graph.starts) - 1):
        strength = heaviest = 0
        for arc in arcs(graph, vertex):
            strength, heaviest = strength + abs(graph.weights[arc]), max(heaviest, abs(graph.weights[arc]))
        if strength and (2 * heaviest >= strength or graph.starts[vertex + 1] - graph.starts[vertex] <= 3):
            return True
    return False


def _without_isolated(graph: Graph) -> Reduction | None:
    if (present := np.diff(graph.starts) > 0).all():
        return None
    origins, renamed = np.flatnonzero(present).astype(np.int32), np.cumsum(present, dtype=np.int32) - 1
    log = np.zeros((len(present) - len(origins), 7), np.int64)
    log[:, 0] = np.flatnonzero(~present)
    remaining = Graph(np.append(graph.starts[origins], graph.starts[-1]), renamed[graph.neighbours], graph.weights)
    return _reduction(remaining, origins, log)


def _reduction(remaining: Graph, origins: Indices, log: IntMatrix) -> Reduction:
    return Reduction(remaining, origins, Restoration(origins, log), (reducing("small_degrees", log[:, :2]),))


@subroutine
def _link(graph: _Editable, half: int, u: int, v: int, weight: int) -> None:
    halves, vertices = graph.halves, graph.vertices
    for _ in range(2):
        first = vertices[u, _FIRST]
        halves[half, _FAR_END], halves[half, _NEXT], halves[half, _PREVIOUS], halves[half, _WEIGHT] = (
            v,
            first,
            -1,
            weight,
        )
        if first >= 0:
            halves[first, _PREVIOUS] = half
        vertices[u, _FIRST] = half
        vertices[u, _DEGREE] += 1
        vertices[u, _STRENGTH] += abs(weight)
        vertices[u, _HEAVIEST] = max(vertices[u, _HEAVIEST], abs(weight))
        half, u, v = half ^ 1, v, u


@inlined
def _wake(graph: _Editable, vertex: int) -> None:
    if graph.vertices[vertex, _STATE] == _IDLE:
        graph.vertices[vertex, _STATE] = _WAITING
        graph.waiting[graph.cursors[_WAITING_COUNT]] = vertex
        graph.cursors[_WAITING_COUNT] += 1


@subroutine
def _unlink(graph: _Editable, half: int) -> tuple[int, int]:
    """Remove an edge, and return its far end and weight."""
    halves, vertices = graph.halves, graph.vertices
    weight = halves[half, _WEIGHT]
    for _ in range(2):
        owner, following, previous = halves[half ^ 1, _FAR_END], halves[half, _NEXT], halves[half, _PREVIOUS]
        if previous >= 0:
            halves[previous, _NEXT] = following
        else:
            vertices[owner, _FIRST] = following
        if following >= 0:
            halves[following, _PREVIOUS] = previous
        vertices[owner, _DEGREE] -= 1
        vertices[owner, _STRENGTH] -= abs(weight)
        halves[half, _WEIGHT] = 0
        _wake(graph, owner)
        half ^= 1
    halves[half, _NEXT], graph.cursors[_FREE_EDGE] = graph.cursors[_FREE_EDGE], half
    return halves[half, _FAR_END], weight


@subroutine
def _add_weight(graph: _Editable, u: int, v: int, weight: int) -> None:
    if weight == 0 or u == v:
        return
    if graph.vertices[u, _DEGREE] > graph.vertices[v, _DEGREE]:
        u, v = v, u
    half = graph.vertices[u, _FIRST]
    while half >= 0 and graph.halves[half, _FAR_END] != v:
        half = graph.halves[half, _NEXT]
    _add_to_edge(graph, half, u, v, weight)


@subroutine
def _add_to_edge(graph: _Editable, half: int, u: int, v: int, weight: int) -> None:
    """`half` is of the edge between the two vertices, or is -1 if there is none yet."""
    if half >= 0:
        weight += _unlink(graph, half)[1]
    if weight:
        half = graph.cursors[_FREE_EDGE]  # No reduction adds more edges than it has removed.
        graph.cursors[_FREE_EDGE] = graph.halves[half, _NEXT]
        _link(graph, half, u, v, weight)
        _wake(graph, u)
        _wake(graph, v)


@subroutine
def _hand_over(graph: _Editable, vertex: int, heir: int, sign: int) -> None:
    """Move all edges of the vertex to the heir. One pass over the heir's edges spares a search for each."""
    vertices, halves = graph.vertices, graph.halves
    half = vertices[heir, _FIRST]
    while half >= 0:
        vertices[halves[half, _FAR_END], _SHARED], half = half, halves[half, _NEXT]
    while vertices[vertex, _DEGREE]:
        other, weight = _unlink(graph, vertices[vertex, _FIRST])
        _add_to_edge(graph, vertices[other, _SHARED], heir, other, sign * weight)
        vertices[other, _SHARED] = -1
    half = vertices[heir, _FIRST]
    while half >= 0:
        vertices[halves[half, _FAR_END], _SHARED], half = -1, halves[half, _NEXT]


@inlined
def _heaviest_half(graph: _Editable, vertex: int) -> int:
    half = heaviest = graph.vertices[vertex, _FIRST]
    while half >= 0:
        if abs(graph.halves[half, _WEIGHT]) > abs(graph.halves[heaviest, _WEIGHT]):
            heaviest = half
        half = graph.halves[half, _NEXT]
    graph.vertices[vertex, _HEAVIEST] = abs(graph.halves[heaviest, _WEIGHT])
    return int(heaviest)


@kernel
def _reduce(edges: Edges, graph: _Editable, log: IntMatrix, margin: int, stop: Flag) -> int:
    for edge in range(len(edges.weights)):
        if is_raised(stop):
            return 0
        _link(graph, 2 * edge, edges.tails[edge], edges.heads[edge], edges.weights[edge])
    for vertex in range(len(graph.vertices)):
        _wake(graph, vertex)
    removed = 0
    while graph.cursors[_WAITING_COUNT] and not is_raised(stop):
        graph.cursors[_WAITING_COUNT] -= 1
        vertex = graph.waiting[graph.cursors[_WAITING_COUNT]]
        entry, record = graph.vertices[vertex], log[removed]
        entry[_STATE] = _GONE
        half = _heaviest_half(graph, vertex) if entry[_DEGREE] and 2 * entry[_HEAVIEST] >= entry[_STRENGTH] else -1
        is_logged, lead = entry[_DEGREE] <= 3, 2 * entry[_HEAVIEST] - entry[_STRENGTH]
        if entry[_DEGREE] and lead >= (0 if is_logged else margin):  # This holds for every vertex of degree 1 or 2.
            record[1], record[2] = _unlink(graph, half)
            if not is_logged and entry[_DEGREE] * entry[_DEGREE] > graph.vertices[record[1], _DEGREE]:
                _hand_over(graph, vertex, record[1], -1 if record[2] > 0 else 1)
            while entry[_DEGREE]:
                other, weight = _unlink(graph, entry[_FIRST])
                if is_logged and margin:
                    record[3 + 2 * entry[_DEGREE]], record[4 + 2 * entry[_DEGREE]] = other, weight
                _add_weight(graph, record[1], other, -weight if record[2] > 0 else weight)
        elif entry[_DEGREE] == 3 and entry[_STRENGTH] % 2 == 0:
            # For weights that could be the sides of a triangle, -|a x + b y + c z| is a sum of three products.
            half_strength = entry[_STRENGTH] // 2
            for slot in range(1, 7, 2):
                record[slot], record[slot + 1] = _unlink(graph, entry[_FIRST])
            for slot in range(1, 7, 2):
                u, v = (slot + 2) % 6, (slot + 4) % 6
                weight = half_strength - abs(record[slot + 1])
                _add_weight(
                    graph, record[u], record[v], -weight if (record[u + 1] > 0) == (record[v + 1] > 0) else weight
                )
        elif entry[_DEGREE]:
            entry[_STATE] = _IDLE
            continue
        record[0] = vertex
        removed += 1
    return removed
