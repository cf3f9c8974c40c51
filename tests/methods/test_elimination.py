"""The elimination of whole blocks, blind: against enumeration and the other methods."""

import pytest

from bqpbb import solve
from bqpbb.methods.elimination import tuning as of_rival
from bqpbb.treewidth import solving
from tests.lattices import COUPLINGS, SHAPES, lattice_case, strip
from tests.methods.test_penalties import racing, wins  # noqa: F401
from tests.support import reducing
from tests.treewidth.test_tables import tables  # noqa: F401


@pytest.mark.parametrize("weights", COUPLINGS)
def test_the_rival_agrees_with_enumeration(weights, racing, monkeypatch):  # noqa: F811
    racing("elimination")
    for name, value in {
        "VARIABLES": (2, 100),
        "MOST_FILL": 1,
        "FIRST_WAIT": 0,
        "EVEN_WAIT": 0,
        "WAITED_SHARE": 0,
    }.items():
        monkeypatch.setattr(of_rival, name, value)
    cases = [lattice_case(shape, 4, weights, 0, fields=True) for shape in SHAPES]
    assert wins("elimination", cases) > 1


@pytest.mark.parametrize(("weights", "threads"), [("signs", 1), ("integer", 3), ("real", 2)])
def test_a_strip_agrees_with_the_tree(weights, threads, tables, racing):  # noqa: F811
    problem = strip(14, 14, weights, 0)
    reference = solve(problem, **reducing(False))
    racing("elimination")
    result = solve(problem, heuristics=False, threads=threads)
    assert result.status == "optimal" and result.objective == pytest.approx(reference.objective, 2e-9)
    assert result.stats["closed_by_elimination"] or threads > 1 or solving.memory_cap() < 1e6


@pytest.mark.parametrize("weights", COUPLINGS)
def test_presolve_solves_a_narrow_block(weights):
    result, reference = (solve(strip(5, 16, weights, 1), heuristics=False, **reducing(each)) for each in (True, False))
    assert result.status == "optimal" and result.objective == pytest.approx(
        reference.objective, 2e-9 * (weights == "real")
    )
    assert result.nodes == 0 and (result.stats["presolve_narrow_rounds"] or weights == "zeros")


def test_a_stop_ends_a_long_elimination(racing, monkeypatch):  # noqa: F811
    racing("elimination")
    monkeypatch.setattr(of_rival, "WAITED_SHARE", 0)
    monkeypatch.setattr(of_rival, "EVEN_WAIT", 0)
    result = solve(strip(30, 40, "signs", 0), callback=lambda progress: progress.seconds > 1, threads=2)
    assert result.status == "interrupted" and result.stats["elimination_turns"] and result.bound < result.objective
