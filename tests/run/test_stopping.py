"""Each long phase gives up once the flag is raised, and a certificate is whole wherever that happens."""

import threading
import time

import highspy
import numpy as np
import pytest
from scipy import sparse

from bqpbb import solve, verify
from bqpbb.jit import stopping
from bqpbb.methods import SUBSOLVERS
from bqpbb.methods.odd_cycles import tuning as of_cycles
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.methods.semidefinite.relaxation import node_constraints
from bqpbb.models.random_instances import penalty_qubo, random_qubo, torus
from bqpbb.presolve.structure import recognition
from bqpbb.run import plans
from bqpbb.search.tree.portfolio import Portfolio

GROUPED = random_qubo(60, 0.2, 0).subject_to(sparse.kron(sparse.eye_array(20), np.ones((1, 3))), 1, 1)
GROUPED = GROUPED.subject_to(np.ones(60), upper=35).subject_to(np.kron(np.eye(10), np.ones(6)), 2, 2)


@pytest.fixture
def small_slices(monkeypatch):
    monkeypatch.setattr(stopping, "_SLICE_WORK", 1)
    monkeypatch.setattr(node_constraints, "_PANEL", 7)


def test_panels_give_an_orthonormal_basis(small_slices):
    rows = np.random.default_rng(0).integers(-2, 3, (40, 23)) @ np.random.default_rng(1).integers(-2, 3, (23, 90))
    basis = node_constraints._orthonormaliser(rows.astype(float), np.zeros(1)) @ rows
    assert np.allclose(basis @ basis.T, np.eye(23), atol=1e-8)


@pytest.mark.parametrize("looks", [0, 1, 3, 8, 15, 25])
def test_a_run_may_stop_inside_any_phase(looks, small_slices, tmp_path, monkeypatch):
    optimum, remaining = solve(GROUPED).objective, iter(range(looks))

    def check(stop):
        if next(remaining, None) is None:
            while not stop[0]:
                threading.Event().wait(0.005)
            raise stopping.Stopped

    monkeypatch.setattr(stopping, "check", check)
    monkeypatch.setattr(node_constraints, "check", check)
    others = [subsolver.name for subsolver in SUBSOLVERS if subsolver.name not in ("semidefinite", "brute_force")]
    others += ["presolve", "node_enumeration"]
    result = solve(GROUPED, time_limit=0.1, threads=1, certificate=tmp_path / "proof", without=others)
    assert result.status == "time_limit" and result.bound <= verify(GROUPED, tmp_path / "proof").bound <= optimum


@pytest.mark.parametrize("phase", [(plans, "normalise"), (Portfolio, "start_main"), (DenseNode, "explore")])
def test_a_run_waits_for_a_phase_that_is_late(phase, tmp_path, monkeypatch):
    real, threads = getattr(*phase), threading.active_count()
    monkeypatch.setattr(*phase, lambda *args: time.sleep(0.5) or real(*args))
    result = solve(GROUPED, time_limit=0.3, certificate=tmp_path / "proof")
    assert threading.active_count() == threads and result.seconds >= 0.5
    assert result.bound <= verify(GROUPED, tmp_path / "proof").bound


@pytest.mark.parametrize("call", ["run", "addRows"])
def test_an_error_of_highs_is_reported_and_costs_only_time(call, monkeypatch):
    problem = torus(5, 3, "gaussian", 0)
    for name, value in {"SPARSE_CLASSES": ((2, 100),), "LP_BRANCHING_GAP": 10, "PROJECTED_PATIENCE": 0}.items():
        monkeypatch.setattr(of_cycles, name, value)
    sound = solve(problem, without=["elimination"])
    monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    result = solve(problem, without=["elimination"])
    assert not sound.warnings and "HiGHS failed" in result.warnings[0]
    assert (result.status, result.objective) == ("optimal", sound.objective)


def test_a_limit_that_ends_the_recognition_still_gives_a_good_point(monkeypatch):
    def until_stopped(detection):
        while not detection.stop[0]:
            time.sleep(0.01)

    monkeypatch.setattr(recognition, "STEPS", [until_stopped, *recognition.STEPS])
    result = solve(penalty_qubo(60, 1.0, 5, 1, 0), time_limit=1)
    assert result.status == "time_limit" and result.x.sum() == 12
