"""Constrained models, and the penalty QUBOs that people make of them. The tests use them at small sizes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bqpbb import Problem


class Stated(NamedTuple):
    """Minimise x @ costs @ x where lower <= rows @ x <= upper."""

    costs: Any
    rows: Any
    lower: Any
    upper: Any

    def constrained(self) -> Problem:
        problem = Problem.qubo(self.costs)
        return problem.subject_to(self.rows, self.lower, self.upper) if len(self.rows) else problem

    def penalised(self, weight: float) -> tuple[Any, float]:
        """A matrix and a constant. The weight is a multiple of the largest cost, and a wide range gets slack bits."""
        weight *= np.abs(self.costs).max() or 1
        weight = max(round(weight), 1) if (self.costs % 1 == 0).all() else weight
        lower, upper = (np.broadcast_to(side, len(self.rows)).astype(float) for side in (self.lower, self.upper))
        lower = np.maximum(lower, np.minimum(self.rows, 0).sum(axis=1))
        upper = np.minimum(upper, np.maximum(self.rows, 0).sum(axis=1))
        rows = self.rows.astype(float)
        for row in np.flatnonzero(upper > lower + 1):
            width = int(upper[row] - lower[row])
            bits = 2 ** np.arange(width.bit_length() - 1)
            rows = np.hstack((rows, np.outer(np.arange(len(rows)) == row, [*bits, width - bits.sum()])))
            lower[row] = upper[row]
        penalties = rows.T @ rows - np.diag((lower + upper) @ rows)
        return np.pad(self.costs, (0, len(penalties) - len(self.costs))) + weight * penalties, weight * lower @ upper

    def qubo(self, weight: float) -> Problem:
        matrix, constant = self.penalised(weight)
        return Problem.qubo(matrix, None, constant)


def _joined(costs: Any, *parts: tuple[Any, Any, Any]) -> Stated:
    sides = [np.concatenate([np.broadcast_to(part[side], len(part[0])) for part in parts]) for side in (1, 2)]
    return Stated(np.asarray(costs, float), np.vstack([part[0] for part in parts]).astype(int), *sides)


def _costs(random: Generator, *shape: int) -> Any:
    return random.integers(1, 50, shape)


def _edges(random: Generator, size: int, degree: float) -> Any:
    return np.triu(random.random((size, size)) < degree / size, 1)


def _incidence(edges: Any) -> Any:
    return np.eye(len(edges), dtype=int)[np.argwhere(edges)].sum(axis=1)


def _lines(rows: int, columns: int) -> tuple[Any, Any]:
    return np.kron(np.eye(rows), np.ones(columns)), np.kron(np.ones(rows), np.eye(columns))


def _distances(random: Generator, size: int) -> Any:
    points = 100 * random.random((size, 2))
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


def _permuted(costs: Any, size: int) -> Stated:
    return _joined(costs, (np.vstack(_lines(size, size)), 1, 1))


def _sets(random: Generator, sets: int, items: int) -> Any:
    """Every item is in some, and the first few partition them."""
    members, parts = random.random((items, sets)) < min(4 / items, 0.4), max(items // 4, 2)
    members[:, :parts] = np.arange(items)[:, None] % parts == np.arange(parts)
    return members


def stable_set(random: Generator, size: int) -> Stated:
    return _joined(-np.diag(_costs(random, size)), (_incidence(_edges(random, size, size / 10 + 4)), 0, 1))


def vertex_cover(random: Generator, size: int) -> Stated:
    return _joined(np.eye(size), (_incidence(_edges(random, size, size / 10 + 4)), 1, 2))


def set_packing(random: Generator, size: int) -> Stated:
    return _joined(-np.diag(_costs(random, size)), (_sets(random, size, size // 4 + 1), 0, 1))


def set_partition(random: Generator, size: int) -> Stated:
    return _joined(np.diag(_costs(random, size)), (_sets(random, size, size // 5 + 1), 1, 1))


def set_cover(random: Generator, size: int) -> Stated:
    return _joined(np.diag(_costs(random, size)), (_sets(random, size, size // 3), 1, np.inf))


def tour(random: Generator, size: int) -> Stated:
    return _permuted(np.kron(np.roll(np.eye(size), 1, axis=1), _distances(random, size)), size)


def quadratic_assignment(random: Generator, size: int) -> Stated:
    flows = _edges(random, size, 0.6 * size) * random.integers(1, 10, (size, size))
    return _permuted(np.kron(flows, _distances(random, size) // 10), size)


def matching(random: Generator, size: int) -> Stated:
    workers, jobs = _lines(size, size + 1 + size // 3)
    return _joined(np.diag(_costs(random, workers.shape[1])), (workers, 1, 1), (jobs, 0, 1))


def colouring(random: Generator, size: int) -> Stated:
    colours = 3 + (size > 20)
    return _joined(np.kron(_edges(random, size, 2 * colours + 1), np.eye(colours)), (_lines(size, colours)[0], 1, 1))


def equal_parts(random: Generator, size: int) -> Stated:
    vertices, parts = _lines(2 * size if size < 4 else 3 * size, 2 if size < 4 else 3)
    edges = _edges(random, len(vertices), 5)
    return _joined(np.kron(edges, 1 - np.eye(len(parts))), (vertices, 1, 1), (parts, size, size))


def densest_subgraph(random: Generator, size: int) -> Stated:
    return _joined(-1.0 * _edges(random, size, size / 3), (np.ones((1, size)), size // 4, size // 4))


def knapsacks(random: Generator, size: int) -> Stated:
    rows = _costs(random, 3, size) if size > 10 else random.integers(1, 7, (2, size))
    return _joined(-np.diag(_costs(random, size)), (rows, 0, rows.sum(axis=1) // 3))


def knapsack(random: Generator, size: int) -> Stated:
    row = random.integers(1, 5 + size // 2, (1, size))
    return _joined(-np.diag(_costs(random, size)), (row, 0, row.sum() // 3))


def quadratic_knapsack(random: Generator, size: int) -> Stated:
    linear = knapsack(random, size)
    return linear._replace(costs=linear.costs - _edges(random, size, size / 2) * _costs(random, size, size))


def knapsack_with_conflicts(random: Generator, size: int) -> Stated:
    costs, *row = knapsack(random, size)
    return _joined(costs, (row[0], row[1], row[2]), (_incidence(_edges(random, size, 4)), 0, 1))


def machines(random: Generator, size: int) -> Stated:
    """The generalised assignment problem."""
    jobs, loads = _lines(size, 2 + size // 8)
    loads *= random.integers(1, 3 + size // 2, jobs.shape[1])
    return _joined(
        np.diag(_costs(random, jobs.shape[1])), (jobs, 1, 1), (loads, 0, loads.sum(axis=1) // len(loads) + 1)
    )


def facilities(random: Generator, size: int) -> Stated:
    clients, used = _lines(size, sites := max(size // 3, 3))
    needs = np.hstack((np.eye(size * sites), -used.T))
    costs = np.diag(np.concatenate((_costs(random, size * sites), 50 + _costs(random, sites))))
    return _joined(costs, (np.pad(clients, ((0, 0), (0, sites))), 1, 1), (needs, -1, 0))


def market_split(random: Generator, size: int) -> Stated:
    rows = random.integers(0, 30, (max(size // 10 + 1, 2), size))
    sides = rows @ (random.random(size) < 0.5)
    return _joined(np.zeros((size, size)), (rows, sides, sides))


def number_partition(random: Generator, size: int) -> Stated:
    row = random.integers(1, 10**5, (1, size))
    return _joined(np.zeros((size, size)), (row, row.sum() // 2, (row.sum() + 1) // 2))


def cubic(random: Generator, size: int) -> Stated:
    """Each helper is the product of two variables, and meets a third."""
    pairs = np.argwhere(np.triu(np.ones((size, size)), 1))[random.permutation(size * (size - 1) // 2)[: 3 * size // 2]]
    costs = np.zeros((size + len(pairs),) * 2)
    costs[:size, :size] = np.triu(random.integers(-9, 10, (size, size))) * (random.random((size, size)) < 6 / size)
    costs[size + np.arange(len(pairs)), random.integers(size, size=len(pairs))] = random.integers(-9, 10, len(pairs))
    return _joined(costs, (np.hstack((np.eye(size)[pairs].sum(axis=1), -2 * np.eye(len(pairs)))), 0, 1))


def least_squares(random: Generator, size: int) -> Stated:
    """Over integers of four bits."""
    design = random.integers(-9, 10, (2 * size, size)) @ np.kron(np.eye(size), [1, 2, 4, 8])
    observed = design @ random.integers(2, size=4 * size) + random.integers(-40, 41, 2 * size)
    return _joined(design.T @ design - 2 * np.diag(observed @ design), (np.zeros((0, 4 * size)), 0, 0))


class Family(NamedTuple):
    make: Callable[[Generator, int], Stated]
    small: int  # a size that can be enumerated
    large: int
    weight: float  # that is usually enough at the large size


FAMILIES = {
    family.make.__name__: family
    for family in [
        Family(stable_set, 15, 150, 1),
        Family(vertex_cover, 15, 130, 1),
        Family(set_packing, 15, 200, 1),
        Family(set_partition, 15, 200, 3),
        Family(set_cover, 9, 120, 2),
        Family(tour, 4, 11, 2),
        Family(quadratic_assignment, 4, 10, 6),
        Family(matching, 3, 20, 2),
        Family(colouring, 5, 48, 3),
        Family(equal_parts, 3, 12, 5),
        Family(densest_subgraph, 15, 80, 10),
        Family(knapsack, 10, 200, 1),
        Family(knapsacks, 8, 50, 2),
        Family(quadratic_knapsack, 10, 100, 10),
        Family(knapsack_with_conflicts, 10, 100, 2),
        Family(machines, 5, 24, 2),
        Family(facilities, 4, 24, 2),
        Family(market_split, 12, 36, 1),
        Family(number_partition, 10, 50, 1),
        Family(cubic, 6, 50, 3),
        Family(least_squares, 4, 25, 1),
    ]
}
