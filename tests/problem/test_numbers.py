"""Coefficients of very mixed size, against Python's integers and fractions."""

import os
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from bqpbb import InputError, Problem, all_optima, read, solve, verify, write
from bqpbb.problem.numbers.sums import exact_sum
from bqpbb.problem.spins.scaling import Scaled
from tests.exact import DATA, SHAPES, mixed_case, with_mixed_rows
from tests.support import reducing

SEEDS = range(int(os.environ.get("BQPBB_SEEDS", 6)))


def assert_right(case, values, result):
    if not values:
        assert result.status == "infeasible"
        return
    best = min(values.values())
    assert result.status == "optimal" and values[tuple(result.x)] - best <= case.tolerance(values[tuple(result.x)])
    assert result.objective == case.sum_of_floats(result.x)
    if case.is_real:
        lead = values[tuple(result.x)] - case.sign * Fraction(result.bound)
        assert case.sign * result.bound <= best and lead <= case.tolerance(best) * 2 + abs(best) / 2**52
    else:
        assert result.bound == result.objective


def assert_everything_right(case, seed, path):
    problem, values = case.problem(), case.values()
    assert_right(case, values, solve(problem))
    best = min(values.values(), default=0)
    second = min(values, key=lambda x: (values[x] == best, values[x]), default=None) if seed % 2 else None
    assert_right(case, values, solve(problem, heuristics=False, **reducing(seed % 4 < 2), start=second))
    assert_right(case, values, result := solve(problem, certificate=path, heuristics=seed % 2 == 0))
    verdict = verify(problem, path)
    assert (verdict.status, verdict.objective) == (result.status, result.objective), verdict

    found = all_optima(problem, certificate=path if seed % 2 else None)
    listed = set(map(tuple, found.solutions))
    assert found.is_complete and listed >= {x for x in values if values[x] == best}
    assert all(values[x] - best <= case.tolerance(best) for x in listed)
    assert not seed % 2 or verify(problem, path), verify(problem, path)


@pytest.mark.parametrize("data", DATA)
@pytest.mark.parametrize("shape", SHAPES)
def test_objectives(shape, data, tmp_path, weak_bounds):
    for seed in SEEDS:
        assert_everything_right(mixed_case(seed, shape, data, (11, 4, 7, 10, 2)[seed % 5]), seed, tmp_path / "proof")


@pytest.mark.parametrize("data", DATA)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.thorough
def test_objectives_under_constraints(shape, data, tmp_path):
    for seed in SEEDS:
        case = with_mixed_rows(mixed_case(seed, shape, data), seed, "penalty", "ties")
        assert_everything_right(case, seed, tmp_path / "proof")


@pytest.mark.parametrize("data", ["ties", "cents"])
@pytest.mark.parametrize("shape", SHAPES)
def test_constraints(shape, data, tmp_path):
    refused = 0
    for seed in SEEDS:
        case = with_mixed_rows(
            mixed_case(seed, "penalty", "ties", 8)._replace(kind=("qubo", "ising")[seed % 3 == 2]), seed, shape, data
        )
        try:
            problem = case.problem()
        except InputError as error:
            assert "too far apart" in str(error)
            refused += 1
            continue
        assert all(problem.is_feasible(x) == case.admits(x) for x in case.points())
        assert_everything_right(case, seed, tmp_path / "proof")
    assert refused <= len(SEEDS) / (3 if shape in ("any magnitude", "near 2**53") else 20)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.thorough
def test_the_bounds_of_stopped_runs(shape, tmp_path, weak_bounds):
    for seed in SEEDS:
        case = mixed_case(seed, shape, DATA[seed // 2 % 3], 11)
        best = min(case.values().values())
        for limits in ({"node_limit": seed % 4}, {"gap": 0.05}):
            result = solve(case.problem(), certificate=tmp_path / "proof", heuristics=seed % 2 == 0, **limits)
            assert case.sign * result.bound <= best or (result.bound == result.objective and not case.is_real)
            assert result.status != "gap_limit" or result.gap <= 0.05
            assert verify(case.problem(), tmp_path / "proof"), verify(case.problem(), tmp_path / "proof")


@pytest.mark.parametrize("shape", SHAPES)
def test_in_instalments(shape, tmp_path, weak_bounds):
    for seed in SEEDS:
        case = mixed_case(seed, shape, DATA[seed // 2 % 3], 10)
        places = {"checkpoint": tmp_path / str(seed), "certificate": tmp_path / "proof" if seed % 2 else None}
        for nodes in range(1, 1000):
            if (result := solve(case.problem(), node_limit=nodes, heuristics=False, **places)).status == "optimal":
                break
        assert_right(case, case.values(), result)
        assert not seed % 2 or verify(case.problem(), tmp_path / "proof").status == "optimal"


SABOTAGE = {
    "the error added, not taken off": ("uneven nevers", "real", "least_value", Scaled.most_value),
    "a tier lifted too far": ("penalty", "cents", "_lifted", lambda scaled, least: least + 10**13),
}


@pytest.mark.parametrize("fault", SABOTAGE)
@pytest.mark.usefixtures("credulous")
def test_a_broken_scaling_is_noticed(fault, tmp_path, monkeypatch):
    shape, data, name, broken = SABOTAGE[fault]
    monkeypatch.setattr(Scaled, name, broken)
    with pytest.raises(AssertionError):
        for seed in range(12):
            case = mixed_case(seed, shape, data, 10)
            assert_everything_right(case, seed, tmp_path / "proof")
            assert case.sign * solve(case.problem(), node_limit=0, **reducing(False)).bound <= min(
                case.values().values()
            )


@pytest.mark.parametrize("never", [1e9, 1e12, 1e15, 1e100])
@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("places", [2, 16])
@pytest.mark.thorough
def test_forbidding_costs_leave_a_larger_problem_as_it_was(never, is_even, places):
    random = np.random.default_rng(places)
    costs, pairs = np.triu(random.normal(size=(40, 40))).round(places), np.triu(random.random((40, 40)) < 0.02, 1)
    heavy = np.where(pairs, never * (1 if is_even else random.uniform(1, 2, pairs.shape).round(places)), costs)
    reference = solve(Problem.qubo(costs * ~pairs).subject_to_quadratic(pairs, upper=0))
    result = solve(Problem.qubo(heavy))
    assert result.status == "optimal" and result.objective == pytest.approx(reference.objective, abs=1e-9)
    assert 0 <= result.objective - result.bound <= 1e-5


@pytest.mark.parametrize("places", [2, 16])
def test_cents_beside_a_dense_penalty_of_1e12(places):
    costs = np.random.default_rng(0).normal(size=(60, 60)).round(places)
    heavy = costs + 1e12 * (1 - 4 * np.eye(60))  # for anything but two ones, less its constant
    result = solve(Problem.qubo(heavy, constant=4e12))
    pairs = [(i, j) for i in range(60) for j in range(i)]
    best = min(pairs, key=lambda pair: exact_sum([heavy[np.ix_(pair, pair)].ravel()]))
    assert result.status == "optimal" and set(np.flatnonzero(result.x)) == set(best)


def test_what_cannot_be_exact_is_refused_with_both_coefficients(monkeypatch):
    monkeypatch.setattr("bqpbb.run.plans.MOST_NEAR_TIES", 50)
    large = np.random.default_rng(0).integers(-(2**53), 2**53, (12, 12))
    with pytest.raises(InputError, match=f"{np.abs(large).max()} and 0.01 are too far apart"):
        solve(Problem.qubo(np.pad(large, (0, 8)), [0] * 12 + [0.01] * 8))
    with pytest.raises(InputError, match="and 0.01 of one constraint"):
        Problem.qubo(np.eye(13)).subject_to([*large[0], 0.01], 0, 0)
    with pytest.raises(InputError, match=r"9007199254740992 and 1 belong to one term"):
        Problem.qubo(sparse.coo_array(([2**53, 1], ([0, 0], [0, 0]))))


def test_sums_are_exact():
    random = np.random.default_rng(0)
    for spread in (0, 10, 100):
        values = random.normal(size=500) * 10.0 ** random.uniform(-spread, spread, 500)
        assert exact_sum([values[:7], values[7:], -values[::3]]) == sum(map(Fraction, [*values, *-values[::3]]))
    assert Problem.qubo([[0, -(2**53), -1, 2**53], *[[0] * 4] * 3]).evaluate([1] * 4) == -1
    assert Problem.maxcut({(0, 1): 2**53, (0, 2): 1, (0, 3): -(2**53)}).evaluate([1, 0, 0, 0]) == 1


def test_a_square_beyond_64_bits_is_no_penalty():
    problem = Problem.qubo(np.pad(2 * np.triu(np.ones((20, 20), int), 1), (0, 1)), [1 - 4 * 10**9] * 20 + [0])
    for field in (problem, Problem.qubo(np.triu(np.full((20, 20), 2), 1), -np.arange(20) * 10**7 - 4 * 10**9)):
        assert solve(field, **reducing(False), heuristics=False).x[:20].all()
    assert len(all_optima(problem).solutions) == 2


def test_the_ends_of_the_range():
    tiny = np.array([[np.pi, -np.e], [0, 2**0.5]]) * 1e-150
    assert solve(Problem.qubo(tiny, constant=1e150)).status == "optimal"
    assert solve(Problem.qubo([[-1e150 / 3, 1], [0, -5e-324]])).x.tolist() == [1, 0]
    with pytest.raises(InputError, match="below the limit"):
        Problem.qubo(np.eye(2)).subject_to([1e-310, 2e-310], lower=1e-310)


@pytest.mark.parametrize("format", ["lp", "mps", "qplib", "bc"])
@pytest.mark.parametrize("side", [1e20, 1e30, 1e100])
def test_a_large_side_is_not_infinite(format, side, tmp_path):
    write(Problem.qubo(-np.eye(2)).subject_to([side, side], upper=side), tmp_path / "file", format)
    assert solve(read(tmp_path / "file", format)).objective == -1


def test_a_large_real_coefficient_does_not_widen_a_constraint():
    problem = Problem.qubo(-np.eye(3)).subject_to([np.pi, np.e, -1e12], upper=3.1)
    assert [problem.is_feasible(x) for x in ([1, 0, 0], [0, 1, 0], [1, 1, 1])] == [False, True, True]
    problem = Problem.qubo(-np.eye(3)).subject_to([np.pi, np.e, 1e30], np.pi + np.e, np.pi + np.e)
    assert [problem.is_feasible(x) for x in ([1, 0, 0], [1, 1, 0], [1, 1, 1])] == [False, True, False]


def test_a_side_is_forgiven_its_last_digits_and_no_more():
    for side, most in ((2.3 - 0.3, 2), (1002.3 - 1000.3, 2), (2 - 1e-12, 1)):
        assert solve(Problem.qubo(-np.eye(3)).subject_to([1, 1, 1], upper=side)).objective == -most
    big = 4 * 10**15
    for side, is_feasible in ((big, True), (big - 0.5, False), (big - 1, False)):
        assert Problem.qubo([[0]]).subject_to([big], upper=side).is_feasible([1]) == is_feasible


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_short_floats_are_judged_at_their_precision(dtype):
    random, free = np.random.default_rng(0), Problem.qubo(np.zeros((6, 6)))
    for _ in range(20):
        weights, x = (random.integers(1, 30, 6) / 10).astype(dtype), random.integers(2, size=6)
        exact = round(float(weights.astype(float).round(1) @ x), 1)
        for shape in (weights, list(weights), dict(enumerate(weights))):
            for side in (exact, weights @ x.astype(dtype)):
                assert free.subject_to(shape, side, side).is_feasible(x)
        assert not free.subject_to(weights, upper=exact - 0.1).is_feasible(x)
    assert Problem.maxcut(np.corrcoef(random.random((6, 20)).astype("f4"), dtype="f4")).size == 6


@pytest.mark.parametrize(
    "weights", [[[0, 4 * 10**15], [4 * 10**15 + 1, 0]], [[0, 1.5, 1e18], [1.6, 0, 1], [1e18, 1, 0]]]
)
def test_a_large_weight_hides_no_asymmetry(weights):
    with pytest.raises(InputError, match="symmetric"):
        Problem.maxcut(weights)
