"""HiGHS on the program. It only proposes multipliers."""

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.methods.cycles import tuning
from bqpbb.methods.cycles.rows import Rows


class Simplex:
    def __init__(self, rows: Rows, x: Floats) -> None:
        import highspy

        self._rows, self.x, self.duals = rows, x, np.zeros(0)
        self.has_failed = False  # then it proposes nothing more, and the bound is that of each edge by itself
        self._highs = highspy.Highs()
        self._unfinished, self._error = highspy.HighsModelStatus.kIterationLimit, highspy.HighsStatus.kError
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "threads": 1}
        for name, value in (options | {"simplex_iteration_limit": tuning.LP_ITERATION_SLICE}).items():
            self._highs.setOptionValue(name, value)
        self._note(self._highs.addVars(len(x), rows.lower, rows.upper))
        self._note(self._highs.changeColsCost(len(x), np.arange(len(x), dtype=np.int32), rows.costs))
        self._add_rows(0)

    def restrict(self, changed: Ints) -> None:
        lower, upper = self._rows.lower[changed], self._rows.upper[changed]
        self._note(self._highs.changeColsBounds(len(changed), changed.astype(np.int32), lower, upper))

    def advance(self) -> tuple[bool, float]:
        """A slice of iterations. Returns whether the program is solved, and their work."""
        if self._highs.run() == self._error:  # a basis gone bad, or a thread in which HiGHS had other settings before
            self._highs.clearSolver()
            self._highs.setOptionValue("threads", 0)
            self._note(self._highs.run())
        self.duals = np.zeros(len(self._rows.sides))
        if self.has_failed:
            return True, 0.0
        solution, size = self._highs.getSolution(), len(self.x) + self._rows.matrix.nnz
        if solution.value_valid and solution.dual_valid:
            self.x, self.duals = np.nan_to_num(np.array(solution.col_value)), -np.array(solution.row_dual)
        iterations, (once, for_each) = max(self._highs.getInfo().simplex_iteration_count, 0), tuning.ITERATION_WORK
        work = size * tuning.SLICE_WORK + iterations * (once + size * for_each)
        return bool(self._highs.getModelStatus() != self._unfinished), work

    def separate(self) -> tuple[bool, float]:
        """Swaps rows that have long been slack for violated ones. Returns whether any came in, and the work."""
        kept = self._rows.drop_idle(self._rows.matrix @ self.x < self._rows.sides - 1e-6, tuning.LP_IDLE_ROUNDS)
        if len(dropped := np.flatnonzero(~kept).astype(np.int32)):
            self._note(self._highs.deleteRows(len(dropped), dropped))
        count, work = self._rows.add_violated(self.x, tuning.CYCLE_VIOLATION)
        self._add_rows(len(self._rows.sides) - count)
        return count > 0, work

    def _add_rows(self, first: int) -> None:
        rows, sides = self._rows.matrix[first:], self._rows.sides[first:].astype(float)
        terms = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data.astype(float)
        self._note(self._highs.addRows(len(sides), np.full(len(sides), -np.inf), sides, rows.nnz, *terms))

    def _note(self, status: object) -> None:
        self.has_failed = self.has_failed or status == self._error
