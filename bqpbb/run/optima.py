"""`all_optima`: every optimal point, with proof that none is missing."""

import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import IntMatrix
from bqpbb.jit.clock import Clock
from bqpbb.jit.stopping import Stopped
from bqpbb.limits import MOST_NEAR_TIES, require_dense_size
from bqpbb.problem import Problem, Solution, Statement, statement_of
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.normalise import normalise_around
from bqpbb.run.lists import meant_values, seconds_to_list, sort_keys
from bqpbb.run.names import checked_names, effort_by_name
from bqpbb.run.result import Result, Status
from bqpbb.run.run import Run
from bqpbb.run.solver import log_warnings, solve, stopped_early
from bqpbb.run.supervisor import supervise
from bqpbb.search.options import Options
from bqpbb.search.search import Listing, contradiction_warning
from bqpbb.storage.journal import Claim, Journal

TIE_SHARE = Fraction(1, 2)  # of the tolerance: points this close to the best are listed with it


@dataclass(frozen=True, eq=False)
class Optima(Result):
    """The status is that of the optimal value; `solutions` is empty unless that was proved."""

    solutions: list[Solution] = field(repr=False)
    is_complete: bool  # whether it is proved that there is no other optimum

    def __str__(self) -> str:
        extent = "all that there are" if self.is_complete else "there may be more"
        return f"{super().__str__()}\noptima     {len(self.solutions):,}, {extent}"


Listed = TypeVar("Listed", bound=Optima)


def all_optima(
    problem: Problem,
    *,
    limit: int = 1000,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    certificate: Any = None,
    without: Iterable[str] = (),
) -> Optima:
    """List the optimal points, up to `limit` of them. The other options are those of `solve`.

    The problem is solved, and then searched again for everything that is as good. A cut and its complement are two.
    """
    require_count("limit", limit)
    options, clock = Options(time_limit, threads=threads, seed=seed, without=checked_names(without)), Clock(time_limit)
    try:
        statement = statement_of(problem, clock)
    except Stopped:
        return Optima(**vars(stopped_early(problem, clock)), solutions=[], is_complete=False)
    require_dense_size(statement.size, "a list of all optima")
    return until_consistent(statement, partial(_all_optima, problem, limit, options, clock, certificate))


def _all_optima(
    problem: Problem, limit: int, options: Options, clock: Clock, certificate: Any, start: Solution | None
) -> tuple[Result, Optima]:
    journal = Journal(statement := statement_of(problem), certificate)
    first = solve(
        problem,
        time_limit=time_left(clock),
        threads=options.threads,
        seed=options.seed,
        start=start,
        without=options.without,
    )
    if first.status != Status.OPTIMAL:
        last = certified(problem, first, options, clock, certificate)
        return first, Optima(**vars(last), solutions=[], is_complete=last.status == Status.INFEASIBLE)

    run = _ListingRun(options, statement.point(first.x, "x"), journal, limit)
    with contextlib.closing(journal):
        stopped = supervise(run, clock, lambda: False)
        with run.frozen() as search:
            points, is_complete = run.listed()
            if is_complete:
                journal.finish(search, Claim(Status.OPTIMAL, first.bound, points, True))
            else:  # this second tree is unfinished, so the file can vouch for the point alone
                journal.finish(search, Claim(stopped or Status.NODE_LIMIT, math.inf, points[:1]))
    objective, keys = statement.objective(points[0]), sort_keys(statement, points[:limit])
    solutions = statement.solutions(points[sorted(range(len(keys)), key=keys.__getitem__)])
    totals = {
        "x": statement.solution(points[0]),
        "objective": objective,
        "bound": objective if first.bound == first.objective else first.bound,
        "status": Status.INTERRUPTED if stopped == Status.INTERRUPTED else Status.OPTIMAL,
        **totals_of(first, run, clock, is_complete),
    }
    return first, Optima(**{**vars(first), **totals}, solutions=solutions, is_complete=is_complete)


def until_consistent(statement: Statement, attempt: Callable[[Solution | None], tuple[Result, Listed]]) -> Listed:
    """An attempt solves from a start and then lists. If the list beats the bound of that solve, another follows."""
    start, warnings = None, tuple[str, ...]()
    while True:
        first, listed = attempt(start)
        if listed.x is None or not _beats_bound(statement, listed.x, first):
            return replace(listed, warnings=tuple(dict.fromkeys((*warnings, *listed.warnings))))
        start, warnings = listed.x, (contradiction_warning("the first search"),)
        log_warnings(warnings)


def _beats_bound(statement: Statement, x: Solution, first: Result) -> bool:
    def value_of(solution: Any) -> Fraction:
        return statement.sign * statement.objective.meant_value(statement.point(solution, "x"))

    if first.status == Status.INFEASIBLE or math.isinf(first.bound):
        return first.status == Status.INFEASIBLE
    is_exact = first.status == Status.OPTIMAL and statement.objective.grid
    return value_of(x) < (value_of(first.x) if is_exact else statement.sign * Fraction(first.bound))


def totals_of(first: Result, run: Run, clock: Clock, is_complete: bool) -> dict[str, Any]:
    """The fields of a list's result to which both of its searches add."""
    log_warnings(run.warnings())
    warnings = (*first.warnings, *run.journal.warnings, *run.warnings())
    return {
        "nodes": first.nodes + run.nodes,
        "seconds": clock.seconds(),
        "warnings": warnings,
        "effort": effort_by_name(first.effort, run.effort.totals()),
        "proved_by": tuple(dict.fromkeys((*first.proved_by, *(run.proof_names() if is_complete else ())))),
    }


def time_left(clock: Clock, share: float = 1.0) -> float | None:
    return None if math.isinf(clock.remaining()) else share * max(clock.remaining(), 0)


def require_count(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")


def certified(problem: Problem, first: Result, options: Options, clock: Clock, certificate: Any) -> Result:
    """Where no list follows a first run, the certificate is that of another, in the time left."""
    if certificate is None:
        return first
    remaining = 0 if first.status == Status.INTERRUPTED else time_left(clock)
    again = solve(
        problem,
        time_limit=remaining,
        threads=options.threads,
        start=first.x,
        certificate=certificate,
        without=options.without,
    )
    status = first.status if first.status == Status.INTERRUPTED else again.status
    return replace(again, status=status, seconds=clock.seconds(), effort=effort_by_name(first.effort, again.effort))


class _ListingRun(Run):
    def __init__(self, options: Options, optimum: Point, journal: Journal, limit: int) -> None:
        super().__init__(options, None, journal)
        self._optimum, self._limit = optimum, limit
        self._distance = TIE_SHARE * self._bounds.tolerance_at(self._bounds.value_of(optimum))

    def _execute(self) -> None:
        form = normalise_around(self.statement, self._optimum)
        has_near_ties = form.scaled.grid and not form.scaled.is_exact
        self._list(form, self._optimum, self._distance, max(self._limit, MOST_NEAR_TIES if has_near_ties else 0))

    @property
    def answer_seconds(self) -> float:
        return seconds_to_list(self.statement, self.search.count if isinstance(self.search, Listing) else 0)

    def listed(self) -> tuple[IntMatrix, bool]:
        """The best first, and whether there is no other."""
        if not isinstance(listing := self.search, Listing):
            return self._optimum[None], False
        is_exhausted, points = listing.tree.is_exhausted, listing.form.point(listing.points())
        values, unit = meant_values(self.statement, points)
        ranked = np.argsort(values, kind="stable")
        distance = min(self._distance, TIE_SHARE * self._bounds.tolerance_at(self._bounds.value_of(points[ranked[0]])))
        points = points[ranked[values[ranked] <= values[ranked[0]] + distance // unit]]
        return points, is_exhausted and len(points) <= self._limit
