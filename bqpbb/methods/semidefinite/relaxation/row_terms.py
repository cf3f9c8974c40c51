"""A node's linear constraints A, each times every variable (RLT), in the augmented Lagrangian.

Their terms are <A'N + N'A, X> for multipliers N. The cost already holds these terms for a fixed F, which leaves it
with entries of like size, as fixed point needs. The rest has low rank, so it is applied to V and no square is formed.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, SingleMatrix, Singles, SingleStack
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.jit.lanes import is_raised, load, peek, splat, store, total
from bqpbb.methods.semidefinite.relaxation.products import ROW_BLOCK, multiply

# These blocks are A, F, the adopted N, the proposed N, and the proposed N less F.
ROWS, FOLDED, ADOPTED_ROWS, PROPOSED_ROWS, EXCESS = range(5)


class RowTerms(NamedTuple):
    """The inequalities come first. Each block is padded with rows of zeros to a multiple of four."""

    blocks: SingleStack
    images: SingleStack  # These are AV' and (N - F)V'.
    products: SingleStack  # These are the adopted and the proposed multiplier of each inequality times each literal.
    number: int
    constant: float  # This is the trace of A'F + F'A, which the cost leaves out.


NO_ROWS = RowTerms(
    np.zeros((5, 0, 0), np.float32), np.zeros((2, 0, 0), np.float32), np.zeros((2, 0, 0), np.float32), 0, 0.0
)


@kernel
def fold_into_cost(rows: SingleMatrix, folded: SingleMatrix, cost: SingleMatrix, lengths: Singles, stop: Flag) -> float:
    """Add A'F + F'A to the cost, write the lengths of its rows, and take out its diagonal. Returns the trace."""
    trace = 0.0
    for variable in range(len(cost)):
        if is_raised(stop):
            break
        for row in range(len(rows)):
            entry, multiplier = rows[row, variable], folded[row, variable]
            for column in range(0, len(cost), LANE):
                change = load(folded, row, column) * entry + load(rows, row, column) * multiplier
                store(cost, variable, column, load(cost, variable, column) + change)
        squares = splat(np.float32(0))
        for column in range(0, len(cost), LANE):
            squares += load(cost, variable, column) * load(cost, variable, column)
        lengths[variable] = np.sqrt(total(squares))
        trace += cost[variable, variable]
        cost[variable, variable] = 0
    return trace


@subroutine
def _write_images(rows: SingleMatrix, number: int, vectors: SingleMatrix, images: SingleMatrix) -> None:
    for top in range(0, len(vectors), ROW_BLOCK):
        for row in range(number):
            first = second = third = fourth = splat(np.float32(0))
            for column in range(0, vectors.shape[1], LANE):
                entries = load(rows, row, column)
                first += entries * load(vectors, top, column)
                second += entries * load(vectors, top + 1, column)
                third += entries * load(vectors, top + 2, column)
                fourth += entries * load(vectors, top + 3, column)
            images[row, top], images[row, top + 1] = total(first), total(second)
            images[row, top + 2], images[row, top + 3] = total(third), total(fourth)


@subroutine
def _propose_products(row: Singles, size: int, adopted: Singles, proposed: Singles, penalty: float) -> float:
    """Propose, for an inequality (g'x) x[0] >= 0, the multiplier of (g'x) (x[0] + l) >= 0 for each literal l.

    `row` comes as g'X and leaves as the row N for which these terms are 2 (g'x) (N'x). Returns the augmentation.
    """
    zero, half, firmness = np.float32(0), np.float32(0.5), np.float32(penalty)
    of_anchor, mass, change = row[0], zero, zero
    for variable in range(size):
        before = adopted[2 * variable], adopted[2 * variable + 1]
        plus = proposed[2 * variable] = max(before[0] - firmness * (of_anchor + row[variable]), zero)
        minus = proposed[2 * variable + 1] = max(before[1] - firmness * (of_anchor - row[variable]), zero)
        change += (plus - before[0]) * (plus - before[0]) + (minus - before[1]) * (minus - before[1])
        mass += plus + minus
        row[variable] = half * (minus - plus)
    row[0] -= half * mass
    return -float(change) / (2 * penalty)


@subroutine
def propose_rows(
    terms: RowTerms, size: int, penalties: tuple[float, float], vectors: SingleMatrix
) -> tuple[float, float]:
    """Propose N, with the penalties of an equality and of a product. Returns 2 <N - F, AX> and the augmentation."""
    proposed, adopted, excess = terms.blocks[PROPOSED_ROWS], terms.blocks[ADOPTED_ROWS], terms.blocks[EXCESS]
    of_rows, of_excess, folded = terms.images[0], terms.images[1], terms.blocks[FOLDED]
    _write_images(terms.blocks[ROWS], terms.number, vectors, of_rows)
    multiply(of_rows, vectors, len(vectors), excess)  # This is AX for now.
    augmentation, squares, value = 0.0, splat(np.float32(0)), splat(np.float32(0))
    for row in range(terms.number):
        is_inequality = row < terms.products.shape[1]
        for column in range(0, vectors.shape[1], LANE):
            residual = load(excess, row, column)
            if is_inequality:
                store(proposed, row, column, residual)
            else:
                squares += residual * residual
                store(proposed, row, column, load(adopted, row, column) + residual * penalties[0])
        if is_inequality:
            before, after = terms.products[0, row], terms.products[1, row]
            augmentation += _propose_products(proposed[row], size, before, after, penalties[1])
        for column in range(0, vectors.shape[1], LANE):
            difference = load(proposed, row, column) - load(folded, row, column)
            value += difference * load(excess, row, column)
            store(excess, row, column, difference)
    _write_images(excess, terms.number, vectors, of_excess)
    return 2.0 * float(total(value)), augmentation - penalties[0] * float(total(squares))


@subroutine
def add_row_gradient(terms: RowTerms, factor: float, gradient: SingleMatrix) -> None:
    """Add that multiple of V (A'E + E'A), for E = N - F."""
    rows, excess, of_rows, of_excess = terms.blocks[ROWS], terms.blocks[EXCESS], terms.images[0], terms.images[1]
    for column in range(0, gradient.shape[1], LANE):
        for top in range(0, len(gradient), ROW_BLOCK):
            first = second = third = fourth = splat(np.float32(0))
            for row in range(terms.number):
                entries, factors = load(rows, row, column), load(excess, row, column)
                first += entries * peek(of_excess, row, top) + factors * peek(of_rows, row, top)
                second += entries * peek(of_excess, row, top + 1) + factors * peek(of_rows, row, top + 1)
                third += entries * peek(of_excess, row, top + 2) + factors * peek(of_rows, row, top + 2)
                fourth += entries * peek(of_excess, row, top + 3) + factors * peek(of_rows, row, top + 3)
            store(gradient, top, column, load(gradient, top, column) + first * factor)
            store(gradient, top + 1, column, load(gradient, top + 1, column) + second * factor)
            store(gradient, top + 2, column, load(gradient, top + 2, column) + third * factor)
            store(gradient, top + 3, column, load(gradient, top + 3, column) + fourth * factor)


@subroutine
def adopt_rows(terms: RowTerms) -> None:
    adopted, proposed = terms.blocks[ADOPTED_ROWS], terms.blocks[PROPOSED_ROWS]
    for row in range(terms.number):
        for column in range(0, adopted.shape[1], LANE):
            store(adopted, row, column, load(proposed, row, column))
    for row in range(terms.products.shape[1]):
        for literal in range(terms.products.shape[2]):
            terms.products[0, row, literal] = terms.products[1, row, literal]
