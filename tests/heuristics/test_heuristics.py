import numpy as np
import pytest

from bqpbb.heuristics.annealing import anneal
from bqpbb.heuristics.constrained_search import ConstrainedSearch
from bqpbb.jit.arrays import new_flag
from bqpbb.jit.random import new_state
from bqpbb.methods.semidefinite.rounding import rounded_point
from bqpbb.problem.spins.graph import energy
from bqpbb.problem.spins.spin_constraints import from_equalities
from tests.support import all_spins, as_graph, energies, relaxation_of, symmetric


@pytest.fixture(params=range(5))
def matrix(request):
    return symmetric(np.random.default_rng(request.param), 16)


def test_rounding_with_tabu_finds_small_optima(matrix):
    relaxation = relaxation_of(matrix)
    relaxation.settle(15)
    spins = rounded_point(
        relaxation.space.model.cost, relaxation.space.vectors, 16, 4, 100, new_state(0, 0), new_flag()
    )
    assert energy(as_graph(matrix), spins) == energies(matrix).min()


def test_annealing_finds_small_optima(matrix):
    graph, random = as_graph(matrix), new_state(0, 0)
    assert min(energy(graph, anneal(graph, 300, random, new_flag())) for _ in range(5)) == energies(matrix).min()


def test_the_constrained_search_repairs_and_improves(matrix):
    rows = np.array([[1] * 16, [1, -1] * 4 + [0] * 8])
    search = ConstrainedSearch(as_graph(matrix), from_equalities(rows))
    spins = search.search(None, 320, new_state(0, 0), new_flag())
    assert not (rows @ spins).any()
    assert energy(as_graph(matrix), spins) == energies(matrix)[~(all_spins(16) @ rows.T).any(axis=1)].min()
