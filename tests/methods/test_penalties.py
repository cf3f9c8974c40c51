"""Recovered models, blind: whatever is recognised and however light the penalties, the answer is the QUBO's own."""

import os
from dataclasses import replace

import numpy as np
import pytest

from bqpbb import methods, solve
from bqpbb.methods.convex_integers import node as integer_node
from bqpbb.methods.convex_integers import tuning as of_integers
from bqpbb.methods.cpsat import tuning as of_cpsat
from bqpbb.methods.stable_sets import graph as stable_graph
from bqpbb.methods.stable_sets import tuning as of_stable_sets
from bqpbb.presolve.structure import domination, exchange, recognition, reformulation
from bqpbb.presolve.structure.detection import Square
from bqpbb.presolve.structure.finders import conflicts
from bqpbb.search import tuning as of_search
from bqpbb.search.subsolver import Declined
from scripts.benchmarking.penalty_models import FAMILIES
from tests.methods.test_blind import solve_blind
from tests.penalties import disguised, penalty_case, penalty_cases
from tests.run.test_optima import assert_lists
from tests.support import assert_proves, enumerated_optimum, random_case, reducing, runner_up

SEEDS = range(int(os.environ.get("BQPBB_SEEDS", 7)))


@pytest.mark.parametrize("family", FAMILIES)
def test_agrees_with_enumeration(family, weak_bounds):
    cases = penalty_cases(family, SEEDS)
    assert len(cases) > len(SEEDS) / 2
    solve_blind(cases[::2], presolve=True)
    solve_blind(cases, presolve=False)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.thorough
def test_all_optima_agree_with_enumeration(family, weak_bounds):
    for case in penalty_cases(family, SEEDS):
        assert_lists(case, case.problem(), case.points(), threads=1)


@pytest.mark.parametrize("weight", [1, 20, 300])
@pytest.mark.thorough
def test_a_wrong_guess_changes_no_answer(weight, monkeypatch):
    def guess(detection):
        others = np.delete(np.arange(detection.size), detection.anchor)
        for _ in range(2):
            members = random.choice(others, 5, replace=False)
            detection.squares.append(Square(members, random.choice([-2, -1, 1, 1, 3], 5), weight))

    random = np.random.default_rng(weight)
    monkeypatch.setattr(recognition.tuning, "MOST_LEFT", np.inf)
    monkeypatch.setattr(recognition, "STEPS", [guess, *recognition.STEPS])
    cases = [random_case(seed, 12, "integer") for seed in range(12)] + penalty_cases("tour", range(7))
    solve_blind(cases, presolve=False)
    assert sum(solve(case.problem(), **reducing(False)).stats["penalties_recognised"] > 0 for case in cases) > 3


def test_a_conflict_on_its_limit_keeps_every_tie(weak_bounds):
    """A violated conflict then costs exactly one profit."""
    for seed in range(4):
        stated = FAMILIES["vertex_cover"].make(random := np.random.default_rng(seed), 14)
        case = disguised(*stated._replace(costs=2 * stated.costs).penalised(0.5), random)
        assert solve(case.problem(), **reducing(False)).stats["recognised_conflicts"]
        assert_lists(case, case.problem(), case.points())


ALONE = {
    "knapsack_dp": lambda: penalty_cases("knapsack", range(21)) + penalty_cases("number_partition", range(3)),
    "cpsat": lambda: [case for family in LINEAR for case in penalty_cases(family, range(2, 6))],
}
LINEAR = ("stable_set", "set_partition", "colouring", "knapsacks", "machines", "facilities")


def proofs_by(name, cases, monkeypatch):
    """The subsolver starts at once beside the semidefinite one, which finishes what it leaves."""
    (subsolver,) = (one for one in methods.SUBSOLVERS if one.name == name)

    def eager(block):
        estimate = subsolver.estimate(block)
        return estimate if isinstance(estimate, Declined) else estimate._replace(delay=-1e15)

    monkeypatch.setattr(of_search, "CONCURRENT_VARIABLES", 2)
    monkeypatch.setattr("bqpbb.run.run.SUBSOLVERS", [methods.SEMIDEFINITE, replace(subsolver, estimate=eager)])
    count = 0
    for case in cases:
        for start in (None, runner_up(case)):
            result = solve(case.problem(), heuristics=False, start=start, threads=1)
            assert_proves(case, result, enumerated_optimum(case))
            count += result.stats[subsolver.concurrent_counters[0]]
    return count


@pytest.mark.parametrize("name", ALONE)
@pytest.mark.thorough
def test_a_concurrent_subsolver_on_recovered_models(name, monkeypatch):
    cases = ALONE[name]()
    assert proofs_by(name, cases, monkeypatch) > len(cases) / 2


def test_cpsat_rounds_huge_costs_safely(monkeypatch):
    monkeypatch.setattr(of_cpsat, "MOST_MASS", 50)
    proofs_by("cpsat", penalty_cases("set_partition", range(14)), monkeypatch)


@pytest.fixture
def small_nodes(monkeypatch, weak_bounds):
    monkeypatch.setattr(of_stable_sets, "NODE_WORK", 100)
    monkeypatch.setattr(of_integers, "LEAST_SECONDS", 0)
    monkeypatch.setattr(of_integers, "MOST_ENUMERATED", 0)


@pytest.mark.parametrize(("family", "test"), [("stable_set", "colouring"), ("least_squares", "convexity")])
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.thorough
def test_the_other_trees(family, test, threads, small_nodes):
    cases = [penalty_case(family, seed, 2) for seed in range(12)]
    assert solve_blind(cases, presolve=False, threads=threads) > 4 * len(cases)
    assert sum(solve(case.problem(), **reducing(False)).stats[f"closed_by_{test}"] > 0 for case in cases) > 4


SABOTAGE = {
    "exchange": ("quadratic_knapsack", exchange, "_unmendable", lambda real: lambda *args: 0 * real(*args)),
    "budget": ("tour", exchange, "_affordable", lambda real: lambda ranges, budget: real(ranges, 0)),
    "conflicts": ("stable_set", conflicts, "least_gains", lambda real: lambda detection: real(detection) - 10**6),
    "domination": (
        "stable_set",
        domination,
        "_remove",
        lambda real: lambda g, c, *rest: real(g, 0 * c, *rest),
    ),
    "elastic": (
        "set_partition",
        reformulation,
        "_elastic_variables",
        lambda real: lambda r, excess: real(r, 0 * excess),
    ),
    "colouring": ("stable_set", stable_graph.ConflictGraph, "needed", lambda real: lambda *args: real(*args) + 20),
    "convexity": ("least_squares", integer_node._Tangent, "rises", lambda real: lambda *args: real(*args) + 9000),
}


@pytest.mark.parametrize("fault", SABOTAGE)
@pytest.mark.usefixtures("credulous")
def test_a_broken_step_is_noticed(fault, monkeypatch, small_nodes):
    family, owner, name, spoil = SABOTAGE[fault]
    monkeypatch.setattr(conflicts.tuning, "LEAST_DROPPABLE", 0)
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    with pytest.raises(AssertionError):
        solve_blind(penalty_cases(family, range(14)), presolve=False)


@pytest.mark.parametrize("family", ["tour", "quadratic_knapsack", "stable_set", "least_squares"])
def test_a_checkpoint_of_each_tree_goes_on(family, tmp_path, small_nodes):
    case, path, calls = penalty_case(family, 1, 2), tmp_path / "state", 1
    options = {"checkpoint": path, "heuristics": False, **reducing(False)}
    while (result := solve(case.problem(), node_limit=2, **options)).status == "node_limit":
        calls += 1
    assert_proves(case, result, enumerated_optimum(case))
    assert calls > 1


def test_a_checkpoint_keeps_the_proof_of_a_concurrent_subsolver(tmp_path):
    problem = penalty_case("knapsack", 0, 1, 60).problem()
    first, again = (solve(problem, checkpoint=tmp_path / "state", threads=1) for _ in range(2))
    assert first.stats["closed_by_table"] and not again.stats["table_turns"]
    assert (again.status, again.objective, again.nodes) == ("optimal", first.objective, 0)
