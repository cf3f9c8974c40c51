"""Hager and Krylyuk (1999): graph partitioning as min (1 - x)'(A + D)x over 0 <= x <= 1, with lower <= sum(x) <= upper.

A is the weight matrix and d the diagonal of D.
"""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats, IntMatrix, Ints
from bqpbb.models import continuous_partition
from bqpbb.models.spectral import LaplacianSpectrum
from bqpbb.problem.input.coefficients import real_array
from bqpbb.theory.common import slack, symmetric, vector

_INTEGRAL = 1e-9


class LocalTest(NamedTuple):
    failed: str | None  # the first of "P1" to "P4" that fails; None at a local minimiser
    direction: Floats | None  # then a feasible direction along which the value falls


class EigenvalueBounds(NamedTuple):
    """On the weight of every cut with m vertices on one side."""

    lower_42: float
    lower_43: float
    upper_43: float
    upper_42: float


def choose_diagonal(A: Any) -> Floats:
    """Each row's largest weight, or 0: it satisfies (3) and (10), d[i] + d[j] >= 2 A[i, j] and d >= 0."""
    return np.asarray(continuous_partition.with_diagonal(sparse.csr_array(_weights(A))).diagonal())


def objective(A: Any, x: Any, d: Any = None) -> float:
    """At a 0/1 point it is the weight of the cut."""
    matrix = _with_diagonal(A, d)
    return continuous_partition.cut_value(matrix, _in_box(x, len(matrix)))


def round_two_parts(A: Any, x: Any, d: Any = None) -> Ints:
    """Theorem 2.1 and Corollary 2.2: a 0/1 point that is no worse, whose sum is sum(x) rounded up or down."""
    matrix = _with_diagonal(A, d)
    point = _in_box(x, len(matrix))
    if abs(point.sum() - round(point.sum())) > 1e-7 and matrix.diagonal().min() < 0:
        raise InputError("unless sum(x) is whole, d must be at least 0")
    return continuous_partition.round_without_loss(sparse.csr_array(matrix), point)


def round_many_parts(A: Any, X: Any, d: Any = None, Phi: Any = None) -> IntMatrix:
    """Theorem 6.1 and Corollary 6.2: a 0/1 matrix with X's whole row and column sums, and no less in

        trace(Phi X) + the sum over columns l of x_l'(A_l + D)x_l.

    A is one matrix or one for each column, symmetric or not.
    """
    point = real_array(X, "X").copy()
    sums = [point.sum(axis=axis) for axis in range(point.ndim)]
    if point.ndim != 2 or point.min() < 0 or point.max() > 1 or any(np.abs(s - np.rint(s)).max() > 1e-7 for s in sums):
        raise InputError("X must be a matrix within [0, 1] whose rows and columns have whole sums")
    size, parts = point.shape
    layers = list(A) if np.ndim(A) == 3 else [A] * parts
    diagonal = np.max([choose_diagonal(layer) for layer in layers], axis=0) if d is None else d
    matrices = np.array([_with_diagonal(layer, diagonal) for layer in layers])
    linear = np.zeros((size, parts)) if Phi is None else real_array(Phi, "Phi").T
    if matrices.shape != (parts, size, size) or linear.shape != point.shape:
        raise InputError(f"for X of shape {point.shape}, A must be {size} by {size} and Phi {parts} by {size}")
    while (step := _alternating_cycle((point > _INTEGRAL) & (point < 1 - _INTEGRAL))).any():
        # Each column changes by e[i] - e[j], along which the value is convex, so the ascent side loses nothing.
        step *= 1 if (step * (linear + 2 * np.einsum("lij,jl->il", matrices, point))).sum() >= 0 else -1
        point += step * np.where(step > 0, 1 - point, point)[step != 0].min()
    return np.rint(point).astype(np.int64)


def local_test(A: Any, x: Any, lower: float | None = None, upper: float | None = None, d: Any = None) -> LocalTest:
    """Theorem 3.1 and Corollary 3.3: (P1) to (P4), which together say that x is a local minimiser.

    Without limits, sum(x) is fixed.
    """
    matrix = _with_diagonal(A, d)
    size, point = len(matrix), _in_box(x, len(matrix))
    least, most = (point.sum() if limit is None else limit for limit in (lower, upper))
    if not least - _INTEGRAL <= point.sum() <= most + _INTEGRAL:
        raise InputError(f"sum(x) is {point.sum():g}, outside its limits")
    # One more variable takes up the slack of the sum. Then every feasible direction is a sum of moves e[i] - e[j].
    can_rise = np.append(point < 1 - _INTEGRAL, point.sum() > least + _INTEGRAL)
    can_fall = np.append(point > _INTEGRAL, point.sum() < most - _INTEGRAL)
    gradient, padded = np.append(matrix @ (1 - 2 * point), 0), np.pad(matrix, (0, 1))
    slopes, tolerance = gradient[:, None] - gradient, slack(matrix) * size
    concavities = padded.diagonal()[:, None] + padded.diagonal() - 2 * padded
    moves = np.outer(can_rise, can_fall) & ~np.eye(size + 1, dtype=bool)
    level = moves & (slopes <= tolerance) & (concavities > tolerance)
    is_free, is_slack = can_rise & can_fall, np.arange(size + 1) == size
    with_slack = is_slack[:, None] | is_slack
    tests = {
        "P1": moves & (slopes < -tolerance),
        "P2": level & np.outer(is_free, is_free) & ~with_slack,
        "P3": level & ~with_slack,
        "P4": level,
    }
    for name, failures in tests.items():
        for rising, falling in np.argwhere(failures)[:1]:
            return LocalTest(name, (np.eye(size + 1)[rising] - np.eye(size + 1)[falling])[:size])
    return LocalTest(None, None)


def is_strict_local_minimum(A: Any, x: Any, d: Any = None) -> bool:
    """Corollary 3.2, with sum(x) fixed: x is 0/1, and the gradient is larger at every 0 than at any 1."""
    matrix = _with_diagonal(A, d)
    point = _in_box(x, len(matrix))
    gradient = matrix @ (1 - 2 * point)
    lead = gradient[point == 0].min(initial=np.inf) - gradient[point == 1].max(initial=-np.inf)
    return bool(np.isin(point, (0, 1)).all() and lead > slack(matrix) * len(matrix))


def eigenvalue_bounds(A: Any, m: int) -> EigenvalueBounds:
    """(42) and (43)."""
    weights = _weights(A)
    if len(weights) < 2 or m not in range(len(weights) + 1):
        raise InputError(f"the graph needs two vertices, and m must lie from 0 to {len(weights)}")
    below, above = LaplacianSpectrum(weights), LaplacianSpectrum(-weights)
    return EigenvalueBounds(below.plain_bounds()[m], below.bounds()[m], -above.bounds()[m], -above.plain_bounds()[m])


def _weights(A: Any) -> FloatMatrix:
    matrix = symmetric(A, "A")
    np.fill_diagonal(matrix, 0)
    return matrix


def _with_diagonal(A: Any, d: Any) -> FloatMatrix:
    weights = _weights(A)
    diagonal = choose_diagonal(weights) if d is None else vector(np.broadcast_to(d, len(weights)), len(weights), "d")
    for i, j in permutations(range(len(weights) if d is not None else 0), 2):
        if diagonal[i] + diagonal[j] < 2 * weights[i, j] - slack(weights):
            raise InputError(f"d[{i}] + d[{j}] must be at least 2 A[{i}, {j}]")
    return weights + np.diag(diagonal)


def _in_box(x: Any, size: int) -> Floats:
    point = vector(x, size, "x")
    if point.min() < 0 or point.max() > 1:
        raise InputError("x must lie within [0, 1]")
    return point


def _alternating_cycle(is_fractional: Any) -> FloatMatrix:
    """1 and -1 in turn on a closed walk along rows and columns. A line with a whole sum never has just one fraction."""
    step = np.zeros(is_fractional.shape)
    while (
        lonely := is_fractional & ((is_fractional.sum(axis=0) == 1) | (is_fractional.sum(axis=1) == 1)[:, None])
    ).any():
        is_fractional = is_fractional & ~lonely  # only rounding noise
    if not is_fractional.any():
        return step
    walk, entered = [tuple(np.argwhere(is_fractional)[0])], dict[tuple[int, int], int]()
    while (line := (len(walk) % 2, walk[-1][len(walk) % 2])) not in entered:
        entered[line] = len(walk)
        places = (
            place for place in map(tuple, np.argwhere(is_fractional)) if place[line[0]] == line[1] and place != walk[-1]
        )
        walk.append(next(places))
    for position, place in enumerate(walk[entered[line] :]):
        step[place] = 1 - 2 * (position % 2)
    return step
