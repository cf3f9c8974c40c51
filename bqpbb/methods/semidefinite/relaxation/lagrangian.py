"""The augmented Lagrangian of Shor's relaxation with cuts and constraints, at X = V'V.

Column i of V is the unit vector of variable i. All of this is float32 and only proposes multipliers: see `proof`.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, SingleMatrix, SingleStack
from bqpbb.jit.kernel import subroutine
from bqpbb.jit.lanes import is_raised, load, splat, store, total
from bqpbb.methods.semidefinite.relaxation.cuts.pool import CutPool
from bqpbb.methods.semidefinite.relaxation.cuts.terms import propose_cuts, subtract_cuts
from bqpbb.methods.semidefinite.relaxation.products import lower_product, lower_rows, mirror, multiply
from bqpbb.methods.semidefinite.relaxation.side_terms import SideTerms, apply_sides, propose_products

_PANEL = 64  # So many constraints are handled between two looks at the stop flag.


class Lagrangian(NamedTuple):
    """Arrays are padded with zeros to whole lanes."""

    cost: SingleMatrix  # This is C, symmetric with a zero diagonal.
    gram: SingleMatrix  # This is x at the point evaluated last, on and below the diagonal.
    reduced: SingleMatrix  # This is c with the terms of the proposed multipliers, whole.
    duals: SingleMatrix  # Its one row has the multipliers y of the unit lengths.
    # It has four blocks: the linear constraints A, proposed multipliers, A again, adopted multipliers.
    rows: SingleMatrix
    # These are the adopted and proposed multipliers of the inequalities, which are the first rows of A.
    products: SingleStack
    sides: SideTerms


class Penalties(NamedTuple):
    triangle: float
    pentagon: float
    heptagon: float
    equality: float
    product: float
    side: float


@subroutine
def _apply_rows(model: Lagrangian, size: int, penalties: Penalties, stop: Flag) -> float:
    """Propose the multipliers N of the rows A, start the reduced cost at C + A'N + N'A, and return the augmentation."""
    blocks, count, inequalities = model.rows, len(model.rows) // 4, model.products.shape[1]
    mirror(model.gram, False)
    for first in range(0, count, _PANEL):
        if is_raised(stop):
            return 0.0
        multiply(blocks[first:], model.gram, size, blocks[count + first : count + min(first + _PANEL, count)])
    augmentation, squares = 0.0, splat(np.float32(0))
    for row in range(inequalities):
        adopted, proposed = model.products[0, row], model.products[1, row]
        augmentation += propose_products(blocks[count + row], size, adopted, proposed, penalties.product)
    for row in range(inequalities, count):
        for column in range(0, blocks.shape[1], LANE):
            residual = load(blocks, count + row, column)
            squares += residual * residual
            store(blocks, count + row, column, load(blocks, 3 * count + row, column) + residual * penalties.equality)
    for top in range(0, len(model.reduced), LANE):
        if is_raised(stop):
            return 0.0
        lower_rows(blocks[: 2 * count], blocks[count : 3 * count], model.reduced, top, top + LANE)
    for row in range(len(model.reduced)):
        for column in range(0, row + 1, LANE):
            store(model.reduced, row, column, load(model.reduced, row, column) + load(model.cost, row, column))
    return augmentation - penalties.equality * float(total(squares))


@subroutine
def evaluate(
    model: Lagrangian,
    size: int,
    pool: CutPool,
    penalties: Penalties,
    vectors: SingleMatrix,
    gradient: SingleMatrix,
    stop: Flag,
) -> tuple[float, float]:
    """Return the augmented and the plain Lagrangian, given `model.gram`.

    It leaves half the gradient, tangent to the spheres.
    """
    _, value, augmentation = propose_cuts(model.gram, 1.0, pool, (penalties[0], penalties[1], penalties[2]), 0.0)
    if len(model.rows):
        augmentation += _apply_rows(model, size, penalties, stop)
    else:
        for row in range(len(model.reduced)):
            for column in range(0, row + 1, LANE):
                store(model.reduced, row, column, load(model.cost, row, column))
    for row in range(len(model.reduced)):
        diagonal_tile = row & -LANE  # Mirroring adds this tile to its transpose.
        store(model.reduced, row, diagonal_tile, load(model.reduced, row, diagonal_tile) * 0.5)
    subtract_cuts(model.reduced, 1.0, pool)
    of_sides = apply_sides(model.sides, model.gram, penalties.side, model.reduced)
    value, augmentation = value + of_sides[0], augmentation + of_sides[1]
    mirror(model.reduced, True)
    multiply(vectors, model.reduced, size, gradient)
    value += make_tangent(vectors, gradient, 1.0, model.duals)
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
