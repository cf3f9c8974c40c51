"""Sorting a problem's constraints by what the search can make of them (Poljak, Rendl and Wolkowicz, Section 3)."""

import numpy as np

from bqpbb.jit.arrays import Flag, IntMatrix, Ints, Marks
from bqpbb.jit.stopping import check
from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.presolve import tuning
from bqpbb.presolve.constrained.conflicts import as_constraints, find_conflicts
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, joined, sum_by
from bqpbb.problem.spins.graph import Graph, order
from bqpbb.problem.spins.restrictions import Names, Restrictions
from bqpbb.problem.spins.spin_constraints import NO_SPIN_CONSTRAINTS, SpinConstraints, on_spins
from bqpbb.representations.rows import subset

_INVERSION = 10  # Inverting a matrix costs about as much as so many tests, and cannot be stopped.


def restrictions_of(graph: Graph, constraints: Constraints, stop: Flag) -> Restrictions:
    if (size := order(graph)) > MOST_DENSE_VARIABLES + 1:  # Only the heuristics will read them.
        nothing = np.zeros((0, size), np.int64)
        return Restrictions(
            nothing, nothing, NO_SPIN_CONSTRAINTS, np.zeros(0, np.uint8), on_spins(constraints, size - 1)
        )
    conflicts = find_conflicts(constraints, size, stop)
    constraints = subset(constraints, ~conflicts.is_replaced)
    spin = on_spins(constraints, size - 1)
    rows, owners, kinds = _linear_rows(spin, size)
    equalities, as_rows = rows[kinds == 0], np.isin(np.arange(len(spin.lower)), owners)
    is_product = _products_of(equalities, spin, ~as_rows, stop)
    check(stop)

    pairs = np.concatenate((conflicts.stated, conflicts.implied))
    extras = [as_constraints(pairs, False)] if len(pairs) else []
    squared = _narrow_ranges(spin, as_rows)
    extras += [_squared_range(constraints, row) for row in squared]
    everything = on_spins(joined([constraints, *extras]), size - 1) if extras else spin
    is_relaxed = np.ones(len(everything.lower), np.uint8)
    is_relaxed[: len(as_rows)] = ~as_rows & ~is_product
    searched = spin
    if is_product.any() or len(conflicts.stated):
        searched = on_spins(
            joined([subset(constraints, ~is_product), as_constraints(conflicts.stated, True)]), size - 1
        )
    check(stop)
    inequalities, row_names = rows[kinds > 0], 3 * owners + kinds
    if len(inequalities) <= tuning.COUNTED_KNAPSACKS:
        inequalities = np.vstack((inequalities, *filter(np.any, map(_cardinality_row, inequalities))))
    counts = 3 * (len(everything.lower) + np.arange(len(inequalities) - np.count_nonzero(kinds))) + 1
    names = Names(row_names[kinds == 0], np.append(row_names[kinds > 0], counts), np.array(squared, np.int64))
    return Restrictions(equalities, inequalities, everything, is_relaxed, searched, names)


def _linear_rows(spin: SpinConstraints, size: int) -> tuple[IntMatrix, Ints, Ints]:
    """Return the rows that are to be multiplied by every variable (RLT), their constraints, and their kinds.

    Kind 0 says a's = 0. Kinds 1 and 2, a lower and an upper side, say (a's) s[anchor] >= 0.
    """
    owners, count = spin.owners(), len(spin.lower)
    is_linear = (np.bincount(owners[spin.heads != size - 1], minlength=count) == 0) & (np.diff(spin.starts) > 1)
    mass, is_equality = sum_by(owners, np.abs(spin.weights), count), spin.lower == spin.upper
    as_rows = is_linear & is_equality & (np.cumsum(is_linear & is_equality) <= size)
    is_inequality = is_linear & ~is_equality
    if is_inequality.sum() > tuning.MOST_INEQUALITY_ROWS:  # Multiplying a few of many short ones does not pay.
        is_inequality &= np.diff(spin.starts) > tuning.SHORT_INEQUALITY
    as_rows |= is_inequality & (np.cumsum(is_inequality) <= tuning.MOST_INEQUALITY_ROWS)
    rows = np.zeros((np.count_nonzero(as_rows), size), np.int64)
    chosen = as_rows[owners]
    rows[(np.cumsum(as_rows) - 1)[owners[chosen]], spin.tails[chosen]] = spin.weights[chosen]
    above, below = rows, -rows
    above[:, -1], below[:, -1] = -spin.lower[as_rows], spin.upper[as_rows]
    has_lower, has_upper = (~is_equality & (spin.lower > -mass))[as_rows], (~is_equality & (spin.upper < mass))[as_rows]
    kinds, places = np.nonzero([is_equality[as_rows], has_lower, has_upper])
    return np.where(kinds[:, None] == 2, below[places], above[places]), np.flatnonzero(as_rows)[places], kinds


def _cardinality_row(row: Ints) -> Ints:
    """Return the inequality that no more items fit in a knapsack than its lightest ones, or zeros if that says nothing.

    Both rows have the form (a's) s[anchor] >= 0. An item is a spin that goes against the sign of its coefficient.
    """
    weights = np.sort(np.abs(row[:-1][row[:-1] != 0]))
    capacity = (row[-1] + weights.sum()) // 2
    fitting = np.count_nonzero(np.cumsum(weights) <= capacity)
    if weights[0] == weights[-1] or fitting == len(weights):
        return np.zeros_like(row)
    return np.append(np.sign(row[:-1]), 2 * fitting - len(weights))


def _products_of(equalities: IntMatrix, spin: SpinConstraints, candidates: Marks, stop: Flag) -> Marks:
    """Mark the quadratic equalities that the products of the linear ones already imply.

    A mistake only weakens the bound.
    """
    size = equalities.shape[1]
    implied = np.zeros(len(candidates), bool)
    rows = np.flatnonzero(candidates & (spin.lower == spin.upper) & (np.diff(spin.starts) > 3))
    if not len(equalities) or not len(rows) or max(len(rows), _INVERSION) * size**3 > tuning.PRODUCT_TEST_WORK:
        return implied
    projector = np.eye(size) - np.linalg.pinv(equalities) @ equalities
    diagonal_solver = np.linalg.pinv(projector**2, hermitian=True)
    for row in rows:
        check(stop)
        span, matrix = slice(spin.starts[row], spin.starts[row + 1]), np.zeros((size, size))
        matrix[spin.tails[span], spin.heads[span]] = matrix[spin.heads[span], spin.tails[span]] = spin.weights[span]
        projected = projector @ matrix @ projector
        diagonal = diagonal_solver @ projected.diagonal()
        residual = np.abs(projected - projector * diagonal @ projector).max() + abs(
            diagonal.sum() - 2 * spin.lower[row]
        )
        implied[row] = residual < 1e-7 * np.abs(matrix).max()
    return implied


def _narrow_ranges(spin: SpinConstraints, as_rows: Marks) -> list[int]:
    """Choose all ranges of one length or none, so that their squares keep the symmetries of the constraints."""
    mass, lengths = sum_by(spin.owners(), np.abs(spin.weights), len(spin.lower)), np.diff(spin.starts)
    is_range = (-mass < spin.lower) & (spin.lower < spin.upper) & (spin.upper < mass) & (mass < 1 << 24)
    is_chosen = is_range & as_rows & (np.cumsum((is_range & as_rows) * lengths**2) <= tuning.SQUARED_RANGE_TERMS)
    return [int(row) for row in np.flatnonzero(is_chosen & ~np.isin(lengths, lengths[is_range & ~is_chosen]))]


def _squared_range(constraints: Constraints, row: int) -> Constraints:
    """Return the constraint (a'y - lower) (a'y - upper) <= 0."""
    is_in_row = constraints.terms.owners == row
    variables, weights = constraints.terms.firsts[is_in_row], constraints.terms.weights[is_in_row]
    lower, upper = constraints.lower[row], constraints.upper[row]
    i, j = np.triu_indices(len(variables))
    products = np.where(i == j, weights[i] * (weights[i] - lower - upper), 2 * weights[i] * weights[j])
    terms = Products(np.zeros_like(i), variables[i], variables[j], products)
    return Constraints(terms, np.array([-UNBOUNDED]), np.array([-lower * upper]))
