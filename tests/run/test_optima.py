import json

import numpy as np
import pytest

from bqpbb import InputError, Problem, all_optima, verify
from bqpbb.cli.main import main
from bqpbb.models.random_instances import penalty_qubo, random_maxcut
from bqpbb.problem import statement_of
from tests.methods.test_constraints import constrained, random_constraints, satisfies
from tests.support import ROOT, WEIGHTS, Case, random_case


def assert_lists(case, problem, points, **options):
    values = case.sign * case.values(points)
    expected = {tuple(point) for point in points[values <= values.min() + case.tolerance(values.min()) / 100]}
    result = all_optima(problem, limit=10_000, **options)
    assert result.is_complete and result.status == "optimal"
    assert len(result.solutions) == len(expected) and {tuple(x) for x in result.solutions} == expected
    return len(expected)


@pytest.mark.parametrize("certified", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_list_agrees_with_enumeration(weights, certified, tmp_path, other_paths):
    for seed in range(9):
        case = random_case(seed, 6 + seed, weights, (1, 1e-9, 1e9)[seed % 3])
        count = assert_lists(case, case.problem(), case.points(), certificate=tmp_path / "proof" if certified else None)
        assert not certified or f"exactly {count:,} points" in verify(case.problem(), tmp_path / "proof").reason


@pytest.fixture(params=[None, "weak_bounds"])
def other_paths(request):
    return request.param and request.getfixturevalue(request.param)


def test_other_methods_lose_no_optimum(other_method):
    for seed in range(4):
        case = random_case(seed, 11, ("ties", "sparse")[seed % 2])
        assert_lists(case, case.problem(), case.points())


@pytest.mark.parametrize("family", ["equality", "conflicts", "knapsack", "pairs"])
def test_with_constraints(family):
    for seed in range(12):
        case = random_case(seed, 13, "sparse")
        constraints = random_constraints(family, np.random.default_rng(seed), case)
        if len(points := case.points()[satisfies(case.points(), constraints)]):
            assert_lists(case, constrained(case, constraints), points)


def test_with_penalties():
    objective = statement_of(penalty_qubo(16, 0.05, 4, 1, 0)).objective
    case = Case("qubo", objective.matrix.toarray(), np.full(16, -20_000.0), 0.0, "min")
    assert assert_lists(case, case.problem(), case.points()) > 1


def test_beyond_enumeration():
    """An odd ring of antiferromagnetic spins has one frustrated bond, anywhere, in two mirror images."""
    ring = Problem.ising({(f"s{k}", f"s{(k + 1) % 41}"): 1 for k in range(41)})
    result = all_optima(ring)
    assert (len(result.solutions), result.is_complete, result.objective) == (82, True, -39)
    assert all(ring.evaluate(x) == -39 for x in result.solutions)


@pytest.mark.parametrize(("limit", "is_complete"), [(1, False), (7, False), (8, True)])
def test_the_cap(limit, is_complete):
    result = all_optima(Problem.qubo(np.diag([0] * 3 + [1] * 12)), limit=limit)
    assert (len(result.solutions), result.is_complete) == (limit, is_complete)


def test_nothing_is_listed_without_proof():
    result = all_optima(random_maxcut(250, 0.5, "unit", 0), time_limit=0.1)
    assert (result.status, result.solutions, result.is_complete) == ("time_limit", [], False)
    result = all_optima(Problem.qubo([[1]]).subject_to([1], 2))
    assert (result.status, result.solutions, result.is_complete) == ("infeasible", [], True)
    with pytest.raises(InputError, match="limit"):
        all_optima(Problem.qubo([[1]]), limit=0)


def test_the_command_line(capsys):
    small = str(ROOT / "instances" / "maxcut-20.mc")
    assert main(["solve", small, "--all-optima", "100", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["is_complete"] and [1 - side for side in result["x"]] in result["solutions"]
    assert main(["solve", small, "--all-optima", "100", "--gap", "0.1"]) == 2
