"""`all_optima`: every optimal point, with proof that none is missing."""

import math
import time
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from bqpbb.answers import Answer
from bqpbb.errors import InputError
from bqpbb.keeper import Keeper
from bqpbb.limits import require_dense_size
from bqpbb.normalise import Normalised
from bqpbb.options import Options
from bqpbb.presolve.pipeline import Presolved
from bqpbb.problem import Problem, Solution
from bqpbb.quadratic import Point
from bqpbb.result import Result, Status
from bqpbb.run import Run
from bqpbb.search.block import Block
from bqpbb.search.goal import Goal
from bqpbb.search.listing import ListingBlock
from bqpbb.search.steps import steps_for
from bqpbb.solver import require_problem, solve
from bqpbb.supervisor import supervise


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

    optimum = problem._point(first.x, "x")
    run = _ListingRun(problem, Options(threads=threads, seed=seed), optimum, keeper, limit)
    try:
        stopped = supervise(run, deadline, lambda: False)
        points = run.points()
        is_complete = run.search is not None and run.search.tree.is_exhausted and len(points) <= limit
        status = Status.INTERRUPTED if stopped == Status.INTERRUPTED else Status.OPTIMAL
        if is_complete:
            keeper.finish(run.search, Answer(optimum, first.objective, first.bound), Status.OPTIMAL, points)
        else:  # this second tree is unfinished, so the file can vouch for the point alone
            keeper.finish(run.search, Answer(optimum, first.objective, -math.inf), stopped or Status.NODE_LIMIT)
    finally:
        keeper.close()
    totals = {
        "nodes": first.nodes + run.nodes,
        "seconds": time.perf_counter() - began,
        "warnings": tuple(keeper.warnings),
    }
    solutions = [problem._solution(point) for point in sorted(points[:limit], key=lambda point: point.tolist())]
    return Optima(**{**vars(first), **totals, "status": status}, solutions=solutions, is_complete=is_complete)


class _ListingRun(Run):
    def __init__(self, problem: Problem, options: Options, optimum: Point, keeper: Keeper, limit: int) -> None:
        super().__init__(problem, options, None, keeper)
        self._steps = steps_for(False, True, keeper.is_certifying, listing=True)
        self._optimum, self._limit = optimum, limit
        self._block: ListingBlock | None = None

    def points(self) -> list[Point]:
        if self.search is None or self._block is None:
            return [self._optimum]
        return [self.search.form.point(spins) for spins in list(self._block.points.values())]

    def _blocks(self, form: Normalised, presolved: Presolved, goal: Goal) -> list[Block]:
        self._block = ListingBlock(
            form.graph, goal, presolved.constraints, form.spins(self._optimum), self._limit, self._stop
        )
        return [self._block]
