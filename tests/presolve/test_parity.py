"""The parities of equations, against enumeration."""

import itertools

import numpy as np
import pytest

from bqpbb import Problem, all_optima, solve
from bqpbb.presolve.constrained import parity

POINTS = np.array(list(itertools.product((0, 1), repeat=8)))


def assert_keeps_every_point(seeds):
    """Most coefficients are even, and some belong to products. Returns how many variables probing has settled."""
    settled = 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        matrix = 2 * np.triu(random.integers(-3, 4, (8, 8))) * (np.eye(8) + (random.random((8, 8)) < 0.1) > 0)
        for _ in range(1 + seed % 3):
            first, second = np.sort(random.integers(8, size=2))
            matrix[first, first if seed % 2 else second] += 1
        sums = (POINTS @ matrix * POINTS).sum(axis=1)
        side = random.choice(sums)
        problem = Problem.qubo(np.zeros((8, 8))).subject_to_quadratic(matrix, lower=side, upper=side)
        found = all_optima(problem, threads=1)
        assert sorted(x.tolist() for x in found.solutions) == POINTS[sums == side].tolist()
        settled += found.stats["presolve_probed"]
    return settled


def test_no_point_is_lost():
    assert assert_keeps_every_point(range(60))


@pytest.mark.usefixtures("credulous")
def test_a_wrong_parity_is_noticed(monkeypatch):
    real = parity.tightened
    monkeypatch.setattr(parity, "tightened", lambda terms, *sides: real(terms, *(1 - side for side in sides)))
    with pytest.raises(AssertionError):
        assert_keeps_every_point(range(60))


@pytest.mark.parametrize("bits", [4, 12, 20])
def test_an_odd_product_has_no_even_factor(bits):
    products = np.kron([[0, 1], [0, 0]], np.outer(*[2.0 ** np.arange(bits)] * 2))
    side = (2**bits - 3) * (2 ** (bits - 1) + 1)
    problem = Problem.qubo(np.zeros(products.shape)).subject_to_quadratic(products, lower=side, upper=side)
    result = solve(problem.subject_to(np.isin(np.arange(2 * bits), (0, 1, bits)) * 1, upper=1), heuristics=False)
    assert result.status == "infeasible" and "probing" in result.proved_by
