"""bqpbb beside CP-SAT on generated penalty QUBOs and models."""

import argparse
import sys

import numpy as np

import bqpbb
from bqpbb import Problem, models
from bqpbb.models.random_instances import penalty_qubo


def graph(size: int, density: float, seed: int = 0) -> np.ndarray:
    upper = np.triu(np.random.default_rng(seed).random((size, size)) < density, 1)
    return upper | upper.T


def knapsack(size: int, rows: int, quadratic: bool) -> Problem:
    random = np.random.default_rng(0)
    profits = np.triu(random.integers(1, 100, (size, size)) * (graph(size, 0.5) * quadratic + np.eye(size)))
    weights = random.integers(1, 50, (rows, size))
    return Problem.qubo(profits, sense="max").subject_to(weights, upper=weights.sum(axis=1) // 3)


def penalties() -> dict[str, Problem]:
    shapes = [(60, 1, 4, 1), (60, 0.1, 10, 1), (100, 1, 5, 1), (100, 0.1, 5, 1), (100, 1, 10, 1), (100, 1, 20, 1)]
    shapes += [
        (60, 1, 60, 15),
        (80, 0.1, 80, 8),
        (100, 1, 100, 25),
        (100, 1, 100, 50),
        (100, 0, 100, 25),
        (100, 0, 10, 1),
    ]
    return {
        f"{size} variables, density {density}, {chosen} of {group}": penalty_qubo(size, density, group, chosen, seed=0)
        for size, density, group, chosen in shapes
    }


def named_models() -> dict[str, object]:
    bisections = {
        f"bisection, 100 vertices, density {density}, seed {seed}": models.partition(graph(100, density, seed))
        for density in (0.1, 0.5)
        for seed in range(3)
    }
    return bisections | {
        "3 parts, 36 vertices, density 0.3": models.partition(graph(36, 0.3), 3),
        "quadratic knapsack, 100 items": knapsack(100, 1, quadratic=True),
        "linear knapsack, 50 items, 5 rows": knapsack(50, 5, quadratic=False),
    }


def main() -> int:
    suites = {"penalties": penalties, "models": named_models}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=suites)
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="S")
    arguments = parser.parse_args()
    bqpbb.solve(Problem.qubo([[1]]))  # loads the kernels
    table = bqpbb.compare(suites[arguments.suite](), time_limit=arguments.time_limit, threads=2)
    print(table)
    return int(bool(table.contradictions))


if __name__ == "__main__":
    sys.exit(main())
