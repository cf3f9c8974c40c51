"""The constraints without the objective: refuted where they cannot hold, and never where they can."""

import networkx as nx
import numpy as np
import pytest

from bqpbb import solve
from tests.everyday import disguised, label_rows


def timetable(seed, clique):
    """Its exams fit into five slots, unless more than five clash with each other."""
    random, exams = np.random.default_rng(seed), 20
    slots, graph = np.arange(exams) % 5, nx.complete_graph(clique)
    graph.add_edges_from(edge for edge in nx.gnp_random_graph(exams, 0.4, seed).edges if np.ptp(slots[list(edge)]))
    graph.add_nodes_from(range(exams))
    conflicts = np.kron(nx.incidence_matrix(graph, range(exams)).T.toarray(), np.eye(5))
    return disguised(random, random.integers(0, 9, (100, 100)), [*label_rows(exams, 5), (conflicts, -np.inf, 1)])


def seats(seed, guests):
    random = np.random.default_rng(seed)
    return disguised(random, random.integers(-9, 9, (5 * guests,) * 2), label_rows(guests, 5, 4))


@pytest.mark.parametrize("without", [[], ["cpsat"], ["linear_programming"]])
@pytest.mark.parametrize("problem", [timetable(0, 6), seats(0, 21)], ids=["timetable", "seats"])
def test_it_refutes(problem, without):
    result = solve(problem, threads=1, heuristics=False, without=without, node_limit=200)
    assert result.status == "infeasible"
    if "cpsat" in without:
        assert "feasibility" in result.proved_by


@pytest.mark.parametrize("problem", [timetable(1, 5), seats(1, 20)], ids=["timetable", "seats"])
def test_it_gives_a_first_point_where_the_constraints_only_just_hold(problem):
    result = solve(problem, threads=1, heuristics=False, node_limit=1)
    assert problem.is_feasible(result.x) and result.effort["feasibility"] > 0
