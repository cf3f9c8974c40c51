"""The search of the dual ellipsoid, and the relaxation under linear constraints, blind and against enumeration."""

import itertools

import numpy as np
import pytest

from bqpbb import Problem, best_solutions, methods, solve
from bqpbb.jit.shorts import HAS_PAIR_PRODUCTS
from bqpbb.methods.semidefinite import node, tuning
from bqpbb.methods.semidefinite.proof.prover import Prover
from bqpbb.methods.semidefinite.relaxation import arithmetic
from bqpbb.models.random_instances import random_qubo
from bqpbb.presolve.constrained import restrict
from tests.methods.test_constraints import constrained, random_constraints, satisfies
from tests.support import assert_proves, random_case

OTHERS = [each.name for each in methods.SUBSOLVERS if each.name not in ("semidefinite", "brute_force")]
ALONE = [*OTHERS, "presolve", "penalties", "sc", "nu", "rounding", "one_flip"]
FAMILIES = (None, "equality", "knapsack", "range", "quadratic", "real")


@pytest.fixture
def searches(monkeypatch):
    """Only the ellipsoid enumerates, and it is large. The list says of each search whether it has ended."""
    for effort in ("COLD_EFFORT", "WARM_EFFORT", "CONSTRAINED_EFFORT", "EFFORT_WITH_ROWS"):
        monkeypatch.setattr(tuning, effort, tuning.Effort(2, 2, 1.0))
    for name in ("ENUMERATION_WORK", "EXHAUSTIVE_CONSTRAINED_VARIABLES", "FIXING_INTEGRALITY"):
        monkeypatch.setattr(tuning, name, 0)
    real, ended = node.search_ellipsoid, []

    def noted(*arguments):
        bound = yield from real(*arguments)
        ended.append(bound is not None)
        return bound

    monkeypatch.setattr(node, "search_ellipsoid", noted)
    return ended


def ranked_cases(family, seeds):
    """Yield a case, its problem, and its feasible points and their values from the best on."""
    for seed in seeds:
        case = random_case(seed, 15, ("integer", "ties", "real")[seed % 3])
        rows = random_constraints(family, np.random.default_rng(seed), case)[:2] if family else []
        points = case.points()[satisfies(case.points(), rows)]
        ranked = np.argsort(values := case.sign * case.values(points))
        if len(points) > 8:
            yield case, constrained(case, rows), points[ranked], values[ranked]


def assert_finds_optima(family, seeds):
    for case, problem, points, values in ranked_cases(family, seeds):
        for start in (None, points[np.argmax(values > values[0] + 1e-6)]):
            result = solve(problem, start=start, heuristics=False, threads=1, without=ALONE)
            assert_proves(case, result, case.sign * values[0])


@pytest.mark.parametrize("budget", [4e3, 1e8])
@pytest.mark.parametrize("family", FAMILIES)
def test_it_finds_the_optimum(family, budget, searches, monkeypatch):
    """With the small budget, many searches are given up halfway."""
    monkeypatch.setattr(tuning, "INTEGRAL_ELLIPSOID_WORK", budget)
    assert_finds_optima(family, range(8))
    assert any(searches) and (budget > 1e6 or not all(searches))


@pytest.mark.parametrize("family", FAMILIES)
def test_it_lists(family, searches):
    for case, problem, _, values in ranked_cases(family, range(8, 13)):
        found = best_solutions(problem, 8, threads=1, without=ALONE)
        assert found.is_complete and [case.sign * value for value in found.objectives] == pytest.approx(values[:8])
    assert any(searches)


@pytest.mark.parametrize("family", [None, "knapsack"])
@pytest.mark.usefixtures("credulous", "searches")
def test_a_radius_that_is_too_small_is_noticed(family, monkeypatch):
    real = Prover.squared_radius
    monkeypatch.setattr(Prover, "squared_radius", lambda *arguments: 0.5 * real(*arguments))
    with pytest.raises(AssertionError):
        assert_finds_optima(family, range(8))


def test_the_count_of_a_knapsack_cuts_off_no_point_and_is_reached():
    random, points = np.random.default_rng(0), np.array([(*spins, 1) for spins in itertools.product((-1, 1), repeat=7)])
    counted = 0
    for _ in range(300):
        row = np.append(random.integers(1, 12, 7) * random.choice([-1, 0, 1], 7), random.integers(-25, 25))
        if row[:-1].any() and (points @ row >= 0).any() and (count := restrict._cardinality_row(row)).any():
            assert (points[points @ row >= 0] @ count).min() == 0
            counted += 1
    assert counted > 100


def assert_fills_knapsacks():
    """The profits are alike, so an optimum takes as many items as fit."""
    points = np.array(list(itertools.product((0, 1), repeat=15)))
    for seed in range(6):
        random = np.random.default_rng(seed)
        profits, weights = np.triu(random.integers(8, 12, (15, 15))), random.integers(1, 30, 15)
        fitting = points[points @ weights <= weights.sum() // 3]
        problem = Problem.qubo(profits, sense="max").subject_to(weights, upper=weights.sum() // 3)
        result = solve(problem, heuristics=False, threads=1, without=ALONE)
        assert (result.status, result.objective) == ("optimal", (fitting @ profits * fitting).sum(axis=1).max())


def test_a_counted_knapsack_keeps_its_optimum():
    assert_fills_knapsacks()


@pytest.mark.usefixtures("credulous")
def test_a_count_that_is_too_low_is_noticed(monkeypatch):
    real = restrict._cardinality_row
    monkeypatch.setattr(restrict, "_cardinality_row", lambda row: real(row) - 2 * (np.arange(len(row)) == len(row) - 1))
    with pytest.raises(AssertionError):
        assert_fills_knapsacks()


@pytest.mark.skipif(not HAS_PAIR_PRODUCTS, reason="this processor keeps to float32")
@pytest.mark.parametrize("is_equation", [False, True])
def test_fixed_point_bounds_a_root_with_a_row_as_float32_does(is_equation, monkeypatch):
    row = np.ones(90) if is_equation else np.random.default_rng(0).integers(1, 50, 90)
    problem = random_qubo(90, 1.0, 0).subject_to(row, row.sum() // 3 if is_equation else None, row.sum() // 3)
    real, uses, bounds = arithmetic._InFixedPoint.__init__, [], []
    monkeypatch.setattr(arithmetic._InFixedPoint, "__init__", lambda *given: uses.append(1) or real(*given))
    for is_fixed in (True, False):
        monkeypatch.setattr(arithmetic, "HAS_PAIR_PRODUCTS", is_fixed)
        uses.clear()
        bounds.append(solve(problem, node_limit=1, heuristics=False, without=[*ALONE, "node_enumeration"]).bound)
        assert bool(uses) == is_fixed
    assert bounds[0] == pytest.approx(bounds[1], rel=0.01)
