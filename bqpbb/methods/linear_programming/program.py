"""The rows that HiGHS holds, out of all that are known, and the bound that its multipliers prove."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Floats, Spins
from bqpbb.methods.highs.simplex import Simplex
from bqpbb.methods.linear_programming import tuning
from bqpbb.methods.linear_programming.linearisation import Linearisation, Rows, together
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.problem.numbers.allowances import EPSILON


class Dual(NamedTuple):
    """The energy is at least `bound`, plus |reduced| for each free column that goes against its sign."""

    bound: int
    reduced: Floats


class Program:
    def __init__(self, linearisation: Linearisation) -> None:
        self._linearisation, self._known, self.costs = (
            linearisation,
            linearisation.rows,
            linearisation.costs.astype(np.float64),
        )
        self._scale = float(np.abs(self.costs[self.costs != 0]).mean()) if self.costs.any() else 1.0
        self._lower, self._upper = np.zeros_like(self.costs), np.ones_like(self.costs)
        self.simplex = Simplex(self.costs / self._scale, self._lower, self._upper)
        self._held, self._idle = np.zeros((2, 0), np.int64)  # their numbers, and their rounds without a multiplier
        self._take_known()

    @property
    def entries(self) -> int:
        return int(len(self.costs) + self._matrix.nnz)

    def restrict(self, values: Spins) -> None:
        lower, upper = (
            np.append(own, own[self._linearisation.factors].prod(axis=0)) * 1.0 for own in (values < 0, values <= 0)
        )
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self._lower, self._upper = lower, upper
        self.simplex.restrict(changed, lower[changed], upper[changed])

    def dual(self) -> Dual:
        value, reduced = self._least(self.costs, self.simplex.duals * self._scale)
        return Dual(self._linearisation.constant + math.ceil(value), reduced)

    def is_refuted(self) -> bool:
        """Whether the rows are proved to contradict each other."""
        ray = self.simplex.ray()
        return ray is not None and any(self._least(0 * self.costs, sign * ray)[0] > 0 for sign in (1, -1))

    def learn(self, cuts: Rows) -> None:
        """Beyond the limit, those that are not held are forgotten first."""
        stated, known = self._linearisation.rows, self._known
        if known.matrix.nnz > 2 * stated.matrix.nnz + tuning.MOST_CUTS:
            kept = np.union1d(np.arange(len(stated.upper)), self._held)
            known, self._held = Rows._make(own[kept] for own in known), np.searchsorted(kept, self._held)
        self._known = together([known, cuts])
        self._take_known()

    def exchange_rows(self) -> tuple[bool, float]:
        """Swaps rows that have long been idle for the most violated ones. Returns whether any came in, and the work."""
        activities, (matrix, lower, upper) = self._floats @ self.simplex.x, self._known
        violations = np.maximum(activities - upper, lower - activities) / self._norms
        violations, is_slack = np.where(self._is_held, 0, violations), violations[self._held] < -tuning.VIOLATION
        violations[np.diff(matrix.indptr) > tuning.MOST_ROW_TERMS] = 0
        self._idle = np.where(is_slack, self._idle + 1, 0)
        if len(new := np.flatnonzero(violations > tuning.VIOLATION)):
            most = tuning.ROWS_AT_ONCE + int(tuning.ROWS_PER_COLUMN * len(self.costs))
            new = np.sort(new[np.lexsort((-violations[new], lower[new] != upper[new]))[:most]])
            self.simplex.drop_rows(np.flatnonzero(is_dropped := self._idle >= tuning.IDLE_ROUNDS))
            sides = (
                np.where(abs(own[new]) < UNBOUNDED, own[new] / self._norms[new], np.copysign(np.inf, own[new]))
                for own in (upper, lower)
            )
            self.simplex.add_rows(sparse.csr_array(self._floats[new] / self._norms[new, None]), *sides)
            self._held, self._idle = (
                np.append(self._held[~is_dropped], new),
                np.append(self._idle[~is_dropped], 0 * new),
            )
            self._take_held()
        return len(new) > 0, tuning.ROUND_WORK + tuning.ENTRY_WORK * (len(upper) + matrix.nnz / 4)

    def _take_known(self) -> None:
        self._floats = self._known.matrix.astype(float)
        self._norms = (
            np.maximum(abs(self._floats).max(axis=1).toarray().ravel(), 1)
            if self._floats.nnz
            else np.ones(len(self._known.upper))
        )
        self._take_held()

    def _take_held(self) -> None:
        self._matrix, self._is_held = self._floats[self._held], np.bincount(self._held, minlength=len(self._norms)) > 0
        self._masses, self._transposed = abs(self._matrix) @ np.ones_like(self.costs), self._matrix.T
        self._depth = int(np.bincount(self._matrix.indices, minlength=1).max())

    def _least(self, costs: Floats, multipliers: Floats) -> tuple[float, Floats]:
        """Of costs @ x within the bounds, from any multipliers; and the reduced costs.

        Each reduced cost is a sum of at most `_depth` + 1 rounded terms, and the outer sums are exact.
        """
        multipliers = np.nan_to_num(multipliers).clip(-1e100, 1e100) / self._norms[self._held]
        sides = np.where(multipliers > 0, self._known.upper[self._held], self._known.lower[self._held])
        multipliers[np.abs(sides) == UNBOUNDED] = 0
        reduced, charges = costs + self._transposed @ multipliers, (multipliers * sides)[multipliers != 0]
        taken = reduced[np.where(reduced < 0, self._upper, self._lower) == 1]
        mass = float(np.abs(costs).sum() + np.abs(multipliers) @ self._masses + np.abs(charges).sum())
        return math.fsum(np.append(taken, -charges).tolist()) - EPSILON * (self._depth + 6) * mass, reduced
