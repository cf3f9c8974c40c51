"""Merging vertices that must be equal or opposite (Zhang, Section 5)."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Indices, Ints
from bqpbb.presolve.reduction import Expansion, Reduction
from bqpbb.problem.spins.graph import Edges, Graph, edges_of, energy, graph_of
from bqpbb.representations.witnesses import Witness, reducing


def contract(graph: Graph, literals: Indices, origins: Ints, *why: Witness) -> Reduction:
    """Vertex v becomes literals[v], and the vertices `origins` become the new ones. The witnesses justify the ties."""
    size, edges = int(literals.max()) // 2 + 1, edges_of(graph)
    leaders, signs = literals >> 1, (1 - 2 * (literals & 1)).astype(np.int8)
    u, v = leaders[edges.tails], leaders[edges.heads]
    weights = edges.weights * signs[edges.tails] * signs[edges.heads] * (u != v)
    summed = sparse.coo_array((weights, (np.minimum(u, v), np.maximum(u, v))), (size, size)).tocsr()
    summed.eliminate_zeros()
    summed = summed.tocoo()
    edges = Edges(summed.row.astype(np.int32), summed.col.astype(np.int32), summed.data)
    return Reduction(
        graph_of(size, edges), origins.astype(np.int32), Expansion(literals), (*why, reducing("rename", literals))
    )


def tied_graph(graph: Graph, literals: Indices) -> tuple[Graph, int]:
    """Return the graph under these ties, and the constant that its energy lacks."""
    tied, ones = contract(graph, literals, np.zeros(0, np.int64)).graph, np.ones(int(literals.max()) // 2 + 1, np.int8)
    return tied, energy(graph, Expansion(literals).lift(ones)) - energy(tied, ones)
