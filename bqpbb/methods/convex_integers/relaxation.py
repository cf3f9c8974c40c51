"""The objective's minimum over real points, and prices for its rows. They only propose: any give a valid bound."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.objective import Objective
from bqpbb.search.context import Context


class Minimum(NamedTuple):
    point: Floats
    prices: Floats  # A positive price is on its row's upper side.


def minimum(objective: Objective, lower: Floats, upper: Floats, start: Minimum | None, context: Context) -> Minimum:
    """Find the minimum by an augmented Lagrangian. Each row gets a variable between its sides, which it must equal."""
    rows, count = objective.rows, len(lower)
    point, prices = start or ((lower + upper) / 2, np.zeros(len(rows.lower)))
    misses = np.hstack((rows.matrix, -np.eye(len(prices))))
    weight = tuning.ROW_STIFFNESS * objective.hessian.diagonal().mean()
    hessian = np.pad(objective.hessian, (0, len(prices))) + weight * misses.T @ misses
    box = np.append(lower, rows.lower), np.append(upper, rows.upper)
    point = np.append(point, rows.matrix @ point + prices / weight)
    for _ in range(tuning.PRICING_ROUNDS if len(prices) else 1):
        point = _in_box(hessian, np.pad(objective.linear, (0, len(prices))) + prices @ misses, *box, point, context)
        prices = prices + weight * misses @ point
    is_on_its_side = np.where(prices > 0, point[count:] >= rows.upper, point[count:] <= rows.lower)
    return Minimum(point[:count], prices * (is_on_its_side | rows.is_equality))


def _in_box(
    hessian: FloatMatrix, linear: Floats, lower: Floats, upper: Floats, start: Floats, context: Context
) -> Floats:
    """Find the minimum within the box, by an active set."""
    point, count = np.clip(start, lower, upper), len(lower)
    is_free, ridge = (lower < point) & (point < upper), tuning.RIDGE * hessian.trace() / count
    for _ in range(tuning.STEPS_PER_INTEGER * count):
        context.check_stop()
        context.count(tuning.STEP_WORK[0] + tuning.STEP_WORK[1] * count**3)
        free, step = np.flatnonzero(is_free), np.zeros(count)
        slopes = linear + hessian @ point
        step[free] = np.linalg.lstsq(hessian[free][:, free] + ridge * np.eye(len(free)), -slopes[free])[0]
        rooms = np.where(step > 0, upper - point, point - lower) / np.maximum(np.abs(step), 1e-30) + (step == 0)
        point = np.clip(point + min(rooms.min(), 1) * step, lower, upper)
        if rooms.min() < 1:
            blocked = rooms.argmin()
            is_free[blocked], point[blocked] = False, (upper if step[blocked] > 0 else lower)[blocked]
            continue
        pulls = (linear + hessian @ point) * np.where(point > lower, 1, -1) * (~is_free & (lower < upper))
        if pulls.max() <= ridge:
            break
        is_free[pulls.argmax()] = True
    return point
