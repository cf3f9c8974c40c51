"""`best_solutions`: the k best points, with proof that no other beats the last."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from bqpbb.jit.arrays import IntMatrix
from bqpbb.jit.clock import Clock
from bqpbb.jit.stopping import Stopped
from bqpbb.limits import require_dense_size
from bqpbb.problem import Problem, Solution, statement_of
from bqpbb.problem.numbers.sums import rounded_down
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.normalise import Normalised, normalise, normalise_around
from bqpbb.run import tuning
from bqpbb.run.lists import meant_values, objectives_at, seconds_to_list, sort_keys
from bqpbb.run.names import checked_names
from bqpbb.run.optima import TIE_SHARE, Optima, certified, require_count, time_left, totals_of, until_consistent
from bqpbb.run.result import Result, Status, format_value
from bqpbb.run.run import Run
from bqpbb.run.solver import solve, stopped_early
from bqpbb.run.supervisor import supervise
from bqpbb.search.options import Options
from bqpbb.search.ranking import Ranks
from bqpbb.storage.journal import Claim, Journal


@dataclass(frozen=True, eq=False)
class BestSolutions(Optima):
    """The status is that of the first solution. The list is complete once no other point can beat its last."""

    objectives: list[float] = field(repr=False)

    def __str__(self) -> str:
        extent = "no other beats the last" if self.is_complete else "there may be better ones"
        last = f" up to {format_value(self.objectives[-1])}" if self.objectives else ""
        return f"{Result.__str__(self)}\nsolutions  {len(self.solutions):,}{last}, {extent}"


def best_solutions(
    problem: Problem,
    k: int,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    certificate: Any = None,
    without: Iterable[str] = (),
) -> BestSolutions:
    """List the k best feasible points in order, or all if there are fewer. The options are those of `solve`.

    The problem is solved, and then one search prunes against the k-th value. A cut and its complement are two.
    """
    require_count("k", k)
    options, clock = Options(time_limit, threads=threads, seed=seed, without=checked_names(without)), Clock(time_limit)
    try:
        statement = statement_of(problem, clock)
    except Stopped:
        return BestSolutions(**vars(stopped_early(problem, clock)), solutions=[], objectives=[], is_complete=False)
    require_dense_size(statement.size, "a list of the best solutions")
    return until_consistent(statement, partial(_best_solutions, problem, int(k), options, clock, certificate))


def _best_solutions(
    problem: Problem, k: int, options: Options, clock: Clock, certificate: Any, start: Solution | None
) -> tuple[Result, BestSolutions]:
    journal, seconds = (
        Journal(statement := statement_of(problem), certificate),
        time_left(clock, tuning.FIRST_SOLVE_SHARE),
    )
    first = solve(
        problem, time_limit=seconds, threads=options.threads, seed=options.seed, start=start, without=options.without
    )
    if first.x is None or first.status == Status.INTERRUPTED:
        last = certified(problem, first, options, clock, certificate)
        known: Any = ([], []) if last.x is None else ([last.x], [last.objective])
        is_complete = last.status == Status.INFEASIBLE
        return first, BestSolutions(**vars(last), solutions=known[0], objectives=known[1], is_complete=is_complete)

    run = _RankingRun(options, first, journal, k)
    with contextlib.closing(journal):
        stopped = supervise(run, clock, lambda: False)
        with run.frozen() as search:
            points, is_complete = run.ranked(), run.is_complete
            objectives = objectives_at(statement.objective, points)
            bound = run.bound_at(points[0]) if is_complete and first.status != Status.OPTIMAL else first.bound
            bound = objectives[0] if first.bound == first.objective else bound
            if is_complete:
                journal.finish(search, Claim(Status.OPTIMAL, bound, points, is_ranking=True))
            else:  # this second tree is unfinished, so the file can vouch for the point alone
                journal.finish(search, Claim(stopped or Status.NODE_LIMIT, math.inf, points[:1]))
    solutions = statement.solutions(points)
    totals = {
        "x": solutions[0],
        "objective": objectives[0],
        "bound": bound,
        "status": stopped if stopped == Status.INTERRUPTED else Status.OPTIMAL if is_complete else first.status,
        **totals_of(first, run, clock, is_complete),
    }
    return first, BestSolutions(
        **{**vars(first), **totals}, solutions=solutions, objectives=objectives, is_complete=is_complete
    )


class _RankingRun(Run):
    def __init__(self, options: Options, first: Result, journal: Journal, length: int) -> None:
        super().__init__(options, None, journal)
        self.is_complete = False
        self._best, self._length = self.statement.point(first.x, "x"), length
        self._doubt = abs(self._bounds.value_of(self._best) - self.statement.sign * Fraction(first.bound))
        self._earlier = self._best[None]  # the points of the searches before this one
        self._present: tuple[Normalised, Ranks] | None = None

    def _execute(self) -> None:
        """One search is the rule. Another follows only if the first k points show that some costs can be capped."""
        form = normalise(self.statement)
        while not self._completes(form) and not self._is_halted:
            self._earlier = self.ranked()
            coarse, form = form, normalise_around(self.statement, self._earlier[-1])
            if len(self._earlier) < self._length or form.scaled.scaling == coarse.scaled.scaling:
                return

    def _completes(self, form: Normalised) -> bool:
        scaled, window = form.scaled, self._in_energy(form, -self._tolerance_at(self._best))
        window = window + (window > 0) if scaled.grid else min(window, 0)  # for other reals, rounding is tolerated
        ranks = self._new_ranks(form, self._length, window, self._new_stop())
        self._present = form, ranks
        for point in self._earlier:
            if not self._is_halted:
                ranks.offer(form.spins(point))
        doubt = 0 if scaled.is_exact and self._doubt < scaled.unit else self._in_energy(form, self._doubt)
        search = self._rank(form, ranks, self._best, doubt, may_refine=True)
        is_coarse = search.blocks[0].energy < search.goal.too_coarse_below
        self.is_complete = search.tree.is_exhausted and not is_coarse and not ranks.is_overrun
        return self.is_complete

    @property
    def answer_seconds(self) -> float:
        return seconds_to_list(self.statement, len(self._earlier) + (self._present[1].count if self._present else 0))

    def ranked(self) -> IntMatrix:
        points = self._earlier
        if self._present:
            form, ranks = self._present
            points = np.concatenate((points, form.point(ranks.points())))
        values, keys = meant_values(self.statement, points)[0], sort_keys(self.statement, points)
        places = dict(zip(zip(values, keys, strict=True), range(len(points)), strict=True))
        return np.asarray(points[[places[key] for key in sorted(places)[: self._length]]])

    def bound_at(self, optimum: Point) -> float:
        if self.statement.objective.grid:
            return self.statement.objective(optimum)
        return self.statement.sign * rounded_down(self._bounds.value_of(optimum) - self._tolerance_at(self._best))

    def _tolerance_at(self, point: Point) -> Fraction:
        return TIE_SHARE * self._bounds.tolerance_at(self._bounds.value_of(point))
