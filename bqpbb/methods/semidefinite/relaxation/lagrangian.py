"""The augmented Lagrangian of Shor's relaxation with cuts and constraints, at X = V'V.

Column i of V is the unit vector of variable i. All of this is float32 and only proposes multipliers: see `proof`.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, SingleMatrix
from bqpbb.jit.kernel import subroutine
from bqpbb.jit.lanes import load, splat, store, total
from bqpbb.methods.semidefinite.relaxation.cuts.pool import CutPool
from bqpbb.methods.semidefinite.relaxation.cuts.terms import propose_cuts, subtract_cuts
from bqpbb.methods.semidefinite.relaxation.products import lower_product, mirror, multiply
from bqpbb.methods.semidefinite.relaxation.row_terms import RowTerms, add_row_gradient, propose_rows
from bqpbb.methods.semidefinite.relaxation.side_terms import SideTerms, apply_sides


class Lagrangian(NamedTuple):
    """Arrays are padded with zeros to whole lanes."""

    cost: SingleMatrix  # This is C, symmetric with a zero diagonal.
    gram: SingleMatrix  # This is X at the point evaluated last, on and below the diagonal.
    reduced: SingleMatrix  # This is C with the terms of the cuts and the sides, whole.
    duals: SingleMatrix  # Its one row has the multipliers y of the unit lengths.
    rows: RowTerms
    sides: SideTerms


class Penalties(NamedTuple):
    triangle: float
    pentagon: float
    heptagon: float
    equality: float
    product: float
    side: float


@subroutine
def evaluate(
    model: Lagrangian,
    size: int,
    pool: CutPool,
    penalties: Penalties,
    vectors: SingleMatrix,
    gradient: SingleMatrix,
) -> tuple[float, float]:
    """Return the augmented and the plain Lagrangian, given `model.gram`.

    It leaves half the gradient, tangent to the spheres.
    """
    _, value, augmentation = propose_cuts(model.gram, 1.0, pool, (penalties[0], penalties[1], penalties[2]), 0.0)
    for row in range(len(model.reduced)):
        for column in range(0, row + 1, LANE):
            store(model.reduced, row, column, load(model.cost, row, column))
        diagonal_tile = row & -LANE  # Mirroring adds this tile to its transpose.
        store(model.reduced, row, diagonal_tile, load(model.reduced, row, diagonal_tile) * 0.5)
    subtract_cuts(model.reduced, 1.0, pool)
    of_sides = apply_sides(model.sides, model.gram, penalties.side, model.reduced)
    value, augmentation = value + of_sides[0], augmentation + of_sides[1]
    mirror(model.reduced, True)
    multiply(vectors, model.reduced, size, gradient)
    if model.rows.number:
        augmentation += propose_rows(model.rows, size, (penalties.equality, penalties.product), vectors)[1]
        add_row_gradient(model.rows, 1.0, gradient)
    value += model.rows.constant + make_tangent(vectors, gradient, 1.0, model.duals)
    return value + augmentation, value


@subroutine
def move_to(model: Lagrangian, vectors: SingleMatrix) -> None:
    lower_product(vectors, vectors, model.gram)


@subroutine
def make_tangent(vectors: SingleMatrix, gradient: SingleMatrix, unit: float, duals: SingleMatrix) -> float:
    """The duals are what the gradient loses. Returns their sum."""
    sum_of_duals = 0.0
    for column in range(0, vectors.shape[1], LANE):
        dual = splat(np.float32(0))
        for row in range(len(vectors)):
            dual += load(vectors, row, column) * load(gradient, row, column)
        for row in range(len(vectors)):
            store(gradient, row, column, (load(gradient, row, column) - load(vectors, row, column) * dual) * unit)
        store(duals, 0, column, dual * unit)
        sum_of_duals += total(dual) * unit
    return sum_of_duals
