"""A graph's energy over variables that are 0 or 1, in which penalties are written."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.problem.spins.graph import Edges, Graph, arcs, graph_of, order

Sparse = Any  # It is a `csr_array` of int64.


class Terms(NamedTuple):
    """The energy is constant + 2 (linear @ y + y @ pairs @ y / 2). The pairs are symmetric and even."""

    constant: int
    linear: Ints
    pairs: Sparse

    @property
    def least(self) -> int:
        return self.constant + 2 * int(np.minimum(self.linear, 0).sum()) + int(np.minimum(self.pairs.data, 0).sum())


def terms_of(graph: Graph, anchor: int, zeros: Spins | None = None) -> Terms:
    """Return the terms in variables y, where y is 0 at the point `zeros`, and stays 0 for the anchor."""
    leave_if_stopped()
    size, count = order(graph), len(graph.weights) - 2 * int(graph.starts[anchor + 1] - graph.starts[anchor])
    zeros, linear = np.ones(size, np.int8) if zeros is None else zeros, np.zeros(size, np.int64)
    pairs = Graph(np.zeros(size + 1, np.int64), np.empty(count, np.int32), np.empty(count, np.int64))
    constant = _fill_terms(graph, anchor, zeros, linear, pairs)
    return Terms(constant, linear, as_sparse(pairs, size))


def linear_costs(graph: Graph) -> Ints:
    """Return the linear terms alone, for the last vertex as the anchor."""
    return np.asarray(-(as_sparse(graph, order(graph)) @ np.ones(order(graph), np.int64))[:-1])


def as_sparse(graph: Graph, columns: int) -> Sparse:
    """Return the same arrays as a matrix."""
    starts = graph.starts.astype(np.int32) if len(graph.weights) < 1 << 31 else graph.starts
    return sparse.csr_array((graph.weights, graph.neighbours, starts), (order(graph), columns))


def from_sparse(matrix: Sparse) -> Graph:
    """Return the rows of a matrix in the form that kernels take."""
    return Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data)


@kernel
def _fill_terms(graph: Graph, anchor: int, zeros: Spins, linear: Ints, pairs: Graph) -> int:
    """Returns the constant."""
    filled, twice = np.uint64(0), 0
    for vertex in range(len(zeros)):
        field = 0
        for arc in arcs(graph, vertex):
            other = graph.neighbours[arc]
            weight = graph.weights[arc] * (zeros[vertex] * zeros[np.uint32(other)])
            field += weight
            if vertex != anchor and other != anchor:
                pairs.neighbours[filled], pairs.weights[filled] = other, 2 * weight
                filled += np.uint64(1)
        linear[vertex], pairs.starts[vertex + 1] = 0 if vertex == anchor else -field, filled
        twice += field
    return twice // 2


@kernel
def least_of_terms(graph: Graph) -> int:
    """Return `terms_of(graph, anchor).least` for the last vertex as the anchor, without forming the terms."""
    anchor, twice, gains = len(graph.starts) - 2, 0, 0
    for vertex in range(anchor + 1):
        field = of_pairs = 0
        for arc in arcs(graph, vertex):
            field += graph.weights[arc]
            of_pairs += min(graph.weights[arc], 0) if graph.neighbours[arc] != anchor else 0
        twice += field
        gains += 0 if vertex == anchor else min(-field, 0) + of_pairs
    return twice // 2 + 2 * gains


def as_graph(terms: Terms) -> tuple[Graph, int]:
    """With one more vertex as the anchor, and the constant that its energy lacks."""
    size, upper = len(terms.linear), sparse.triu(terms.pairs, 1, format="coo")
    fields = -terms.linear - terms.pairs @ np.ones(size, np.int64) // 2
    pulled = np.flatnonzero(fields)
    tails, heads = np.concatenate((upper.row, pulled)), np.concatenate((upper.col, np.full_like(pulled, size)))
    weights = np.concatenate((upper.data // 2, fields[pulled]))
    graph = graph_of(size + 1, Edges(tails.astype(np.int32), heads.astype(np.int32), weights))
    return graph, terms.constant - int(weights.sum())


def without_noise(terms: Terms, noise: int) -> Terms:
    """Drop the terms of at most this magnitude.

    The constant takes their best values, so the result is never above `terms`.
    """
    if not noise:
        return terms
    pairs = terms.pairs.copy()
    pairs.data[np.abs(pairs.data) <= noise] = 0
    pairs.eliminate_zeros()
    kept = Terms(terms.constant, np.where(np.abs(terms.linear) <= noise, 0, terms.linear), pairs)
    return kept._replace(constant=kept.constant + terms.least - kept.least)
