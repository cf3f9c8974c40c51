"""The Lagrangian in 16-bit integers, for a node whose weights are of like size and whose constraints are linear.

Its products are twice as fast and its matrices half as large. Rows 2i and 2i + 1 of a square are paired in row i.
The value is summed in two ways, which shows an overflow. One that is missed can only spoil the proposed multipliers.
"""

import math
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, FixedMatrix, Floats, PairMatrix, SingleMatrix, aligned_square, aligned_zeros
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.jit.lanes import greatest, load, magnitude, maximum, splat, store, total
from bqpbb.jit.shorts import mirror_pairs, paired, store_rounded, unpaired
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.relaxation.cuts.pool import CutPool
from bqpbb.methods.semidefinite.relaxation.cuts.terms import propose_cuts, subtract_cuts
from bqpbb.methods.semidefinite.relaxation.lagrangian import Penalties, make_tangent
from bqpbb.methods.semidefinite.relaxation.products import lower_product, multiply
from bqpbb.methods.semidefinite.relaxation.row_terms import NO_ROWS, RowTerms, add_row_gradient, propose_rows

_ONE = 2**15 - 1  # This stands for 1 in the vectors that X is made from.
_GRAM_UNIT = 2**16 / _ONE**2
_MISMATCH, _COARSEST = 1e-3, 64  # The first is for each variable.
COST, VECTOR, COARSENING = range(3)  # These are the entries of FixedPoint.units.


class FixedPoint(NamedTuple):
    single_cost: SingleMatrix
    cost: PairMatrix  # It is stored below the diagonal.
    gram: PairMatrix
    reduced: PairMatrix
    by_rank: PairMatrix  # This is V with paired rows.
    by_variable: FixedMatrix  # This is V.
    duals: SingleMatrix
    units: Floats
    rows: RowTerms


def new_fixed_point(width: int, rank: int) -> FixedPoint:
    stride = width | LANE  # This is the stride of `aligned_square`.
    cost, gram, reduced = (aligned_zeros((width // 2, stride), np.int32) for _ in range(3))
    by_rank, by_variable = aligned_zeros((rank // 2, width), np.int32), aligned_zeros((rank, width), np.int16)
    return FixedPoint(
        aligned_square(width, np.float32),
        cost,
        gram,
        reduced,
        by_rank,
        by_variable,
        aligned_zeros((1, width), np.float32),
        np.ones(3),
        NO_ROWS,
    )


def choose_units(fixed: FixedPoint, cost: SingleMatrix, scale: float) -> bool:
    """Make the units as fine as 16 bits allow for the entries, and 32 for the gradient.

    Returns False if that is too coarse.
    """
    heaviest, strongest = _extent(cost)
    budget = 2**31 / max(strongest, tuning.FIXED_LEAST_STRENGTH)
    steps = min(tuning.FIXED_HEADROOM * _ONE / max(heaviest, 1.0), math.sqrt(budget))
    if steps > 2 * scale:  # Then the weights are exact.
        steps = steps // scale * scale
    fixed.units[:] = 1 / steps, 1 / min(budget / steps, _ONE), 1
    return steps >= tuning.FIXED_LEAST_STEPS


def reduced_diagonal(fixed: FixedPoint) -> Floats:
    shorts = fixed.reduced.view(np.int16).reshape(len(fixed.reduced), -1, 2, 2)
    return np.asarray(np.einsum("iijj->ij", shorts[:, : len(shorts)]).ravel() * fixed.units[COST])


@kernel
def _extent(cost: SingleMatrix) -> tuple[float, float]:
    """Return the largest entry, and the largest sum of a row but the first."""
    heaviest, strongest = splat(np.float32(0)), 0.0
    for row in range(1, len(cost)):
        strength = splat(np.float32(0))
        for column in range(0, len(cost), LANE):
            entries = magnitude(load(cost, row, column))
            strength, heaviest = strength + entries, maximum(heaviest, entries)
        strongest = max(strongest, total(strength))
    return greatest(heaviest), strongest


@kernel
def load_cost(fixed: FixedPoint) -> None:
    _coarsen(fixed, 1.0)


@subroutine
def _coarsen(fixed: FixedPoint, by: float) -> None:
    fixed.units[COST], fixed.units[COARSENING] = fixed.units[COST] * by, fixed.units[COARSENING] * by
    cost, factor = fixed.single_cost, 1 / fixed.units[COST]
    for row in range(0, len(cost), 2):
        for column in range(0, row + 1, LANE):
            store(
                fixed.cost,
                row // 2,
                column,
                paired(load(cost, row, column) * factor, load(cost, row + 1, column) * factor),
            )
    shorts = fixed.cost.view(np.int16)
    for row in range(len(cost)):  # Mirroring adds a tile on the diagonal to its transpose.
        shorts[row // 2, 2 * row + (row & 1)] //= 2
        for column in range(row + 1, (row | (LANE - 1)) + 1):
            shorts[row // 2, 2 * column + (row & 1)] = 0


@subroutine
def move_to(fixed: FixedPoint, vectors: SingleMatrix) -> None:
    factor = 1 / fixed.units[VECTOR]
    for row in range(0, len(vectors), 2):
        for column in range(0, vectors.shape[1], LANE):
            first, second = load(vectors, row, column), load(vectors, row + 1, column)
            store(fixed.by_rank, row // 2, column, paired(first * _ONE, second * _ONE))
            store_rounded(fixed.by_variable, row, column, first * factor, 0)
            store_rounded(fixed.by_variable, row + 1, column, second * factor, 0)
    lower_product(fixed.by_rank, fixed.by_rank, fixed.gram)


@subroutine
def end_round(fixed: FixedPoint, gram: SingleMatrix) -> None:
    if fixed.units[COARSENING] > 1:
        _coarsen(fixed, 1 / fixed.units[COARSENING])
    for row in range(0, len(gram), 2):
        for column in range(0, row + 1, LANE):
            first, second = unpaired(load(fixed.gram, row // 2, column))
            store(gram, row, column, first * _GRAM_UNIT)
            store(gram, row + 1, column, second * _GRAM_UNIT)


@subroutine
def evaluate(
    fixed: FixedPoint,
    size: int,
    pool: CutPool,
    penalties: Penalties,
    vectors: SingleMatrix,
    gradient: SingleMatrix,
) -> tuple[float, float]:
    rows, of_rows = fixed.rows, (0.0, 0.0)
    if rows.number:
        of_rows = propose_rows(rows, size, (penalties.equality, penalties.product), vectors)
    while True:  # New cuts that share an entry can make it large for a few steps.
        unit, of_cuts = fixed.units[COST], (penalties[0], penalties[1], penalties[2])
        value, check, augmentation = propose_cuts(fixed.gram.view(np.int16), _GRAM_UNIT, pool, of_cuts, unit)
        value += _start_reduced(fixed) * unit * _GRAM_UNIT + of_rows[0]
        subtract_cuts(fixed.reduced.view(np.int16), unit, pool)
        _multiply(fixed, size, vectors, gradient)
        if rows.number:
            add_row_gradient(rows, 1 / (unit * fixed.units[VECTOR]), gradient)
        check += make_tangent(vectors, gradient, unit * fixed.units[VECTOR], fixed.duals)
        if abs(value - check) < _MISMATCH * size or fixed.units[COARSENING] >= _COARSEST:
            return value + rows.constant + augmentation + of_rows[1], value + rows.constant
        _coarsen(fixed, 4.0)


@subroutine
def _start_reduced(fixed: FixedPoint) -> float:
    """Start the reduced cost at the cost, and return its product with X."""
    even = odd = splat(np.float32(0))
    for row in range(len(fixed.cost)):
        for column in range(0, 2 * row + 1, LANE):
            store(fixed.reduced, row, column, load(fixed.cost, row, column))
            costs, overlaps = unpaired(load(fixed.cost, row, column)), unpaired(load(fixed.gram, row, column))
            even, odd = even + costs[0] * overlaps[0], odd + costs[1] * overlaps[1]
    return 2.0 * float(total(even + odd))


@subroutine
def _multiply(fixed: FixedPoint, size: int, vectors: SingleMatrix, gradient: SingleMatrix) -> None:
    reduced, width = fixed.reduced, vectors.shape[1]
    for row in range(0, width, LANE):
        for column in range(0, row, LANE):
            mirror_pairs(reduced, row, column, False)
        mirror_pairs(reduced, row, row, True)
    multiply(fixed.by_variable.view(np.int32), reduced, (size + 1) // 2, gradient)
    for row in range(len(vectors)):  # Variable 0 carries the linear term, so its sums would overflow.
        sums = splat(np.float32(0))
        for column in range(0, width, LANE):
            sums += unpaired(load(reduced, 0, column))[0] * load(vectors, row, column)
        gradient[row, 0] = total(sums) / fixed.units[VECTOR]
