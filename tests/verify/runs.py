"""Small runs that use every rule of the checker between them. Each gives its problems and the options of `solve`."""

import itertools

import numpy as np

from bqpbb import Problem, methods
from bqpbb.presolve import names
from tests.lattices import lattice_case
from tests.methods.test_contract import ONLY_SUPPLY_SOLUTIONS, REGISTRY, SMALL_STEPS, blind, samples_of
from tests.penalties import penalty_case
from tests.structures import posed
from tests.support import random_case

WEAK = {"ENUMERATION_WORK": 0, "EXHAUSTIVE_CONSTRAINED_VARIABLES": 3}


def tuned(patch, **packages):
    for package, settings in packages.items():
        for constant, value in settings.items():
            patch.setattr(f"bqpbb.{package.replace('__', '.')}.tuning.{constant}", value)


def subsolver_alone(name, problems=None, also=(), **settings):
    def run(patch):
        tuned(patch, **SMALL_STEPS)
        tuned(patch, **settings)
        options = blind(name)
        options["without"] = [other for other in options["without"] if other not in also]
        return problems() if problems else [sample.problem for sample in samples_of(name)[:4]], options

    return run


def reduction_alone(name, problems, **settings):
    def run(patch):
        tuned(patch, **settings)
        without = [
            other for other in (*names.BEFORE_THE_SEARCH, *names.IN_THE_SEARCH, names.SIGN_PATTERN) if other != name
        ]
        return problems(), {"heuristics": False, "threads": 1, "without": without}

    return run


def sparse_problems():
    return [random_case(seed, 13, "sparse").problem() for seed in range(6)]


def with_fields():
    """Strong fields and attracting couplings leave roof duality something to fix."""
    problems = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        couplings = np.triu(random.integers(-6, 3, (11, 11)) * (random.random((11, 11)) < 0.4), 1)
        problems.append(Problem.ising(couplings, random.integers(-9, 10, 11)))
    return problems


def in_parts():
    """Two dense parts share a vertex, or have a constraint each."""
    problems = []
    for seed in range(4):
        matrix, random = np.zeros((13, 13)), np.random.default_rng(seed)
        matrix[:7, :7], matrix[6 + seed % 2 :, 6 + seed % 2 :] = (
            random.integers(-9, 10, (n, n)) for n in (7, 7 - seed % 2)
        )
        rows = np.array([np.arange(13) < 7, np.arange(13) >= 7]) * 1.0
        problems.append(Problem.qubo(matrix).subject_to(rows, 2, 3) if seed % 2 else Problem.ising(np.triu(matrix, 1)))
    return problems


def to_be_probed():
    problems = [posed("redundant", seed).problem for seed in range(6)]
    for seed in range(6):
        random = np.random.default_rng(seed)
        matrix, row = random.integers(-9, 10, (11, 11)), np.append(2 * random.integers(1, 5, 6), [1, 3, 0, 0, 0])
        matrix[9, 9], matrix[10, 10] = 200, -200
        problem = Problem.qubo(matrix).subject_to(row, side := int(row @ random.integers(2, size=11)), side)
        problems.append(problem.subject_to([{0: 1, 8: 1, 9: 1}, {0: -1, 8: 1, 10: -1}][seed % 2], upper=1 - seed % 2))
    return problems


def symmetric_problems():
    """Each has the symmetries of a ring, and some have one-hot groups."""
    problems = []
    for seed, size in itertools.product(range(3), (11, 13)):
        random = np.random.default_rng(seed)
        row = np.append(-random.integers(5, 25), random.integers(-3, 9, size - 1))
        problems.append(Problem.qubo(np.array([np.roll(row, shift) for shift in range(size)])))
    for seed in range(3):
        graph = np.triu(np.random.default_rng(seed).integers(1, 9, (4, 4)), 1)
        problems.append(Problem.qubo(np.kron(graph, np.eye(3))).subject_to(np.kron(np.eye(4), np.ones(3)), 1, 1))
    return problems


def assignments():
    """The distances are those of a square, so the problems are symmetric."""
    lines, problems = np.vstack((np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4)))), []
    for seed in range(4):
        flows = np.triu(np.random.default_rng(seed).integers(9, size=(4, 4)), 1)
        distances = np.array([np.roll([0, 1, 2, 1], shift) for shift in range(4)])
        problems.append(Problem.qubo(np.kron(flows, distances)).subject_to(lines, 1, 1))
    return problems


def integer_problems(is_convex):
    problems = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        factor, row = random.integers(-5, 6, (6, 4)), random.integers(1, 7, 4)
        problem = Problem.integer(
            factor.T @ factor * is_convex, random.integers(-90, 30, 4), lower=0, upper=6 + seed % 2
        )
        problem = problem.subject_to(row, (side := int(3.3 * row.sum())) - 9 * (seed % 3), side) if seed else problem
        problems.append(problem if is_convex else problem.subject_to(row[::-1] - 2, upper=11))
    return problems


def penalised(*families):
    return lambda: [
        penalty_case(family, seed, (0.5, 2, 10)[seed]).problem() for family in families for seed in range(3)
    ]


def shapes(*shape_names):
    return lambda: [posed(name, seed).problem for name in shape_names for seed in range(4)]


def tori():
    return [lattice_case("torus", 4, "signs", seed).problem() for seed in range(12)]


FEW_CUTS = {"COLD_EFFORT": methods.semidefinite.tuning.Effort(2, 2, 1.0), "SYMMETRIC_LEAST_VARIABLES": 4} | WEAK
RUNS = {name: subsolver_alone(name) for name in REGISTRY if name not in ONLY_SUPPLY_SOLUTIONS} | {
    "nodes": subsolver_alone(
        "semidefinite", also=["dominance"], methods__semidefinite=FEW_CUTS | {"FIXING_INTEGRALITY": 0}
    ),
    "ellipsoid": subsolver_alone("semidefinite", also=["node_enumeration"], methods__semidefinite=FEW_CUTS),
    "orbits": subsolver_alone("semidefinite", symmetric_problems, methods__semidefinite=FEW_CUTS),
    "rigid edges": subsolver_alone("matching", tori, also=["odd_cycles"]),
    "integer columns": subsolver_alone("linear_programming", lambda: integer_problems(False)),
    "tangents": subsolver_alone("convex_integers", lambda: integer_problems(True)),
    "symmetric assignments": subsolver_alone("cost_function_network", assignments),
    "clusters": subsolver_alone("set_partitioning", shapes("clusters")),
    "small_degrees": reduction_alone("small_degrees", sparse_problems),
    "roof_duality": reduction_alone("roof_duality", with_fields),
    "low_treewidth": reduction_alone("low_treewidth", sparse_problems, presolve={"EASY_VARIABLES": (4, 100)}),
    "blocks": reduction_alone("blocks", in_parts),
    "redundant_constraints": reduction_alone("redundant_constraints", shapes("redundant")),
    "probing": reduction_alone("probing", to_be_probed),
    "products": reduction_alone("products", shapes("linearised")),
    "penalties": reduction_alone("penalties", penalised("knapsack", "stable_set", "tour", "quadratic_knapsack")),
    "symmetry": reduction_alone("symmetry", symmetric_problems),
    "dominance": reduction_alone("dominance", sparse_problems),
}
