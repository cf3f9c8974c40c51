"""Merging vertices that must be equal or opposite (Zhang, Section 5)."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Indices, Ints
from bqpbb.presolve.reduction import Expansion, Reduction
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Edges, Graph, edges_of, energy, graph_of, order
from bqpbb.problem.spins.spin_constraints import on_spins
from bqpbb.problem.spins.ties import tie_in_turn


def contract(graph: Graph, literals: Indices, origins: Ints) -> Reduction:
    """Vertex v becomes literals[v], and the vertices `origins` become the new ones themselves."""
    size, edges = int(literals.max()) // 2 + 1, edges_of(graph)
    leaders, signs = literals >> 1, (1 - 2 * (literals & 1)).astype(np.int8)
    u, v = leaders[edges.tails], leaders[edges.heads]
    weights = edges.weights * signs[edges.tails] * signs[edges.heads] * (u != v)
    summed = sparse.coo_array((weights, (np.minimum(u, v), np.maximum(u, v))), (size, size)).tocsr()
    summed.eliminate_zeros()
    summed = summed.tocoo()
    edges = Edges(summed.row.astype(np.int32), summed.col.astype(np.int32), summed.data)
    return Reduction(graph_of(size, edges), origins.astype(np.int32), Expansion(literals))


def tied_graph(graph: Graph, literals: Indices) -> tuple[Graph, int]:
    """And the constant that its energy lacks."""
    tied, ones = contract(graph, literals, np.zeros(0, np.int64)).graph, np.ones(int(literals.max()) // 2 + 1, np.int8)
    return tied, energy(graph, Expansion(literals).lift(ones)) - energy(tied, ones)


def contract_ties(graph: Graph, constraints: Constraints) -> Reduction | None:
    """If the constraints only fix variables and tie pairs, and do not clash, the problem without them."""
    spin = on_spins(constraints, order(graph) - 1)
    sizes, firsts = np.diff(spin.starts), spin.starts[:-1]
    if not ((sizes == 1) | (sizes == 2)).all() or (spin.lower != spin.upper).any():
        return None
    lasts, is_pair = firsts + sizes - 1, sizes == 2
    balanced = (
        (spin.lower == 0)
        & (spin.heads[firsts] == spin.heads[lasts])
        & (np.abs(spin.weights[firsts] * 1.0 * spin.weights[lasts]) == 1)
    )
    if not balanced[is_pair].all():
        return None
    partners = np.where(is_pair, spin.tails[lasts], spin.heads[firsts])
    opposite = np.where(is_pair, spin.weights[firsts] == spin.weights[lasts], spin.weights[firsts] != spin.lower)
    vertices = np.arange(0, 2 * order(graph), 2, dtype=np.int32)
    literals = tie_in_turn(vertices, 2 * spin.tails[firsts], (2 * partners + opposite).astype(np.int32))
    origins = np.unique(literals >> 1, return_index=True)[1]  # each class follows its first vertex
    return contract(graph, literals, origins) if constraints.holds_at((literals ^ literals[-1]) & 1) else None
