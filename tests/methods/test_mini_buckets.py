"""The subsolver by itself, against enumeration."""

import numpy as np
import pytest

from bqpbb import Problem, best_solutions, solve
from bqpbb.methods.mini_buckets import buckets, tuning
from bqpbb.methods.mini_buckets.subsolver import MINI_BUCKETS
from bqpbb.problem import statement_of
from tests.stated import polynomial_case
from tests.support import slices_alone, whole_block


def proves(case, start):
    statement, (form, block) = statement_of(case.problem), whole_block(case.problem)
    if start is not None:
        block.offer(form.spins(statement.point(start, "start")))
    optimum = statement.sign * case.values[0] if len(case.values) else np.inf
    for _ in slices_alone(MINI_BUCKETS, block):
        assert form.least_value(block.dual_bound) <= optimum + case.slack
    if block.is_closed and len(case.values):
        assert abs(case.value_at(statement.shown(form.point(block.best[1]))) - case.values[0]) <= case.slack
    return block.is_closed


def proved(seeds):
    cases = [polynomial_case(seed, 13, 3, rows=seed % 3) for seed in seeds]
    return sum(proves(case, start) for case in cases for start in (None, case.runner_up))


@pytest.mark.parametrize(("scopes", "support", "row"), [((14,), 6, 10), ((3,), 6, 4), ((2, 4, 6), 2, 10)])
def test_agrees_with_enumeration(scopes, support, row, monkeypatch):
    for name, value in {"SCOPES": scopes, "MOST_SUPPORT": support, "MOST_ROW_VARIABLES": row}.items():
        monkeypatch.setattr(tuning, name, value)
    monkeypatch.setattr(tuning, "SLICE_WORK", 3000)
    monkeypatch.setattr(tuning, "DIVED_SHARE", 0.01)
    assert proved(range(12)) >= 16


def test_a_broken_matching_is_noticed(monkeypatch):
    def only_adding(first, second, cap):
        first.table[:] += second.table[:2].max()

    monkeypatch.setattr(tuning, "SCOPES", (3,))
    monkeypatch.setattr(buckets, "_match", only_adding)
    with pytest.raises(AssertionError):
        proved(range(12))


def test_it_proves_a_long_chain_of_cubic_terms():
    """Any signs can be satisfied from left to right, in four ways."""
    weights = np.random.default_rng(0).choice([-3, -2, 2, 3], 148).tolist()
    problem = Problem.polynomial({(k, k + 1, k + 2): weight for k, weight in enumerate(weights)}, "spin")
    found, least = best_solutions(problem, 5), -np.abs(weights).sum()
    assert found.is_complete and found.objectives == [least] * 4 + [least + 4]
    assert solve(problem.fix({0: 1, 1: 1, 2: int(np.sign(weights[0]))})).objective > least
