"""Whether some of a problem's constraints can hold together."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from bqpbb.analysis import tuning
from bqpbb.errors import InputError
from bqpbb.jit.arrays import Floats, Ints
from bqpbb.problem import Statement, problem_of
from bqpbb.problem.constraints import Products, batch_of
from bqpbb.problem.input.programs import Program, as_stated
from bqpbb.problem.integers.code import Ranges
from bqpbb.problem.naming import constraint_names
from bqpbb.problem.quadratic import Point
from bqpbb.run.result import Result, Status
from bqpbb.run.solver import solve


class Verdict(NamedTuple):
    status: Status | None  # It is None if no amount of time would decide the question.
    point: Point | None = None  # This one satisfies the constraints.


class Subsets:
    """Rows are numbered as in the statement. Those that define auxiliary variables are part of every subset."""

    def __init__(self, statement: Statement, options: dict[str, Any]) -> None:
        self.names, self._is_spin, self._options = constraint_names(statement), statement.is_spin, options
        whole = as_stated(statement)
        self.program = replace(whole, terms=whole.row_terms, row_names=())
        self._rows = batch_of(whole.row_terms, *whole.sides, statement.is_spin, is_binary=False)
        self._are_inner = ~np.isin(np.arange(len(whole.lower)), list(self.names))
        self._ranges = whole.ranges or Ranges(*(np.full(whole.size, float(end)) for end in statement.objective.values))
        owners, firsts, seconds, weights = self.program.terms
        self._is_linear = bool((seconds < 0).all())
        self._by_row = sparse.csr_array((weights, (owners, firsts)), (len(whole.lower), whole.size))
        self._by_column = self._by_row.tocsc()

    def verdict(self, rows: Collection[int], seconds: float) -> Verdict:
        are_kept = self._are_inner.copy()
        are_kept[list(rows)] = True
        program, variables = _over_its_variables(self.program.with_rows(are_kept))
        try:
            result = self._solved(program, seconds)
        except InputError:
            if not program.ranges:
                raise
            # The missing rows have bounded some integers. A point within any range still shows that the rest can hold.
            try:
                result = self._solved(replace(program, ranges=_trial_ranges(program.ranges)), seconds)
            except InputError:
                return Verdict(None)
            if result.status == Status.INFEASIBLE:
                return Verdict(None)
        if result.x is None or result.status == Status.INTERRUPTED:
            return Verdict(result.status)
        point = np.clip(1 if self._is_spin else 0, *self._ranges).astype(np.int64)
        point[variables] = result.x
        return Verdict(Status.OPTIMAL, point)

    def violated(self, point: Point, rows: Collection[int]) -> list[int]:
        return [row for row in self._rows.violated_at(point).tolist() if row in rows]

    def nearest_first(self, rows: Collection[int], sources: Collection[int]) -> list[int]:
        """Order rows by the shortest path to them through shared variables, on which a row costs its number of terms.

        A long row touches many variables by chance, so it says little about what belongs together.
        """
        count, size, listed = len(self._are_inner), self.program.size, np.array(sorted(rows), np.int64)
        owners, firsts, seconds, _ = self.program.terms
        lengths, distances = np.bincount(owners, minlength=count) + 1.0, np.zeros(count)
        if sources and rows:
            is_passable = self._are_inner.copy()
            is_passable[[*rows, *sources]] = True
            tails, heads = np.tile(owners, 2), np.append(firsts, seconds)
            are_links = is_passable[tails] & (heads >= 0)
            tails, heads = tails[are_links], count + heads[are_links]
            graph = sparse.csr_matrix((lengths[tails], (tails, heads)), (count + size,) * 2)
            distances = dijkstra(graph, directed=False, indices=sorted(sources), min_only=True)
        return list(listed[np.lexsort((lengths[listed], distances[listed]))].tolist())

    def neighbours(self, point: Point, row: int, are_heeded: Any) -> Iterator[tuple[Point, int]]:
        """Yield points one step away that seem to meet this row and to break just one other, with that other row."""
        if not self._is_linear:
            return
        sums, (lower, upper), columns = self._by_row @ point, self.program.sides, self._by_column
        for variable in self._by_row.indices[self._by_row.indptr[row] : self._by_row.indptr[row + 1]].tolist():
            span = slice(columns.indptr[variable], columns.indptr[variable + 1])
            rows, weights = columns.indices[span], columns.data[span]
            for step in (-2, 2) if self._is_spin else (-1, 1):
                if self._ranges.lower[variable] <= point[variable] + step <= self._ranges.upper[variable]:
                    moved = sums[rows] + step * weights
                    broken = rows[
                        ((moved < lower[rows]) | (moved > upper[rows])) & (are_heeded[rows] | self._are_inner[rows])
                    ]
                    if len(broken) == 1 and broken[0] != row and not self._are_inner[broken[0]]:
                        neighbour = point.copy()
                        neighbour[variable] += step
                        yield neighbour, int(broken[0])

    def _solved(self, program: Program, seconds: float) -> Result:
        return solve(problem_of(program.statement(on_spins=self._is_spin)), time_limit=seconds, **self._options)


def _over_its_variables(program: Program) -> tuple[Program, Ints]:
    """Leave out the variables that no row has, unless their own bounds contradict each other."""
    owners, firsts, seconds, weights = program.terms
    is_used = np.zeros(program.size + 1, bool)
    is_used[firsts] = is_used[seconds] = True
    if program.ranges:
        is_used[:-1] |= program.ranges.lower > program.ranges.upper
    variables = np.flatnonzero(is_used[:-1])
    places = np.append(np.cumsum(is_used[:-1]) - 1, -1)
    terms = Products(owners, places[firsts], places[seconds], weights)
    ranges = Ranges._make(end[variables] for end in program.ranges) if program.ranges else None
    return Program(len(variables), "min", terms, *program.sides, ranges=ranges), variables


def _trial_ranges(ranges: Ranges) -> Ranges:
    centres: Floats = np.clip(0, *ranges)
    lower = np.where(np.isfinite(ranges.lower), ranges.lower, centres - tuning.TRIAL_RANGE)
    return Ranges(lower, np.where(np.isfinite(ranges.upper), ranges.upper, centres + tuning.TRIAL_RANGE))
