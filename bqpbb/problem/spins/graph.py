"""The engine's form of every problem: minimise the energy, the sum over edges of w[u, v] s[u] s[v], for s in {-1, 1}.

Weights are integers whose magnitudes add up to less than 2**61, so that energies and reductions are exact.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, IntMatrix, Ints, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import leave_if_stopped


class Graph(NamedTuple):
    """Compressed rows that list each edge at both of its ends, without loops, repeats or zero weights."""

    starts: Ints
    neighbours: Indices
    weights: Ints


class Edges(NamedTuple):
    """Each edge once."""

    tails: Indices
    heads: Indices
    weights: Ints


@inlined
def arcs(graph: Graph, vertex: int) -> range:
    # Unsigned positions spare numba its test for negative indices.
    return range(np.uint64(graph.starts[vertex]), np.uint64(graph.starts[vertex + 1]))


@inlined
def field_at(graph: Graph, spins: Spins, vertex: int) -> int:
    field = 0
    for arc in arcs(graph, vertex):
        field += graph.weights[arc] * spins[np.uint32(graph.neighbours[arc])]
    return field


@inlined
def first_arc_to(graph: Graph, vertex: int, other: int) -> int:
    """Return the vertex's first arc to `other` or beyond. Its neighbours must be in rising order."""
    low, high = graph.starts[vertex], graph.starts[vertex + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if graph.neighbours[np.uint64(middle)] < other else (low, middle)
    return int(low)


def order(graph: Graph) -> int:
    return len(graph.starts) - 1


def edge_count(graph: Graph) -> int:
    return len(graph.weights) // 2


def owners(graph: Graph) -> Indices:
    """The vertex at which each arc is listed."""
    return np.repeat(np.arange(order(graph), dtype=np.int32), np.diff(graph.starts))


@kernel
def energy(graph: Graph, spins: Spins) -> int:
    twice = 0
    for vertex in range(len(spins)):
        twice += spins[vertex] * field_at(graph, spins, vertex)
    return twice // 2


def strengths(graph: Graph) -> Ints:
    """The sum of magnitudes at each vertex."""
    sums = np.empty(order(graph), np.int64)
    _add_magnitudes(graph, sums)
    return sums


@kernel
def _add_magnitudes(graph: Graph, sums: Ints) -> None:
    for vertex in range(len(sums)):
        strength = 0
        for arc in arcs(graph, vertex):
            strength += abs(graph.weights[arc])
        sums[vertex] = strength


@inlined
def greatest_divisor(first: int, second: int) -> int:
    while second:
        first, second = second, first % second
    return abs(first)


@kernel
def energy_step(graph: Graph) -> int:
    """The greatest number that divides the difference of any two energies, or 1 if there is no edge.

    Flipping a set changes the energy by twice the weight of its cut: its vertices' sums less twice its inner edges.
    """
    of_sums = of_weights = 0
    for vertex in range(len(graph.starts) - 1):
        row_sum = 0
        for arc in arcs(graph, vertex):
            row_sum += graph.weights[arc]
            if of_weights != 1:
                of_weights = greatest_divisor(graph.weights[arc], of_weights)
        of_sums = greatest_divisor(row_sum, of_sums)
    return max(1, 2 * greatest_divisor(of_sums, 2 * of_weights))


def edges_of(graph: Graph) -> Edges:
    leave_if_stopped()
    tails = owners(graph)
    forward = tails < graph.neighbours
    return Edges(tails[forward], graph.neighbours[forward], graph.weights[forward])


def graph_of(vertices: int, edges: Edges) -> Graph:
    """Edges must be distinct, with weights other than zero."""
    leave_if_stopped()
    starts = np.zeros(vertices + 1, np.int64)
    np.cumsum(
        np.bincount(edges.tails, minlength=vertices) + np.bincount(edges.heads, minlength=vertices), out=starts[1:]
    )
    graph = Graph(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int64))
    _list_at_both_ends(edges, starts.copy(), graph)
    return graph


def numbered(vertices: int, edges: Edges) -> Graph:
    """With the numbers of the edges in place of their weights. Here loops and repeats may occur."""
    return graph_of(vertices, Edges(edges.tails, edges.heads, np.arange(len(edges.tails))))


@kernel
def _list_at_both_ends(edges: Edges, cursors: Ints, graph: Graph) -> None:
    for edge in range(len(edges.weights)):
        for vertex, other in ((edges.tails[edge], edges.heads[edge]), (edges.heads[edge], edges.tails[edge])):
            graph.neighbours[cursors[vertex]] = other
            graph.weights[cursors[vertex]] = edges.weights[edge]
            cursors[vertex] += 1


def matrix_of(graph: Graph) -> IntMatrix:
    matrix = np.zeros((order(graph), order(graph)), np.int64)
    matrix[owners(graph), graph.neighbours] = graph.weights
    return matrix


def slice_of(graph: Graph, first: int, end: int) -> Graph:
    """The graph on a range of vertices that no edge leaves."""
    if end - first == order(graph):
        return graph
    span = slice(graph.starts[first], graph.starts[end])
    return Graph(
        graph.starts[first : end + 1] - span.start, graph.neighbours[span] - np.int32(first), graph.weights[span]
    )
