"""The program, solved by HiGHS."""

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.lp.simplex import Simplex
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.rows import CycleRows


class CycleSimplex:
    def __init__(self, pool: CycleRows, x: Floats) -> None:
        self._pool, self.simplex = pool, Simplex(pool.costs, pool.lower, pool.upper)
        self.x = self.simplex.x = x
        self.duals, self.has_failed = np.zeros(0), False  # After a failure, the bound is that of each edge by itself.
        self.simplex.add_rows(pool.rows.matrix, pool.rows.upper)

    def restrict(self, changed: Ints) -> None:
        self.simplex.restrict(changed, self._pool.lower[changed], self._pool.upper[changed])

    def advance(self) -> tuple[bool, float]:
        """Run a slice of iterations. Returns whether the program is solved, and their work."""
        simplex, size = self.simplex, len(self.x) + self._pool.rows.matrix.nnz
        is_solved, (once, for_each) = simplex.advance(tuning.LP_ITERATION_SLICE), tuning.ITERATION_WORK
        self.x, self.duals, self.has_failed = simplex.x, simplex.duals, simplex.has_failed
        return is_solved, size * tuning.SLICE_WORK + simplex.iterations * (once + size * for_each)

    def separate(self) -> tuple[bool, float]:
        """Swap rows that have long been slack for violated ones. Returns whether any came in, and the work."""
        pool = self._pool
        pool.age(pool.rows.matrix @ self.x < pool.rows.upper - 1e-6)
        self.simplex.drop_rows(np.flatnonzero(~pool.drop_idle(tuning.LP_IDLE_ROUNDS)))
        count, work = pool.add_violated(self.x, tuning.CYCLE_VIOLATION)
        first = len(pool.keys) - count
        self.simplex.add_rows(pool.rows.matrix[first:], pool.rows.upper[first:])
        return count > 0, work
