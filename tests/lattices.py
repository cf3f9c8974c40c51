"""Spin glasses on graphs of known shape, with shuffled vertices."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from bqpbb import Problem
from tests.support import Case

COUPLINGS = {
    "signs": lambda random, count: random.choice([-1, 1], count),
    "equal": lambda random, count: np.ones(count),
    "zeros": lambda random, count: random.integers(-2, 3, count),
    "integer": lambda random, count: random.integers(-1000, 1001, count),
    "real": lambda random, count: random.standard_normal(count),
    "huge": lambda random, count: random.integers(-2, 3, count) * 2.0**40 + random.integers(-3, 4, count),
}


def triangulation(size, random):
    corners = Delaunay(random.random((size, 2))).simplices
    return nx.Graph(np.stack((corners, np.roll(corners, 1, axis=1)), axis=2).reshape(-1, 2).tolist())


def with_edges(graph, count, random):
    graph = nx.convert_node_labels_to_integers(graph)
    graph.add_edges_from(random.choice(len(graph), (count, 2), replace=False).tolist())
    return graph


def klein_bottle(side):
    graph = nx.grid_2d_graph(side, side, periodic=(True, False))
    graph.add_edges_from(((row, 0), (side - 1 - row, side - 1)) for row in range(side))
    return graph


SHAPES = {  # of about side ** 2 vertices
    "grid": lambda side, random: nx.grid_2d_graph(side, side),
    "triangulation": lambda side, random: triangulation(side**2, random),
    "almost planar": lambda side, random: with_edges(nx.grid_2d_graph(side, side), 2, random),
    "apart": lambda side, random: nx.disjoint_union(triangulation(side**2 // 2, random), nx.wheel_graph(side**2 // 2)),
    "torus": lambda side, random: nx.grid_2d_graph(side, side, periodic=True),
    "triangular torus": lambda side, random: nx.triangular_lattice_graph(side, 2 * side, periodic=True),
    "klein bottle": lambda side, random: klein_bottle(side),
}


def couplings_on(graph, weights, random):
    edges = sparse.triu(nx.to_scipy_sparse_array(graph), 1, format="coo")
    places = random.permutation(len(graph))
    values = COUPLINGS[weights](random, edges.nnz).astype(float)
    return sparse.coo_array((values, (places[edges.row], places[edges.col])), edges.shape)


def lattice(shape, side, weights, seed):
    random = np.random.default_rng([seed, side])
    return Problem.ising(couplings_on(SHAPES[shape](side, random), weights, random))


def lattice_case(shape, side, weights, seed, fields=False):
    random = np.random.default_rng([seed, side])
    matrix = couplings_on(SHAPES[shape](side, random), weights, random).toarray()
    return Case("ising", matrix, fields * COUPLINGS[weights](random, len(matrix)).astype(float), 0.0, "min")


def strip(width, length, weights, seed):
    random = np.random.default_rng(seed)
    graph = nx.strong_product(nx.path_graph(width), nx.path_graph(length))
    return Problem.ising(couplings_on(graph, weights, random), COUPLINGS[weights](random, len(graph)))
