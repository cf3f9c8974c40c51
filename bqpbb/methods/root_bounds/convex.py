"""The continuous relaxation of a convex or linear objective, under the linear constraints.

As y[i]^2 = y[i], the energy is c + q'y + y'Hy for any diagonal of H. If H is positive semidefinite, then the tangent at
any x lies below that, and any multipliers bound the tangent (`lp/rows.py`). So x and the multipliers need not be exact.
They come from coordinate descent on the augmented Lagrangian.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Floats, Indices, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.lp.rows import DualBound, RowPool, Rows
from bqpbb.methods.root_bounds import tuning
from bqpbb.problem.constraints import UNBOUNDED, Constraints
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM, cholesky_allowance
from bqpbb.representations.rows import is_linear, row_starts, subset
from bqpbb.representations.terms import Sparse, Terms


class Convex(NamedTuple):
    """With this diagonal, z'Hz is at least minus the allowance for all |z[i]| <= 1."""

    diagonal: Floats
    allowance: float


class _Matrix(NamedTuple):
    starts: Ints
    columns: Indices
    entries: Floats


class _Descent(NamedTuple):
    pairs: _Matrix
    diagonal: Floats
    rows: _Matrix  # Under each variable, it has the rows in which that occurs. Each row has the length 1.
    lower: Floats
    upper: Floats
    x: Floats
    gradient: Floats
    shifted: Floats  # This is each row's activity, plus its multiplier over the stiffness.
    activities: Floats
    stiffness: float


def convexified(terms: Terms, squares: Floats, most_factorised: float) -> Convex | None:
    """Prove the objective convex with about these squares, by diagonal dominance or else by a factorisation."""
    pairs, size = terms.pairs, len(squares)
    if (np.diff(pairs.indptr)[squares <= 0] > 0).any():
        return None
    sums = abs(pairs) @ np.ones(size) * (1 + ROUNDING_PER_TERM * size)
    if (squares >= tuning.NEARLY_DOMINANT * sums).all():
        return Convex(np.maximum(squares, sums), 0.0)
    if size > most_factorised:
        return None
    matrix = pairs.astype(float).toarray()
    for shift in tuning.CONVEX_SHIFTS:
        matrix[np.diag_indices(size)] = diagonal = np.maximum(squares * (1 + shift), 1.0)
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            continue
        return Convex(diagonal, cholesky_allowance(size, float(diagonal.sum())))
    return None


def relaxation_bounds(
    terms: Terms, convex: Convex, constraints: Constraints, choices: np.random.Generator
) -> Iterator[tuple[float, int | None, DualBound | None]]:
    """Yield the work of each slice, now and then with a bound and its multipliers, until that stops rising."""
    size, linear = len(terms.linear), subset(constraints, is_linear(constraints))
    matrix = sparse.csr_array(
        (linear.terms.weights, linear.terms.firsts, row_starts(linear)), (len(linear.lower), size)
    )
    (pool := RowPool(size)).add(Rows(matrix, linear.lower, linear.upper), np.arange(len(linear.lower)))
    pairs, costs = terms.pairs.astype(float), 2.0 * terms.linear - convex.diagonal
    descent, lengths = _new_descent(pairs, convex.diagonal, costs, pool.rows)
    mass = float(np.abs(pairs.data).sum() + 2 * convex.diagonal.sum() + np.abs(costs).sum())
    allowance = convex.allowance + ROUNDING_PER_TERM * (size + 4) * mass
    yield tuning.RELAXATION_SETUP_WORK * (size + matrix.nnz) + tuning.TANGENT_WORK * pairs.nnz, None, None
    step_work = tuning.CACHED_STEP_WORK if size <= tuning.CACHED_VARIABLES else tuning.UNCACHED_STEP_WORK
    best, sweeps, checked = -math.inf, 0, tuning.FIRST_CHECKED_SWEEP
    while sweeps < tuning.MOST_SWEEPS:
        sweeps += 1
        turns = choices.permutation(size) if pairs.nnz else np.arange(size)  # A fixed order is slow if all correlate.
        yield tuning.SWEEP_CALL_WORK + step_work * _sweep(descent, turns), None, None
        if sweeps < checked:
            continue
        x, checked = descent.x, sweeps * tuning.CHECK_SPACING
        slopes, multipliers = (
            pairs @ x + convex.diagonal * x,
            descent.stiffness * (descent.shifted - descent.activities),
        )
        dual = pool.dual_bound(costs + 2 * slopes, multipliers / lengths, np.zeros(size), np.ones(size))
        bound, reached = dual.value - float(x @ slopes) - allowance, float(x @ (slopes + costs))
        work = tuning.TANGENT_WORK * (pairs.nnz + matrix.nnz) + tuning.RELAXATION_SETUP_WORK * size
        yield work, terms.constant + math.floor(bound) if math.isfinite(bound) else None, dual
        if max(abs(reached - bound), bound - best) <= tuning.RELAXATION_GAP * abs(bound):
            return
        best = max(best, bound)


def _new_descent(pairs: Sparse, diagonal: Floats, costs: Floats, rows: Rows) -> tuple[_Descent, Floats]:
    """Also return the length of each row."""
    floats = rows.matrix.astype(float)
    lengths = np.sqrt(np.maximum(floats.power(2) @ np.ones(len(costs)), 1))
    floats.data /= np.repeat(lengths, np.diff(floats.indptr))
    total = tuning.STIFFNESS * 2 * diagonal.sum() or tuning.LINEAR_STIFFNESS * np.abs(costs).sum() or 1.0
    lower, upper = (np.where(abs(side) < UNBOUNDED, side / lengths, np.copysign(np.inf, side)) for side in rows[1:])
    x, (shifted, activities) = np.zeros(len(costs)), np.zeros((2, len(lengths)))
    stiffness = float(total) / max(len(lengths), 1)
    by_variable = _as_matrix(sparse.csr_array(floats.T))
    return _Descent(
        _as_matrix(pairs), diagonal, by_variable, lower, upper, x, costs.copy(), shifted, activities, stiffness
    ), lengths


def _as_matrix(matrix: Sparse) -> _Matrix:
    return _Matrix(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data)


@inlined
def _beyond(descent: _Descent, row: int) -> float:
    shifted = descent.shifted[row]
    return float(shifted - min(max(shifted, descent.lower[row]), descent.upper[row]))


@kernel
def _sweep(descent: _Descent, turns: Ints) -> int:
    """Minimise over each variable in turn, and then move the multipliers. Returns the entries that it has read."""
    pairs, rows, steps = descent.pairs, descent.rows, 0
    for variable in turns:
        entries, slope, bend = range(rows.starts[variable], rows.starts[variable + 1]), 0.0, 0.0
        for entry in entries:
            slope += rows.entries[entry] * _beyond(descent, rows.columns[entry])
            bend += rows.entries[entry] ** 2
        slope = descent.gradient[variable] + descent.stiffness * slope
        bend = 2 * descent.diagonal[variable] + descent.stiffness * bend + 1e-9
        change = min(max(descent.x[variable] - slope / bend, 0.0), 1.0) - descent.x[variable]
        steps += 20 + 4 * len(entries)
        if change:
            descent.x[variable] = min(max(descent.x[variable] + change, 0.0), 1.0)
            descent.gradient[variable] += 2 * descent.diagonal[variable] * change
            for entry in range(np.uint64(pairs.starts[variable]), np.uint64(pairs.starts[variable + 1])):
                descent.gradient[np.uint32(pairs.columns[entry])] += 2 * change * pairs.entries[entry]
            for entry in entries:
                descent.activities[rows.columns[entry]] += rows.entries[entry] * change
                descent.shifted[rows.columns[entry]] += rows.entries[entry] * change
            steps += pairs.starts[variable + 1] - pairs.starts[variable] + 2 * len(entries)
    for row in range(len(descent.shifted)):
        descent.shifted[row] = descent.activities[row] + _beyond(descent, row)
    return steps + 2 * len(descent.shifted)
