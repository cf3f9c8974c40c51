"""A point that moves by single flips, in exact integers. The cost of a flip is half its change of the energy."""

from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.landscape import Landscape
from bqpbb.jit.arrays import IntMatrix, Ints, Spins, aligned_zeros, round_up
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.problem.spins.graph import Graph, arcs, field_at

MOST_SCANNED = 1 << 16  # `cheapest_flip` can tell so many vertices apart.
_PER_LINE = 8  # A line of the cache has so many entries.
FOREVER = 1 << 62
MOVE, ENERGY, LEAST, LAST_GAIN = range(4)  # These are the entries of Walk.tally.


class Walk(NamedTuple):
    graph: Graph
    matrix: IntMatrix  # It has the same weights, or no rows if the graph is sparse.
    shift: int  # Every cost may be shifted by so many bits.
    spins: Spins
    fields: Ints
    barred_until: Ints  # Each vertex is barred until the move of this number.
    best: Spins
    tally: Ints


def new_walk(landscape: Landscape, spins: Spins) -> Walk:
    fields, barred_until = aligned_zeros((2, round_up(landscape.size, _PER_LINE)), np.int64)[:, : landscape.size]
    if landscape.hub >= 0:
        barred_until[landscape.hub] = FOREVER
    matrix, shift = landscape.derived(matrix_if_dense), 61 - int(landscape.strengths.max()).bit_length()
    walk = Walk(landscape.graph, matrix, shift, spins.copy(), fields, barred_until, spins.copy(), np.zeros(4, np.int64))
    _begin(walk)
    return walk


def best_of(walk: Walk) -> Point:
    return Point(int(walk.tally[LEAST]), walk.best.copy())


def flip_work(landscape: Landscape) -> float:
    per_entry, per_arc = tuning.FLIP_WORK
    is_cached = landscape.size <= tuning.CACHED_DENSE
    return (
        per_entry[not is_cached] * landscape.size if landscape.is_dense else per_arc * landscape.arcs / landscape.size
    )


def matrix_if_dense(landscape: Landscape) -> IntMatrix:
    matrix = aligned_zeros((landscape.size * landscape.is_dense, round_up(landscape.size, _PER_LINE)), np.int64)
    _fill(landscape.graph, matrix)
    return matrix


@kernel
def _fill(graph: Graph, matrix: IntMatrix) -> None:
    for vertex in range(len(matrix)):
        for arc in arcs(graph, vertex):
            matrix[vertex, np.uint32(graph.neighbours[arc])] = graph.weights[arc]


@kernel
def _begin(walk: Walk) -> None:
    twice = 0
    for vertex in range(len(walk.spins)):
        walk.fields[vertex] = field_at(walk.graph, walk.spins, vertex)
        twice += walk.spins[vertex] * walk.fields[vertex]
    walk.tally[ENERGY] = walk.tally[LEAST] = twice // 2


@inlined
def cost_of(walk: Walk, vertex: int) -> int:
    field = walk.fields[np.uint64(vertex)]
    return field if walk.spins[np.uint64(vertex)] < 0 else -field  # type: ignore[no-any-return]


@inlined
def turn(walk: Walk, vertex: int) -> None:
    place, fields = np.uint64(vertex), walk.fields
    walk.tally[ENERGY] += 2 * cost_of(walk, vertex)
    spin = walk.spins[place] = -walk.spins[place]
    if not len(walk.matrix):
        for arc in arcs(walk.graph, vertex):
            fields[np.uint32(walk.graph.neighbours[arc])] += 2 * spin * walk.graph.weights[arc]
        return
    negation = np.int64(spin) >> 1  # It has no bit or all, since the loop vectorises better without a product.
    for other in range(np.uint64(len(fields))):
        fields[other] += 2 * ((walk.matrix[place, other] ^ negation) - negation)


@inlined
def cheapest_flip(walk: Walk, move: int, salt: int) -> int:
    """Return the cheapest vertex that is not barred, or -1.

    Each vertex goes into the lowest bits of its cost, where `salt` breaks ties.
    """
    least, tags = FOREVER, MOST_SCANNED - 1
    for vertex in range(len(walk.fields)):
        key = cost_of(walk, vertex) << walk.shift & ~tags | vertex ^ salt & tags
        least = min(least, key if walk.barred_until[np.uint64(vertex)] <= move else FOREVER)
    return (least ^ salt) & tags if least < FOREVER else -1


@inlined
def keep_as_best(walk: Walk) -> None:
    walk.tally[LEAST], walk.tally[LAST_GAIN] = walk.tally[ENERGY], walk.tally[MOVE]
    for vertex in range(np.uint64(len(walk.best))):
        walk.best[vertex] = walk.spins[vertex]


@kernel
def jump(walk: Walk, target: Spins) -> int:
    """Begin a run at that point or at its negative, and return the flips that it took."""
    overlap = flips = 0
    for vertex in range(len(target)):
        overlap += walk.spins[vertex] * target[vertex]
    for vertex in range(len(target)):
        if (walk.spins[vertex] != target[vertex]) == (overlap > 0):
            turn(walk, vertex)
            flips += 1
    keep_as_best(walk)
    return flips
