import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest

from bqpbb import InputError, Problem, all_optima, best_solutions, read, solve, verify, write
from bqpbb.problem import statement_of
from bqpbb.problem.integers import by_objective
from tests.stated import integer_case
from tests.support import reducing


@pytest.mark.parametrize("rows", [0, 2])
def test_agrees_with_enumeration(rows):
    for seed in range(16):
        case = integer_case(seed, 1 + seed % 4, rows)
        case.assert_solved(solve(case.problem))
        case.assert_solved(solve(case.problem, heuristics=False, **reducing(seed % 2 == 0), start=case.runner_up))


def test_every_value_has_exactly_one_code():
    for lower, upper in itertools.combinations_with_replacement(range(-9, 10), 2):
        statement = statement_of(Problem.integer([[0]], lower=lower, upper=upper))
        codes = [
            code for code in map(np.array, itertools.product((0, 1), repeat=statement.size)) if statement.admits(code)
        ]
        assert sorted(statement.shown(code)[0] for code in codes) == list(range(lower, upper + 1))
        assert all((statement.completed(statement.shown(code)) == code).all() for code in codes)


def test_each_optimum_is_listed_once_and_certified(tmp_path):
    problem = Problem.integer(np.zeros((2, 2)), [1, 1], lower=[-3, 1], upper=[4, 6]).subject_to([1, 1], lower=3)
    found = all_optima(problem, certificate=tmp_path / "proof")
    assert [x.tolist() for x in found.solutions] == [[x, 3 - x] for x in range(-3, 3)] and found.is_complete
    assert "exactly 6 points" in verify(problem, tmp_path / "proof").reason


def test_a_checkpoint_goes_on(tmp_path, weak_bounds):
    case = integer_case(5, 6, rows=1)
    assert solve(case.problem, node_limit=1, heuristics=False, checkpoint=tmp_path / "state").status == "node_limit"
    case.assert_solved(result := solve(pickle.loads(pickle.dumps(case.problem)), checkpoint=tmp_path / "state"))
    assert result.stats["earlier_nodes"] == 1


def test_labels_bounds_and_points():
    problem = Problem.integer({("a", "a"): 1, ("a", "b"): 1}, {"a": -7}, lower={"a": -5, "b": 2, "c": 4}, upper=9)
    assert solve(problem.fix({"c": 7})).x in ({"a": a, "b": 2, "c": 7} for a in (2, 3))
    assert solve(problem.tie(same=[("a", "c")]), start={"a": 0, "b": 50, "c": 4}).objective == -4
    assert problem.evaluate([10, 0, 0]) == 30 and not problem.is_feasible([10, 2, 4]) and problem.is_feasible([9, 2, 4])
    swapped = Problem.integer({(1, 1): -1, (0, 0): -1}, lower=0, upper=[2, 5])
    assert solve(swapped).x == {0: 2, 1: 5}
    assert solve(Problem.integer([[1]], lower=0.5, upper=0.7)).status == "infeasible"


def test_implied_bounds_cut_off_no_point():
    """Each of these sets lies within -12 and 12."""
    points, free = np.array(list(itertools.product(range(-12, 13), repeat=2))), Problem.integer(np.zeros((2, 2)))
    x, y = points.T
    shapes = [
        (
            free.subject_to(np.eye(2), lower=-1).subject_to([0.1, 0.3], upper=0.6),
            (points >= -1).all(1) & (x + 3 * y <= 6),
        ),
        (free.subject_to([[1, 1], [1, -1]], -3, 4), (np.abs(x + y - 0.5) < 4) & (np.abs(x - y - 0.5) < 4)),
        (free.subject_to_quadratic(np.diag([1, 2]), upper=9), x * x + 2 * y * y <= 9),
        (
            free.subject_to(np.eye(2), upper=-1).subject_to_quadratic([[0, 1], [0, 0]], upper=6),
            (points < 0).all(1) & (x * y <= 6),
        ),
        (free.subject_to([1, 0], 0.2, 0.8), x != x),
    ]
    for problem, is_inside in shapes:
        assert [x.tolist() for x in all_optima(problem).solutions] == points[is_inside].tolist()


def test_squares_are_not_reported_as_penalties():
    assert not any(solve(integer_case(seed, 5, is_convex=True, widest=7).problem).warnings for seed in range(0, 30, 5))


def test_a_square_in_an_lp_file_is_no_linear_term(tmp_path):
    (tmp_path / "a.lp").write_text("min\n -5 n + [ 2 n ^2 ] / 2\nst\n [ n^2 ] >= 10\nbounds\n n <= 9\ngeneral\n n\nend")
    assert solve(read(tmp_path / "a.lp")).x == {"n": 4}


def test_a_wide_range_widens_no_tolerance():
    centres = np.array([np.pi * 1e5, -np.e * 1e4])
    problem = Problem.integer(np.eye(2), -2 * centres, centres @ centres, lower=-(10**6), upper=10**6)
    result = solve(problem, heuristics=False)
    assert (result.status, result.x.tolist()) == ("optimal", [314159, -27183])
    exact = sum(x * x - 2 * Fraction(c) * x for x, c in zip(result.x.tolist(), centres, strict=True))
    assert result.objective == float(exact + Fraction(centres @ centres))
    row = Problem.integer(np.zeros((2, 2)), lower=0, upper=10**5).subject_to([np.pi, -np.e], upper=np.pi - 1e-6)
    assert row.is_feasible([0, 0]) and not row.is_feasible([1, 0])


@pytest.mark.parametrize("format", ["lp", "mps", "qplib"])
def test_files_keep_the_integers(format, tmp_path):
    for seed in (1, 2, 5, 6):
        case = integer_case(seed, 3, rows=seed % 3)
        write(case.problem, tmp_path / "file", format)
        result = solve(read(tmp_path / "file", format))
        x = list(result.x.values()) if isinstance(result.x, dict) else result.x
        assert result.objective == pytest.approx(case.values[0]) == case.value_at(x)
    write(Problem.integer([[0]], [1], upper=4).subject_to([2], lower=-7), tmp_path / "file", format)
    assert solve(read(tmp_path / "file", format)).objective == -3
    with pytest.raises(InputError, match="holds no integers"):
        write(case.problem, tmp_path / "file.qubo")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Problem.integer({("a", "b"): 1}, lower=0, upper={"a": 3}), "'b' has no finite upper bound"),
        (lambda: Problem.integer(-np.eye(2), upper=3).subject_to([1, -1], 0, 0), "0 has no finite lower bound"),
        (lambda: Problem.integer({}, {"n": 1}, lower=0, upper=1e15), r"'n' may reach 1e\+15"),
        (lambda: Problem.integer({("a", "b"): 1}, lower=0, upper=1e7), r"the term 'a' \* 'b' may reach 1e\+14"),
        (lambda: Problem.integer({("a", "a"): 10**6}, lower=0, upper=10**6), r"'a' \* 'a' of the objective may pass"),
        (lambda: Problem.integer([[1]], lower=[0, 0]), "lower must be one number or 1"),
        (lambda: Problem.integer([[1]], lower=0, upper=2).fix({0: 1.5}), "a whole number"),
        (lambda: Problem.integer(np.eye(2), lower=0, upper=2).tie(opposite=[(0, 1)]), "no opposite values"),
        (lambda: Problem.integer([[1]], lower=0, upper=2).evaluate([0.5]), "whole numbers"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(InputError, match=words):
        solve(make())


def unbounded_case(seed, size, width=25):
    """Return a problem and its optima. In every other case, the last variable is bounded and concave."""
    random = np.random.default_rng(seed)
    factor = random.integers(-3, 4, (size + 1, size))
    matrix, linear = factor.T @ factor + np.eye(size), random.integers(-12, 13, size)
    lower, upper, sign = np.full(size, -np.inf), np.full(size, np.inf), (-1) ** (seed // 2)
    if seed % 2:
        matrix[-1, -1], lower[-1], upper[-1] = -2, -2, 1
    if seed % 3 == 0:
        lower[0] = 2
    problem = Problem.integer(sign * matrix, sign * linear, 0, "min" if sign > 0 else "max", lower=lower, upper=upper)
    points = np.indices([2 * width + 1] * size).reshape(size, -1).T - width
    points = points[((lower <= points) & (points <= upper)).all(axis=1)]
    if seed % 5 < 2:
        row = np.arange(2, size + 2)
        problem, points = problem.subject_to(row, 13, 13 + seed % 5), points[np.isin(points @ row, (13, 13 + seed % 5))]
    values = (points @ matrix * points).sum(axis=1) + points @ linear
    optima = points[values == values.min()]
    assert np.abs(optima).max() < width - 5
    return problem, optima.tolist()


def assert_lists_unbounded_optima(seeds):
    for seed in seeds:
        problem, optima = unbounded_case(seed, 2 + seed % 7 // 3 // 2)
        found = all_optima(problem, threads=1)
        assert found.is_complete and sorted(x.tolist() for x in found.solutions) == optima


def test_a_strictly_convex_objective_bounds_its_integers():
    assert_lists_unbounded_optima(range(30))


def test_a_box_that_is_too_small_is_noticed(monkeypatch):
    monkeypatch.setattr(by_objective, "_MARGIN", 0.3)
    with pytest.raises(AssertionError):
        assert_lists_unbounded_optima(range(30))


def test_unbounded_least_squares_agree_with_wide_bounds():
    random = np.random.default_rng(0)
    matrix = random.normal(size=(14, 14))
    target = matrix @ random.uniform(-300, 300, 14)
    terms = matrix.T @ matrix, -2 * target @ matrix, target @ target
    free, boxed = solve(Problem.integer(*terms)), solve(Problem.integer(*terms, lower=-500, upper=500))
    assert free.status == boxed.status == "optimal" and free.x.tolist() == boxed.x.tolist()


def test_bounds_from_the_objective_serve_only_optima(tmp_path):
    problem = Problem.integer(np.eye(2), [-7, 3])
    assert problem.is_feasible([1000, 0]) and solve(problem, start=[1000, 0]).objective == -14
    with pytest.raises(InputError, match="best_solutions needs bounds on all integers"):
        best_solutions(problem, 100)
    with pytest.raises(InputError, match="a certificate needs bounds on all integers"):
        solve(problem, certificate=tmp_path / "proof")
    with pytest.raises(InputError, match="0 has no finite upper bound"):
        solve(Problem.integer(np.ones((2, 2))))
    with pytest.raises(InputError, match="no feasible solution was found"):
        solve(problem.subject_to([2, 2], 1, 1))


def test_a_feasible_set_far_from_the_minimum_gets_a_narrow_box():
    assert solve(Problem.integer(np.eye(2)).subject_to([1, 1], lower=1e6)).x.tolist() == [500_000, 500_000]
