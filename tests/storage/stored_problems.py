"""Problems with a big M among reals, or with rows that CP-SAT's presolve gets wrong, of which samples are stored."""

import math

import numpy as np

from bqpbb import Problem

_COSTS = np.arange(26 * 26).reshape(26, 26) ** 2 % 19 - 9.0
_REALS = np.sqrt(np.arange(2.0, 28))


def big_m(name):
    """522f929 let a term with a big M pass its side. That changed the feasible set only for `lost`."""
    rewarded = Problem.qubo(_COSTS, np.append(np.zeros(25), -500))
    capped = rewarded.subject_to(np.append(_REALS[:25], 1e9), upper=30)
    if name == "lost":
        return capped
    if name == "masked":  # a second constraint rules out the one solution that was let through
        return capped.subject_to(np.ones(26), lower=2)
    return Problem.qubo(_COSTS).subject_to(np.append(_REALS[:25], -1e12), upper=math.pi * 7)


def budgets(seed, projects=27):
    """Three budgets in cents. A waiver lifts one of them, and at most one waiver may be bought."""
    random = np.random.default_rng(seed)
    prices = random.integers(10**8, 9 * 10**8, (3, projects))
    gains = np.append(random.integers(300, 1000, projects), -random.integers(90, 150, 3))
    limits = prices.sum(axis=1) // 5
    rows = np.hstack((prices, np.diag(limits - prices.sum(axis=1))))
    problem = Problem.qubo(np.zeros((projects + 3,) * 2), gains, sense="max").subject_to(rows, upper=limits)
    return problem.subject_to(np.arange(projects + 3) >= projects, upper=1)
