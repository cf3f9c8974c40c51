import pytest

from bqpbb.methods.semidefinite import tuning
from bqpbb.run.solver import prepare_kernels


@pytest.fixture(scope="session", autouse=True)
def kernels():
    prepare_kernels()


@pytest.fixture
def weak_bounds(monkeypatch):
    """Few cuts and no enumeration, so that problems small enough to enumerate grow real trees."""
    monkeypatch.setattr(tuning, "COLD_EFFORT", tuning.Effort(2, 2, 1.0))
    monkeypatch.setattr(tuning, "WARM_EFFORT", tuning.Effort(1, 1, 1.0))
    monkeypatch.setattr(tuning, "ENUMERATION_WORK", 0)


@pytest.fixture(params=["linear program", "linear program alone", "large block"])
def other_method(request, monkeypatch):
    """Send small problems down the paths that are meant for large ones."""
    if request.param == "large block":
        monkeypatch.setattr(tuning, "LARGE_VARIABLES", 4)
        monkeypatch.setattr(tuning, "SHOR_MOST_VARIABLES", 12)
        monkeypatch.setattr(tuning, "SHOR_PIECE", 6)
        monkeypatch.setattr(tuning, "CHOLESKY_PANEL", 5)
    else:
        monkeypatch.setattr(tuning, "SPARSE_CLASSES", ((2, 100),))
    if request.param == "linear program alone":
        monkeypatch.setattr(tuning, "DENSE_MOST_VARIABLES", 0)
    return request.param
