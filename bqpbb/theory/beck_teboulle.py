"""Beck and Teboulle (2000): min x'Qx / 2 + b'x over x in {-1, 1}^n, or over any two values."""

from typing import Any

import cvxpy as cp
import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.theory.common import is_semidefinite, magnitude, optimum, signs, slack, symmetric, vector

_ON_THE_BORDER = 1e-6


def sufficient_condition(Q: Any, b: Any, x: Any, values: tuple[float, float] = (-1, 1)) -> bool:
    """[SC], Theorem 2.3 and (2.7). If it holds, x is optimal."""
    matrix, pulls, half = _pulls(Q, b, x, values)
    return bool(pulls.max() <= half * np.linalg.eigvalsh(matrix)[0] + slack(pulls, half * matrix))


def necessary_condition(Q: Any, b: Any, x: Any, values: tuple[float, float] = (-1, 1)) -> bool:
    """[NC], Theorem 2.4 and (2.8): no single flip improves x. Every optimum passes it."""
    matrix, pulls, half = _pulls(Q, b, x, values)
    return bool((pulls <= half * matrix.diagonal() + slack(pulls, half * matrix)).all())


def solves_box_relaxation(Q: Any, b: Any, x: Any) -> bool:
    """Theorem 3.1, for Q positive semidefinite: whether x is optimal over the whole box, and so over its corners."""
    matrix, pulls, _ = _pulls(_convex(Q), b, x, (-1, 1))
    return bool(pulls.max() <= slack(pulls, matrix))


def box_minimiser(Q: Any, b: Any) -> Floats:
    """A solution of the convex relaxation (C)."""
    matrix = _convex(Q)
    linear, x = vector(b, len(matrix), "b"), cp.Variable(len(matrix))
    scale = magnitude(matrix, linear)
    optimum(cp.Minimize(cp.quad_form(x, cp.psd_wrap(matrix / scale)) / 2 + linear / scale @ x), [cp.abs(x) <= 1])
    point = np.asarray(x.value, float)
    return np.where(np.abs(point) > 1 - _ON_THE_BORDER, np.sign(point), point)


def is_close_to_box_minimiser(Q: Any, b: Any, y: Any) -> bool:
    """Theorem 3.2, for Q positive semidefinite. If it holds, y is optimal."""
    matrix, x = _convex(Q), box_minimiser(Q, b)
    corner = signs(y, len(x), "y")
    is_close = (corner * (matrix @ (corner - x))).max() <= np.linalg.eigvalsh(matrix)[0] + slack(matrix)
    return bool(is_close and (corner == x)[np.abs(x) == 1].all())


def star_is_max_cut(W: Any, centre: int) -> bool:
    """Lemma 4.1, for weights >= 0: each vertex is tied to the centre at least as strongly as to all others together."""
    to_centre, rest = _around(W, centre)
    if min(to_centre.min(initial=0), rest.min(initial=0)) < 0:
        raise InputError("the lemma needs weights of at least 0; `star_is_minimiser` takes any")
    return bool((to_centre >= rest.sum(axis=1) - rest.diagonal() - slack(to_centre, rest)).all())


def star_is_minimiser(W: Any, centre: int) -> bool:
    """Proposition 4.2, for any symmetric W. If it holds, the centre alone on its side minimises x'Wx."""
    to_centre, rest = _around(W, centre)
    return not len(rest) or sufficient_condition(rest, to_centre, -np.ones(len(rest)))


def _pulls(Q: Any, b: Any, x: Any, values: tuple[float, float]) -> tuple[FloatMatrix, Floats, float]:
    """Q, each variable's sign times its gradient, and half the distance between the two values."""
    low, high = sorted(values)
    if low == high:
        raise InputError("the two values must differ")
    matrix = symmetric(Q)
    gradient = matrix @ vector(x, len(matrix), "x") + vector(b, len(matrix), "b")
    return matrix, signs(x, len(matrix), "x", low, high) * gradient, (high - low) / 2


def _convex(Q: Any) -> FloatMatrix:
    if not is_semidefinite(matrix := symmetric(Q)):
        raise InputError("Q must be positive semidefinite")
    return matrix


def _around(W: Any, centre: int) -> tuple[Floats, FloatMatrix]:
    matrix = symmetric(W, "W")
    if centre not in range(len(matrix)):
        raise InputError(f"the centre must lie from 0 to {len(matrix) - 1}")
    others = np.arange(len(matrix)) != centre
    return matrix[centre, others], matrix[np.ix_(others, others)]
