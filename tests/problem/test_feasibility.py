"""The rule of feasibility and the integers made from it, against Python's fractions on the numbers as stated."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from bqpbb import InputError, Problem, all_optima, best_solutions, solve, verify
from bqpbb.problem import statement_of
from bqpbb.problem.numbers import rows
from bqpbb.representations.rows import holds


def integer_rows_hold(statement, bits):
    return holds(statement.constraints, np.append(1 - 2 * bits, 1).astype(np.int8))


def linear(costs, kind="qubo"):
    zero = np.zeros((len(costs),) * 2)
    return Problem.integer(zero, costs, lower=-1, upper=2) if kind == "integer" else getattr(Problem, kind)(zero, costs)


def big_m_case(seed):
    """Reals beside multiples of a big M. No point is near a side, so no tolerance plays a part."""
    random, kind = np.random.default_rng(seed), ("qubo", "ising", "integer")[seed % 3]
    values = {"qubo": (0, 1), "ising": (-1, 1), "integer": (-1, 0, 1, 2)}[kind]
    size, big = (3 if kind == "integer" else 5), 10.0 ** random.integers(8, 14)
    row = np.append(random.uniform(-3, 3, size - 2), big * random.choice([-2, -1, 1, 1], 2))
    points = list(itertools.product(values, repeat=size))
    sums = [sum(Fraction(a) * v for a, v in zip(row, x, strict=True)) for x in points]
    side = float(sums[random.integers(len(sums))]) + random.choice([-1000.5, -0.5, 0.5, 1000.5])
    lower, upper = [(side, math.inf), (-math.inf, side), (side, side + 700)][random.integers(3)]
    if min(abs(total - Fraction(end)) for total in sums for end in (lower, upper) if math.isfinite(end)) < 0.05:
        return None
    feasible = [x for x, total in zip(points, sums, strict=True) if lower <= total <= upper]
    return linear(random.integers(-9, 10, size), kind).subject_to(row, lower, upper), points, feasible


def check_big_m_cases(seeds, path):
    for problem, points, feasible in filter(None, map(big_m_case, seeds)):
        statement = statement_of(problem)
        assert [x for x in points if problem.is_feasible(x)] == feasible
        encoded = (statement.point(x, "x") for x in points)
        admitted = {tuple(statement.shown(x)) for x in encoded if integer_rows_hold(statement, statement.bits(x))}
        assert admitted == set(feasible)
        optimum = min(map(problem.evaluate, feasible), default=None)
        assert solve(problem, certificate=path).objective == verify(problem, path).objective == optimum


def test_a_big_m_loses_no_constraint(tmp_path):
    check_big_m_cases(range(90), tmp_path / "proof")


def test_a_margin_of_one_unit_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "shortened", lambda *given, real=rows.shortened, margin=1: real(*given[:3], 1))
    with pytest.raises(AssertionError):
        check_big_m_cases(range(90), tmp_path / "proof")


def test_a_side_beyond_the_reach_of_the_sum():
    problem = linear([1, 1]).subject_to([math.sqrt(2) * 1e7, math.pi * 1e-11], lower=5e9)
    assert solve(problem).status == "infeasible"


def test_the_tolerance_of_reals_is_kept_to_the_last_bit():
    row = [math.sqrt(2), math.pi]
    edge = Fraction(row[0]) + Fraction(row[1]) - Fraction(5e-10 * math.pi)
    below, above = (math.nextafter(float(edge), toward) for toward in (0, 9))
    assert not linear([1, 1]).subject_to(row, upper=below).is_feasible([1, 1])
    assert linear([1, 1]).subject_to(row, upper=above).is_feasible([1, 1])


def test_a_wide_integer_is_judged_by_its_stated_coefficient():
    problem = Problem.integer([[0]], [-1], lower=0, upper=2**31).subject_to([0.123456789], upper=123456789.0)
    assert solve(problem).objective == -(10**9)
    assert not problem.is_feasible([10**9 + 1])


def test_feasibility_needs_no_bounds():
    problem = Problem.integer([[0, 0], [0, 0]]).subject_to([1, -1], lower=1)
    assert problem.is_feasible([2**53, 2**53 - 1]) and not problem.is_feasible([2**53, 2**53])
    with pytest.raises(InputError, match="no finite"):
        solve(problem)


def just_outside(size, lower=None):
    """The point of all ones misses the tolerance by the last bit of the side, which the rounded row forgives."""
    row = np.sqrt(np.arange(2.0, size + 2))
    upper = math.nextafter(float(sum(map(Fraction, row)) - Fraction(5e-10 * row.max())), 0)
    problem = linear(-np.arange(3, size + 3)).subject_to(row, upper=upper)
    assert integer_rows_hold(statement_of(problem), np.ones(size, bool)) and not problem.is_feasible([1] * size)
    return problem if lower is None else problem.subject_to(np.ones(size), lower=lower)


@pytest.mark.parametrize("size", [8, 30])
@pytest.mark.parametrize("options", [{}, {"heuristics": False}, {"gap": 0.01}, {"presolve": False}])
def test_a_point_that_only_the_rounding_admits_is_never_returned(size, options):
    result = solve(just_outside(size), **options)
    assert (result.status, result.x.tolist()) == ("optimal", [0] + [1] * (size - 1))
    assert solve(just_outside(size, lower=size), **options).status == "infeasible"


def test_nor_is_it_listed_or_certified(tmp_path):
    problem, path, optimum = just_outside(14), tmp_path / "proof", -sum(range(4, 17))
    assert solve(problem, certificate=path).objective == verify(problem, path).objective == optimum
    assert best_solutions(problem, 2, certificate=path).objectives == [optimum, optimum + 1] and verify(problem, path)
    assert len(all_optima(problem, certificate=path).solutions) == 1 and verify(problem, path)
    assert solve(empty := just_outside(14, lower=14), certificate=path).status == verify(empty, path).status


def test_nor_does_a_checkpoint_bring_it_back(tmp_path):
    for _ in range(2):
        assert solve(just_outside(14), checkpoint=tmp_path / "state").objective == -sum(range(4, 17))
