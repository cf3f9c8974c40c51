"""The program, solved by HiGHS."""

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.methods.highs.simplex import Simplex
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.rows import Rows


class CycleSimplex:
    def __init__(self, rows: Rows, x: Floats) -> None:
        self._rows, self._simplex = rows, Simplex(rows.costs, rows.lower, rows.upper)
        self.x = self._simplex.x = x
        self.duals, self.has_failed = np.zeros(0), False  # after a failure the bound is that of each edge by itself
        self._simplex.add_rows(rows.matrix, rows.sides)

    def restrict(self, changed: Ints) -> None:
        self._simplex.restrict(changed, self._rows.lower[changed], self._rows.upper[changed])

    def advance(self) -> tuple[bool, float]:
        """A slice of iterations. Returns whether the program is solved, and their work."""
        simplex, size = self._simplex, len(self.x) + self._rows.matrix.nnz
        is_solved, (once, for_each) = simplex.advance(tuning.LP_ITERATION_SLICE), tuning.ITERATION_WORK
        self.x, self.duals, self.has_failed = simplex.x, simplex.duals, simplex.has_failed
        return is_solved, size * tuning.SLICE_WORK + simplex.iterations * (once + size * for_each)

    def separate(self) -> tuple[bool, float]:
        """Swaps rows that have long been slack for violated ones. Returns whether any came in, and the work."""
        rows = self._rows
        self._simplex.drop_rows(
            np.flatnonzero(~rows.drop_idle(rows.matrix @ self.x < rows.sides - 1e-6, tuning.LP_IDLE_ROUNDS))
        )
        count, work = rows.add_violated(self.x, tuning.CYCLE_VIOLATION)
        first = len(rows.sides) - count
        self._simplex.add_rows(rows.matrix[first:], rows.sides[first:])
        return count > 0, work
