"""A real scheduler and real worker processes, on the loopback address."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

from bqpbb import InputError, models, solve, verify
from bqpbb.cluster import tuning
from bqpbb.models.random_instances import penalty_qubo, random_maxcut, torus
from tests.lattices import lattice, strip
from tests.penalties import penalty_case
from tests.support import ROOT, WEIGHTS, assert_proves, enumerated_optimum, random_case, reducing

pytestmark = pytest.mark.process

MEDIUM, HARD = random_maxcut(115, 0.5, "unit", seed=1), random_maxcut(250, 0.5, "pm1", seed=0)
QUIET = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, threads_per_worker=1, **QUIET) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def medium_optimum():
    return solve(MEDIUM).objective


@pytest.fixture
def short_tasks(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_TASK_NODES", 3)


def assert_nothing_is_left(client):
    deadline = time.monotonic() + 30
    while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
        assert time.monotonic() < deadline
    assert not any(client.run(lambda dask_worker: [name for name in dask_worker.plugins if "bqpbb" in name]).values())
    while any(client.run(lambda dask_worker: len(dask_worker.state.executing)).values()):  # it may be compiling
        assert time.monotonic() < deadline


def test_blind_searches_agree_with_enumeration(client, short_tasks):
    for seed, weights in enumerate(WEIGHTS * 2):
        case = random_case(seed, 18, weights)
        assert_proves(
            case, solve(case.problem(), cluster=client, heuristics=False, **reducing(False)), enumerated_optimum(case)
        )
    assert_nothing_is_left(client)


def test_a_narrow_block_is_eliminated_beside_the_workers(client):
    problem = strip(18, 40, "signs", 0)
    there, here = solve(problem, cluster=client.scheduler.address, heuristics=False), solve(problem)
    assert (there.status, there.objective, there.stats["closed_by_elimination"]) == ("optimal", here.objective, 1)


def test_a_sparse_node_travels(client, short_tasks):
    result = solve(torus(9, 3, "pm1", 0), cluster=client, node_limit=4)
    assert result.stats["cut_rounds"] and result.stats["cluster_tasks"] and 0 <= result.gap < 0.02


def test_a_concurrent_subsolver_proves_a_block_on_the_workers(client):
    problem = penalty_case("market_split", 0, 1, 36).problem()
    result = solve(problem, cluster=client.scheduler.address, heuristics=False, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 0) and result.effort["convex_integers"] > 0


@pytest.mark.parametrize(
    "problem",
    [
        penalty_case("vertex_cover", 0, 1, 140).problem(),
        penalty_case("least_squares", 0, 1, 12).problem(),
        penalty_case("quadratic_knapsack", 0, 5, 40).problem(),
        random_maxcut(70, 0.5, "gaussian", 0),
        penalty_qubo(40, 1.0, 5, 1, 0),
        torus(23, 2, "gaussian", 0),
        lattice("triangulation", 20, "real", 0),
        lattice("torus", 22, "signs", 1),
        models.quadratic_assignment(*np.random.default_rng(0).integers(9, size=(2, 7, 7))).problem,
        random_maxcut(20, 0.5, "unit", 0).subject_to(np.ones(20), 21),
        torus(3, 1, "unit", 0),
    ],
)
def test_every_kind_of_problem(problem, client, short_tasks):
    there, here = solve(problem, cluster=client.scheduler.address, heuristics=False), solve(problem)
    assert (there.status, there.objective) == (here.status, here.objective)
    assert there.stats["cluster_tasks"] or there.nodes <= 1


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"node_limit": 7}, "node_limit"),
        ({"time_limit": 1.5}, "time_limit"),
        ({"gap": 0.2}, "gap_limit"),
        ({"callback": lambda progress: progress.nodes > 2}, "interrupted"),
    ],
)
def test_a_stopped_run_has_a_checked_bound_and_leaves_no_task(options, status, client, tmp_path):
    result = solve(HARD, cluster=client, certificate=tmp_path / "proof", **options)
    assert result.status == status and result.nodes == options.get("node_limit", result.nodes)
    assert_nothing_is_left(client)
    assert verify(HARD, tmp_path / "proof").bound == result.bound


def test_a_checkpoint_moves_between_cluster_and_threads(client, medium_optimum, tmp_path):
    files = {"checkpoint": tmp_path / "state", "certificate": tmp_path / "proof"}
    assert (
        solve(MEDIUM, cluster=client, node_limit=20, **files).status
        == solve(MEDIUM, node_limit=20, **files).status
        == "node_limit"
    )
    result = solve(MEDIUM, cluster=client, **files)
    assert (result.objective, result.stats["earlier_nodes"]) == (medium_optimum, 40)
    assert verify(MEDIUM, files["certificate"]).status == "optimal"


@pytest.mark.skipif(os.name == "nt", reason="sends SIGKILL")
def test_workers_may_die_and_join(medium_optimum, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_TASK_NODES", 20)
    with LocalCluster(n_workers=0, **QUIET) as cluster, contextlib.ExitStack() as cleanup:
        flags = [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = []

        def add_worker():
            command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *flags]
            workers.append(cleanup.enter_context(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL)))
            cleanup.callback(workers[-1].kill)

        def kill_the_only_worker_once(progress):
            if progress.nodes > 30 and len(workers) == 1:
                workers[0].send_signal(signal.SIGKILL)
                add_worker()

        add_worker()
        result = solve(
            MEDIUM,
            cluster=cluster.scheduler_address,
            certificate=tmp_path / "proof",
            callback=kill_the_only_worker_once,
            time_limit=200,
        )
        assert workers[0].wait() == -signal.SIGKILL
    assert (result.status, result.objective) == ("optimal", medium_optimum)
    assert verify(MEDIUM, tmp_path / "proof").status == "optimal"


def test_a_lost_scheduler_leaves_the_result_so_far():
    with LocalCluster(n_workers=1, threads_per_worker=1, **QUIET) as cluster, Client(cluster, timeout=1) as own:
        result = solve(
            HARD, cluster=own, callback=lambda progress: progress.nodes and cluster.close() and False, time_limit=200
        )
    assert (
        result.status == "interrupted"
        and "scheduler was lost" in result.warnings[0]
        and result.objective < result.bound
    )


def test_a_scheduler_that_is_lost_between_two_calls_is_reported_too(client, monkeypatch):
    def ask_without_a_scheduler(coordinator):
        monkeypatch.setattr(client, "scheduler", None)
        client.run(len, [])

    monkeypatch.setattr("bqpbb.cluster.coordinator.Coordinator._allow_for_compiling", ask_without_a_scheduler)
    result = solve(HARD, cluster=client)
    assert result.status == "interrupted" and "scheduler was lost" in result.warnings[0]


def test_another_version_on_a_worker_is_named(client):
    def set_version(version):
        package = __import__("bqpbb")
        package.__version__, previous = version, package.__version__
        return previous

    address, *_ = client.nthreads()
    genuine = client.run(set_version, "0.0.1", workers=[address])[address]
    try:
        with pytest.raises(InputError, match=f"{address} has bqpbb 0.0.1"):
            solve(MEDIUM, cluster=client)
    finally:
        client.run(set_version, genuine, workers=[address])


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(tuning, "CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:  # bound and not listening, so nothing else can be there
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler at tcp://127.0.0.1"):
            solve(MEDIUM, cluster=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    with pytest.raises(InputError, match="cluster must be"):
        solve(MEDIUM, cluster=3)


def test_the_command_line_starts_its_own_workers():
    command = [
        sys.executable,
        "-m",
        "bqpbb",
        "solve",
        "instances/maxcut-100.mc",
        "--cluster",
        "local",
        "--threads",
        "2",
        "--json",
    ]
    result = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout)
    assert (result["status"], result["objective"]) == ("optimal", 1429) and result["stats"]["cluster_tasks"]
