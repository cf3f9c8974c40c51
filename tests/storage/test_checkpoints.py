import errno
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from bqpbb import InputError, Problem, solve, verify, write
from bqpbb.methods.semidefinite import tuning
from bqpbb.models.random_instances import penalty_qubo, random_maxcut, random_qubo, torus
from bqpbb.problem import statement_of
from bqpbb.problem.digest import digest_of
from bqpbb.storage import certificate, checkpoint, files
from tests.methods.test_constraints import constrained, random_constraints
from tests.support import ROOT, WEIGHTS, assert_proves, enumerated_optimum, random_case, reducing

GRAPH = random_maxcut(90, 0.5, "uniform", seed=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state"


def in_instalments(problem, path, nodes, **options):
    for calls in range(1, 2000):
        result = solve(problem, checkpoint=path, node_limit=nodes, threads=1 + calls % 3, **options)
        if result.status != "node_limit":
            return result, calls
    pytest.fail("the search makes no progress")


@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_blind_search_in_instalments_agrees_with_enumeration(weights, tmp_path, weak_bounds):
    for seed in range(6):
        case = random_case(seed, 15, weights)
        result, _ = in_instalments(case.problem(), tmp_path / str(seed), 2, heuristics=False, **reducing(seed % 2 == 0))
        assert_proves(case, result, enumerated_optimum(case))


@pytest.mark.thorough
def test_every_kind_of_node_is_resumed(tmp_path, other_method):
    for seed in range(4):
        case = random_case(seed, 13, "integer")
        result, _ = in_instalments(case.problem(), tmp_path / str(seed), 1, heuristics=False, **reducing(False))
        assert_proves(case, result, enumerated_optimum(case))


@pytest.mark.parametrize(
    "problem",
    [GRAPH, penalty_qubo(90, 1.0, 15, 1, 0), torus(5, 3, "gaussian", 0), random_qubo(150, 0.06, 0).fix({3: 1})],
)
def test_resuming_goes_on_where_it_stopped(problem, path):
    result, calls = in_instalments(problem, path, 1, heuristics=False, without=["node_enumeration"])
    assert calls > 1 and result.stats["earlier_nodes"] == calls - 1
    assert (result.status, result.objective) == ("optimal", solve(problem).objective)
    again = solve(problem, checkpoint=path)
    assert (again.status, again.objective, again.nodes) == ("optimal", result.objective, 0)


def test_a_run_that_stopped_at_a_gap_can_go_on_to_optimality(path):
    assert solve(GRAPH, checkpoint=path, gap=0.1, threads=1).status == "gap_limit"
    assert solve(GRAPH, checkpoint=path).status == "optimal"


@pytest.mark.parametrize("family", ["equality", "mixed", "knapsack"])
def test_a_certificate_spans_all_instalments(family, tmp_path, monkeypatch):
    for effort in ("CONSTRAINED_EFFORT", "EFFORT_WITH_ROWS"):
        monkeypatch.setattr(tuning, effort, tuning.Effort(3, 3, 1.0))
    for seed in range(4):
        case = random_case(seed, 16, "integer")
        problem = constrained(case, random_constraints(family, np.random.default_rng(seed), case))
        result, _ = in_instalments(problem, tmp_path / str(seed), 3, certificate=tmp_path / "proof", heuristics=False)
        assert verify(problem, tmp_path / "proof").status == result.status == solve(problem).status


def test_a_certificate_cannot_begin_halfway_or_continue_another(path, tmp_path):
    solve(GRAPH, checkpoint=path, node_limit=1)
    with pytest.raises(InputError, match="began without a certificate"):
        solve(GRAPH, checkpoint=path, certificate=tmp_path / "proof")
    path.unlink()
    solve(GRAPH, checkpoint=path, certificate=tmp_path / "proof", node_limit=1)
    before = path.read_bytes()
    (tmp_path / "proof").write_bytes(b"something else")
    with pytest.raises(InputError, match="not the certificate"):
        solve(GRAPH, checkpoint=path, certificate=tmp_path / "proof")
    assert (path.read_bytes(), (tmp_path / "proof").read_bytes()) == (before, b"something else")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data, "another problem"),
        (lambda data: data[:-1], "damaged"),
        (lambda data: data[:300] + bytes([data[300] ^ 1]) + data[301:], "damaged"),
        (lambda data: b"", "not a checkpoint"),
        (lambda data: data.replace(b"checkpoint ", b"checkpoint 9"), "later bqpbb"),
    ],
)
def test_a_wrong_file_is_refused_by_name_and_left_alone(spoil, cause, path):
    solve(GRAPH.fix({0: 1}) if cause == "another problem" else GRAPH, checkpoint=path, node_limit=1)
    path.write_bytes(content := spoil(path.read_bytes()))
    with pytest.raises(InputError, match=f"state: .*{cause}"):
        solve(GRAPH, checkpoint=path)
    assert path.read_bytes() == content and list(path.parent.iterdir()) == [path]


def full_disk(file):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("option", ["checkpoint", "certificate"])
def test_an_unusable_path_is_reported_before_any_work(option, path, monkeypatch):
    for unusable in (path / "inside", path.parent):
        with pytest.raises(InputError, match=option):
            solve(GRAPH, **{option: unusable}, callback=pytest.fail)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="no space left"):
        solve(GRAPH, **{option: path}, callback=pytest.fail)


@pytest.mark.parametrize("option", ["checkpoint", "certificate"])
def test_a_disk_that_fills_up_loses_neither_the_result_nor_the_last_file(option, path, monkeypatch):
    solve(GRAPH, **{option: path}, node_limit=1)
    before = path.read_bytes()
    monkeypatch.setattr(files, "sync", full_disk)  # but not for the early probe
    monkeypatch.setattr(certificate, "sync", full_disk)
    result = solve(GRAPH, **{option: path})
    assert result.status == "optimal" and "no space left" in result.warnings[0]
    assert path.read_bytes() == before


def test_digests_tell_problems_apart():
    base = Problem.qubo([[1, 2], [0, 3]])
    others = [Problem.qubo([[1, 2], [0, 3]], **change) for change in ({"c": [0, 1]}, {"constant": 1}, {"sense": "max"})]
    others += [Problem.ising([[1, 2], [0, 3]]), base.subject_to([1, 1], 1), base.subject_to([1, 1], 2)]
    assert len({digest_of(statement_of(problem)) for problem in [base, *others]}) == 7


HURRIED = """
from bqpbb.storage import journal
journal.CHECKPOINT_INTERVAL, journal.CHECKPOINT_SHARE = 0, 1
import bqpbb.__main__
"""


def start_solver(folder, *flags):
    command = [
        sys.executable,
        "-c",
        HURRIED,
        "solve",
        folder / "graph",
        "--json",
        "--checkpoint",
        folder / "state",
        *flags,
    ]
    process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    next(line for line in process.stderr if line.startswith("incumbent"))
    return process


@pytest.mark.process
@pytest.mark.skipif(os.name == "nt", reason="sends signals")
def test_killed_at_random_moments_it_still_proves_the_optimum(tmp_path):
    problem, random = random_maxcut(128, 0.5, "unit", seed=2), np.random.default_rng(0)
    write(problem, tmp_path / "graph", "maxcut")
    explored = [0]
    for attempt, stop in enumerate([signal.SIGKILL] * 3 + [signal.SIGTERM]):
        with start_solver(tmp_path, "--threads", str(1 + attempt % 2), "--certificate", tmp_path / "proof") as process:
            while (state := checkpoint.load(tmp_path / "state")) is None or state.explored <= explored[-1]:
                assert process.poll() is None
            time.sleep(random.uniform(0, 0.1))
            process.send_signal(stop)
            out, _ = process.communicate()
        explored.append(checkpoint.load(tmp_path / "state").explored)
    assert (process.returncode, json.loads(out)["status"]) == (130, "interrupted")
    assert explored[-1] == explored[-2] + json.loads(out)["nodes"]

    result = solve(problem, checkpoint=tmp_path / "state", certificate=tmp_path / "proof")
    assert result.stats["earlier_nodes"] == explored[-1] and result.nodes
    assert verify(problem, tmp_path / "proof").status == result.status == "optimal"
