"""Every proof of infeasibility verifies, whether propagation, enumeration or a bound finds it."""

import os

import numpy as np
import pytest

from bqpbb import Problem, solve, verify
from bqpbb.problem import statement_of

SEEDS = range(int(os.environ.get("BQPBB_SEEDS", 8)))


def clashing_ranges(problem, random, size):
    row = random.integers(1, 9, size)
    side = int(row.sum()) // 3
    return problem.subject_to(row, lower=side + random.integers(1, 9)).subject_to(row, upper=side)


def clashing_sums(problem, random, size):
    rows = random.integers(-3, 4, (3, size))
    sides = rows @ random.integers(2, size=size)
    return problem.subject_to(rows, sides, sides).subject_to(rows.sum(axis=0), lower=sides.sum() + 1)


def pigeons(problem, random, size):
    holes = int(size**0.5) - 1
    places = np.eye(size)[random.permutation(size)[: holes * (holes + 1)]].reshape(holes + 1, holes, size)
    return problem.subject_to(places.sum(axis=1), lower=1).subject_to(places.sum(axis=0), upper=1)


def beyond_the_optimum(problem, random, size):
    Q = random.integers(-9, 10, (size, size))
    least = solve(getattr(Problem, statement_of(problem).objective.kind)(Q)).objective
    return problem.subject_to_quadratic(Q, upper=least - random.choice([1, 5, 40]))


def too_large_a_stable_set(problem, random, size):
    edges = np.triu(random.random((size, size)) < 0.4, 1)
    return problem.subject_to_quadratic(edges, upper=0).subject_to(np.ones(size), lower=size // 2)


def real_rows(problem, random, size):
    rows = random.random((2, size))
    sides = rows.sum(axis=1) / 3
    return problem.subject_to(rows, upper=sides).subject_to(rows.sum(axis=0), lower=sides.sum() * 1.05)


@pytest.mark.parametrize(
    "constrain", [clashing_ranges, clashing_sums, pigeons, beyond_the_optimum, too_large_a_stable_set, real_rows]
)
@pytest.mark.thorough
def test_infeasibility_verifies(constrain, tmp_path):
    infeasible = by_bound = 0
    for seed in SEEDS:
        random, size = np.random.default_rng(seed), 16 + seed % 3 * 2
        Q = [
            random.integers(-9, 10, (size, size)),
            random.normal(size=(size, size)),
            np.zeros((size, size)),
            np.diag(random.integers(9, size=size) / 10),
        ]
        make = Problem.ising if seed % 5 == 4 and constrain is not too_large_a_stable_set else Problem.qubo
        problem = constrain(make(Q[seed % 4], sense=("min", "max")[seed // 4 % 2]), random, size)
        result = solve(problem, certificate=tmp_path / "proof", heuristics=seed % 3 > 0)
        verdict = verify(problem, tmp_path / "proof")
        assert verdict.status == result.status, (seed, verdict)
        infeasible += result.status == "infeasible"
        by_bound += result.status == "infeasible" and bool(verdict.rules)
    assert infeasible > len(SEEDS) / 2 and (by_bound or constrain is clashing_ranges)
