"""The cheap bounds: never above the optimum by enumeration, and as high as their definitions say."""

import cvxpy as cp
import numpy as np
import pytest

from bqpbb import Problem, solve
from bqpbb.methods import SUBSOLVERS
from bqpbb.methods.root_bounds import convex, tuning
from bqpbb.methods.root_bounds.termwise import termwise_bound
from bqpbb.representations.terms import terms_of
from tests.everyday import block_of, disguised, label_rows
from tests.structures import posed
from tests.support import all_spins

OTHERS = [one.name for one in SUBSOLVERS if one.name not in ("root_bounds", "brute_force")]
POINTS = (all_spins(12) < 0) * 1


def termwise(problem):
    form, block = block_of(problem)
    return form.least_value(termwise_bound(block.grouped))


def relaxed(problem):
    form, block = block_of(problem)
    terms = terms_of(form.graph, block.size - 1)
    if not (shape := convex.convexified(terms, form.squares, 1000)):
        return None
    bounds = convex.relaxation_bounds(terms, shape, block.constraints, np.random.default_rng(0))
    return float(form.least_value(max(bound for _, bound, _ in bounds if bound is not None)))


def optimum_of(matrix, rows):
    points = POINTS
    for left, lower, upper in rows:
        activities = points @ np.atleast_2d(left).T
        points = points[((activities >= lower) & (activities <= upper)).all(axis=1)]
    return ((points @ matrix) * points).sum(axis=1).min(initial=10**9)


@pytest.mark.parametrize("seed", range(40))
def test_the_termwise_bound_is_valid(seed):
    random = np.random.default_rng(seed)
    matrix = (random.integers(-9, 10, (12, 12)) + random.integers(-9, 10)) * (random.random((12, 12)) < random.random())
    parts, least = (random.integers(4, size=12) == np.arange(3)[:, None]) * 1.0, random.integers(0, 3, 3)
    rows = [(parts, least, least + random.integers(0, 3, 3))]
    plain = Problem.qubo(matrix).subject_to(*rows[0])
    assert max(termwise(plain), termwise(disguised(random, matrix, rows))) <= optimum_of(matrix, rows)


@pytest.mark.parametrize("shape", ["potts", "capacities", "assignment", "bins", "clusters", "knapsacks"])
def test_the_termwise_bound_is_valid_on_everyday_shapes(shape):
    for model in (posed(shape, seed) for seed in range(6)):
        assert (termwise(model.problem) <= model.values[:1] + 1e-9).all()


@pytest.mark.parametrize("count", [1, 7, 25])
def test_under_a_cardinality_each_variable_pays_its_cheapest_partners(count):
    random = np.random.default_rng(count)
    pairs, linear = np.triu(random.integers(-20, 50, (30, 30)), 1), random.integers(-99, 99, 30)
    partners = np.sort((pairs + pairs.T)[~np.eye(30, dtype=bool)].reshape(30, 29))[:, : count - 1].sum(axis=1)
    expected = np.sort(2 * linear + 2 * partners)[:count].sum() / 2
    assert termwise(Problem.qubo(2 * pairs, linear).subject_to(np.ones(30), count, count)) == expected


def test_each_edge_is_rewarded_once_under_one_hot_rows():
    edges = np.triu(np.random.default_rng(0).integers(0, 5, (8, 8)), 1)
    assert termwise(disguised(np.random.default_rng(0), -np.kron(edges, np.eye(5)), label_rows(8, 5))) == -edges.sum()


@pytest.mark.parametrize("kind", ["dense", "singular", "laplacian", "linear"])
def test_the_relaxation_agrees_with_clarabel(kind):
    random, size = np.random.default_rng(0), 60
    factor = random.normal(size=(20 if kind == "singular" else 90, size)) + 0.5
    if kind == "laplacian":
        factor = np.eye(size)[random.integers(size, size=150)] - np.eye(size)[random.integers(size, size=150)]
    matrix, linear = factor.T @ factor * (kind != "linear"), random.normal(0, 9, size)
    rows, lower, upper = np.vstack((np.ones(size), random.integers(1, 9, (2, size)))), [12, 70, 0], [12, 200, 45]
    x = cp.Variable(size)
    rules = [x >= 0, x <= 1, rows @ x >= lower, rows @ x <= upper]
    expected = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(matrix)) + linear @ x), rules).solve("CLARABEL")
    bound = relaxed(Problem.qubo(matrix, linear).subject_to(rows, lower, upper))
    assert expected - 1e-3 * abs(expected) <= bound <= expected + 1e-6 * abs(expected)


def nearly_convex(seed):
    random = np.random.default_rng(seed)
    factor = random.integers(-4, 5, (14, 12))
    matrix = factor.T @ factor - random.integers(0, 4) * 12 * np.outer(*[random.integers(-1, 2, 12)] * 2)
    matrix[np.diag_indices(12)] = np.abs(matrix.diagonal()) + 1
    rows = [(random.integers(0, 4, (2, 12)), random.integers(3, 9, 2), 14)]
    return Problem.qubo(matrix).subject_to(*rows[0]), optimum_of(matrix, rows)


def assert_relaxations_are_valid():
    bounds = [(relaxed(problem), optimum) for problem, optimum in map(nearly_convex, range(30))]
    assert all(bound is None or bound <= optimum for bound, optimum in bounds)
    return [bound is None for bound, _ in bounds]


def test_the_relaxation_is_valid_or_declines():
    assert set(assert_relaxations_are_valid()) == {True, False}


def test_an_objective_that_is_only_taken_for_convex_is_noticed(monkeypatch):
    monkeypatch.setattr(convex, "convexified", lambda terms, squares, most: convex.Convex(squares, 0.0))
    monkeypatch.setattr(tuning, "MOST_SWEEPS", 200)
    with pytest.raises(AssertionError):
        assert_relaxations_are_valid()


def test_a_run_keeps_the_squares_through_presolve():
    random, size = np.random.default_rng(0), 320
    factor = random.normal(size=(400, size)) + 0.3
    problem = Problem.qubo(factor.T @ factor).subject_to(np.ones(size), 20, 20).fix({3: 1, 200: 0})
    result = solve(problem, threads=1, without=OTHERS, node_limit=100)
    assert result.bound == pytest.approx(relaxed(problem), rel=1e-3)
