"""Filling a workspace with one node: its weights in float32, and its parent's vectors and cuts."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Indices, IntMatrix, RandomState, ShortMatrix, SingleMatrix, Singles
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import load, splat, store, total
from bqpbb.jit.random import random_bell
from bqpbb.methods.semidefinite.relaxation.cuts.pool import CutPool, inherit_cuts
from bqpbb.methods.semidefinite.relaxation.descent import step_on_spheres
from bqpbb.problem.spins.literals import single_sign_of


class Inheritance(NamedTuple):
    """Where a node's relaxation ended, for its children. Multipliers are in the units of the weights."""

    vectors: SingleMatrix
    cuts: ShortMatrix
    multipliers: Singles


@kernel
def load_weights(weights: IntMatrix, cost: SingleMatrix, row_lengths: Singles) -> float:
    """Set the cost to the weights divided by the geometric mean of their rows' lengths, and return that scale."""
    size = len(weights)
    logarithms, rows = 0.0, 0
    for i in range(len(cost)):
        for column in range(0, len(cost), LANE):
            store(cost, i, column, splat(np.float32(0)))
        for j in range(size if i < size else 0):
            cost[i, j] = np.float32(weights[i, j]) * np.float32(2.0**-30)  # The factor keeps squares within float32.
        squares = splat(np.float32(0))
        for column in range(0, len(cost), LANE):
            squares += load(cost, i, column) * load(cost, i, column)
        row_lengths[i] = np.sqrt(total(squares))
        if row_lengths[i] > 0:
            logarithms, rows = logarithms + np.log(row_lengths[i]), rows + 1
    typical = np.exp(logarithms / max(rows, 1))
    for i in range(size):
        row_lengths[i] /= typical
        for column in range(0, len(cost), LANE):
            store(cost, i, column, load(cost, i, column) * (1 / typical))
    return float(typical * 2.0**30)


@kernel
def load_start(
    vectors: SingleMatrix,
    pool: CutPool,
    size: int,
    warm: Inheritance,
    images: Indices,
    scale: float,
    noise: float,
    random: RandomState,
) -> None:
    """Start from the parent's state, in which variable i has become the literal images[i], plus some noise."""
    for row in range(len(vectors)):
        for variable in range(vectors.shape[1]):
            vectors[row, variable] = noise * random_bell(random) if variable < size else 0
        for parent in range(len(images) if row < len(warm.vectors) else 0):
            vectors[row, images[parent] >> 1] += single_sign_of(images[parent]) * warm.vectors[row, parent]
    step_on_spheres(vectors, vectors, 0.0, vectors)
    inherit_cuts(pool, warm.cuts, warm.multipliers, images, 1 / scale)
