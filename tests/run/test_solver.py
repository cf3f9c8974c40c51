import _thread
import gc
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from bqpbb import InputError, Problem, Status, solve
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.models.random_instances import random_maxcut, random_qubo, torus
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.context import Workspace
from tests.support import WEIGHTS, assert_proves, enumerated_optimum, random_case

HARD = random_maxcut(250, 0.5, "pm1", seed=0)
MEDIUM = random_maxcut(90, 0.5, "uniform", seed=1)


@pytest.fixture(scope="module")
def medium_optimum():
    return solve(MEDIUM).objective


@pytest.mark.parametrize("weights", WEIGHTS)
def test_default_path_agrees_with_enumeration(weights):
    for seed in range(18):
        case = random_case(seed, 18 - seed % 7, weights)
        result = solve(case.problem())
        assert_proves(case, result, enumerated_optimum(case))
        assert result.bound == result.objective or weights in ("real", "wide", "zero rows")


@pytest.mark.parametrize(
    "options", [{}, {"presolve": False}, {"heuristics": False}, {"presolve": False, "heuristics": False}]
)
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (Problem.qubo([], constant=2.5), 2.5),
        (Problem.ising({}), 0),
        (Problem.maxcut(np.zeros((0, 0))), 0),
        (Problem.qubo([[-3]]), -3),
        (Problem.ising([[2]], [0.5], sense="max"), 2.5),
        (Problem.qubo(np.zeros((600, 600))), 0),
        (Problem.maxcut(np.kron(np.eye(4), 1 - np.eye(5))), 24),
    ],
)
def test_degenerate_problems(problem, optimum, options):
    result = solve(problem, **options)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", optimum, optimum, 0)
    assert problem.evaluate(result.x) == optimum


@pytest.mark.parametrize("order", ["depth", "best"])
@pytest.mark.parametrize("limit", [0, 1, 2, 5])
def test_node_limit_leaves_a_valid_bound(limit, order, medium_optimum):
    result = solve(MEDIUM, node_limit=limit, order=order)
    assert (result.status, result.nodes) == ("node_limit", limit)
    assert MEDIUM.evaluate(result.x) == result.objective <= medium_optimum < result.bound


def test_every_bound_on_the_way_is_valid(weak_bounds):
    for seed in range(24):
        case = random_case(seed, 14, WEIGHTS[seed % 4])
        optimum = enumerated_optimum(case)
        for limit in (1, 3, 9, 27):
            result = solve(case.problem(), node_limit=limit, heuristics=False, order=("depth", "best")[seed % 2])
            assert case.sign * (result.bound - optimum) <= case.tolerance(optimum) / 1000
            assert (result.x is None) == (result.objective is None)


def test_no_point_is_invented_without_heuristics():
    result = solve(MEDIUM, node_limit=1, heuristics=False, without=["node_enumeration"])
    assert (result.x, result.objective, result.gap) == (None, None, np.inf)


@pytest.mark.parametrize("limit", [0, 0.2])
@pytest.mark.parametrize("problem", [HARD, torus(15, 3, "pm1", 0), random_qubo(900, 1.0, 0)])
def test_time_limit_returns_a_point_and_a_bound(problem, limit):
    result = solve(problem, time_limit=limit)
    assert result.status == "time_limit"
    assert problem.evaluate(result.x) == result.objective
    assert np.isfinite(result.bound) and (result.bound < result.objective) == (problem.sense == "min")


@pytest.mark.parametrize("gap", [0.5, 0.03, 0.005])
def test_gap(gap, medium_optimum):
    result = solve(MEDIUM, gap=gap, threads=1)
    assert result.status == "gap_limit" and 0 < result.gap <= gap
    assert result.objective <= medium_optimum <= result.bound
    assert result.nodes <= solve(MEDIUM, threads=1).nodes


@pytest.mark.parametrize("order", ["depth", "best"])
@pytest.mark.thorough
def test_the_bound_keeps_moving(order):
    early, late = (solve(HARD, node_limit=nodes, order=order, threads=1).bound for nodes in (1, 160))
    assert late < early


def test_best_bound_order_survives_a_tiny_memory(monkeypatch, medium_optimum):
    monkeypatch.setitem(tuning.NODE_BYTES, "best", 3000)
    monkeypatch.setattr(tuning, "NEWEST_KEPT_WARM", 1)
    forgotten, explore = [], DenseNode.explore

    def noted(node, context):
        if node.state and not node.warm:
            forgotten.append(node)
        return explore(node, context)

    monkeypatch.setattr(DenseNode, "explore", noted)
    result = solve(MEDIUM, order="best")
    assert forgotten and (result.status, result.objective) == ("optimal", medium_optimum)


def test_callback_sees_progress_and_stops_the_run():
    seen = []

    def watch(progress):
        seen.append((progress, threading.current_thread()))
        return progress.nodes > 3

    result = solve(HARD, callback=watch)
    assert result.status == "interrupted" and result.objective < result.bound
    assert {thread for _, thread in seen} == {threading.current_thread()}
    assert all(HARD.evaluate(progress.x) == progress.objective for progress, _ in seen)
    assert [progress.bound for progress, _ in seen] == sorted((progress.bound for progress, _ in seen), reverse=True)


def test_callback_is_called_even_in_an_instant_run():
    seen = []
    solve(Problem.qubo([[-1]]), callback=seen.append)
    assert seen[-1].objective == -1


def test_failures_reach_the_caller_and_end_the_threads(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        solve(HARD, callback=lambda progress: 1 / 0)
    monkeypatch.setattr(DenseNode, "explore", lambda node, context: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(HARD)
    for thread in threading.enumerate():
        if thread.name == "bqpbb":
            thread.join(30)
            assert not thread.is_alive()


def test_ctrl_c_returns_the_result_so_far():
    result = solve(HARD, callback=lambda progress: progress.nodes and _thread.interrupt_main())
    assert result.status == Status.INTERRUPTED and HARD.evaluate(result.x) == result.objective < result.bound


def test_the_same_seed_gives_the_same_run():
    first, second, other = (solve(MEDIUM, threads=1, seed=seed) for seed in (7, 7, 8))
    assert first.stats == second.stats != other.stats
    assert first.nodes == second.nodes and (first.x == second.x).all()


@pytest.mark.parametrize("heuristics", [False, True])
def test_start_is_never_lost(heuristics):
    problem = torus(14, 2, "gaussian", 3)
    best = solve(problem)
    for limits in ({"node_limit": 0}, {"time_limit": 0}):
        assert solve(problem, start=best.x, heuristics=heuristics, **limits).objective == best.objective


def test_every_incumbent_passes_the_one_flip_test():
    problem = random_qubo(120, 0.1, seed=2)
    result = solve(problem, node_limit=0, start=np.ones(120))
    assert all(problem.evaluate(result.x ^ flip) >= result.objective for flip in np.eye(120, dtype=int))


def test_concurrent_runs_agree_and_restore_blas(medium_optimum):
    with threadpool_limits(2):
        before = threadpool_info()
        during = []
        with ThreadPoolExecutor(3) as pool:
            results = list(pool.map(lambda seed: solve(MEDIUM, seed=seed), range(3)))
        solve(HARD, callback=lambda progress: during.extend(threadpool_info()) or True)
        assert threadpool_info() == before
    assert {result.objective for result in results} == {medium_optimum}
    assert 1 in {library["num_threads"] for library in during}


def test_the_library_is_silent(capfd):
    solve(torus(16, 2, "pm1", 0))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": -1},
        {"time_limit": np.nan},
        {"time_limit": "3"},
        {"node_limit": -1},
        {"node_limit": 1.5},
        {"gap": -0.1},
        {"threads": 0},
        {"threads": 10**6},
        {"seed": -1},
        {"order": "breadth"},
        {"start": [0, 1]},
        {"start": [2] * 90},
        {"callback": 3},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(MEDIUM, **options)


def test_a_run_frees_its_arrays_without_the_garbage_collector():
    solve(HARD, node_limit=6, threads=2)
    gc.collect()
    gc.disable()
    try:
        solve(HARD, node_limit=6, threads=2)
        for thread in threading.enumerate():
            if thread.name == "bqpbb":
                thread.join()
        assert sum(type(each) in (Block, Workspace) for each in gc.get_objects()) == 0
    finally:
        gc.enable()
