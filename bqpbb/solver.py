"""`solve`: the library's entry."""

import logging
import math
import os
import time
from collections.abc import Callable
from typing import Any

from bqpbb import tuning
from bqpbb.answers import Answer
from bqpbb.errors import InputError
from bqpbb.jit.kernel import load_kernels
from bqpbb.keeper import Keeper
from bqpbb.options import NodeOrder, Options
from bqpbb.problem import Problem
from bqpbb.result import Progress, Result, Status
from bqpbb.run import Run
from bqpbb.supervisor import supervise

Callback = Callable[[Progress], object]

_log = logging.getLogger("bqpbb")


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    start: Any = None,
    heuristics: bool = True,
    presolve: bool = True,
    order: NodeOrder = "depth",
    callback: Callback | None = None,
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Solve a problem to proven optimality, or as far as a limit allows.

    Args:
        time_limit: seconds, not counting the one-time compilation.
        node_limit: nodes of the tree.
        gap: stop once |objective - bound| is at most this share of |objective|.
        threads: by default, all the cores that this process may use.
        seed: on one thread, the same seed gives the same run.
        start: a first point. One that violates a constraint is only where the heuristics begin.
        heuristics: if False, points come only from `start` and from the tree itself.
        presolve: if False, nothing is reduced, before the search or at its nodes.
        order: "depth" dives; "best" always takes the node with the weakest bound.
        callback: gets a `Progress` in the calling thread, on each new point and about ten times a second. A true
            return value stops the run. So does Ctrl-C; the status is then "interrupted".
        certificate: a file for the proof, which `verify` checks. Steps that it cannot express are switched off.
        checkpoint: a file that holds the state of the search. If it exists, the run goes on from there.
    """
    began = time.perf_counter()
    require_problem(problem)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be callable, not {type(callback).__name__}")
    options = Options(time_limit, node_limit, gap, threads, seed, heuristics, presolve, order)
    point = None if start is None else problem._point(start, "start")
    run = Run(problem, options, point, Keeper(problem, certificate, checkpoint))
    if prepare_kernels():
        began = time.perf_counter()

    reporter = _Reporter(problem, run, began, callback)
    try:
        stopped = supervise(run, began + (math.inf if time_limit is None else time_limit), reporter.should_stop)
        answer = run.answer()
        status = answer.proved or run.limit_reached or stopped or Status.GAP_LIMIT
        run.keeper.finish(run.search, answer, status)
    finally:
        run.keeper.close()
    final = reporter.progress(answer)
    if callback and stopped != Status.INTERRUPTED:
        callback(final)
    return Result(**vars(final), status=status, stats=run.stats(), warnings=tuple(run.keeper.warnings))


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"this needs a Problem, such as Problem.qubo(Q), not {type(problem).__name__}")


def prepare_kernels() -> bool:
    """Returns whether they had to be compiled."""
    return load_kernels(lambda: _log.info("compiling the kernels; this happens once and takes about half a minute"))


class _Reporter:
    def __init__(self, problem: Problem, run: Run, began: float, callback: Callback | None) -> None:
        self._problem, self._run, self._began, self._callback = problem, run, began, callback
        self._last: Progress | None = None

    def progress(self, answer: Answer) -> Progress:
        x = None if answer.point is None else self._problem._solution(answer.point.copy())
        return Progress(x, answer.objective, answer.bound, self._run.nodes, time.perf_counter() - self._began)

    def should_stop(self) -> bool:
        if self._callback is None or not self._run.has_news:
            return False
        answer, last = self._run.answer(), self._last
        if (
            last
            and last.objective == answer.objective
            and time.perf_counter() - self._began < last.seconds + tuning.REPORT_INTERVAL
        ):
            return False
        self._last = self.progress(answer)
        return bool(self._callback(self._last))
