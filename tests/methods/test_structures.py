"""The bounds and reductions for constraints, each alone and blind, against enumeration and CP-SAT."""

import os
from functools import cache

import numpy as np
import pytest
from scipy import sparse

from bqpbb import Problem, methods, solve
from bqpbb.interop.cpsat import solve_with_cpsat
from bqpbb.jit.arrays import new_flag
from bqpbb.methods.cost_function_network import dive
from bqpbb.methods.cost_function_network import subsolver as choices
from bqpbb.methods.linear_programming import cuts, program
from bqpbb.methods.root_bounds import subsolver as plain_bounds
from bqpbb.methods.set_partitioning import subsolver as patterns
from bqpbb.presolve.constrained import probing, products, tidying
from tests import structures
from tests.support import assert_proves, only, reducing, slices_alone, whole_block

SEEDS = range(int(os.environ.get("BQPBB_SEEDS", 10)))
LINEAR = only("linear_programming", "odd_cycles")
posed = cache(structures.posed)


def proves_alone(name, model, start):
    """Whether the subsolver settles the problem by itself. No bound on its way may pass the optimum."""
    (form, block), subsolver = whole_block(model.problem), next(one for one in methods.SUBSOLVERS if one.name == name)
    if not block.constraints:
        return True
    if start is not None:
        block.offer(form.spins(start.astype(int)))
    optimum = model.values[0] if len(model.values) else np.inf
    slack = model.case.tolerance(0) / 1000 * (model.values % 1).any()
    for _ in slices_alone(subsolver, block):
        assert form.least_value(block.dual_bound) <= optimum + slack
    if block.is_closed and len(model.values):
        assert model.case.sign * model.problem.evaluate(form.point(block.best[1])) <= optimum + 1000 * slack
    return block.is_closed


def proofs_alone(name, shape, seeds=SEEDS):
    models = [posed(shape, seed) for seed in seeds]
    return np.mean([proves_alone(name, model, start) for model in models for start in (None, model.runner_up)])


@pytest.fixture
def short_turns(monkeypatch):
    """So that bounds are claimed on the way, and deep nodes share one state."""
    for module in (choices, patterns):
        monkeypatch.setattr(module.tuning, "SLICE_WORK", 2000)
    monkeypatch.setattr(choices.tuning, "STATE_ENTRIES", 500)
    monkeypatch.setattr(choices.tuning, "NODE_WORK", (100_000, 100_000))
    monkeypatch.setattr(patterns.tuning, "FIRST_CANDIDATES", 3)


@pytest.mark.parametrize(
    ("name", "shape", "least"),
    [
        *(("cost_function_network", shape, 0.8) for shape in ("potts", "capacities", "assignment")),
        ("set_partitioning", "bins", 0.9),
        ("set_partitioning", "clusters", 0.8),
        *(("linear_programming", shape, 1) for shape in structures.SHAPES),
    ],
)
@pytest.mark.thorough
def test_a_subsolver_alone_agrees_with_enumeration(name, shape, least, short_turns):
    assert proofs_alone(name, shape) >= least


@pytest.mark.parametrize("name", ["root_bounds", "cost_function_network", "set_partitioning"])
@pytest.mark.thorough
def test_a_subsolver_keeps_to_valid_bounds_on_any_shape(name):
    assert min([proofs_alone(name, shape) for shape in structures.SHAPES]) < 1


def solve_blind(shape, seeds=SEEDS, **options):
    results = []
    for model in (posed(shape, seed) for seed in seeds):
        for start in (None, model.runner_up):
            results.append(
                result := solve(model.problem, start=start, **{"heuristics": False, "threads": 1, **options})
            )
            if len(model.points):
                assert_proves(model.case, result, model.case.sign * model.values[0])
                assert (model.points == result.x).all(axis=1).any()
                assert (model.values % 1).any() or result.objective == model.case.sign * model.values[0]
            else:
                assert result.status == "infeasible"
    return results


@pytest.mark.parametrize("shape", structures.SHAPES)
def test_presolve_agrees_with_enumeration(shape):
    results = solve_blind(shape)
    counters = {"linearised": ["presolve_products"], "redundant": ["presolve_rows", "presolve_probed", "blocks"]}
    assert all(max(result.stats[counter] for result in results) > 1 for counter in counters.get(shape, ()))


def test_the_models_include_infeasible_ones():
    assert sum(not len(posed(shape, seed).points) for shape in structures.SHAPES for seed in SEEDS) >= 3


@pytest.mark.parametrize("shape", ["capacities", "knapsacks", "redundant"])
def test_the_linear_tree_agrees_with_enumeration(shape):
    results = solve_blind(shape, SEEDS[:5], threads=2, without=LINEAR) + solve_blind(
        shape, SEEDS[5:], heuristics=True, without=LINEAR
    )
    assert sum(result.stats["closed_by_lp"] for result in results) > 3


@pytest.mark.parametrize("shape", ["linearised", "redundant", "knapsacks"])
def test_a_checkpoint_keeps_reduced_constraints_and_linear_nodes(shape, tmp_path):
    for seed in SEEDS[:5]:
        model, options = posed(shape, seed), {"checkpoint": tmp_path / str(seed), "heuristics": False, "threads": 1}
        while (result := solve(model.problem, node_limit=2, without=LINEAR, **options)).status == "node_limit":
            assert model.case.sign * result.bound <= model.values[:1].min(initial=np.inf)
        if len(model.points):
            assert_proves(model.case, result, model.case.sign * model.values[0])


def lower_side(real):
    def spoiled(*arguments):
        rows = real(*arguments)
        return rows._replace(upper=rows.upper - 1)

    return spoiled


def dearer(real):
    def spoiled(*arguments):
        prices = yield from real(*arguments)
        return prices._replace(total=prices.total + 8 * prices.resolution)

    return spoiled


def generous(real):
    def spoiled(*arguments):
        return (yield from real(*arguments)) + 100

    return spoiled


def always_refuted(real):
    return lambda self: self.dual()._replace(value=1.0)


SABOTAGE = {
    "dual ascent": (
        dive,
        "advance",
        lambda real: lambda n, d, limit, *rest: real(n, d, limit - (60 << 16), *rest),
        "cost_function_network",
        "capacities",
    ),
    "prices": (patterns, "priced", dearer, "set_partitioning", "clusters"),
    "roof duality": (
        plain_bounds,
        "roof_bound",
        lambda real: lambda *args: real(*args) + 100,
        "root_bounds",
        "redundant",
    ),
    "eigenvalue": (
        plain_bounds,
        "eigenvalue_bound",
        lambda real: lambda terms: terms.constant,
        "root_bounds",
        "knapsacks",
    ),
    "Gilmore and Lawler": (plain_bounds, "gilmore_lawler_bound", generous, "root_bounds", "assignment"),
    "covers": (cuts.Separator, "_covers", lower_side, "linear_programming", "knapsacks"),
    "cycles": (cuts.Separator, "_cycles", lower_side, "linear_programming", "potts"),
    "refutation": (program.Program, "refutation", always_refuted, "linear_programming", "knapsacks"),
    "probing": (probing, "_harmless_values", lambda real: lambda *args: -real(*args), None, "redundant"),
    "saturation": (tidying, "_saturated", lower_side, None, "knapsacks"),
    "products": (
        products,
        "_allowed",
        lambda real: lambda *args: real(*args)[:, :, [0, 2, 1, 3]] | (np.arange(4) == 3),
        None,
        "linearised",
    ),
}


@pytest.mark.parametrize("fault", SABOTAGE)
@pytest.mark.usefixtures("credulous")
def test_a_broken_step_is_noticed(fault, monkeypatch):
    module, name, spoil, subsolver, shape = SABOTAGE[fault]
    monkeypatch.setattr(module, name, spoil(getattr(module, name)))
    with pytest.raises(AssertionError):
        proofs_alone(subsolver, shape) if subsolver else solve_blind(shape)


def one_hot(groups, values):
    return sparse.kron(sparse.eye_array(groups), np.ones((1, values)))


def potts_model(groups, values, density, seed):
    random = np.random.default_rng(seed)
    links = np.triu(random.random((groups, groups)) < density, 1)
    costs = np.kron(links, np.ones((values, values))) * (random.random((groups * values,) * 2) < 0.35)
    return Problem.qubo(costs).subject_to(one_hot(groups, values), 1, 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_deep_search_over_groups_agrees_with_cpsat(seed, monkeypatch):
    problem = potts_model(16, 3, 0.4, seed)
    reference = solve_with_cpsat(problem, 60, threads=1).result
    assert reference.status == "optimal"
    model = structures.Posed(
        structures.Case("qubo", np.ones(1), np.ones(1), 0, "min"), problem, None, np.array([reference.objective])
    )
    assert proves_alone("cost_function_network", model, None)
    monkeypatch.setattr(choices.tuning, "STATE_ENTRIES", 1500)
    assert proves_alone("cost_function_network", model, None)


def test_no_bound_is_weaker_than_that_of_each_term():
    result = solve(potts_model(100, 7, 0.3, 0), node_limit=0, heuristics=False)
    assert result.bound >= 0


def test_group_moves_find_the_optimum(monkeypatch):
    from bqpbb import heuristics
    from bqpbb.heuristics.landscape import Landscape
    from bqpbb.jit.random import new_state

    for model in (posed(shape, seed) for shape in ("capacities", "assignment") for seed in SEEDS):
        form, block = whole_block(model.problem, heuristics=True)
        landscape = Landscape(block.graph, new_flag(), block)
        slices = heuristics.GROUP_MOVES.search(landscape, new_state(0, 0))
        points = [form.point(point.spins) for _, (_, point) in zip(range(20), slices, strict=False) if point]
        assert all(map(model.problem.is_feasible, points))
        values = sorted(model.case.sign * model.problem.evaluate(point) for point in points)
        assert values[:1] == pytest.approx(model.values[:1].tolist())


@pytest.mark.thorough
def test_a_sparse_model_may_have_many_variables():
    random, groups = np.random.default_rng(0), 2000
    links = sparse.kron(sparse.eye_array(groups, k=1), np.ones((3, 3))).tocsr()
    links.data, costs = random.integers(0, 9, links.nnz), random.integers(0, 9, 3 * groups)
    least = costs[:3]
    for group in range(1, groups):
        own = slice(3 * group, 3 * group + 3)
        least = (least[:, None] + links.data[9 * group - 9 : 9 * group].reshape(3, 3)).min(axis=0) + costs[own]
    problem = Problem.qubo(links, costs).subject_to(one_hot(groups, 3), 1, 1)
    for presolve in (True, False):
        result = solve(problem, threads=1, **reducing(presolve))
        assert (result.status, result.objective) == ("optimal", least.min())


def test_an_absolute_gap_ends_a_run_whose_optimum_is_zero():
    random = np.random.default_rng(0)
    factor = random.standard_normal((8, 90))
    problem = Problem.qubo(factor.T @ factor - 1e-9 * np.eye(90)).subject_to(random.integers(1, 99, 90), upper=2000)
    result = solve(problem, absolute_gap=1e-6, time_limit=60)
    assert (result.status, result.objective) == ("gap_limit", 0) and -1e-6 <= result.bound < 0


@pytest.mark.parametrize("gap", [0.5, 3, 40])
def test_an_absolute_gap_is_kept(gap):
    for model in (posed("knapsacks", seed) for seed in SEEDS):
        result, sign = solve(model.problem, absolute_gap=gap, heuristics=False), model.case.sign
        if len(model.values):
            assert sign * result.bound - 1e-9 <= model.values[0] <= sign * result.objective + 1e-9
            assert abs(result.objective - result.bound) <= gap
            assert result.status == "gap_limit" or sign * result.objective == pytest.approx(model.values[0], abs=1e-7)
