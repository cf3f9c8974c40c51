"""The augmented Lagrangian of Shor's relaxation with cuts and constraints, at X = V'V.

Column i of V is the unit vector of variable i. All of this is float32 and only proposes multipliers: see proof.py.
Cuts are read from X and summed into one matrix, so their cost does not grow with the rank.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, SingleMatrix, SingleStack
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.jit.lanes import add_at, is_raised, load, peek, splat, store, total
from bqpbb.methods.semidefinite.relaxation.cuts import CutPool, term_width
from bqpbb.methods.semidefinite.relaxation.products import lower_rows, mirror, multiply
from bqpbb.methods.semidefinite.relaxation.side_terms import SideTerms, apply_sides, propose_products
from bqpbb.problem.spins.literals import single_sign_of

_PANEL = 64  # constraints between two looks at the stop flag


class Lagrangian(NamedTuple):
    """Arrays are padded with zeros to whole lanes."""

    cost: SingleMatrix  # C, symmetric with a zero diagonal
    gram: SingleMatrix  # X at the point evaluated last, on and below the diagonal
    reduced: SingleMatrix  # C with the terms of the proposed multipliers, whole
    duals: SingleMatrix  # one row: the multipliers y of the unit lengths
    rows: SingleMatrix  # four blocks: the linear constraints A, proposed multipliers, A again, adopted multipliers
    products: SingleStack  # adopted and proposed multipliers of the inequalities, which are the first rows of A
    sides: SideTerms


class Penalties(NamedTuple):
    triangle: float
    pentagon: float
    heptagon: float
    equality: float
    product: float
    side: float


@inlined
def _propose(gram: SingleMatrix, pool: CutPool, size: int, penalty: float) -> tuple[float, float]:
    """Propose one family's multipliers. Returns its constant in the Lagrangian, and its augmentation."""
    family, half = size // 2 - 1, size // 2
    multipliers, proposed = pool.multipliers[family], pool.proposed[family]
    mass, change = 0.0, np.float32(0)
    for cut in range(pool.counts[family]):
        first = cut * term_width(size)
        products = peek(gram, 0, peek(pool.terms, family, first))
        for term in range(1, half * half):
            products += peek(gram, 0, peek(pool.terms, family, first + term))
        for group in range(half):
            start = first + half * half + group * (group + 1)
            partial = peek(gram, 0, peek(pool.terms, family, start))
            for term in range(1, 2 * group + 2):
                partial += peek(gram, 0, peek(pool.terms, family, start + term))
            products += partial * single_sign_of(peek(pool.terms, family, first + size * half + group))
        old = multipliers[cut]
        new = proposed[cut] = max(old - np.float32(2 * penalty) * (products + np.float32(half)), np.float32(0))
        mass += np.float64(new)
        change += (new - old) * (new - old)
    return mass * (1 - size), -np.float64(change) / (2 * penalty)


@inlined
def _subtract(reduced: SingleMatrix, pool: CutPool, size: int) -> None:
    """Take one family's terms from the reduced cost."""
    family, half = size // 2 - 1, size // 2
    proposed = pool.proposed[family]
    for cut in range(pool.counts[family]):
        first, weight = cut * term_width(size), -proposed[cut]
        for term in range(half * half):
            add_at(reduced, 0, peek(pool.terms, family, first + term), weight)
        for group in range(half):
            start = first + half * half + group * (group + 1)
            signed = weight * single_sign_of(peek(pool.terms, family, first + size * half + group))
            for term in range(2 * group + 2):
                add_at(reduced, 0, peek(pool.terms, family, start + term), signed)


@subroutine
def _propose_all(gram: SingleMatrix, pool: CutPool, penalties: Penalties) -> tuple[float, float]:
    three = _propose(gram, pool, 3, penalties.triangle)
    five = _propose(gram, pool, 5, penalties.pentagon)
    seven = _propose(gram, pool, 7, penalties.heptagon)
    return three[0] + five[0] + seven[0], three[1] + five[1] + seven[1]


@subroutine
def _subtract_all(reduced: SingleMatrix, pool: CutPool) -> None:
    _subtract(reduced, pool, 3)
    _subtract(reduced, pool, 5)
    _subtract(reduced, pool, 7)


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
    """The augmented and the plain Lagrangian, given model.gram. Leaves half the gradient, tangent to the spheres."""
    value, augmentation = _propose_all(model.gram, pool, penalties)
    if len(model.rows):
        augmentation += _apply_rows(model, size, penalties, stop)
    else:
        for row in range(len(model.reduced)):
            for column in range(0, row + 1, LANE):
                store(model.reduced, row, column, load(model.cost, row, column))
    for row in range(len(model.reduced)):
        diagonal_tile = row & -LANE  # mirroring adds this tile to its transpose
        store(model.reduced, row, diagonal_tile, load(model.reduced, row, diagonal_tile) * 0.5)
    _subtract_all(model.reduced, pool)
    of_sides = apply_sides(model.sides, model.gram, penalties.side, model.reduced)
    value, augmentation = value + of_sides[0], augmentation + of_sides[1]
    mirror(model.reduced, True)
    multiply(vectors, model.reduced, size, gradient)
    for column in range(0, vectors.shape[1], LANE):
        dual = splat(np.float32(0))
        for row in range(len(vectors)):
            dual += load(vectors, row, column) * load(gradient, row, column)
        for row in range(len(vectors)):
            store(gradient, row, column, load(gradient, row, column) - load(vectors, row, column) * dual)
        store(model.duals, 0, column, dual)
        value += total(dual)
    return value + augmentation, value
