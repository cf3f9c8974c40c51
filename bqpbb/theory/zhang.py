"""Zhang (1999): max x'Qx subject to x^2 in F, for a closed convex set F.

F is None (x in {-1, 1}^n), a `box`, a `polyhedron`, or any function from the CVXPY vector x^2 to a list of constraints.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.presolve.sign_pattern import satisfying_point_of_matrix
from bqpbb.problem.spins.ties import tie_in_turn
from bqpbb.theory.common import is_semidefinite, magnitude, optimum, symmetric

ALPHA = 0.87856

SquareSet = Callable[[Any], list[Any]] | None
Pairs = Iterable[tuple[int, int]]


class Relaxation(NamedTuple):
    """A solution of (R), as Z = Diag(d) X Diag(d)."""

    value: float
    d: Floats
    X: FloatMatrix


class Approximation(NamedTuple):
    x: Floats
    value: float
    bound: float  # v(R)
    expected: float  # of one rounding
    guarantee: float | None  # the expected value is at least this share of the bound; 1 means that x is optimal


def box(lower: Any, upper: Any) -> SquareSet:
    return lambda squares: [squares >= lower, squares <= upper]


def polyhedron(A: Any, b: Any) -> SquareSet:
    """A x^2 <= b"""
    return lambda squares: [np.atleast_2d(A) @ squares <= b]


def relaxation(Q: Any, F: SquareSet = None, same: Pairs = (), opposite: Pairs = ()) -> Relaxation:
    """(R); with sign restrictions (R)' of Section 5, which is convex only if F fixes the magnitudes that they touch."""
    matrix = symmetric(Q)
    size, scale = len(matrix), magnitude(matrix)
    merge = _merge_matrix(size, same, opposite)
    is_tied = np.abs(merge) @ np.abs(merge).sum(axis=0) > 1
    magnitudes = np.ones(size)
    for variable in np.flatnonzero(is_tied) if F else ():
        squares = cp.Variable(size, nonneg=True)
        least, most = (optimum(goal(squares[variable]), F(squares) if F else []) for goal in (cp.Minimize, cp.Maximize))
        if most - least > 1e-7 * max(most, 1):
            raise InputError(f"with sign restrictions, F must fix the magnitude of the variable {variable}")
        magnitudes[variable] = np.sqrt(max(most, 0))
    inner = cp.Variable((merge.shape[1],) * 2, PSD=True)
    lift = magnitudes[:, None] * merge
    Z = lift @ inner @ lift.T
    squares = cp.vec(cp.diag(Z), order="F")
    value = scale * optimum(
        cp.Maximize(cp.trace(lift.T @ matrix @ lift / scale @ inner)), F(squares) if F else [squares == 1]
    )
    lengths = np.sqrt(np.maximum(inner.value.diagonal(), 1e-300))
    correlations = np.clip(inner.value / np.outer(lengths, lengths), -1, 1)
    np.fill_diagonal(correlations, 1)
    return Relaxation(value, np.sqrt(np.maximum(squares.value, 0)), merge @ correlations @ merge.T)


def round_randomly(relaxed: Relaxation, count: int = 1, seed: int = 0) -> FloatMatrix:
    """Theorem 2.1: a feasible point for each of `count` random hyperplanes."""
    values, vectors = np.linalg.eigh(relaxed.X)
    factor = vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0))
    sides = np.random.default_rng(seed).standard_normal((count, len(values))) @ factor.T
    return np.where(sides < 0, -relaxed.d, relaxed.d)


def expected_value(Q: Any, relaxed: Relaxation) -> float:
    """Of that rounding: (2 / pi) <Q, D arcsin(X) D>."""
    return float(2 / np.pi * relaxed.d @ (symmetric(Q) * np.arcsin(relaxed.X)) @ relaxed.d)


def almost_od_nonnegative(Q: Any) -> Floats | None:
    """Definition 4.1: signs s with s[i] s[j] Q[i, j] >= 0 off the diagonal, if there are any."""
    preferences = -np.sign(symmetric(Q)).astype(np.int64)
    np.fill_diagonal(preferences, 0)
    spins = satisfying_point_of_matrix(preferences)
    return None if spins is None else spins.astype(float)


def almost_od_nonpositive(Q: Any) -> Floats | None:
    """Definition 4.2."""
    return almost_od_nonnegative(-symmetric(Q))


def guarantee(Q: Any) -> float | None:
    """Theorem 4.2 and Nesterov's: the share of v(R) that can be reached. 1, ALPHA, 2 / pi, or None if none applies."""
    if almost_od_nonnegative(Q) is not None:
        return 1.0
    if not is_semidefinite(symmetric(Q)):
        return None
    return ALPHA if almost_od_nonpositive(Q) is not None else 2 / np.pi


def approximate(
    Q: Any, F: SquareSet = None, same: Pairs = (), opposite: Pairs = (), count: int = 100, seed: int = 0
) -> Approximation:
    """The exact solution where Theorem 3.1, 4.2 or 5.1 gives one, else the best of `count` roundings."""
    matrix, equal, unequal = symmetric(Q), list(same), list(opposite)
    relaxed, merge = relaxation(matrix, F, equal, unequal), _merge_matrix(len(matrix), equal, unequal)
    scaled = matrix * np.outer(relaxed.d, relaxed.d) if equal or unequal else matrix
    if (pattern := almost_od_nonnegative(merge.T @ scaled @ merge)) is not None:
        x = relaxed.d * (merge @ pattern)
        return Approximation(x, float(x @ matrix @ x), relaxed.value, float(x @ matrix @ x), 1.0)
    points = round_randomly(relaxed, count, seed)
    values = ((points @ matrix) * points).sum(axis=1)
    share = guarantee(matrix)
    if share == 1:  # the restrictions go against the pattern, so only Nesterov's bound may be left
        share = 2 / np.pi if is_semidefinite(matrix) else None
    return Approximation(
        points[values.argmax()], float(values.max()), relaxed.value, expected_value(matrix, relaxed), share
    )


def _merge_matrix(size: int, same: Pairs, opposite: Pairs) -> FloatMatrix:
    """A column for each class of tied variables, with their signs."""
    ties = np.array([(*pair, 0) for pair in same] + [(*pair, 1) for pair in opposite], np.int32).reshape(-1, 3)
    if ((ties[:, :2] < 0) | (ties[:, :2] >= size)).any():
        raise InputError(f"a sign restriction must name variables from 0 to {size - 1}")
    literals = tie_in_turn(np.arange(0, 2 * size, 2, dtype=np.int32), 2 * ties[:, 0], 2 * ties[:, 1] + ties[:, 2])
    if (literals[ties[:, 0]] != literals[ties[:, 1]] ^ ties[:, 2]).any():
        raise InputError("the sign restrictions contradict each other")
    return np.asarray(np.eye(literals.max() // 2 + 1)[literals >> 1] * (1 - 2 * (literals & 1))[:, None])
