"""The rows that HiGHS holds, out of all that are known, and the bound that its multipliers prove."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Floats, IntMatrix, Ints
from bqpbb.lp.rows import DualBound, RowPool, Rows, stored_rows, together
from bqpbb.lp.simplex import Simplex
from bqpbb.methods.linear_programming import tuning
from bqpbb.methods.linear_programming.linearisation import Linearisation
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.search.node import State, fingerprint_of, fits


class Program:
    def __init__(self, linearisation: Linearisation) -> None:
        self._linearisation, self.constant = linearisation, linearisation.constant
        self.costs = linearisation.costs.astype(np.float64)
        self._scale = float(np.abs(self.costs[self.costs != 0]).mean()) if self.costs.any() else 1.0
        self._lower, self._upper = np.zeros_like(self.costs), np.ones_like(self.costs)
        self.simplex = Simplex(self.costs / self._scale, self._lower, self._upper)
        self._held = RowPool(len(self.costs))  # Its keys are the numbers of the rows among the known ones.
        self._know(linearisation.rows)

    @property
    def entries(self) -> int:
        return int(len(self.costs) + self._held.rows.matrix.nnz)

    @property
    def iteration_work(self) -> float:
        once, for_each_term, for_each_row = tuning.ITERATION_WORK
        fill, rows = min(self.simplex.fractional / tuning.FILLING_COLUMNS, 1), self._held.rows.matrix
        return float(once + for_each_term * rows.nnz + for_each_row * fill * rows.shape[0])

    def restrict(self, box: IntMatrix) -> None:
        """The box has the lower and the upper limit of each variable's column."""
        factors = self._linearisation.factors
        lower, upper = (np.append(limit, limit[factors].prod(axis=0)) * 1.0 for limit in box)
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self._lower, self._upper = lower, upper
        self.simplex.restrict(changed, lower[changed], upper[changed])

    def dual(self) -> DualBound:
        """Bound the energy less the constant."""
        return self._bound(self.costs, self.simplex.duals * self._scale)

    def refutation(self) -> DualBound | None:
        """Return multipliers that prove the rows to contradict each other, by a bound above 0 on no costs at all."""
        ray = self.simplex.ray()
        duals = () if ray is None else (self._bound(0 * self.costs, sign * ray) for sign in (1, -1))
        return next((dual for dual in duals if dual.value > 0), None)

    def learn(self, cuts: Rows) -> None:
        """Add cuts to the known rows. Beyond the limit, the earlier cuts that are not held are forgotten."""
        stated, known, held = self._linearisation.rows, self._known, self._held
        if known.matrix.nnz > 2 * stated.matrix.nnz + tuning.MOST_CUTS:
            kept = np.union1d(np.arange(len(stated.upper)), held.keys)
            known, held.keys = Rows._make(part[kept] for part in known), np.searchsorted(kept, held.keys)
        self._know(together([known, cuts]))

    def exchange_rows(self) -> tuple[bool, float]:
        """Swap rows that have long been idle for the most violated ones. Returns whether any came in, and the work."""
        activities, (matrix, lower, upper), held = self._floats @ self.simplex.x, self._known, self._held
        violations = np.maximum(activities - upper, lower - activities) / self._norms
        held.age(violations[held.keys] < -tuning.VIOLATION)
        violations[held.keys] = 0
        violations[np.diff(matrix.indptr) > tuning.MOST_ROW_TERMS] = 0
        if len(new := np.flatnonzero(violations > tuning.VIOLATION)):
            most = tuning.ROWS_AT_ONCE + int(tuning.ROWS_PER_COLUMN * len(self.costs))
            self.simplex.drop_rows(np.flatnonzero(~held.drop_idle(tuning.IDLE_ROUNDS)))
            self._hold(np.sort(new[np.lexsort((-violations[new], lower[new] != upper[new]))[:most]]))
        return len(new) > 0, tuning.ROUND_WORK + tuning.ENTRY_WORK * (len(upper) + matrix.nnz / 4)

    def progress(self) -> State:
        """Return the rows that it holds and its basis, for `resume`."""
        fingerprint = fingerprint_of(self._linearisation.factors)
        return self._held.state() | {"fingerprint": fingerprint, "basis": self.simplex.basis()}

    def resume(self, state: State) -> None:
        if not len(self._held.keys) and fits(state, fingerprint_of(self._linearisation.factors)):
            first = len(self._known.upper)
            self._know(together([self._known, stored_rows(state, len(self.costs))]))
            self._hold(np.arange(first, len(self._known.upper)))
            self.simplex.start_from(state["basis"])

    def _know(self, rows: Rows) -> None:
        self._known, self._floats, self._norms = rows, rows.matrix.astype(float), np.ones(len(rows.upper))
        if self._floats.nnz:
            filled = np.flatnonzero(np.diff(self._floats.indptr))
            self._norms[filled] = np.maximum.reduceat(np.abs(self._floats.data), self._floats.indptr[filled]).clip(1)

    def _hold(self, numbers: Ints) -> None:
        """HiGHS gets each row over its largest coefficient."""
        rows, norms = Rows._make(part[numbers] for part in self._known), self._norms[numbers]
        sides = (np.where(abs(side) < UNBOUNDED, side / norms, np.copysign(np.inf, side)) for side in rows[:0:-1])
        self.simplex.add_rows(sparse.csr_array(self._floats[numbers] / norms[:, None]), *sides)
        self._held.add(rows, numbers)

    def _bound(self, costs: Floats, multipliers: Floats) -> DualBound:
        return self._held.dual_bound(costs, multipliers / self._norms[self._held.keys], self._lower, self._upper)
