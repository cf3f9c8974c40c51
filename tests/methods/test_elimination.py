"""The elimination of whole blocks, blind: against enumeration and the other methods."""

import pytest

from bqpbb import solve
from bqpbb.methods.elimination import tuning
from bqpbb.models.random_instances import random_maxcut
from tests.lattices import COUPLINGS, strip
from tests.support import only, reducing
from tests.treewidth.test_tables import tables  # noqa: F401


@pytest.mark.parametrize(("weights", "threads"), [("signs", 1), ("integer", 3), ("real", 2)])
@pytest.mark.parametrize("tables", ["whole", "in parts"], indirect=True)
def test_a_strip_agrees_with_the_tree(weights, threads, tables):  # noqa: F811
    check_against_the_tree(strip(14, 14, weights, 0), threads)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("tables", ["short of memory"], indirect=True)
def test_it_branches_on_the_variables_that_its_tables_cannot_hold(threads, tables):  # noqa: F811
    check_against_the_tree(random_maxcut(21, 1.0, "uniform", threads), threads)


def check_against_the_tree(problem, threads):
    reference = solve(problem, **reducing(False))
    result = solve(problem, heuristics=False, threads=threads, without=only("elimination"))
    assert result.status == "optimal" and result.objective == pytest.approx(reference.objective, 2e-9)
    assert "elimination" in result.proved_by


@pytest.mark.parametrize("weights", COUPLINGS)
def test_presolve_solves_a_narrow_block(weights):
    result, reference = (solve(strip(5, 16, weights, 1), heuristics=False, **reducing(each)) for each in (True, False))
    assert result.status == "optimal" and result.objective == pytest.approx(
        reference.objective, 2e-9 * (weights == "real")
    )
    assert result.nodes == 0 and (result.stats["presolve_narrow_rounds"] or weights == "zeros")


def test_a_stop_ends_a_long_elimination(monkeypatch):
    monkeypatch.setattr(tuning, "WAITED_SHARE", 0)
    monkeypatch.setattr(tuning, "EVEN_WAIT", 0)
    result = solve(strip(30, 40, "signs", 0), callback=lambda progress: progress.seconds > 1, threads=2)
    assert result.status == "interrupted" and result.stats["elimination_turns"] and result.bound < result.objective
