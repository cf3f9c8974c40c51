"""Integer least squares, blind, against enumeration."""

import itertools
from collections import Counter

import numpy as np
import pytest

from bqpbb import Problem, best_solutions, solve
from bqpbb.methods.convex_integers import node, objective, rows, tuning
from bqpbb.methods.convex_integers.relaxation import Minimum
from tests.stated import integer_case, ranked
from tests.support import reducing


@pytest.fixture(autouse=True)
def preferred(monkeypatch, weak_bounds):
    monkeypatch.setattr(tuning, "LEAST_SECONDS", 0)


def plain_case(seed):
    return integer_case(seed, 5, is_convex=True)


def case_with_rows(seed):
    """With whole or real weights. Some rows leave no point."""
    random, (problem, points, values) = np.random.default_rng(seed), plain_case(seed)
    for _ in range(1 + seed % 3):
        choices = random.integers(-3, 4, 5), random.integers(1, 1000, 5), random.standard_normal(5)
        activities = points @ (weights := choices[random.integers(3)])
        side = random.choice(activities) + (seed % 7 == 6) if len(points) else 0
        below, above = [(0, np.inf), (np.inf, 0), (0, 0), (2, 2)][random.integers(4)]
        lower, upper = side - below - 1e-6, side + above + 1e-6
        problem = problem.subject_to(weights, lower, upper)
        points, values = (own[(lower <= activities) & (activities <= upper)] for own in (points, values))
    return ranked(problem, points, values)


def counts_of_blind_runs(seeds, make=plain_case):
    counts = Counter()
    for seed in seeds:
        case = make(seed)
        for start in (None, case.runner_up):
            case.assert_solved(result := solve(case.problem, heuristics=False, **reducing(seed % 2 == 0), start=start))
            counts.update(result.stats)
    return counts


@pytest.mark.parametrize("make", [plain_case, case_with_rows])
def test_the_enumeration(make):
    assert counts_of_blind_runs(range(20), make)["closed_by_sphere"] >= 10
    for seed in range(5):
        case = make(5 * seed)
        case.assert_ranked(best_solutions(case.problem, 25), 25)


@pytest.mark.parametrize("make", [plain_case, case_with_rows])
@pytest.mark.parametrize("settings", [{"MOST_ENUMERATED": 0}, {"FIRST_STEPS": 4, "SLICE_STEPS": 2, "BRANCHINGS": 2}])
@pytest.mark.thorough
def test_the_tree(settings, make, monkeypatch):
    for name, value in settings.items():
        monkeypatch.setattr(tuning, name, value)
    assert counts_of_blind_runs(range(12), make)["closed_by_convexity"] >= 20


def test_any_prices_give_a_valid_bound(monkeypatch):
    random, minimum = np.random.default_rng(0), node.minimum

    def wrongly_priced(*arguments):
        point, prices = minimum(*arguments)
        return Minimum(point, prices * random.uniform(-1, 3, len(prices)) + random.standard_normal(len(prices)))

    monkeypatch.setattr(node, "minimum", wrongly_priced)
    assert counts_of_blind_runs(range(12), case_with_rows)["closed_by_sphere"]


def with_a_tighter_side(fitted, bits, weights, lower, upper):
    return fitted(bits, weights, lower, upper - 1)


def in_a_smaller_box(rule_out, own, lower, upper):
    return rule_out(own, lower, np.maximum(upper - 2, lower))


def around_other_sides(stiffened, plain):
    moved = plain.rows._replace(lower=plain.rows.lower + 1, upper=plain.rows.upper + 1)
    return stiffened(plain._replace(rows=moved))._replace(rows=plain.rows)


def with_dearer_slack(ellipsoid_of, *arguments):
    return ellipsoid_of(*arguments[:-1], 3 * arguments[-1])


def with_free_slack(begin, tangent, own, relaxed):
    begin(tangent, own, relaxed)
    tangent.value += np.abs(relaxed.prices).sum()


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (rows, "_fitted", with_a_tighter_side),
        (rows.Rows, "rule_out", in_a_smaller_box),
        (objective, "_stiffened", around_other_sides),
        (node, "ellipsoid_of", with_dearer_slack),
        (node._Tangent, "__init__", with_free_slack),
    ],
)
@pytest.mark.usefixtures("credulous")
def test_a_wrong_use_of_a_row_is_noticed(owner, name, broken, monkeypatch):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: broken(right, *arguments))
    with pytest.raises(AssertionError):
        counts_of_blind_runs(range(20), case_with_rows)
        monkeypatch.setattr(tuning, "MOST_ENUMERATED", 0)  # as in the test of the tree
        counts_of_blind_runs(range(12), case_with_rows)


def test_a_row_that_is_nearly_linear_loses_no_point():
    bits, weights = np.array([[1.0, 2, 0, 0], [0, 0, 1, 2]]), np.array([10**7, 2 * 10**7 + 3, -(10**7), 2 - 2 * 10**7])
    for y in np.array(list(itertools.product((0, 1), repeat=4))):
        slopes, lower, upper = rows._fitted(bits, weights.astype(float), weights @ y, weights @ y)
        assert lower <= slopes @ bits @ (1 - 2 * y) <= upper


def test_a_row_that_is_not_linear_in_the_integers_is_declined():
    bits = np.array([[1.0, 2, 0, 0], [0, 0, 1, 2]])
    assert rows._fitted(bits, np.array([3.0, 6, -1, -2]), 0, 4)
    assert rows._fitted(bits, np.array([3.0, 4, -1, -2]), 0, 4) is None


def test_integers_that_act_alike_pass_for_one_with_several_codes():
    points = np.array(list(itertools.product(range(-3, 4), repeat=4)))
    for seed in range(6):
        random = np.random.default_rng(seed)
        A, b = random.integers(-5, 6, (5, 3))[:, [0, 1, 2, 2]], random.integers(-30, 31, 5)
        problem = Problem.integer(A.T @ A, -2 * b @ A, b @ b, lower=-3, upper=3)
        case = ranked(problem, points, np.square(points @ A.T - b).sum(axis=1))
        case.assert_solved(solve(problem, heuristics=False))
        case.assert_ranked(best_solutions(problem, 12), 12)


@pytest.mark.usefixtures("credulous")
def test_a_sphere_that_is_too_small_is_noticed(monkeypatch):
    advance = node.advance
    monkeypatch.setattr(node, "advance", lambda own, limit, budget: advance(own, limit / 2, budget))
    with pytest.raises(AssertionError):
        counts_of_blind_runs(range(20))


def test_no_point_of_a_row_lies_beyond_the_range_that_it_is_given():
    random, points = np.random.default_rng(0), np.array(list(itertools.product((0, 1), repeat=4)))
    for turn in range(300):
        coefficients = random.choice([-1, 1], 4) * random.permutation([1, 2, 4, 8])
        weights, sides = random.integers(-5, 6, 4) if turn % 2 else coefficients, sorted(random.integers(-8, 9, 2))
        values = ((1 - 2 * points) @ coefficients)[(sides[0] <= points @ weights) & (points @ weights <= sides[1])]
        highest = rows._highest(list(zip(coefficients.tolist(), weights.tolist(), strict=True)), *sides)
        assert not len(values) or highest == values.max() or (turn % 2 and highest > values.max())
