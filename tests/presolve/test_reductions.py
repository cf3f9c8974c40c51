"""Each reduction keeps the optimum, and lifts every point at one constant offset."""

import numpy as np
import pytest
from scipy import sparse

from bqpbb import Problem, solve
from bqpbb.jit.arrays import new_flag
from bqpbb.presolve.blocks import split
from bqpbb.presolve.elimination import eliminate
from bqpbb.presolve.pipeline import presolve
from bqpbb.presolve.roof_duality import fix_persistent
from bqpbb.problem.spins.graph import energy, matrix_of, order
from tests.support import all_spins, as_graph, energies, symmetric

REDUCTIONS = {
    "elimination": lambda graph: eliminate(graph, None, new_flag()),
    "blocks": lambda graph: split(graph)[0],
    "roof duality": lambda graph: fix_persistent(graph, np.array([0, order(graph)]), new_flag()),
}


def random_matrix(seed, size):
    random = np.random.default_rng(seed)
    matrix = symmetric(random, size, (0.2, 0.35, 0.5)[seed % 3], (1, 2, 9, 9)[seed % 4])
    if seed % 5 == 0:
        matrix[0, 1:] = matrix[1:, 0] = random.integers(-9, 10, size - 1)
    return matrix * (1 + seed % 2)


@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_reduction_is_exact(name):
    applied = 0
    for seed in range(150):
        matrix = random_matrix(seed, 9)
        if (reduction := REDUCTIONS[name](as_graph(matrix))) is None:
            continue
        applied += 1
        values, points = energies(matrix_of(reduction.graph)), all_spins(order(reduction.graph)).astype(np.int8)
        sample = [values.argmin(), *np.random.default_rng(seed).integers(len(values), size=20)]
        lifted = np.array([energy(as_graph(matrix), reduction.inverse.lift(points[index])) for index in sample])
        assert lifted[0] == energies(matrix).min()
        assert len(set(lifted - values[sample])) == 1
    assert applied > 40


def test_the_pipeline_is_exact_and_never_worsens_a_start():
    for seed in range(120):
        matrix = 2 * random_matrix(seed, 14)
        graph = as_graph(matrix)
        presolved = presolve(graph, new_flag())
        parts = [
            all_spins(order(block))[energies(matrix_of(block)).argmin()].astype(np.int8) for block in presolved.blocks()
        ]
        assert energy(graph, presolved.lift(parts)) == energies(matrix).min()
        start = np.random.default_rng(seed).choice([-1, 1], 14).astype(np.int8)
        assert energy(graph, presolved.lift(presolved.restrict(start))) <= energy(graph, start)


def test_cliques_that_share_vertices_become_blocks():
    weights = np.zeros((25, 25))
    for first in range(0, 24, 6):
        weights[first : first + 7, first : first + 7] = 1
    result = solve(Problem.maxcut(weights), heuristics=False)
    assert (result.objective, result.stats["blocks"]) == (4 * 12, 4)


def test_roof_duality_solves_a_submodular_problem():
    random = np.random.default_rng(0)
    result = solve(Problem.ising(-random.random((60, 60)), 20 * random.standard_normal(60)), heuristics=False)
    assert (result.status, result.nodes) == ("optimal", 0) and result.stats["presolve_roof_rounds"]


def test_a_long_ladder_is_eliminated_without_becoming_dense():
    size = 100_000
    rails = sparse.diags_array([np.ones(size - 1), np.ones(size - 2)], offsets=[1, 2])
    result = solve(Problem.maxcut(rails + rails.T))
    assert (result.status, result.nodes, result.objective) == ("optimal", 0, 3 * size // 2 - 2)
