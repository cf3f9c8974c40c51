"""One subsolver on the whole problem, without presolve or heuristics, against enumeration."""

from functools import partial

import numpy as np

from bqpbb import methods
from bqpbb.problem import statement_of
from tests.support import slices_alone, whole_block


def proves(name, case, start):
    """Say whether the subsolver settles the problem. No bound on its way may pass the optimum."""
    statement, (form, block) = statement_of(case.problem), whole_block(case.problem)
    if start is not None:
        block.offer(form.spins(statement.point(start, "start")))
    optimum = statement.sign * case.values[0] if len(case.values) else np.inf
    for _ in slices_alone(next(one for one in methods.SUBSOLVERS if one.name == name), block):
        assert form.least_value(block.dual_bound) <= optimum + case.slack
    if block.is_closed and len(case.values):
        assert block.best
        assert abs(case.value_at(statement.shown(form.point(block.best[1]))) - case.values[0]) <= case.slack
    return block.is_closed


def share_proved(name, cases):
    return np.mean([proves(name, case, start) for case in cases for start in (None, case.runner_up)])


def tune(monkeypatch, method, settings):
    for constant, value in settings.items():
        monkeypatch.setattr(f"bqpbb.methods.{method}.tuning.{constant}", value)


def spoil(monkeypatch, owner, name, broken):
    """The broken function gets the right one as its first argument."""
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **named: broken(partial(right, **named), *arguments))
