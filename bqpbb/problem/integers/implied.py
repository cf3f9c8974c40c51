"""The ranges that constraints imply."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.jit.clock import Clock, now
from bqpbb.jit.stopping import Stopped
from bqpbb.jit.waiting import imported
from bqpbb.problem.constraints import Products, stacked
from bqpbb.problem.integers.code import Ranges
from bqpbb.problem.integers.propagation import ROOM, propagation_slices

_MOST_RESIDUAL = 0.01
_LEAST_SECONDS = 0.1  # are granted whatever the limit, so that an ordinary model always gets its ranges


class Deadline:
    def __init__(self, clock: Clock | None) -> None:
        self._time = now() + (max(clock.remaining(), _LEAST_SECONDS) if clock else np.inf)

    def remaining(self) -> float:
        return max(self._time - now(), 0.0)

    def check(self) -> None:
        if now() > self._time:
            raise Stopped


def implied_ranges(terms: Products, lower: Floats, upper: Floats, ranges: Ranges, deadline: Deadline) -> Ranges:
    """No feasible point lies outside them. If one is empty, all are finite. Raises `Stopped` if the clock runs out."""
    sides = np.append(upper, -lower)
    terms = stacked([terms, terms._replace(owners=terms.owners + len(upper), weights=-terms.weights)])
    terms = Products._make(column[np.isfinite(sides)[terms.owners] & (terms.weights != 0)] for column in terms)
    ends = _propagated(terms, sides, np.array(ranges, float), deadline)
    if np.isinf(ends).any() and not _is_empty(ends):
        ends = _propagated(terms, sides, _by_linear_programs(terms, sides, ends, deadline), deadline)
    if _is_empty(ends):
        ends[0], ends[1] = 1, 0
    return Ranges(*ends)


def _is_empty(ends: FloatMatrix) -> bool:
    return bool(((ends[0] > ends[1]) | (ends[0] == np.inf) | (ends[1] == -np.inf)).any())


def _propagated(terms: Products, sides: Floats, ends: FloatMatrix, deadline: Deadline) -> FloatMatrix:
    ends = np.column_stack((ends, [1.0, 1.0]))  # for the variable -1
    if len(terms.weights) and not _is_empty(ends):
        for _ in propagation_slices(terms, sides, ends):
            deadline.check()
    return ends[:, :-1] + 0.0


def _by_linear_programs(terms: Products, sides: Floats, ends: FloatMatrix, deadline: Deadline) -> FloatMatrix:
    """For what only several linear rows imply together.

    The multipliers bound a variable up to a small residual times the largest variable. So if they do that for all
    of them, none is beyond twice the largest of those bounds, which settles the residuals.
    """
    linprog = imported("scipy.optimize").linprog
    is_linear = ~np.isin(terms.owners, terms.owners[terms.seconds >= 0])
    (rows, owners), (variables, columns) = (np.unique(own[is_linear], return_inverse=True) for own in terms[:2])
    limits, units = np.append(-ends[0, variables], ends[1, variables]), sparse.eye_array(len(variables))
    directions = sparse.vstack((-units, units), format="csr")
    of_rows = sparse.csr_array((terms.weights[is_linear], (owners, columns)), (len(rows), len(variables)))
    matrix = sparse.vstack((of_rows, directions[np.isfinite(limits)]), format="csr")
    stated, residuals = np.append(sides[rows], limits[np.isfinite(limits)]), np.zeros(len(limits))
    for side in np.flatnonzero(np.isinf(limits)):
        deadline.check()
        direction = directions[[side]].toarray()[0]
        if (solved := linprog(-direction, matrix, stated, bounds=(None, None))).status:
            return ends
        multipliers = np.maximum(-solved.ineqlin.marginals, 0)
        residuals[side] = np.abs(direction - multipliers @ matrix).sum() + ROOM * (multipliers @ abs(matrix)).sum()
        limits[side] = multipliers @ stated + ROOM * (1 + multipliers @ np.abs(stated))
    if residuals.max(initial=0) > _MOST_RESIDUAL:
        return ends
    found = np.floor(limits + 2 * residuals * np.abs(limits).max(initial=0)).reshape(2, -1)
    ends = ends.copy()
    ends[0, variables], ends[1, variables] = -found[0], found[1]
    return ends
