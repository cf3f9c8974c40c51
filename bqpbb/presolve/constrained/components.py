"""Parts that share no row and no product. Each gets a copy of the anchor, as its last vertex."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, Ints, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.presolve import tuning
from bqpbb.presolve.reduction import Reduction, inverse
from bqpbb.problem.constraints import Constraints, Products
from bqpbb.problem.spins.graph import Edges, Graph, arcs, edges_of, graph_of, order
from bqpbb.representations.rows import row_starts
from bqpbb.representations.witnesses import reducing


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
    leaders = np.arange(size)
    owners, firsts, seconds = map(np.ascontiguousarray, (owners, firsts, seconds))
    if _unite_linked(graph, owners, firsts, seconds, leaders) == 1:
        return None
    if not (labels := _gathered(np.unique(leaders, return_inverse=True)[1])).any():
        return None
    edges = edges_of(graph)
    is_inner = np.maximum(edges.tails, edges.heads) < size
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
    of_copies = np.repeat(np.arange(len(boundaries) - 1), np.diff(boundaries))
    witness = reducing("copies", origins, of_copies, np.append(labels, 0))
    reduction = Reduction(parts, origins, Anchoring(places, anchors), (witness,))
    return reduction, Constraints(moved, constraints.lower[rows], constraints.upper[rows]), boundaries


@inlined
def _leader(leaders: Ints, variable: int) -> int:
    while leaders[variable] != variable:
        leaders[variable] = leaders[leaders[variable]]
        variable = leaders[variable]
    return variable


@inlined
def _unite(leaders: Ints, first: int, second: int) -> bool:
    """Join their parts, and say whether those were two."""
    first, second = _leader(leaders, first), _leader(leaders, second)
    leaders[max(first, second)] = min(first, second)
    return first != second


@kernel
def _unite_linked(graph: Graph, owners: Ints, firsts: Ints, seconds: Ints, leaders: Ints) -> int:
    """Return the number of parts. If there are several, each variable's leader becomes the first of its part."""
    parts = len(leaders)
    for term in range(len(owners)):
        parts -= _unite(leaders, firsts[term], seconds[term])
        if term and owners[term] == owners[term - 1]:
            parts -= _unite(leaders, firsts[term], firsts[term - 1])
    for variable in range(len(leaders)):
        if parts == 1:
            return 1
        for arc in arcs(graph, variable):
            if graph.neighbours[arc] < len(leaders):
                parts -= _unite(leaders, variable, graph.neighbours[arc] + 0)
    for variable in range(len(leaders)):
        leaders[variable] = _leader(leaders, variable)
    return parts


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
