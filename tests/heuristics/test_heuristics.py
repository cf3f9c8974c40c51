"""Each heuristic by itself, against enumeration and against optima that are known by construction."""

from functools import partial
from itertools import islice, permutations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from bqpbb import Problem, solve
from bqpbb.heuristics import HEURISTICS, tuning
from bqpbb.heuristics.constrained.priced_tabu import repaired
from bqpbb.heuristics.constrained.prices import PenaltyWeights
from bqpbb.heuristics.crossover import crossed
from bqpbb.heuristics.elite import Elite, Point
from bqpbb.heuristics.landscape import NO_HUB, Landscape
from bqpbb.heuristics.replicas import tempering
from bqpbb.heuristics.replicas.lane import melting_point
from bqpbb.jit.arrays import new_flag
from bqpbb.jit.random import new_state, random_spins
from bqpbb.methods import SUBSOLVERS
from bqpbb.methods.semidefinite.rounding import rounded_point
from bqpbb.models.random_instances import torus
from bqpbb.problem import statement_of
from bqpbb.problem.spins.graph import energy
from bqpbb.problem.spins.normalise import normalise
from bqpbb.problem.spins.spin_constraints import from_equalities
from bqpbb.search.block import Block, Setting
from bqpbb.search.gap_criterion import GapCriterion
from bqpbb.search.loop.part_solver import PartSolver
from bqpbb.search.recovery import recover_model
from bqpbb.search.steps import steps_for
from scripts.benchmarking.penalty_models import FAMILIES
from tests.stated import polynomial_case
from tests.support import all_spins, as_graph, energies, relaxation_of, symmetric

NAMED = {heuristic.name: heuristic for heuristic in HEURISTICS}
UNDER_CONSTRAINTS = ("priced_tabu", "priced_chains", "neighbourhoods")


@pytest.fixture(params=range(3))
def matrix(request):
    return symmetric(np.random.default_rng(request.param), 16)


@pytest.fixture(params=["matrix", "rows"])
def storage(request, monkeypatch):
    monkeypatch.setattr(tuning, "DENSE_FILL", 1000 if request.param == "matrix" else 0)
    monkeypatch.setattr(tuning, "FEWEST_FREED", 6)


def landscape_of(graph, constraints=None):
    stop = new_flag()
    block = Block(graph, Setting(GapCriterion(1), steps_for(True, True), constraints), stop)
    return Landscape(graph, stop, block, partial(PartSolver, SUBSOLVERS, (), stop))


def points_of(name, landscape, start, slices):
    """Checks the energy that each claims."""
    if start is not None:
        landscape.elite.add(Point(energy(landscape.graph, start), start))
    assert NAMED[name].suits(landscape)
    for work, point in islice(NAMED[name].search(landscape, new_state(0, 0)), slices):
        assert work >= 0
        if point:
            assert point.energy == energy(landscape.graph, point.spins)
            landscape.elite.add(point)
            yield point


def best_value(name, problem, start, slices):
    form, constraints = normalise(statement_of(problem)), statement_of(problem).constraints
    start = None if start is None else form.spins(np.array(start))
    found = [form.point(point.spins) for point in points_of(name, landscape_of(form.graph, constraints), start, slices)]
    assert all(map(problem.is_feasible, found))
    return min(map(problem.evaluate, found))


@pytest.mark.parametrize(
    "name", [name for name in NAMED if not name.startswith(("priced", "model", "group", "gate", "multi", "relation"))]
)
def test_each_finds_small_optima(name, matrix, storage):
    worst = all_spins(16)[energies(matrix).argmax()].astype(np.int8)
    found = points_of(name, landscape_of(as_graph(matrix)), worst, 60)
    assert min(point.energy for point in found) == energies(matrix).min()


@pytest.mark.parametrize("name", UNDER_CONSTRAINTS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.thorough
def test_each_finds_small_optima_under_constraints(name, seed, storage):
    random = np.random.default_rng(seed)
    costs, weights, pairs = random.integers(-9, 10, (14, 14)), random.integers(1, 9, 14), symmetric(random, 14, 0.2, 1)
    problem = Problem.qubo(costs).subject_to(np.ones(14), 6, 6).subject_to(weights, upper=weights.sum() // 2)
    problem = problem.subject_to_quadratic(np.triu(np.abs(pairs)), upper=2)
    ranked = sorted(
        filter(problem.is_feasible, [x for x in (all_spins(14) < 0) * 1 if x.sum() == 6]), key=problem.evaluate
    )
    start = ranked[-1] if NAMED[name].needs_a_point else None
    assert best_value(name, problem, start, 80) == problem.evaluate(ranked[0])


@pytest.mark.parametrize("seed", range(2, 8))
def test_helpers_follow_the_flips_of_a_polynomial(seed):
    case = polynomial_case(seed, 12, rows=seed % 3)
    statement = statement_of(case.problem)
    form = normalise(statement)
    found = points_of("gate_moves", landscape_of(form.graph, statement.constraints), None, 30)
    points = [form.point(point.spins) for point in found]
    values = [statement.sign * case.value_at(statement.shown(point)) for point in points]
    assert all(map(statement.admits, points)) and min(values) == pytest.approx(statement.sign * case.values[0])


def test_chains_cross_the_penalties_of_a_permutation(storage):
    flows, distances = np.random.default_rng(0).integers(0, 9, (2, 7, 7))
    rows = np.vstack((np.kron(np.eye(7), np.ones(7)), np.kron(np.ones(7), np.eye(7))))
    problem = Problem.qubo(np.kron(flows, distances) + 10**6 * (rows.T @ rows - 4 * np.eye(49)), constant=14e6)
    optimum = min((flows * distances[np.ix_(order, order)]).sum() for order in permutations(range(7)))
    assert best_value("chains", problem, np.eye(7, dtype=int).ravel(), 40) == optimum


@pytest.mark.parametrize("seed", range(3))
def test_the_moves_of_a_model_carry_its_slack_bits_along(seed):
    stated = FAMILIES["knapsacks"].make(np.random.default_rng(seed), 14)
    form = normalise(statement_of(problem := stated.qubo(100)))
    block = Block(form.graph, Setting(GapCriterion(1), steps_for(True, True)), new_flag())
    recover_model(block, block.size - 1, stop := new_flag())
    found = points_of("model_moves", Landscape(form.graph, stop, block), None, 40)
    assert min(problem.evaluate(form.point(point.spins)) for point in found) == solve(stated.constrained()).objective


def test_weights_of_sixty_bits_stay_exact(storage):
    small = symmetric(np.random.default_rng(0), 16)
    for name in ("tabu", "chains"):
        found = points_of(name, landscape_of(as_graph(small * 2**50 + small[::-1, ::-1])), np.ones(16, np.int8), 20)
        assert round(min(point.energy for point in found) / 2**50) == energies(small).min()


def test_clusters_keep_the_books_of_the_ladders(monkeypatch):
    real, errors, visits = tempering._temper, [], []
    graph = normalise(statement_of(torus(8, 2, "gaussian", 0))).graph

    def books(ladders):
        return [ladder.energies - [energy(graph, s) for s in ladder.spins.T.astype(np.int8, "C")] for ladder in ladders]

    def temper(couplings, ladders, *rest):
        before = books(ladders)
        visits.append(real(couplings, ladders, *rest))
        errors.append(np.abs(np.subtract(books(ladders), before)).max())
        return visits[-1]

    monkeypatch.setattr(tempering, "_temper", temper)
    assert len(list(points_of("tempering", landscape_of(graph), np.ones(65, np.int8), 10)))
    assert min(visits) > 0 and max(errors) < 1e-3 * np.abs(graph.weights).mean()


@pytest.mark.parametrize("seed", range(10))
def test_a_crossing_is_the_best_of_all_its_children(seed):
    matrix = symmetric(np.random.default_rng(seed), 30, 0.1)
    graph, (first, second) = as_graph(matrix), (random_spins(30, new_state(seed, k)) for k in range(2))
    differs = first != second
    count, parts = connected_components(matrix[np.ix_(differs, differs)] != 0)
    children = np.tile(first, (2**count, 1))
    children[:, differs] *= all_spins(count)[:, parts].astype(np.int8)
    child = crossed(landscape_of(graph), Point(energy(graph, first), first), second)
    assert child.energy == energy(graph, child.spins) <= min(energy(graph, spins) for spins in children)


def test_a_field_sets_no_temperature():
    conflicts = np.triu(np.random.default_rng(0).random((100, 100)) < 0.1, 1)
    temperatures = []
    for penalty in (2, 2000):
        graph = normalise(statement_of(Problem.qubo(penalty * conflicts - np.eye(100)))).graph
        landscape = landscape_of(graph)
        list(points_of("tabu", landscape, None, 30))
        assert landscape.hub == 100
        temperatures.append(landscape.derived(melting_point))
    assert 0.5 < temperatures[0] / temperatures[1] < 2
    assert landscape_of(as_graph(symmetric(np.random.default_rng(0), 50))).hub == NO_HUB


def test_the_elite_keeps_the_best_points_that_differ():
    elite, points = Elite(), [random_spins(200, new_state(0, k)) for k in range(20)]
    for level, spins in enumerate(points):
        elite.add(Point(level, spins))
    near = -points[3]
    near[0] *= -1
    elite.add(Point(4, near))
    assert [point.energy for point in elite.points] == list(range(tuning.ELITE_POINTS))
    elite.add(Point(-1, near))
    assert [point.energy for point in elite.points][:5] == [-1, 0, 1, 2, 4]


def test_rounding_with_tabu_finds_small_optima(matrix):
    relaxation = relaxation_of(matrix)
    relaxation.settle(15)
    spins = rounded_point(
        relaxation.space.model.cost, relaxation.space.vectors, 16, 4, 100, new_state(0, 0), new_flag()
    )
    assert energy(as_graph(matrix), spins) == energies(matrix).min()


def test_a_point_is_repaired_and_improved(matrix):
    rows = np.array([[1] * 16, [1, -1] * 4 + [0] * 8])
    penalty_weights = PenaltyWeights(as_graph(matrix), from_equalities(rows))
    point = repaired(penalty_weights, np.ones(16, np.int8), 5000, new_state(0, 0), new_flag())
    assert not (rows @ point.spins).any()
    assert point.energy == energies(matrix)[~(all_spins(16) @ rows.T).any(axis=1)].min()
