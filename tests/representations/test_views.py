"""Each view of a model gives every feasible point the energy that the graph does."""

import itertools

import numpy as np
import pytest

from bqpbb.methods.cost_function_network.network import network_of
from bqpbb.problem import statement_of
from bqpbb.problem.spins.graph import energy
from bqpbb.problem.spins.normalise import normalise
from bqpbb.representations.groups import grouped
from bqpbb.representations.model import Model
from bqpbb.representations.terms import as_graph, terms_of
from tests import structures, support


def test_terms_over_bits():
    random = np.random.default_rng(0)
    graph = support.as_graph(support.symmetric(random, 7, 0.7))
    terms = terms_of(graph, 6)
    for bits in itertools.product((0, 1), repeat=6):
        y = np.array([*bits, 0])
        spins = (1 - 2 * y).astype(np.int8)
        assert terms.constant + 2 * (terms.linear @ y) + y @ terms.pairs @ y == energy(graph, spins)
        again, constant = as_graph(terms)
        assert constant + energy(again, np.append(spins, np.int8(1))) == energy(graph, spins)


@pytest.mark.parametrize("shape", ["potts", "capacities", "assignment"])
def test_a_network_has_the_feasible_points_of_its_model(shape):
    compared = 0
    for seed in range(6):
        statement = statement_of((posed := structures.posed(shape, seed)).problem)
        form = normalise(statement)
        if tabulated := network_of(grouped(Model(form.graph, 0, statement.constraints))):
            network = tabulated.network
            choices = itertools.product(*map(range, network.starts[:-1], network.starts[1:]))
            points = (form.point(tabulated.spins(np.array(values))) for values in choices)
            assert {tuple(x) for x in points if statement.admits(x)} == set(map(tuple, posed.points))
            compared += 1
    assert compared > 2
