"""The best child of two points. Where they differ, the graph falls into parts, and each part takes the better side."""

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.landscape import Landscape
from bqpbb.jit.arrays import Indices, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.problem.spins.graph import Graph, arcs


def can_cross(landscape: Landscape) -> bool:
    return not landscape.constraints and landscape.arcs <= tuning.CROSSED_MOST_DEGREE * landscape.size


def crossed(landscape: Landscape, point: Point, other: Spins) -> Point:
    """Return a mix of the two points that is no worse than either."""
    spins, energy, queue = point.spins.copy(), point.energy, np.empty(landscape.size, np.int32)
    for sign in (1, -1) if landscape.hub < 0 else (spins[landscape.hub] * other[landscape.hub],):
        energy += _take_better_parts(landscape.graph, spins, spins * other * np.int8(sign), queue)
    return Point(energy, spins)


@kernel
def _take_better_parts(graph: Graph, spins: Spins, marks: Spins, queue: Indices) -> int:
    """A mark is 1 where the points agree and -1 where they differ. Returns the change of the energy."""
    change = 0
    for seed in range(len(spins)):
        if marks[seed] >= 0:
            continue
        queue[0], marks[seed], done, end, border = seed, 0, 0, 1, 0
        while done < end:
            vertex = queue[done]
            for arc in arcs(graph, vertex):
                other = np.uint32(graph.neighbours[arc])
                border += graph.weights[arc] * (spins[vertex] * spins[other] * (marks[other] > 0))
                if marks[other] < 0:
                    queue[end], marks[other] = other, 0
                    end += 1
            done += 1
        if border >= 0:
            change -= 2 * border
            for place in range(end):
                spins[queue[place]] = -spins[queue[place]]
    return change
