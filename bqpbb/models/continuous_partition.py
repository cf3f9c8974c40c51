"""Hager and Krylyuk's continuous program for a cut of bounded size: min (1 - x)'(A + D)x over 0 <= x <= 1.

With d[i] + d[j] >= 2 a[i, j] and d >= 0 it is concave along every e[i] - e[j] and e[i], so rounding loses nothing.
"""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.problem.input.coefficients import Matrix

_INTEGRAL = 1e-9
_STEPS = 200  # of projected gradient descent


def with_diagonal(adjacency: Matrix) -> Matrix:
    return sparse.csr_array(adjacency + sparse.diags_array(np.maximum(adjacency.max(axis=1).toarray().ravel(), 0)))


def cut_value(matrix: Matrix, x: Floats | Ints) -> float:
    return float((1 - x) @ (matrix @ x))


def descend(matrix: Matrix, x: Floats, least: int, most: int) -> Floats:
    """Projected gradient descent, keeping sum(x) from `least` to `most`."""
    step = 0.5 / max(abs(matrix).sum(axis=1).max(), 1e-300)
    x = _project(x, least, most)
    for _ in range(_STEPS):
        previous, x = x, _project(x - step * (matrix @ (1 - 2 * x)), least, most)
        if np.abs(x - previous).max() < _INTEGRAL:
            break
    return x


def round_without_loss(matrix: Matrix, x: Floats) -> Ints:
    """A 0/1 point that is no worse, and whose sum is that of x, rounded up or down."""
    x = x.copy()
    gradient = matrix @ (1 - 2 * x)
    while len(fractional := np.flatnonzero((x > _INTEGRAL) & (x < 1 - _INTEGRAL))[:2]):
        if len(fractional) == 1:
            (i,) = fractional
            changes = {i: np.rint(x[i]) - x[i] if abs(x[i] - 0.5) > 0.499 else (gradient[i] < 0) - x[i]}
        else:
            rising, falling = sorted(fractional, key=gradient.__getitem__)
            length = min(1 - x[rising], x[falling])
            changes = {rising: length, falling: -length}
        for vertex, change in changes.items():
            x[vertex] += change
            span = slice(matrix.indptr[vertex], matrix.indptr[vertex + 1])
            gradient[matrix.indices[span]] -= 2 * change * matrix.data[span]
    return np.rint(x).astype(np.int64)


def _project(x: Floats, least: int, most: int) -> Floats:
    """The nearest point of the box with a sum in the range: clip(x - shift), for the right shift."""
    wanted = np.clip(np.clip(x, 0, 1).sum(), least, most)
    kinks = np.concatenate((x - 1, x))
    ranked = np.argsort(kinks)
    slopes = np.cumsum(np.where(ranked < len(x), 1, -1))
    losses = np.concatenate(([0], np.cumsum(slopes[:-1] * np.diff(kinks[ranked]))))  # len(x) less the sum, at each kink
    return np.clip(x - float(np.interp(len(x) - wanted, losses, kinks[ranked])), 0, 1)
