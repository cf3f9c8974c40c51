import itertools
import json
from fractions import Fraction

import numpy as np
import pytest

from bqpbb import InputError, Problem, explain_infeasibility, read
from bqpbb.analysis import subsets
from bqpbb.cli.main import main
from bqpbb.run.result import Status
from tests.support import ROOT

KINDS = "qubo", "ising", "integer", "polynomial"


def random_model(seed):
    """Return a problem, its points, and by how much each point misses each constraint, in fractions."""
    random, kind = np.random.default_rng(seed), KINDS[seed % 4]
    size, values = {"ising": (6, (-1, 1)), "integer": (3, range(-2, 3))}.get(kind, (6, (0, 1)))
    if kind == "polynomial":
        problem = Problem.polynomial({(0, 1, 2): 1, (2, 3, 4, 5): -2})
    else:
        problem = getattr(Problem, kind)(np.eye(size), **({"lower": -2, "upper": 2} if kind == "integer" else {}))
    points, misses = np.array(list(itertools.product(values, repeat=size))), {}
    unit = Fraction(1, 10 if seed % 3 else 1)
    for row in range(random.integers(4, 14)):
        linear = random.integers(-3, 4, size) * (random.random(size) < 0.5)
        pairs = random.integers(-2, 3, (size, size)) * (random.random((size, size)) < 0.1) * (seed % 5 == 0)
        sums = points @ linear + np.einsum("ij,jk,ik->i", points, pairs, points)
        lower, upper = np.quantile(sums, np.sort(random.uniform([0, 0.5], [0.5, 1]))).round().astype(int).tolist()
        sides = float(lower * unit), float(upper * unit)
        scaled = pairs / unit.denominator, linear / unit.denominator
        if pairs.any():
            problem = problem.subject_to_quadratic(*scaled, *sides, name=("row", row))
        else:
            problem = problem.subject_to(scaled[1], *sides, name=("row", row))
        misses["row", row] = [max(lower - total, total - upper, 0) * unit for total in sums.tolist()]
    return problem, points, misses


def can_hold(misses, names):
    return not names or any(not any(column) for column in zip(*(misses[name] for name in names), strict=True))


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_the_conflict_cannot_hold_and_none_of_it_can_be_dropped(first):
    statuses = set()
    for seed in range(first, first + 10):
        problem, _, misses = random_model(seed)
        conflict = explain_infeasibility(problem, threads=1)
        statuses.add(conflict.status)
        assert conflict.status == ("feasible" if can_hold(misses, list(misses)) else "infeasible")
        if conflict.status == "infeasible":
            assert conflict.is_minimal and not can_hold(misses, conflict.names)
            assert all(can_hold(misses, set(conflict.names) - {name}) for name in conflict.names)
    assert statuses == {"feasible", "infeasible"}


@pytest.mark.parametrize("seed", range(12))
def test_violations_are_those_of_exact_arithmetic(seed):
    problem, points, misses = random_model(seed)
    for place in range(0, len(points), 3):
        expected = {name: float(amounts[place]) for name, amounts in misses.items() if amounts[place]}
        assert problem.violations(points[place]) == expected and problem.is_feasible(points[place]) == (not expected)


def test_violations_of_bounds_and_bad_points():
    problem = Problem.integer({}, {"n": 1, "m": 1}, lower=0, upper=5).subject_to({"n": 1, "m": 1}, np.inf)
    assert problem.violations({"n": 8, "m": -1}) == {"c1": np.inf, "bounds of n": 3, "bounds of m": 1}
    with pytest.raises(InputError, match="no value for the variable 'm'"):
        problem.violations({"n": 1})


def seating(guests, tables, chairs, apart=()):
    problem = Problem.qubo({}, dict.fromkeys(itertools.product(range(guests), range(tables)), 1))
    seats = [{(guest, table): 1 for table in range(tables)} for guest in range(guests)]
    problem = problem.subject_to(seats, 1, 1, name="seated")
    problem = problem.subject_to(
        [{(guest, table): 1 for guest in range(guests)} for table in range(tables)], None, chairs, name="chairs"
    )
    for one, other in apart:
        rows = [{(one, table): 1, (other, table): 1} for table in range(tables)]
        problem = problem.subject_to(rows, upper=1, name=f"{one} avoids {other}")
    return problem


def test_too_few_chairs_take_few_solves(monkeypatch):
    solves, solve = [], subsets.solve
    monkeypatch.setattr(subsets, "solve", lambda *problem, **options: solves.append(0) or solve(*problem, **options))
    conflict = explain_infeasibility(seating(41, 8, 5, [(0, 1), (2, 3)]))
    assert conflict.is_minimal and len(conflict.names) == 49 and len(solves) < 30
    assert "  chairs[7]: x[0, 7] + x[1, 7] + " in str(conflict) and "... 11 more ..." in str(conflict)


@pytest.mark.parametrize("status", [Status.TIME_LIMIT, Status.INTERRUPTED])
def test_a_stopped_search_gives_a_larger_set_and_says_so(monkeypatch, status):
    problem, verdict, asked = read(ROOT / "instances" / "rota.lp"), subsets.Subsets.verdict, []

    def only_the_first(*arguments):
        asked.append(0)
        return verdict(*arguments) if len(asked) == 1 else subsets.Verdict(status)

    monkeypatch.setattr(subsets.Subsets, "verdict", only_the_first)
    conflict = explain_infeasibility(problem, time_limit=0.5)
    assert (conflict.status, len(conflict.names), conflict.is_minimal) == ("infeasible", 7, False)
    assert "A smaller set may do" in str(conflict)
    assert explain_infeasibility(problem).status == "unknown"


def test_integers_that_only_constraints_bound():
    free = Problem.integer({}, {"n": 1, "m": 1, "idle": 0}, lower={"n": 0})
    problem = free.subject_to(
        [{"n": 1}, {"m": 1}, {"n": 2, "m": -1}], [None, 9, 0], [4, 20, None], name=["a", "b", "c"]
    )
    assert str(explain_infeasibility(problem)).splitlines() == [
        "These 3 constraints cannot hold together:",
        "  a: n <= 4",
        "  b: 9 <= m <= 20",
        "  c: 2 n - m >= 0",
        "The integers have these bounds:",
        "  n >= 0",
    ]
    odd = free.subject_to({"n": 2, "m": 2}, 1, 1, name="odd")
    with pytest.raises(InputError, match="has no finite"):
        explain_infeasibility(odd)
    bounded = explain_infeasibility(odd.subject_to({"n": 1}, upper=3, name="few"))
    assert (bounded.names, bounded.is_minimal) == (("odd", "few"), False)


def test_bounds_or_one_constraint_can_be_the_whole_conflict():
    empty = Problem.integer({}, {"n": 1, "m": 1}, lower=3, upper={"n": 2, "m": 9}).subject_to({"m": 1}, 4)
    assert (conflict := explain_infeasibility(empty)).names == () and conflict.bounds == ("3 <= n <= 2",)
    nothing = Problem.qubo(np.eye(2)).subject_to([[1, 1], [0, 0]], 1)
    assert str(explain_infeasibility(nothing)) == "This constraint cannot hold:\n  c2: 0 >= 1"
    assert "is feasible" in str(explain_infeasibility(Problem.qubo(np.eye(2))))


def test_auxiliary_variables_show_as_products(tmp_path):
    (path := tmp_path / "model.opb").write_text("min: +1 x1 x2 x4;\n+1 x1 ~x2 x3 >= 1;\n+1 x2 +1 x4 >= 2;\n")
    conflict = explain_infeasibility(read(path))
    assert conflict.names == ("c1", "c2") and conflict.is_minimal
    assert all(name in conflict.formulas[0] for name in ("x1", "x2", "x3"))


def test_bad_input():
    with pytest.raises(InputError, match="needs a Problem"):
        explain_infeasibility([[1]])
    with pytest.raises(InputError, match="time_limit"):
        explain_infeasibility(Problem.qubo([[1]]), time_limit=-1)


def test_the_command(capsys):
    rota = str(ROOT / "instances" / "rota.lp")
    assert main(["explain", rota]) == 0 and "  ann_rests: ann_day + ann_night <= 1\n" in capsys.readouterr().out
    assert main(["explain", rota, "--json"]) == 0
    names = ["staff_at_night", "ann_rests", "ann_trains_by_day", "bob_avoids_cat"]
    assert json.loads(capsys.readouterr().out).items() >= {"names": names, "is_minimal": True}.items()
