"""CP-SAT alone against enumeration, on the wide integers with which its presolve goes wrong."""

import numpy as np
import pytest

from bqpbb import Problem
from bqpbb.interop.cpsat import solve_with_cpsat
from bqpbb.methods import CPSAT
from bqpbb.methods.cpsat import subsolver
from bqpbb.problem import statement_of
from tests.storage.stored_problems import budgets
from tests.support import slices_alone, whole_block

SIZE = 12
POINTS = np.arange(2**SIZE)[:, None] >> np.arange(SIZE) & 1


def wide_case(seed, bits):
    """Budgets, each of which a waiver lifts, or an equation. Returns the points that are best and second best."""
    random = np.random.default_rng([seed, bits])
    row_bits, cost_bits = [(bits, 10), (10, bits), (bits, bits)][seed % 3]
    prices = random.integers(2 ** (row_bits - 7), 2 ** (row_bits - 4), (2, SIZE - 2))
    limits = prices.sum(axis=1) // 4
    rows = np.vstack((np.hstack((prices, np.diag(limits - prices.sum(axis=1)))), np.arange(SIZE) >= SIZE - 2))
    lower, upper = np.full(3, -np.inf), np.append(limits, 1)
    if seed % 4 == 3:
        lower[0] = upper[0] = rows[0] @ (np.arange(SIZE) % 5 == 0)
    costs = random.integers(2 ** (cost_bits - 6), 2 ** (cost_bits - 4), SIZE) * np.where(rows[2], 1, -1)
    feasible = POINTS[((lower <= POINTS @ rows.T) & (upper >= POINTS @ rows.T)).all(axis=1)]
    problem = Problem.qubo(np.zeros((SIZE, SIZE)), costs).subject_to(rows, lower, upper)
    return problem, feasible[np.argsort(feasible @ costs)[:2]]


def claim_of_cpsat(problem, start):
    """Its bound and the value of its point."""
    statement, (form, block) = statement_of(problem), whole_block(problem)
    if start is not None:
        block.offer(form.spins(start))
    list(slices_alone(CPSAT, block))
    if block.best is None:
        return np.inf if block.is_closed else None, None
    return form.least_value(block.dual_bound), statement.sign * problem.evaluate(form.point(block.best[1]))


@pytest.mark.parametrize("bits", [10, 24, 31, 33, 36, 44, 52])
def test_agrees_with_enumeration(bits):
    for seed in range(12):
        problem, best = wide_case(seed, bits)
        optimum = problem.evaluate(best[0]) if len(best) else None
        for start in (None, *best[1:]):
            bound, value = claim_of_cpsat(problem, start)
            assert value == optimum
            assert bound == np.inf if optimum is None else optimum - 2 ** max(bits - 42, 0) < bound <= optimum


def test_budgets_on_which_its_presolve_goes_wrong():
    assert claim_of_cpsat(budgets(0), None) == (-5893, -5893)
    assert solve_with_cpsat(budgets(0), 60, threads=1).result.objective == 5893
    assert not subsolver._solver(1e9, 0, subsolver.tuning.LINEAR).parameters.cp_model_presolve
