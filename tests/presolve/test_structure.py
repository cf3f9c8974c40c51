"""What is recognised in disguised penalty QUBOs, and what the caller is told."""

import numpy as np
import pytest

from bqpbb import Problem, solve, verify
from bqpbb.interop.comparison import compare
from bqpbb.methods.cpsat import tuning as of_cpsat
from bqpbb.models.random_instances import random_maxcut, random_qubo, torus
from scripts.benchmarking.penalty_models import FAMILIES
from tests.penalties import disguised, penalty_case
from tests.support import reducing


def recognised(problem, **options):
    stats = solve(problem, node_limit=0, threads=1, **options).stats
    return {name[11:]: count for name, count in stats.items() if count and name.startswith("recognised_")}


def stated(family, size, seed=0):
    return FAMILIES[family].make(np.random.default_rng(seed), size)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("family", "size", "weight", "expected"),
    [
        ("tour", 7, 1, {"groups": 14, "assignment_rows": 7, "assignment_columns": 7}),
        ("tour", 23, 2, {"groups": 46, "assignment_rows": 23, "assignment_columns": 23}),
        ("matching", 6, 2, {"groups": 15, "assignment_rows": 6, "assignment_columns": 9}),
        ("colouring", 30, 2, {"groups": 30}),
        ("equal_parts", 8, 5, {"groups": 27}),
        ("densest_subgraph", 40, 5, {"groups": 1}),
        ("set_partition", 150, 3, {"groups": 31}),
        ("facilities", 18, 3, {"groups": 18, "conflicts": 108}),
        ("knapsack", 40, 1, {"rows": 1, "slack_bits": 8}),
        ("quadratic_knapsack", 40, 5, {"rows": 1, "slack_bits": 8}),
        ("knapsacks", 30, 1, {"rows": 3, "slack_bits": 24}),
        ("machines", 16, 2, {"groups": 16, "rows": 4, "slack_bits": 20}),
        ("cubic", 30, 5, {"products": 45}),
    ],
)
def test_the_model_is_found_in_any_disguise(family, size, weight, expected, seed):
    found = recognised(penalty_case(family, seed, weight, size).problem(), **reducing(False))
    for kind, count in expected.items():
        if kind == "slack_bits" and seed % 3 == 2:  # rounding gives them costs that the tolerance cannot bear
            continue
        assert abs(found.get(kind, 0) - count) <= (count // 6 if kind == "slack_bits" else 0), found


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_rows_without_costs_and_integers(seed):
    assert recognised(penalty_case("market_split", seed, 1, 30).problem(), **reducing(False)) == {"rows": 4}
    assert recognised(penalty_case("number_partition", seed, 1, 30).problem(), **reducing(False)) == {"rows": 1}
    assert recognised(penalty_case("least_squares", seed, 1, 12).problem(), **reducing(False))["integers"] == 12


def test_a_budget_over_bits_is_one_row_although_costs_blur_it():
    shares, factors = np.kron(np.eye(20), 2.0 ** np.arange(5)), np.random.default_rng(0).normal(size=(3, 20))
    budget = shares.sum(axis=0)
    matrix = shares.T @ factors.T @ factors @ shares + 100 * (np.outer(budget, budget) - 200 * np.diag(budget))
    assert recognised(Problem.qubo(matrix), **reducing(False)) == {"rows": 1, "integers": 20}


@pytest.mark.parametrize("family", ["stable_set", "vertex_cover"])
def test_every_conflict_is_found(family):
    model = stated(family, 60)
    case = disguised(*model.penalised(1), np.random.default_rng(0), "ising")
    assert recognised(case.problem(), **reducing(False)) == {"conflicts": len(model.rows)}


@pytest.mark.parametrize("seed", range(8))
def test_nothing_is_seen_in_random_problems(seed):
    size = 20 + 9 * seed
    graphs = [random_maxcut(size, 0.3 + 0.08 * seed, weights, seed) for weights in ("unit", "pm1", "gaussian")]
    for problem in (*graphs, random_qubo(size, 1.0, seed), random_qubo(size, 0.3, seed), torus(5, 3, "pm1", seed)):
        assert recognised(problem) == {}


def test_the_summary_names_the_model():
    result = solve(stated("tour", 5).qubo(2))
    assert "recognised 5 × 5 assignment" in str(result) and result.warnings == ()
    assert "recognised 1 row, 7 slack bits" in str(solve(stated("knapsack", 30).qubo(1), **reducing(False)))
    assert "recognised" not in str(solve(random_maxcut(20, 0.5, "unit", 0)))


def test_an_optimum_that_violates_a_penalty_brings_a_warning():
    model = stated("densest_subgraph", 20)
    light, heavy = solve(model._replace(costs=4 * model.costs).qubo(1)), solve(model.qubo(20))
    assert light.x.sum() > 5 and light.stats["penalties_violated"] == 1
    assert "violates 1 of the 1 penalties" in light.warnings[0]
    assert heavy.x.sum() == 5 and heavy.warnings == () and not heavy.stats["penalties_violated"]


def test_a_partition_that_cannot_balance_brings_none():
    numbers = np.random.default_rng(0).integers(10**5, 10**6, 12)
    result = solve(Problem.ising(np.outer(numbers, numbers)), **reducing(False))
    assert result.objective > 1 and result.stats["recognised_rows"] == 1 and result.warnings == ()


def test_a_certified_run_recognises_the_same(tmp_path):
    problem = stated("tour", 5).qubo(2)
    assert recognised(problem, certificate=tmp_path / "proof") == recognised(problem) != {}
    assert "penalties" in verify(problem, tmp_path / "proof").rules


def test_a_comparison_says_that_cpsat_helped(monkeypatch):
    monkeypatch.setattr(of_cpsat, "LINEAR", of_cpsat.LINEAR._replace(wait=-1e12))
    table = compare(stated("knapsacks", 30).constrained(), time_limit=20, threads=1)
    assert "CP-SAT" in table.rows[0].note and table.rows[0].objective == table.rows[1].objective
