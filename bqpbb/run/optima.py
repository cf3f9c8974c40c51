"""`all_optima`: every optimal point, with proof that none is missing."""

import contextlib
import math
import time
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral
from typing import Any

from bqpbb.errors import InputError
from bqpbb.limits import MOST_NEAR_TIES, require_dense_size
from bqpbb.problem.problem import Problem, Solution
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.normalise import normalise_around
from bqpbb.run.bounds import Answer
from bqpbb.run.result import Result, Status
from bqpbb.run.run import Run
from bqpbb.run.solver import require_problem, solve
from bqpbb.run.supervisor import supervise
from bqpbb.search.options import Options
from bqpbb.storage.journal import Keeper

_TIE_SHARE = Fraction(1, 2)  # of the tolerance: points this close to the best are listed with it


@dataclass(frozen=True, eq=False)
class Optima(Result):
    """The status is that of the optimal value; `solutions` is empty unless that was proved."""

    solutions: list[Solution] = field(repr=False)
    is_complete: bool  # whether it is proved that there is no other optimum

    def __str__(self) -> str:
        extent = "all that there are" if self.is_complete else "there may be more"
        return f"{super().__str__()}\noptima     {len(self.solutions):,}, {extent}"


def all_optima(
    problem: Problem,
    *,
    limit: int = 1000,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    certificate: Any = None,
) -> Optima:
    """List the optimal points, up to `limit` of them. The other options are those of `solve`.

    The problem is solved, and then searched again for everything that is as good. A cut and its complement are two.
    """
    require_problem(problem)
    require_dense_size(problem.size, "a list of all optima")
    if isinstance(limit, bool) or not isinstance(limit, Integral) or limit < 1:
        raise InputError(f"limit must be a whole number of at least 1, not {limit!r}")
    keeper = Keeper(problem, certificate)
    first = solve(problem, time_limit=time_limit, threads=threads, seed=seed)
    began = time.perf_counter() - first.seconds
    deadline = began + (math.inf if time_limit is None else time_limit)
    if first.status != Status.OPTIMAL:
        if certificate is not None:
            first = solve(
                problem,
                time_limit=max(deadline - time.perf_counter(), 0),
                threads=threads,
                start=first.x,
                certificate=certificate,
            )
        return Optima(**vars(first), solutions=[], is_complete=first.status == Status.INFEASIBLE)

    run = _ListingRun(problem, Options(threads=threads, seed=seed), problem._point(first.x, "x"), keeper, limit)
    with contextlib.closing(keeper):
        stopped = supervise(run, deadline, lambda: False)
        with run.frozen() as search:
            points, is_complete = run.listed()
            answer = Answer(points[0], problem._objective(points[0]), first.bound)
            if is_complete:
                keeper.finish(search, answer, Status.OPTIMAL, points)
            else:  # this second tree is unfinished, so the file can vouch for the point alone
                keeper.finish(search, answer._replace(bound=-math.inf), stopped or Status.NODE_LIMIT)
    totals = {
        "x": problem._solution(points[0]),
        "objective": answer.objective,
        "bound": answer.objective if first.bound == first.objective else first.bound,
        "status": Status.INTERRUPTED if stopped == Status.INTERRUPTED else Status.OPTIMAL,
        "nodes": first.nodes + run.nodes,
        "seconds": time.perf_counter() - began,
        "warnings": tuple(keeper.warnings),
    }
    solutions = [problem._solution(point) for point in sorted(points[:limit], key=lambda point: point.tolist())]
    return Optima(**{**vars(first), **totals}, solutions=solutions, is_complete=is_complete)


class _ListingRun(Run):
    def __init__(self, problem: Problem, options: Options, optimum: Point, keeper: Keeper, limit: int) -> None:
        super().__init__(problem, options, None, keeper)
        self._optimum, self._limit = optimum, limit
        self._distance = _TIE_SHARE * self._answers.tolerance_at(self._answers.value_of(optimum))

    def execute(self) -> None:
        form = normalise_around(self._problem, self._optimum)
        has_near_ties = form.scaled.grid and not form.scaled.is_exact
        self._list(form, self._optimum, self._distance, max(self._limit, MOST_NEAR_TIES if has_near_ties else 0))

    def listed(self) -> tuple[list[Point], bool]:
        """The best first, and whether there is no other."""
        if self.search is None:
            return [self._optimum], False
        points, answers = self._listed_points(), self._answers
        if not self.search.form.scaled.is_exact:
            ranked = sorted(zip(map(answers.value_of, points), points, strict=True), key=lambda pair: pair[0])
            worst = ranked[0][0] + min(self._distance, _TIE_SHARE * answers.tolerance_at(ranked[0][0]))
            points = [point for value, point in ranked if value <= worst]
        return points, self.search.tree.is_exhausted and len(points) <= self._limit
