"""The classic dense problems with constraints, from the generators that the literature uses for them."""

from typing import Any

import numpy as np

from bqpbb import Problem


def _edges(random: np.random.Generator, size: int, density: float) -> Any:
    return np.triu(random.random((size, size)) < density, 1).astype(int)


def _one_label_each(items: int, labels: int) -> Any:
    return np.kron(np.eye(items), np.ones(labels))


def knapsack(size: int, density: float, rows: int, seed: int) -> Problem:
    """The recipe is that of Gallo, Hammer and Simeone, 1980."""
    random = np.random.default_rng([size, seed])
    profits = random.integers(1, 101, (size, size)) * np.triu(random.random((size, size)) < density)
    weights = random.integers(1, 51, (rows, size))
    capacities = (weights.sum(axis=1) * random.uniform(0.2, 0.6)).astype(int)
    return Problem.qubo(profits, sense="max").subject_to(weights, upper=capacities)


def subgraph(size: int, density: float, chosen: int, seed: int) -> Problem:
    """It seeks the densest subgraph of so many vertices."""
    edges = _edges(np.random.default_rng([size, seed]), size, density)
    return Problem.qubo(edges, sense="max").subject_to(np.ones(size), chosen, chosen)


def diversity(size: int, chosen: int, seed: int) -> Problem:
    distances = np.triu(np.random.default_rng([size, seed]).integers(0, 100, (size, size)), 1)
    return Problem.qubo(distances, sense="max").subject_to(np.ones(size), chosen, chosen)


def bisection(size: int, density: float, seed: int) -> Problem:
    edges = _edges(np.random.default_rng([size, seed]), size, density)
    return Problem.qubo(-2 * edges, (edges + edges.T).sum(axis=1)).subject_to(np.ones(size), size // 2, size // 2)


def cut(size: int, density: float, parts: int, seed: int) -> Problem:
    """It is max-k-cut, stated as the fewest edges inside the parts."""
    edges = _edges(np.random.default_rng([size, seed]), size, density)
    return Problem.qubo(np.kron(edges, np.eye(parts))).subject_to(_one_label_each(size, parts), 1, 1)


def assignment(size: int, layout: str, seed: int) -> Problem:
    """The flows are random, and the places lie in the plane or have random distances."""
    random = np.random.default_rng([size, seed])
    flows = random.integers(1, 10, (size, size)) * _edges(random, size, 0.7)
    places, lengths = random.integers(0, 20, (size, 2)), np.triu(random.integers(1, 30, (size, size)), 1)
    distances = np.abs(places[:, None] - places).sum(axis=2) if layout == "plane" else lengths + lengths.T
    rows = np.vstack((_one_label_each(size, size), np.kron(np.ones(size), np.eye(size))))
    return Problem.qubo(np.kron(flows, distances)).subject_to(rows, 1, 1)
