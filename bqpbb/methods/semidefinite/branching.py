"""Choosing the pair of variables that a node branches on: x[j] = x[i] or x[j] = -x[i]."""

import numpy as np

from bqpbb.jit.arrays import LANE, IntMatrix, SingleMatrix, SpinMatrix
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import load, magnitude, maximum, splat, tagged, total, winning_tag
from bqpbb.methods.semidefinite import tuning


def choose_pair(cost: SingleMatrix, gram: SingleMatrix, size: int, only_fixing: bool) -> tuple[int, int]:
    """Return a pair i < j that is undecided in X, between variables that carry weight and that many others lean on."""
    shape = tuning.BRANCH_SLACK, tuning.BRANCH_POWER_OF_WEIGHT, tuning.BRANCH_POWER_OF_CENTRALITY
    importance = np.zeros((1, len(gram)), np.float32)
    return _best_pair(cost, gram, size, only_fixing, shape, importance)


def shared_ties(weights: IntMatrix, points: SpinMatrix) -> list[tuple[int, int, bool]]:
    """Return the ties with variable 0 that all these points keep, the firmest first.

    The last entry is true for opposites.

    Proving them first, once for all the points, spares each point a chain of its own.
    """
    if not len(points):
        return []
    points = points * points[:, :1]
    shared = np.flatnonzero((points == points[0]).all(axis=0))[1:]
    firmness = -(points @ weights[:, shared].astype(float) * points[0, shared]).max(axis=0)
    return [(0, j, bool(points[0, j] < 0)) for j in shared[np.argsort(-firmness)].tolist()]


@kernel
def _best_pair(
    cost: SingleMatrix,
    gram: SingleMatrix,
    size: int,
    only_fixing: bool,
    shape: tuple[float, float, float],
    importance: SingleMatrix,
) -> tuple[int, int]:
    slack, power_of_weight, power_of_centrality = shape
    for i in range(size):
        weight = centrality = splat(np.float32(0))
        for column in range(0, size, LANE):
            overlap = load(gram, i, column)
            weight += overlap * load(cost, i, column)
            centrality += overlap * overlap
        importance[0, i] = abs(total(weight)) ** power_of_weight * total(centrality) ** power_of_centrality + 1e-6
    best, pair = 0.0, (0, 1)
    for i in range(1 if only_fixing else size - 1):
        of_i, importance[0, i] = importance[0, i], 0  # This leaves only the later variables as partners.
        scores = splat(np.float32(0))
        for column in range(i & -LANE, size, LANE):
            undecided = splat(np.float32(slack)) - magnitude(load(gram, i, column))
            scores = maximum(scores, tagged(undecided * load(importance, 0, column), column))
        j = winning_tag(scores)
        if i < j < size and of_i * importance[0, j] * (slack - abs(gram[i, j])) > best:
            best, pair = of_i * importance[0, j] * (slack - abs(gram[i, j])), (i, j)
    return pair
