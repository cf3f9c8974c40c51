"""Enumerating the values of the integers that a tangent leaves below a cutoff (Schnorr and Euchner).

Around the tangent's point, the function is a sum of squares, of which each brings in one more integer, plus a linear
term for each. The search adds those up in float64, so its limit is raised by all that the factor misses of the matrix
and by more than rounding can cost. Every value that it cannot rule out is then searched exactly. So the order and the
point only change how long this takes.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.duals.integers import Tangent, with_values
from bqpbb.verify.duals.linear import BITS
from bqpbb.verify.reader import require
from bqpbb.verify.replays.enumeration import least_below

_ROUNDING, _RIDGE, _SLICE, _POINT_WORK = 2.0**-48, 1e-12, 10**7, 1e6  # The first is for each term of a sum.


class _Search(NamedTuple):
    """The integers stand in their order, and the last gets its value first. Costs are in units of the room."""

    factor: FloatMatrix
    slopes: Floats
    floors: Floats  # This is the least of each linear term.
    box: FloatMatrix  # Its rows are the least values, the most, and the point.
    rows: FloatMatrix  # Each has its slopes, its two sides as seen from the point, and its price.
    sums: FloatMatrix  # Each level has the roots of the squares so far, and then its cost.
    values: FloatMatrix  # Each level has its value, its first one, and the way in which it moves.
    limit: float


def searched(node: Node, fields: Fields) -> Inference:
    tangent, least = Tangent(node, fields), fields.number()
    form, count, box = tangent.form, len(tangent.point), tangent.box(node.ties)
    order = fields.integers(count, count)
    require(len(np.unique(order)) == count)
    if (bound := tangent.bound(node.ties)) >= least:
        return Inference(bound=bound)
    room, rises = ((least - 1) * form.multiple << 3 * BITS) - tangent.value, tangent.rises(box)
    for end, sign in ((0, 1), (1, -1)):  # Bisection takes off the values that are too dear by themselves.
        for step in (2 << power for power in reversed(range(int((box[1] - box[0]).max()).bit_length()))):
            beyond = np.sort([box[end], (box[end] + sign * (step - 2)).clip(*box)], axis=0)
            box[end] += sign * step * (tangent.rises(beyond) - rises > room - rises.sum())
    unit = max(room - rises.sum(), 1 << 3 * BITS)
    search = _prepared(tangent, box, order, unit, room / unit)
    state, values = np.array([count - 1, 0]), np.zeros(count, np.int64)
    while state[0] < count:
        if _advance(search, state):
            values[order], state[1] = search.values[:, 0], state[1] + _POINT_WORK
            least = least_below(part, least, fields) if (part := with_values(node, form, values)) else least
        fields.spend(state[1])
    return Inference(bound=least)


def _prepared(tangent: Tangent, box: np.ndarray, order: Ints, unit: int, room: float) -> _Search:
    form, count = tangent.form, len(order)
    hessian = ((form.hessian[np.ix_(order, order)] << 2 * BITS) / unit).astype(float)
    slopes = ((tangent.slopes[order] << BITS) / unit).astype(float)
    point = (tangent.point[order] / 2**BITS).astype(float)
    steps, rounding = box[:, order] - point, _ROUNDING * (count + len(tangent.prices) + 16)
    require(np.abs(box).max() < 2**52 and (point.astype(object) * 2**BITS == tangent.point[order]).all())
    radii, floors = np.abs(steps).max(axis=0), (slopes * steps).min(axis=0)
    factor = np.linalg.cholesky(
        hessian + np.diag(_RIDGE * (np.abs(hessian.diagonal()) + 1e-9) + (radii == 0) * np.abs(hessian).sum())
    )
    rows = (form.slopes[:, order] / 2**BITS).astype(float)
    prices = ((tangent.prices << 2 * BITS + 1) / unit).astype(float)
    sides = (((tangent.sides << BITS) - form.slopes @ tangent.point) / 2 ** (2 * BITS)).astype(float)
    reaches = np.abs(rows) @ radii + np.abs(sides).sum(axis=0)
    sides += rounding * reaches * np.array([[-1], [1]])
    magnitudes = np.square(radii @ np.abs(factor)).sum() + np.abs(slopes) @ radii + np.abs(prices) @ reaches + abs(room)
    limit = room - floors.sum() + 2 * radii @ np.abs(hessian - factor @ factor.T) @ radii + 4 * rounding * magnitudes
    require(np.isfinite(limit), "a multiplier is not finite")
    arrays = factor, slopes, floors, np.vstack((box[:, order], point)), np.column_stack((rows, *sides, prices))
    return _Search._make([*map(np.ascontiguousarray, arrays), np.zeros((count + 1,) * 2), np.zeros((count, 3)), limit])


@kernel
def _advance(search: _Search, state: Ints) -> bool:
    """Go on to the next values within the limit, or for a slice. The state has the level and the work.

    A level goes up from near its lowest cost and then down, each way until the cost is past the limit and rising.
    """
    factor, slopes, floors, box, rows, sums, values, limit = search
    count, level, work, is_found = len(slopes), state[0], 0, False
    while level < count and work < _SLICE and not is_found:
        own, above, pivot, work = values[level], sums[level + 1], factor[level, level], work + 5
        if not own[2]:
            lowest = box[2, level] - (above[level] + slopes[level] / (2 * pivot)) / pivot
            lowest = lowest if box[0, level] < lowest else box[0, level]
            own[1] = box[0, level] + 2 * np.floor((min(lowest, box[1, level]) - box[0, level]) / 2)
            own[0], own[2] = own[1], 2.0
        own[0] += own[2]
        step = own[0] - box[2, level]
        root = above[level] + pivot * step
        cost = above[count] + root * root + (slopes[level] * step - floors[level])
        if not box[0, level] <= own[0] <= box[1, level] or (
            cost > limit and own[2] * (2 * root * pivot + slopes[level]) >= 0
        ):
            own[0], own[2], level = own[1] + 2, -2.0 * (own[2] > 0), level + (own[2] < 0)
        elif cost <= limit and level:
            for column in range(np.uint64(level)):
                sums[level, column] = above[column] + factor[level, column] * step
            sums[level, count], level, work = cost, level - 1, work + level // 4
        elif cost <= limit:
            for row in range(len(rows)):
                total = 0.0
                for column in range(count if cost <= limit else 0):
                    total += rows[row, column] * (values[column, 0] - box[2, column])
                lower, upper, price = rows[row, count], rows[row, count + 1], rows[row, count + 2]
                cost = cost + price * ((upper if price > 0 else lower) - total) if lower <= total <= upper else np.inf
            is_found, work = cost <= limit, work + count
    state[0], state[1] = level, work
    return is_found
