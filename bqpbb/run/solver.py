"""`solve`: the library's entry."""

import contextlib
import logging
import math
import os
import time
from typing import Any

from bqpbb.cluster.connection import connected
from bqpbb.errors import InputError
from bqpbb.jit.kernel import load_kernels
from bqpbb.problem.problem import Problem
from bqpbb.run.monitor import Callback, Follower
from bqpbb.run.result import Result, Status
from bqpbb.run.run import Run
from bqpbb.run.supervisor import supervise
from bqpbb.search.options import NodeOrder, Options
from bqpbb.storage.journal import Keeper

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
    cluster: Any = None,
) -> Result:
    """Solve a problem to proven optimality, or as far as a limit allows.

    Args:
        time_limit: seconds, not counting the one-time compilation or the start of a cluster.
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
        cluster: a `distributed.Client`, a scheduler's address, or "local" for `threads` worker processes.
    """
    began = time.perf_counter()
    require_problem(problem)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be callable, not {type(callback).__name__}")
    options = Options(time_limit, node_limit, gap, threads, seed, heuristics, presolve, order)
    point = None if start is None else problem._point(start, "start")
    keeper = Keeper(problem, certificate, checkpoint)
    with connected(cluster, options.workers) as client, contextlib.closing(keeper):
        if prepare_kernels() or client:
            began = time.perf_counter()
        run = Run(problem, options, point, keeper, client)
        follower = Follower(problem, run, began, callback)
        stopped = supervise(run, began + (math.inf if time_limit is None else time_limit), follower.should_stop)
        with run.frozen() as search:
            answer = run.answer()
            status = answer.proved or run.limit_reached or stopped or Status.GAP_LIMIT
            keeper.finish(search, answer, status)
    last = follower.note(answer)
    final, history = follower.progress(answer, last.seconds), tuple(dict.fromkeys([*follower.history, last]))
    for warning in set(run.warnings) - set(keeper.warnings):
        _log.warning(warning)
    if callback and stopped != Status.INTERRUPTED:
        callback(final)
    return Result(**vars(final), status=status, stats=run.stats(), history=history, warnings=run.warnings)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"this needs a Problem, such as Problem.qubo(Q), not {type(problem).__name__}")


def prepare_kernels() -> bool:
    """Returns whether they had to be compiled."""
    return load_kernels(lambda: _log.info("compiling the kernels; this happens once and takes about half a minute"))
