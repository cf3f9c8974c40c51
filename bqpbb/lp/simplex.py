"""A linear program that gains and loses rows, and is solved a slice at a time."""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.waiting import imported


class Simplex:
    """It minimises costs @ x. A positive multiplier belongs to a row's upper side."""

    def __init__(self, costs: Floats, lower: Floats, upper: Floats, **options: Any) -> None:
        highspy = imported("highspy")
        self.x, self.duals, self.iterations = lower.copy(), np.zeros(0), 0
        self.has_failed = False  # After a failure it proposes nothing more.
        self._highs, self._statuses = highspy.Highs(), highspy.HighsModelStatus
        self._error, self._rows = highspy.HighsStatus.kError, 0
        self._status_of = highspy.HighsBasisStatus
        for name, value in {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "threads": 1,
            **options,
        }.items():
            self._highs.setOptionValue(name, value)
        self._note(self._highs.addVars(len(costs), lower, upper))
        self._note(self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs))

    def restrict(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._note(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper))

    def add_rows(self, rows: Any, upper: Any, lower: Any = -np.inf) -> None:
        """Add the rows of a `csr_array`."""
        terms = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data.astype(float)
        self._note(self._highs.addRows(len(upper), np.full(len(upper), lower, float), upper * 1.0, rows.nnz, *terms))
        self._rows += len(upper)

    def drop_rows(self, rows: Ints) -> None:
        if len(rows):
            self._note(self._highs.deleteRows(len(rows), rows.astype(np.int32)))
            self._rows -= len(rows)

    def advance(self, iterations: int) -> bool:
        """Run at most so many iterations, and say whether it has nothing more to do."""
        self._highs.setOptionValue("simplex_iteration_limit", iterations)
        if self._highs.run() == self._error:  # The basis has gone bad, or HiGHS has had other settings in this thread.
            self._highs.clearSolver()
            self._highs.setOptionValue("threads", 0)
            self._note(self._highs.run())
        self.duals, self.iterations = np.zeros(self._rows), 0
        if self.has_failed:
            return True
        solution, self.iterations = self._highs.getSolution(), max(self._highs.getInfo().simplex_iteration_count, 0)
        if solution.value_valid and solution.dual_valid:
            self.x, self.duals = np.nan_to_num(np.array(solution.col_value)), -np.array(solution.row_dual)
        return bool(self._highs.getModelStatus() != self._statuses.kIterationLimit)

    @property
    def fractional(self) -> int:
        """So many columns are strictly between whole numbers. With more of them, the basis is harder to factorise."""
        return int(np.count_nonzero(np.abs(self.x - np.rint(self.x)) > 1e-9))

    def basis(self) -> Ints:
        """Return the status of each column and then of each row, or nothing before the first solve."""
        basis = self._highs.getBasis()
        return np.array([*map(int, basis.col_status), *map(int, basis.row_status)] if basis.valid else [], np.int8)

    def start_from(self, statuses: Ints) -> None:
        """Take a basis of the same program. HiGHS refuses or repairs one that does not fit."""
        if len(statuses) == len(self.x) + self._rows:
            basis, named = self._highs.getBasis(), [self._status_of(number) for number in range(5)]
            listed = [named[status] for status in statuses.tolist()]
            basis.col_status, basis.row_status = listed[: len(self.x)], listed[len(self.x) :]
            self._highs.setBasis(basis)

    def ray(self) -> Floats | None:
        """Return multipliers that may show the rows to contradict each other."""
        if self.has_failed or self._highs.getModelStatus() != self._statuses.kInfeasible:
            return None
        _, has_ray, ray = self._highs.getDualRay()
        return -np.array(ray) if has_ray else None

    def _note(self, status: object) -> None:
        self.has_failed = self.has_failed or status == self._error
