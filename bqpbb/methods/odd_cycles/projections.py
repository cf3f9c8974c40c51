"""A first-order method for the program: proximal steps, each by one sweep of Hildreth's projections over the rows.

It comes near the optimum in a fraction of the simplex's time, but is slow to meet it exactly.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.rows import CycleRows


class _Sweep(NamedTuple):
    starts: Ints
    columns: Ints
    signs: Ints
    sides: Ints
    lower: Floats
    upper: Floats
    centre: Floats
    free: Floats  # This is the centre less a step along the reduced costs; within its bounds, that is x.
    multipliers: Floats
    sums: Floats  # This sums the multipliers over the sweeps.


class Projections:
    has_failed = False

    def __init__(self, rows: CycleRows) -> None:
        self._rows, self.rounds, self._work_left = rows, 0, 0.0
        self.x: Floats = (rows.costs < 0).astype(float)
        self.duals, self.multipliers = np.zeros((2, 0))

    def restrict(self, changed: Ints) -> None:
        self.x = self.x.clip(self._rows.lower, self._rows.upper)

    def advance(self) -> tuple[bool, float]:
        """Run some sweeps, whose mean multipliers are the duals. Returns whether they end the round, and their work."""
        rows, matrix = self._rows, self._rows.rows.matrix
        step = tuning.FIRST_STEP / (1 + min(self.rounds, tuning.SETTLED_ROUNDS) / 10) ** tuning.STEP_DECAY
        sweep_work = tuning.TERM_WORK * (matrix.nnz + len(self.x))
        sweeps = int(max(min(self._work_left, tuning.SWEPT_WORK) / sweep_work, tuning.LEAST_SWEEPS))
        free, sums = self.x - step * (rows.costs + matrix.T @ self.multipliers), np.zeros(len(rows.keys))
        terms = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data, rows.rows.upper)
        _sweep(_Sweep(*terms, rows.lower, rows.upper, self.x, free, self.multipliers, sums), step, sweeps)
        self.duals, self._work_left = sums / (sweeps - sweeps // 2), self._work_left - sweeps * sweep_work
        return self._work_left < tuning.LEAST_SWEEPS * sweep_work, sweeps * sweep_work

    def separate(self) -> tuple[bool, float]:
        """Returns whether another round can be of use, and the work."""
        self._rows.age(self.multipliers == 0)
        kept = self._rows.drop_idle(tuning.PROJECTED_IDLE_ROUNDS)
        count, work = self._rows.add_violated(self.x, tuning.PROJECTED_VIOLATION)
        self.multipliers = np.pad(self.multipliers[kept], (0, count))
        self.rounds, self._work_left = self.rounds + 1, tuning.SWEEPS_PER_SEPARATION * work
        return True, work


@kernel
def _sweep(arrays: _Sweep, step: float, sweeps: int) -> None:
    starts, columns, signs, sides, lower, upper, centre, free, multipliers, sums = arrays
    for sweep in range(sweeps):
        for row in range(len(sides)):
            terms, excess = range(np.uint64(starts[row]), np.uint64(starts[row + 1])), -float(sides[row])
            for term in terms:
                column = np.uint64(columns[term])
                excess += signs[term] * min(max(free[column], lower[column]), upper[column])
            change = max(excess / (step * (starts[row + 1] - starts[row])), -multipliers[row])
            if change != 0:
                multipliers[row] += change
                for term in terms:
                    free[np.uint64(columns[term])] -= step * change * signs[term]
            sums[row] += multipliers[row] * (sweep >= sweeps // 2)
        for edge in range(len(free)):
            x = min(max(free[edge], lower[edge]), upper[edge])
            free[edge], centre[edge] = free[edge] + x - centre[edge], x
