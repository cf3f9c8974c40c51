"""Schnorr and Euchner's enumeration of all the points in a box that lie below a level.

Around any real point p, the objective is its value there, a slope for each integer, and half a sum of squares, of
which each brings in one more integer. At the box's real minimum, no slope's term can be negative.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.rows import Rows
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM

_NEVER = 1e300


class Ellipsoid(NamedTuple):
    """Over the integers that are free, of which the last gets its value first. All are given less p."""

    columns: FloatMatrix  # row k: what integer k adds to its own square and to the earlier ones
    slopes: Floats
    floors: Floats  # the least of each slope's term
    lower: Floats
    upper: Floats
    rows: Rows
    prices: Floats  # of their slack, which the other costs leave out
    sums: FloatMatrix  # row k: the squares' roots, with the integers after k
    costs: Floats  # likewise
    steps: Floats  # the present values
    ups: Floats  # and the next on either side
    downs: Floats
    level: Ints  # the integer whose turn it is, -1 at a point and their number at the end; then whether it is new


def ellipsoid_of(
    hessian: FloatMatrix, slopes: Floats, box: tuple[Floats, Floats], rows: Rows, prices: Floats
) -> tuple[Ellipsoid, float] | None:
    """Also the least that its costs lack, with room for all rounding. None if it has no Cholesky factor."""
    lower, upper = box
    count, radii = len(slopes), np.maximum(-lower, upper)
    ridge = tuning.CHOLESKY_RIDGE * (np.abs(hessian.diagonal()) + 1)
    try:
        columns = np.asarray(np.linalg.cholesky(hessian + np.diag(ridge)), float)
    except np.linalg.LinAlgError:
        return None
    floors = np.minimum(slopes * lower, slopes * upper)
    misfit = radii @ np.abs(hessian - columns @ columns.T) @ radii / 2
    magnitudes = np.square(radii @ np.abs(columns)).sum() + np.abs(slopes) @ radii
    sums, (costs, steps, ups, downs) = np.zeros((count, count)), np.zeros((4, count))
    ellipsoid = Ellipsoid(
        columns, slopes, floors, lower, upper, rows, prices, sums, costs, steps, ups, downs, np.array([count - 1, 1])
    )
    return ellipsoid, float(floors.sum() - misfit - ROUNDING_PER_TERM * (count + 16) * magnitudes)


def order_of(hessian: FloatMatrix, slopes: Floats) -> Ints:
    """From the last: always the integer whose first step costs most, once those that remain have adjusted."""
    values, vectors = np.linalg.eigh(hessian)
    inverse = vectors / np.maximum(values, tuning.LEAST_EIGENVALUE * max(values[-1], 1)) @ vectors.T
    pulls, ranked = np.abs(slopes), []
    for _ in slopes:
        chosen = int((1 / np.maximum(inverse.diagonal(), 1e-300) + pulls).argmax())
        inverse -= np.outer(inverse[chosen], inverse[chosen] / max(inverse[chosen, chosen], 1e-300))
        pulls[chosen] = -np.inf
        ranked.append(chosen)
    return np.array(ranked[::-1], np.int64)


@inlined
def _cost(own: Ellipsoid, level: int, step: float) -> float:
    if step < own.lower[level] - 1 or step > own.upper[level] + 1:
        return _NEVER
    root = own.sums[level, level] + own.columns[level, level] * step
    return float(own.costs[level] + root * root / 2 + (own.slopes[level] * step - own.floors[level]))


@inlined
def _cost_of_rows(own: Ellipsoid) -> float:
    cost, rows = 0.0, own.rows
    for row in range(len(own.prices)):
        activity = 0.0
        for level in range(len(own.steps)):
            activity += rows.matrix[row, level] * own.steps[level]
        if not rows.lower[row] <= activity <= rows.upper[row]:
            return _NEVER
        cost += own.prices[row] * ((rows.upper[row] if own.prices[row] > 0 else rows.lower[row]) - activity)
    return cost


@kernel
def advance(own: Ellipsoid, limit: float, budget: int) -> int:
    """Until a point costs less than the limit, or all have been seen. Returns what is left of the budget of steps."""
    level, sums, columns = max(own.level[0], 0), own.sums, own.columns
    is_new = own.level[1] > 0
    while 0 <= level < len(own.slopes) and (budget > 0 or is_new):
        if is_new:  # the cost is a parabola, so the values are tried outwards from its lowest point
            pivot, lower = columns[level, level], own.lower[level]
            lowest = -(sums[level, level] + own.slopes[level] / pivot) / pivot
            own.downs[level] = lower + 2 * np.floor((min(max(lowest, lower), own.upper[level]) - lower) / 2)
            own.ups[level], is_new = own.downs[level] + 2, False
        above, below = _cost(own, level, own.ups[level]), _cost(own, level, own.downs[level])
        budget -= 1
        if min(above, below) >= limit:
            level += 1
            continue
        if above < below:
            step = own.ups[level]
            own.ups[level] += 2
        else:
            step = own.downs[level]
            own.downs[level] -= 2
        own.steps[level], level = step, level - 1
        if level >= 0:
            own.costs[level], is_new = min(above, below), True
            earlier, later, column = sums[level], sums[level + 1], columns[level + 1]
            for other in range(level + 1):
                earlier[other] = later[other] + column[other] * step
        elif min(above, below) + _cost_of_rows(own) >= limit:
            level, budget = 0, budget - len(own.prices)
    own.level[0], own.level[1] = level, 0
    return budget
