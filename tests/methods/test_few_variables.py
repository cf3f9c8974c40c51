"""The enumeration of polynomials, the closest vectors and the integer columns of the linear program, each blind."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

from bqpbb import Problem, best_solutions, solve
from bqpbb.methods.convex_integers import closest
from bqpbb.methods.gray_code import nodes
from bqpbb.methods.linear_programming import node as linear
from tests.alone import share_proved, spoil, tune
from tests.stated import draw, polynomial_case, ranked
from tests.support import all_spins, only


@cache
def polynomials():
    return [polynomial_case(seed, 12, 4, rows=seed % 3) for seed in range(16)]


@cache
def integers():
    """The last integer has products, so it stays in bits."""
    cases = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        upper, Q, c = random.integers(2, 10, 5), np.diag([0, 0, 0, 0, seed % 3 - 1]), draw(random, 5, seed)
        points, rows = np.array(list(np.ndindex(*upper + 1))), random.integers(-9, 20, (3, 5))
        sides = rows @ upper // 2
        problem = Problem.integer(Q, c, lower=0, upper=upper).subject_to(rows, sides - 9, sides)
        points = points[((sides - 9 <= points @ rows.T) & (points @ rows.T <= sides)).all(axis=1)]
        cases.append(ranked(problem, points, (points @ Q * points).sum(axis=1) + points @ c))
    return cases


def of_spins(matrix, linear, constant=0):
    points = all_spins(len(linear)).astype(int)
    return ranked(Problem.ising(matrix, linear, constant), points, (points @ matrix * points).sum(1) + points @ linear)


@cache
def low_ranks(size=15):
    """These are planted Wishart problems, and least squares with few rows of small, large or real numbers."""
    cases = []
    for seed in range(12):
        random, planted = np.random.default_rng(seed), np.random.default_rng(seed).choice([-1, 1], size)
        rows = random.standard_normal((1 + seed % 5, size))
        if seed % 3:
            rows = np.rint(rows * (30, 20_000)[seed % 3 - 1])
        else:
            rows -= np.outer(rows @ planted, planted) / size
        sides = np.rint(rows @ planted * (seed % 2) + random.integers(2))
        cases.append(of_spins(rows.T @ rows, -2 * sides @ rows))
    return cases


@pytest.fixture
def small_steps(monkeypatch):
    tune(monkeypatch, "gray_code", {"LOW_RANGE": (4, 4), "SLICE_WORK": 50, "POINT_WORK": 1e9})
    tune(monkeypatch, "convex_integers", {"LEAST_DIMENSIONS": 5, "WALK_SLICE": 50, "LEAST_SHARE_OF_BITS": 2})
    tune(monkeypatch, "convex_integers", {"LOW_RANK_SPREAD": 1})


@pytest.mark.usefixtures("small_steps")
def test_the_enumeration_of_polynomials():
    assert share_proved("gray_code", polynomials()) == 1
    for case in polynomials()[:4]:
        case.assert_ranked(best_solutions(case.problem, 12, threads=2, without=only("gray_code")), 12)


def test_a_sequence_of_low_autocorrelation():
    """Mertens (1996) lists the least energy of 20 spins as 26."""
    terms = {(): 20 * 19 // 2}
    for shift in range(1, 20):
        for first, second in combinations(range(20 - shift), 2):
            key = first, first + shift, second, second + shift
            terms[key] = 2
    result = solve(Problem.polynomial(terms, "spin"), threads=1, heuristics=False, without=only("gray_code")[1:])
    assert (result.status, result.objective) == ("optimal", 26) and "gray_code" in result.proved_by


@pytest.mark.usefixtures("small_steps")
@pytest.mark.parametrize("settings", [{}, {"QUICK_STEPS": 0, "REDUCTIONS": ((1, 0.0), (100, 0.0))}])
def test_the_closest_vectors(settings, monkeypatch):
    tune(monkeypatch, "convex_integers", settings)
    assert share_proved("convex_integers", low_ranks()) >= 0.8


@pytest.mark.parametrize("size", [18, 30, 200])
def test_a_number_partition_agrees_with_a_table_of_sums(size):
    numbers, sums = np.random.default_rng(size).integers(1, 2**18, size), 1
    for number in numbers.tolist():
        sums |= sums << number
    half = (sums & (2 << int(numbers.sum()) // 2) - 1).bit_length() - 1
    problem, others = Problem.ising(np.outer(numbers, numbers)), only("convex_integers")
    result = solve(problem, threads=1, heuristics=False, without=others)
    assert (result.status, result.objective) == ("optimal", (numbers.sum() - 2 * half) ** 2)


def test_the_integer_columns():
    assert share_proved("linear_programming", integers()) == 1
    for case in integers()[:4]:
        case.assert_ranked(best_solutions(case.problem, 8, threads=1, without=only("linear_programming")), 8)


def skipping_a_step(first_hit, transform, first, end, limit):
    return first_hit(transform, min(first + 1, end), end, limit)


def within_less(radii_of, walk, radius, slack):
    return 0.8 * radii_of(walk, radius, slack)


def in_a_narrower_box(box, tools, values, limits):
    lower, upper = box(tools, values, limits)
    return np.array([lower, upper - (upper - lower > 2)])


@pytest.mark.parametrize(
    ("subsolver", "cases", "owner", "name", "broken"),
    [
        ("gray_code", polynomials, nodes, "first_hit", skipping_a_step),
        ("convex_integers", low_ranks, closest, "radii_of", within_less),
        ("linear_programming", integers, linear._Tools, "box", in_a_narrower_box),
    ],
)
@pytest.mark.usefixtures("credulous", "small_steps")
def test_a_broken_step_is_noticed(subsolver, cases, owner, name, broken, monkeypatch):
    spoil(monkeypatch, owner, name, broken)
    with pytest.raises(AssertionError):
        share_proved(subsolver, cases())
