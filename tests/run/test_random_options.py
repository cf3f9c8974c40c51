"""Options drawn at random, on problems of many kinds, against enumeration. BQPBB_SEEDS gives it more seeds."""

import os

import numpy as np
import pytest

from bqpbb import all_optima, best_solutions, solve, verify
from bqpbb.run.names import step_names
from bqpbb.search import tuning
from tests import structures
from tests.penalties import FAMILIES, penalty_case
from tests.support import WEIGHTS, random_case

SEEDS = range(12 * int(os.environ.get("BQPBB_SEEDS", 10)))


def drawn_problem(random):
    """With its sign, the signed values of its feasible points in rising order, and their tolerance."""
    seed, kind = int(random.integers(1000)), random.integers(3)
    if kind == 0:
        posed = structures.posed(str(random.choice(list(structures.SHAPES))), seed)
        return posed.problem, posed.case.sign, np.sort(posed.values), posed.case.tolerance(0)
    if kind == 1:
        case = penalty_case(str(random.choice(list(FAMILIES))), seed, float(random.choice([0.3, 1, 5])))
    else:
        case = random_case(seed, int(random.integers(1, 15)), str(random.choice(WEIGHTS)))
    values = np.sort(case.sign * case.values(case.points()))
    return case.problem(), case.sign, values, case.tolerance(values[0])


def drawn_names(random, is_certifying):
    """One method for the tree stays, since trying every point would take too long."""
    share = random.choice([0, 0.2, 0.6])
    names = [name for name in step_names() if random.random() < share]
    return [name for name in names if name != "semidefinite" or not (is_certifying or "linear_programming" in names)]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_options_agree_with_enumeration(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "CONCURRENT_VARIABLES", 2)
    random = np.random.default_rng(seed)
    problem, sign, values, tolerance = drawn_problem(random)
    mode, proof = random.choice(["solve", "limit", "instalments", "optima", "best"]), tmp_path / "proof"
    options = {
        "threads": int(random.integers(1, 4)),
        "seed": seed,
        "certificate": proof if random.random() < 0.5 else None,
    }
    options["without"] = drawn_names(random, options["certificate"])
    if mode in ("optima", "best"):
        options["without"] = [name for name in options["without"] if name != "semidefinite"]
        result = (
            all_optima(problem, limit=10**5, **options) if mode == "optima" else best_solutions(problem, 6, **options)
        )
        wanted = (
            values[values <= values[:1] + (values % 1).any() * tolerance / 1000] if mode == "optima" else values[:6]
        )
        found = sorted(sign * problem.evaluate(x) for x in result.solutions)
        assert result.is_complete and found == pytest.approx(wanted, abs=2 * tolerance)
    else:
        options |= {"heuristics": random.random() < 0.5, "presolve": random.random() < 0.8}
        options["order"] = str(random.choice(["depth", "best"]))
        if mode == "limit":
            options |= [{"node_limit": 2}, {"time_limit": 0.002}, {"gap": 0.1}, {"absolute_gap": 5}][seed % 4]
        if mode == "instalments":
            options["checkpoint"] = tmp_path / "state"
            for nodes in (0, 1, 3):
                assert (
                    sign * solve(problem, node_limit=nodes, **options).bound <= values.min(initial=np.inf) + tolerance
                )
        result = solve(problem, **options)
        assert mode == "limit" or result.status in ("optimal", "infeasible")
    optimum = values.min(initial=np.inf)
    assert sign * result.bound <= optimum + tolerance / 1000 and not set(result.proved_by) & set(options["without"])
    assert result.x is None or problem.is_feasible(result.x)
    assert result.status != "optimal" or sign * result.objective <= optimum + tolerance
    assert not options["certificate"] or verify(problem, proof)
