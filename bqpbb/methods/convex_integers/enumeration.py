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
    """It is over the free integers, of which the last gets its value first. All are measured from the point p."""

    columns: FloatMatrix  # Row k is what integer k adds to its own square and to the earlier ones.
    slopes: Floats
    floors: Floats  # This is the least of each slope's term.
    lower: Floats
    upper: Floats
    rows: Rows
    prices: Floats  # These are the prices of the rows' slack, which the other costs leave out.
    sums: FloatMatrix  # Row k has the roots of the squares, with the integers after k.
    costs: Floats  # Entry k is the cost with the integers after k.
    steps: Floats  # These are the present values.
    ups: Floats  # This and the next field have the next value on either side.
    downs: Floats
    # It has the integer whose turn it is, and whether that is new. The former is -1 at a point, and their number at the
    # end.
    level: Ints


def ellipsoid_of(
    hessian: FloatMatrix, slopes: Floats, box: tuple[Floats, Floats], rows: Rows, prices: Floats
) -> tuple[Ellipsoid, float] | None:
    """Return the ellipsoid and the least that its costs lack, with room for all rounding.

    Returns None if it has no Cholesky factor.
    """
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
    """Fill the order from its end, each time with the integer whose first step costs most once the others have
    adjusted.
    """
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
def _cost(ellipsoid: Ellipsoid, level: int, step: float) -> float:
    if step < ellipsoid.lower[level] - 1 or step > ellipsoid.upper[level] + 1:
        return _NEVER
    root = ellipsoid.sums[level, level] + ellipsoid.columns[level, level] * step
    return float(ellipsoid.costs[level] + root * root / 2 + (ellipsoid.slopes[level] * step - ellipsoid.floors[level]))


@inlined
def _cost_of_rows(ellipsoid: Ellipsoid) -> float:
    cost, rows = 0.0, ellipsoid.rows
    for row in range(len(ellipsoid.prices)):
        activity = 0.0
        for level in range(len(ellipsoid.steps)):
            activity += rows.matrix[row, level] * ellipsoid.steps[level]
        if not rows.lower[row] <= activity <= rows.upper[row]:
            return _NEVER
        cost += ellipsoid.prices[row] * ((rows.upper[row] if ellipsoid.prices[row] > 0 else rows.lower[row]) - activity)
    return cost


@kernel
def advance(ellipsoid: Ellipsoid, limit: float, budget: int) -> int:
    """Search until a point costs less than the limit, or all have been seen.

    Returns what is left of the budget of steps.
    """
    level, sums, columns = max(ellipsoid.level[0], 0), ellipsoid.sums, ellipsoid.columns
    is_new = ellipsoid.level[1] > 0
    while 0 <= level < len(ellipsoid.slopes) and (budget > 0 or is_new):
        if is_new:  # The cost is a parabola, so the values are tried outwards from its lowest point.
            pivot, lower = columns[level, level], ellipsoid.lower[level]
            lowest = -(sums[level, level] + ellipsoid.slopes[level] / pivot) / pivot
            ellipsoid.downs[level] = lower + 2 * np.floor((min(max(lowest, lower), ellipsoid.upper[level]) - lower) / 2)
            ellipsoid.ups[level], is_new = ellipsoid.downs[level] + 2, False
        above, below = _cost(ellipsoid, level, ellipsoid.ups[level]), _cost(ellipsoid, level, ellipsoid.downs[level])
        budget -= 1
        if min(above, below) >= limit:
            level += 1
            continue
        if above < below:
            step = ellipsoid.ups[level]
            ellipsoid.ups[level] += 2
        else:
            step = ellipsoid.downs[level]
            ellipsoid.downs[level] -= 2
        ellipsoid.steps[level], level = step, level - 1
        if level >= 0:
            ellipsoid.costs[level], is_new = min(above, below), True
            earlier, later, column = sums[level], sums[level + 1], columns[level + 1]
            for other in range(level + 1):
                earlier[other] = later[other] + column[other] * step
        elif min(above, below) + _cost_of_rows(ellipsoid) >= limit:
            level, budget = 0, budget - len(ellipsoid.prices)
    ellipsoid.level[0], ellipsoid.level[1] = level, 0
    return budget
