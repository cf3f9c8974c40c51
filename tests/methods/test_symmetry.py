"""Fixing and branching by symmetry, in each subsolver that does so, blind, against enumeration."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest

from bqpbb import InputError, Problem, all_optima, best_solutions, solve
from bqpbb.methods.cost_function_network.assignment import node as assignment_node
from bqpbb.methods.semidefinite import orbital
from bqpbb.representations import symmetry
from tests import labelled
from tests.alone import share_proved, spoil, tune
from tests.stated import draw, ranked
from tests.support import only, whole_block


@pytest.fixture(autouse=True)
def in_small_trees(monkeypatch, weak_bounds):
    tune(monkeypatch, "semidefinite", {"SYMMETRIC_LEAST_VARIABLES": 0})


@cache
def circulant(seed, size=14):
    """The objective and the rows are sums over the powers of one permutation, whose cycles have different lengths."""
    random = np.random.default_rng(seed)
    lengths = [(7, 7), (6, 6, 2), (4, 4, 4, 2), (3, 3, 3, 3, 1, 1)][seed // 2 % 4]
    cycles, turn = np.split(random.permutation(size), np.cumsum(lengths)[:-1]), np.arange(size)
    for cycle in cycles:
        turn[cycle] = np.roll(cycle, 1)
    powers = [np.arange(size)]
    while len(powers) < np.lcm.reduce(lengths):
        powers.append(turn[powers[-1]])
    costs, row = random.integers(-9, 10, (size, size)), draw(random, size, 1) * (random.random(size) < 0.4)
    costs = sum(costs[np.ix_(power, power)] for power in powers)
    rows = np.array([row[power] for power in powers] * (seed % 2) + [np.ones(size)])
    lower, upper = np.full(len(rows), -np.inf), np.full(len(rows), np.maximum(row, 0).sum() // 2)
    lower[-1] = upper[-1] = 5 + seed % 3
    points = np.arange(2**size)[:, None] >> np.arange(size) & 1
    problem = Problem.qubo(costs)
    if seed % 4:
        problem = problem.subject_to(rows, lower, upper)
        points = points[((lower <= points @ rows.T) & (points @ rows.T <= upper)).all(axis=1)]
    return ranked(problem, points, (points @ costs * points).sum(axis=1))


def seatings(is_flawed=False):
    return [labelled.seating(seed, 6, 3 + seed // 2 % 2, is_flawed) for seed in range(6)]


def rings():
    return [labelled.assignment(seed, 6, layout) for seed in range(4) for layout in ("ring", "grid")]


def circulants():
    return [circulant(seed) for seed in range(12)]


@pytest.mark.parametrize("name", ["semidefinite", "linear_programming", "cost_function_network", "cpsat"])
def test_a_subsolver_keeps_an_optimum(name):
    assert share_proved(name, seatings() + seatings(is_flawed=True)) == 1


def test_orbital_branching_keeps_an_optimum():
    assert share_proved("semidefinite", circulants() + [labelled.assignment(seed, 5, "ring") for seed in range(2)]) == 1


def test_the_account_names_it_and_it_can_be_switched_off():
    problem, others = labelled.seating(1).problem, [*only("semidefinite"), "node_enumeration"]
    using, plain = (solve(problem, threads=1, without=others + more) for more in ([], ["symmetry"]))
    assert "symmetry" in using.proved_by and using.stats["fixed_by_symmetry"] and using.effort["symmetry"] > 0
    assert not plain.stats["fixed_by_symmetry"] and plain.objective == using.objective


def test_every_element_keeps_every_value():
    for case in seatings() + seatings(is_flawed=True) + circulants() + rings():
        found, values = (
            whole_block(case.problem)[1].symmetry,
            dict(zip(map(bytes, case.points), case.values, strict=True)),
        )
        for element in found.elements[:3, : case.points.shape[1]] if found else ():
            assert [values[bytes(point[element])] for point in case.points] == pytest.approx(case.values)


def test_a_model_without_symmetry_has_none():
    assert whole_block(labelled.assignment(0).problem)[1].symmetry is None
    assert all(whole_block(case.problem)[1].symmetry for case in seatings() + circulants() + rings())


def test_a_list_has_all_images():
    case = labelled.seating(1)
    found = all_optima(case.problem)
    assert found.is_complete and len(found.solutions) == np.count_nonzero(case.values == case.values[0]) >= 6


def orbits_by_trial(problem, points):
    """Return the least image of each point, under all renumberings and negations that keep the value of every point."""
    values = {tuple(x): round(problem.evaluate(x), 9) for x in points}
    maps = [lambda x, order=order: tuple(x[k] for k in order) for order in permutations(range(points.shape[1]))]
    maps += [lambda x, plain=plain: plain([1 - value for value in x]) for plain in maps]
    kept = [image for image in maps if all(values.get(image(x)) == value for x, value in values.items())]
    return {x: min(image(x) for image in kept) for x in values}, values


RING = np.roll(np.eye(6), 1, axis=1)
CHORDS = RING + 3 * np.roll(np.eye(6), 2, axis=1)


@pytest.mark.parametrize("name", ["semidefinite", "gray_code"])
@pytest.mark.parametrize(
    "problem",
    [
        Problem.maxcut(CHORDS + CHORDS.T),
        Problem.maxcut(RING + RING.T).subject_to(np.ones(6), 3, 3),
        Problem.maxcut(RING + RING.T).subject_to(np.ones(6), 1, 4),
        Problem.qubo(CHORDS, [-3, -2] * 3),
        Problem.qubo(-CHORDS).subject_to([0.3, 0.5, 0.3, 0.3, 0.5, 0.3], upper=1.25),
        Problem.qubo(RING, [1, 2, 4, 8, 16, 32]),
    ],
)
def test_a_list_up_to_symmetry_has_one_point_of_each_orbit(problem, name):
    points = np.array([x for x in np.arange(64)[:, None] >> np.arange(6) & 1 if problem.is_feasible(x)])
    (orbits, values), options = orbits_by_trial(problem, points), {"up_to_symmetry": True, "without": only(name)}
    expected = sorted((values[x] for x in set(orbits.values())), reverse=problem.sense == "max")
    for count in 3, 64:
        found = best_solutions(problem, count, **options)
        assert found.is_complete and found.objectives == expected[:count]
        assert len({orbits[tuple(x)] for x in found.solutions}) == len(found.solutions)
    assert len(all_optima(problem, **options).solutions) == expected.count(expected[0])


@pytest.mark.parametrize("name", ["semidefinite", "linear_programming", "cost_function_network", "cpsat"])
def test_the_best_seatings_differ_by_more_than_the_numbers_of_their_tables(name, tmp_path):
    labels, random = np.array(list(np.ndindex(*[3] * 7))), np.random.default_rng(0)
    likes = np.triu(random.integers(-99, 99, (7, 7)), 1)
    problem = Problem.qubo(np.kron(likes, np.eye(3))).subject_to(np.kron(np.eye(7), np.ones(3)), 1, 1)
    companies = np.unique(labels[:, :, None] == labels[:, None], axis=0)
    found = best_solutions(problem, 5, up_to_symmetry=True, without=only(name), checkpoint=tmp_path / "state")
    assert found.is_complete and found.objectives == sorted((companies * likes).sum(axis=(1, 2)))[:5]
    with pytest.raises(InputError, match="belongs to a call of best_solutions up to symmetry"):
        best_solutions(problem, 5, checkpoint=tmp_path / "state")


def test_a_list_up_to_symmetry_refuses_what_it_cannot_do(tmp_path):
    with pytest.raises(InputError, match="binary or spins"):
        all_optima(Problem.integer(np.eye(2), lower=0, upper=5), up_to_symmetry=True)
    with pytest.raises(InputError, match="certificate"):
        best_solutions(Problem.qubo(RING), 2, up_to_symmetry=True, certificate=tmp_path / "proof")


def without_colours(as_graph, model):
    graph, colours = as_graph(model)
    return graph, colours % 5


def unrestricted(stabiliser, elements, point):
    return elements


@pytest.mark.parametrize(
    ("subsolver", "cases", "owner", "name", "broken"),
    [
        ("linear_programming", lambda: seatings(is_flawed=True), symmetry, "_as_graph", without_colours),
        ("cpsat", seatings, symmetry, "stabiliser", unrestricted),
        ("semidefinite", circulants, orbital, "stabiliser", unrestricted),
        ("cost_function_network", rings, assignment_node, "stabiliser", unrestricted),
    ],
)
@pytest.mark.usefixtures("credulous")
def test_a_false_symmetry_is_noticed(subsolver, cases, owner, name, broken, monkeypatch):
    spoil(monkeypatch, owner, name, broken)
    with pytest.raises(AssertionError):
        share_proved(subsolver, cases())
