"""A graph's energy over variables that are 0 or 1, in which penalties are written."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.problem.spins.graph import Edges, Graph, energy, graph_of, order, owners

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
    size, tails = order(graph), owners(graph)
    zeros = np.ones(size, np.int8) if zeros is None else zeros
    weights = graph.weights * (zeros[tails] * zeros[graph.neighbours])
    pairs = sparse.csr_array((weights, graph.neighbours, graph.starts), (size, size), copy=True)
    linear = -(pairs @ np.ones(size, np.int64))
    linear[anchor] = 0
    pairs.data *= 2 * ((tails != anchor) & (graph.neighbours != anchor))
    pairs.eliminate_zeros()
    return Terms(energy(graph, zeros), linear, pairs)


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
