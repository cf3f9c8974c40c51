"""Zhang's almost-OD-nonnegative class: one point gives every edge the sign that it prefers, and so is optimal."""

from functools import lru_cache

import numpy as np

from bqpbb.jit.arrays import Indices, IntMatrix, Ints, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.problem.spins.graph import Graph, arcs, order


def satisfying_point(graph: Graph) -> Spins | None:
    spins = np.zeros(order(graph), np.int8)
    return spins if _spread_signs(graph, spins, np.empty(len(spins), np.int32)) else None


def satisfying_point_of_matrix(weights: IntMatrix) -> Spins | None:
    return satisfying_point(Graph(*_full_pattern(len(weights)), weights.ravel()))


@lru_cache(maxsize=8)
def _full_pattern(size: int) -> tuple[Ints, Indices]:
    return np.arange(size + 1) * size, np.tile(np.arange(size, dtype=np.int32), size)


@kernel
def _spread_signs(graph: Graph, spins: Spins, queue: Indices) -> bool:
    done = reached = 0
    for seed in range(len(spins)):
        if spins[seed] == 0:
            spins[seed], queue[reached] = 1, seed
            reached += 1
        while done < reached:
            vertex = queue[done]
            done += 1
            for arc in arcs(graph, vertex):
                other, pull = graph.neighbours[arc], graph.weights[arc] * spins[vertex]
                if pull * spins[other] > 0:
                    return False
                if pull != 0 and spins[other] == 0:
                    spins[other], queue[reached] = -1 if pull > 0 else 1, other
                    reached += 1
    return True
