"""Moves in an order or a clustering, and variables that follow others, against enumeration."""

from itertools import combinations, permutations, product

import numpy as np
import pytest

from bqpbb.problem import statement_of
from bqpbb.representations.relation import stated_relation
from tests.everyday import disguised, transitivity, value_by
from tests.support import all_spins

SIZE, PAIRS = 7, np.triu_indices(7, 1)
ORDER_ROWS = [(transitivity(SIZE, [(1, 1, -1)]), 0, 1)]
ONE_SIDED_ORDER_ROWS = [(ORDER_ROWS[0][0], 0, np.inf), (ORDER_ROWS[0][0], -np.inf, 1)]
CLUSTER_ROWS = [(transitivity(SIZE, [(1, 1, -1), (1, -1, 1), (-1, 1, 1)]), -np.inf, 1)]


def all_orders():
    places = np.array(list(permutations(range(SIZE))))
    return (places[:, PAIRS[0]] < places[:, PAIRS[1]]) * 1


def all_clusterings():
    labels = np.array(list(product(*(range(k + 1) for k in range(SIZE)))))
    return np.unique((labels[:, PAIRS[0]] == labels[:, PAIRS[1]]) * 1, axis=0)


KINDS = {
    "order": (ORDER_ROWS, all_orders),
    "two sides": (ONE_SIDED_ORDER_ROWS, all_orders),
    "clusters": (CLUSTER_ROWS, all_clusterings),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("extra", ["nothing", "products", "a row and a variable"])
def test_it_finds_small_optima(kind, extra):
    random, (rows, enumerate_all) = np.random.default_rng(len(kind) + len(extra)), KINDS[kind]
    points, matrix = enumerate_all(), np.diag(random.integers(-20, 18, 21))
    if extra == "products":
        matrix = matrix + random.integers(-5, 6, (21, 21))
    if extra == "a row and a variable":
        matrix, weights = np.pad(matrix, (0, 1), constant_values=-1), random.integers(1, 5, 22)
        rows = [(np.pad(left, ((0, 0), (0, 1))), *sides) for left, *sides in rows] + [(weights, -np.inf, 14)]
        points = np.vstack([np.pad(points, ((0, 0), (0, 1)), constant_values=last) for last in (0, 1)])
        points = points[points @ weights <= 14]
    optimum = ((points @ matrix) * points).sum(axis=1).min()
    assert value_by("relation_moves", disguised(random, matrix, rows), 20e6) == optimum


def test_an_order_as_a_penalty_qubo():
    random, size = np.random.default_rng(0), 24
    merits, (firsts, seconds) = random.permutation(size), np.triu_indices(size, 1)
    costs, rows = (
        np.sign(merits[firsts] - merits[seconds]) * random.integers(1, 9, len(firsts)),
        transitivity(size, [(1, 1, -1)]),
    )
    penalty = rows.T @ rows - np.diag(rows.sum(axis=0))  # A row's sum r is 0 or 1 just if r (r - 1) is 0.
    assert (
        value_by("relation_moves", disguised(random, np.diag(costs) + 50 * penalty), 20e6) == costs.clip(None, 0).sum()
    )


def test_other_rows_of_three_terms_are_no_relation():
    random = np.random.default_rng(0)
    rows = np.zeros((200, 21))
    for row, chosen in zip(rows, random.permutation(list(combinations(range(21), 3))), strict=False):
        row[chosen] = 1, 1, -1
    assert stated_relation(statement_of(disguised(random, np.eye(21), [(rows, 0, 1)])).constraints, 21) is None


@pytest.mark.parametrize("seed", range(3))
def test_residuals_follow_the_flips(seed):
    """Each of three targets is missed by an integer from -64 to 63, whose square is paid."""
    random, size, bits = np.random.default_rng(seed), 14, 2 ** np.arange(7)
    weights, targets = random.integers(3, 30, (3, size)), random.integers(90, 130, 3)
    residuals = np.hstack((np.zeros((3, size)), np.kron(np.eye(3), bits)))
    matrix = residuals.T @ residuals - 128 * np.diag(residuals.sum(axis=0))
    rows = [(np.pad(weights, ((0, 0), (0, 21))) + residuals, targets + 64, targets + 64)]
    optimum = (((all_spins(size) < 0) @ weights.T - targets) ** 2).sum(axis=1).min()
    assert value_by("gate_moves", disguised(random, matrix, rows, 3 * 64**2), 100e6) == optimum
