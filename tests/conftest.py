import logging
import signal

import pytest

import bqpbb
from bqpbb.methods.odd_cycles import tuning as of_cycles
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.shor import tuning as of_shor
from bqpbb.methods.sparse_semidefinite import tuning as of_sparse
from bqpbb.search import tuning as of_search
from bqpbb.search.search import CONTRADICTION

# A background job inherits "ignore", under which the tests of Ctrl-C would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--lazy-kernels", action="store_true", help="compile only the kernels that the tests call")


@pytest.fixture(scope="session", autouse=True)
def kernels(request):
    if not request.config.getoption("--lazy-kernels"):
        bqpbb.prepare(progress=False)


class _FailOnContradiction(logging.Handler):
    def emit(self, record):
        if CONTRADICTION in record.getMessage():
            pytest.fail(record.getMessage())


@pytest.fixture(autouse=True)
def no_contradiction(request):
    """A run survives a false bound that it notices, so without this a test would not see the fault."""
    log, handler = logging.getLogger("bqpbb"), _FailOnContradiction()
    if not request.node.get_closest_marker("false_bound"):
        log.addHandler(handler)
    yield
    log.removeHandler(handler)


@pytest.fixture
def credulous(monkeypatch):
    """The run notices no contradiction. A step that is broken on purpose must then be caught by the test itself."""
    monkeypatch.setattr("bqpbb.search.block.Block._refute_claims_above", lambda *_: None)
    monkeypatch.setattr("bqpbb.run.bounds.Bounds._is_beaten", lambda *_: False)


@pytest.fixture
def weak_bounds(monkeypatch):
    """Few cuts and no enumeration, so that problems small enough to enumerate grow real trees."""
    monkeypatch.setattr(tuning, "COLD_EFFORT", tuning.Effort(2, 2, 1.0))
    monkeypatch.setattr(tuning, "WARM_EFFORT", tuning.Effort(1, 1, 1.0))
    monkeypatch.setattr(tuning, "ENUMERATION_WORK", 0)
    monkeypatch.setattr(tuning, "ELLIPSOID_MOST_VARIABLES", 0)
    monkeypatch.setattr(of_search, "CONCURRENT_VARIABLES", 10**9)


@pytest.fixture(params=["linear program", "linear program alone", "projections alone", "large block", "sparse"])
def other_method(request, monkeypatch):
    """Send small problems down the paths that are meant for large ones."""
    if request.param == "large block":
        monkeypatch.setattr("bqpbb.methods.root_bounds.tuning.LARGE_VARIABLES", 4)
        monkeypatch.setattr(of_search, "HELPED_VARIABLES", 4)
        monkeypatch.setattr(of_search, "SEARCHED_VARIABLES", 4)
        monkeypatch.setattr(of_shor, "SHOR_MOST_VARIABLES", 12)
        monkeypatch.setattr(of_shor, "SHOR_PIECE", 6)
        monkeypatch.setattr(of_shor, "CHOLESKY_PANEL", 5)
    elif request.param == "sparse":
        settings = {"VARIABLES": (6, 100), "LIKELY_SECONDS": 0, "PATCH": 8, "STAGE_ROUNDS": 1, "COLD_STAGES": 1}
        for name, value in (
            settings | {"PATIENCE": 0, "PROOF_STEPS": 5, "PROOF_TRIES": 1, "LANCZOS_STEPS": 10}
        ).items():
            monkeypatch.setattr(of_sparse, name, value)
    else:
        monkeypatch.setattr(of_cycles, "SPARSE_CLASSES", ((2, 100),))
        monkeypatch.setattr(of_cycles, "PROJECTED_STALL_ROUNDS", 2)
        monkeypatch.setattr(of_cycles, "PROJECTED_PATIENCE", 0.1)
        monkeypatch.setattr(of_cycles, "LP_BRANCHING_GAP", -1 if request.param == "projections alone" else 10)
    if request.param.endswith("alone"):
        monkeypatch.setattr(of_cycles, "HANDOVER_VARIABLES", 0)
    return request.param
