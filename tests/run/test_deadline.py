"""`wall_time_limit`. A kernel that is not ready can end a run at any call, and the result must still be true."""

import threading
import time

import numpy as np
import pytest

from bqpbb import InputError, Problem, all_optima, best_solutions, solve, verify
from bqpbb.jit import clock, waiting
from bqpbb.jit.kernel import Kernel
from bqpbb.models.random_instances import random_maxcut
from tests.stated import integer_case, polynomial_case
from tests.verify.runs import RUNS

HARD = random_maxcut(200, 0.5, "uniform", 0)


class Cache:
    """It holds only so many kernels: those that are called first. The deadline passes while another is awaited."""

    def __init__(self, patch, room):
        self.room, self.ready, call = room, set(), Kernel.__call__

        def calling(kernel, *arguments):
            if kernel not in self.ready and len(self.ready) >= self.room:
                patch.setattr(waiting, "seconds_to_deadline", lambda: 0.0)
                waiting.wait_for(lambda timeout: None, is_compiling=True)
            self.ready.add(kernel)
            return call(kernel, *arguments)

        patch.setattr(Kernel, "__call__", calling)


def with_each_kernel_missing(function, stride=1):
    """Yield what the function returns if its first kernel is missing, its second, and so on."""
    for room in range(0, 200, stride):
        with pytest.MonkeyPatch.context() as patch:
            cache, result = Cache(patch, room), function(room)
        yield room, result
        if len(cache.ready) < room:
            return


def assert_true_of(problem, result, optimum):
    sign, slack = 1 if problem.sense == "min" else -1, 1e-8 * max(abs(optimum.objective or 0), 1)
    assert result.status in ("time_limit", optimum.status)
    if result.x is not None:
        assert problem.is_feasible(result.x) and problem.evaluate(result.x) == result.objective
    if optimum.x is not None:
        assert sign * result.bound <= sign * optimum.objective + slack
        assert result.status != "optimal" or abs(result.objective - optimum.objective) <= slack


QUICK = "nodes", "cost_function_network", "probing"


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.thorough) for name in RUNS]
)
def test_whichever_kernel_is_missing_the_result_and_its_files_are_true(name, monkeypatch, tmp_path):
    (problem, *_), options = RUNS[name](monkeypatch)
    optimum = solve(problem, **options)

    def run(room):
        files = {"certificate": tmp_path / f"{room}.proof", "checkpoint": tmp_path / f"{room}.state"}
        return solve(problem, **options, **files), files

    for _, (result, files) in with_each_kernel_missing(run):
        assert_true_of(problem, result, optimum)
        assert verify(problem, files["certificate"]) if files["certificate"].exists() else result.warnings
        resumed = solve(problem, **options, **files)
        assert_true_of(problem, resumed, optimum)
        assert resumed.status == optimum.status and verify(problem, files["certificate"])


@pytest.mark.parametrize(
    "stated", [polynomial_case(1, 9, rows=2), integer_case(2, 4, rows=1)], ids=["products", "integers"]
)
def test_whichever_kernel_is_missing_a_list_is_not_called_complete_wrongly(stated):
    problem, optimum, optima = stated.problem, solve(stated.problem), all_optima(stated.problem).solutions
    statuses = set()
    for _, (ranked, tied) in with_each_kernel_missing(lambda _: (best_solutions(problem, 5), all_optima(problem)), 2):
        statuses.add((ranked.status, ranked.is_complete))
        assert_true_of(problem, ranked, optimum)
        assert_true_of(problem, tied, optimum)
        assert not tied.is_complete or len(tied.solutions) == len(optima)
        if ranked.is_complete:
            stated.assert_ranked(ranked, 5)
    assert statuses >= {("time_limit", False), ("optimal", True)}


def test_the_deadline_ends_a_run_that_has_its_kernels():
    for result in solve(HARD, wall_time_limit=0.1, time_limit=1000), all_optima(HARD, wall_time_limit=0.1):
        assert result.status == "time_limit" and result.objective < result.bound and not result.warnings
    assert solve(HARD, wall_time_limit=1000, time_limit=0.05).status == "time_limit"
    assert solve(HARD, wall_time_limit=0).objective is not None


@pytest.mark.parametrize("limit", [-1, np.nan, "1", True])
def test_a_deadline_must_be_a_number(limit):
    with pytest.raises(InputError, match="wall_time_limit must be a number"):
        solve(Problem.qubo([[1]]), wall_time_limit=limit)


def test_a_call_that_waits_stops_no_clock_but_its_own():
    is_waiting, may_go_on = threading.Event(), threading.Event()

    def wait():
        with waiting.timed_call(None), clock.clock_stopped():
            is_waiting.set()
            may_go_on.wait()

    (other := threading.Thread(target=wait)).start()
    is_waiting.wait()
    try:
        assert solve(HARD, time_limit=0.05).status == "time_limit"
    finally:
        may_go_on.set()
        other.join()


def test_a_slow_import_does_not_hold_up_the_deadline(monkeypatch):
    may_end = threading.Event()
    monkeypatch.setattr(waiting.importlib, "import_module", lambda name: may_end.wait(60))
    began = time.monotonic()
    with waiting.timed_call(0.05), pytest.raises(waiting.NotReady):
        waiting.imported("a slow library")
    may_end.set()
    assert time.monotonic() < began + 30


def test_the_deadline_can_end_the_encoding_of_integers(monkeypatch):
    monkeypatch.setattr("bqpbb.problem.integers.spelling._SLICE_ENTRIES", 10)
    problem = Problem.integer(np.eye(4) + 1, [-30, 0, 9, 0], lower=[2, -5, -5, -5], upper=9)
    result = solve(problem, wall_time_limit=0)
    assert (result.status, result.x.tolist(), result.bound) == ("time_limit", [2, 0, 0, 0], -np.inf)
    assert "narrow bounds" in result.warnings[0]


def test_an_encoding_in_slices_is_right(monkeypatch):
    monkeypatch.setattr("bqpbb.problem.integers.spelling._SLICE_ENTRIES", 10)
    stated = integer_case(1, 4)
    stated.assert_solved(solve(stated.problem))


def test_a_short_proof_does_not_wait_for_a_kernel_of_a_further_thread(monkeypatch):
    problem, first, waited, call = random_maxcut(80, 0.5, "uniform", 1), [], [], Kernel.__call__
    optimum = solve(problem).objective

    def calling(kernel, *arguments):
        first.append(first[0] if first else threading.current_thread())
        if threading.current_thread() not in (first[0], threading.main_thread()) and "heuristics" in kernel.name.module:
            waited.append(kernel)
            waiting.wait_for(time.sleep, is_compiling=True)
        return call(kernel, *arguments)

    monkeypatch.setattr(Kernel, "__call__", calling)
    monkeypatch.setattr("bqpbb.search.tuning.SHORT_SEARCH_WORK", 1e30)
    monkeypatch.setattr("bqpbb.search.loop.heuristic_shares.HeuristicShares.wants_threads", True)
    result = solve(problem, threads=2, wall_time_limit=60)
    assert (result.status, result.objective, result.warnings) == ("optimal", optimum, ()) and waited


@pytest.mark.parametrize("sense", ["min", "max"])
def test_integers_get_a_solution_and_a_bound_without_any_kernel(sense, monkeypatch, tmp_path):
    Cache(monkeypatch, 0)
    problem = Problem.integer(np.eye(3), sense=sense, lower=0, upper=5).subject_to([1, 1, 1], 7, 7)
    result = solve(problem, checkpoint=tmp_path / "state")
    assert (result.status, sum(result.x)) == ("time_limit", 7) and np.isfinite(result.bound)
    assert result.bound <= 17 if sense == "min" else result.bound >= 29
    assert "checkpoint is left as it was" in result.warnings[-1]
    assert "no checkpoint was written" in solve(HARD, checkpoint=tmp_path / "state").warnings[0]
