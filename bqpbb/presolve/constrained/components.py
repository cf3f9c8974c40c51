"""Parts that share no row and no product. Each gets a copy of the anchor, as its last vertex."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bqpbb.jit.arrays import Indices, Ints, Spins
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.presolve import tuning
from bqpbb.presolve.reduction import Reduction, inverse
from bqpbb.problem.constraints import Constraints, Products
from bqpbb.problem.spins.graph import Edges, Graph, edges_of, graph_of, order
from bqpbb.representations.rows import row_starts, scopes


@inverse
class Anchoring(NamedTuple):
    places: Indices  # Each variable stands here in the reduced graph.
    anchors: Indices  # Its anchor stands here.

    def lift(self, reduced: Spins) -> Spins:
        return np.append(reduced[self.places] * reduced[self.anchors], np.int8(1))


def split_apart(graph: Graph, constraints: Constraints) -> tuple[Reduction, Constraints, Ints] | None:
    """Return the parts side by side, their constraints, and where each begins. Every row must have a term."""
    leave_if_stopped()
    size, (owners, firsts, seconds, weights) = order(graph) - 1, constraints.terms
    longest = max(np.bincount(owners[firsts == seconds], minlength=1).max(), np.diff(graph.starts)[:-1].max())
    if longest > size - tuning.LEAST_COMPONENT:
        return None
    edges = edges_of(graph)
    is_inner, scope = np.maximum(edges.tails, edges.heads) < size, scopes(constraints, size)
    tails = np.append(edges.tails[is_inner], np.repeat(scope.indices[scope.indptr[:-1]], np.diff(scope.indptr)))
    links = sparse.coo_array(
        (np.ones(len(tails), bool), (tails, np.append(edges.heads[is_inner], scope.indices))), (size, size)
    )
    labels = _gathered(connected_components(links, directed=False)[1])
    if not labels.any():
        return None
    ranked = np.argsort(labels, kind="stable")
    boundaries, places = np.append(0, np.cumsum(np.bincount(labels) + 1)), np.empty(size, np.int32)
    places[ranked] = np.arange(size) + labels[ranked]
    anchors, origins = (boundaries[labels + 1] - 1).astype(np.int32), np.full(boundaries[-1], size, np.int32)
    origins[places] = np.arange(size)
    lows, highs = np.minimum(edges.tails, edges.heads), np.maximum(edges.tails, edges.heads)
    parts = graph_of(
        len(origins), Edges(places[lows], np.where(is_inner, places[highs % size], anchors[lows]), edges.weights)
    )

    rows = np.argsort(labels[firsts[row_starts(constraints)[:-1]]], kind="stable")
    terms = np.argsort(owners := np.argsort(rows)[owners], kind="stable")
    moved = Products._make(
        column[terms].astype(np.int64) for column in (owners, places[firsts], places[seconds], weights)
    )
    reduction = Reduction(parts, origins, Anchoring(places, anchors))
    return reduction, Constraints(moved, constraints.lower[rows], constraints.upper[rows]), boundaries


def _gathered(labels: Ints) -> Ints:
    """Tiny parts are not worth a search each."""
    sizes = np.bincount(labels)
    is_tiny = sizes < tuning.LEAST_COMPONENT
    names = np.where(is_tiny, len(sizes) + np.cumsum(sizes * is_tiny) // tuning.LEAST_COMPONENT, np.arange(len(sizes)))
    return np.unique(names, return_inverse=True)[1][labels]


def rows_of_parts(constraints: Constraints, boundaries: Ints) -> list[Constraints | None]:
    """Each in the numbers of its own part."""
    if len(boundaries) == 2:
        return [constraints]
    starts, parts = row_starts(constraints), list[Constraints | None]()
    firsts = np.searchsorted(
        np.searchsorted(boundaries, constraints.terms.firsts[starts[:-1]], "right") - 1, np.arange(len(boundaries))
    )
    for first, end, offset in zip(firsts, firsts[1:], boundaries, strict=False):
        owners, lows, highs, weights = (column[starts[first] : starts[end]] for column in constraints.terms)
        terms = Products(owners - first, lows - offset, highs - offset, weights)
        parts.append(
            Constraints(terms, constraints.lower[first:end], constraints.upper[first:end]) if end > first else None
        )
    return parts
