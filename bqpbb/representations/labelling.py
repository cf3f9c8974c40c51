"""A model with linear constraints as items that each take one label. A value is one item with one of its labels.

Each one-hot group is an item. So is each variable outside the groups, with the labels 0 and 1. All is held sparsely.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Indices, Ints, Marks, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.problem.spins.graph import Edges, Graph, arcs, graph_of, order
from bqpbb.representations.groups import Grouped, packing_signs
from bqpbb.representations.rows import row_starts, subset
from bqpbb.representations.terms import Sparse, from_sparse


class Numbering(NamedTuple):
    """The values of all items, with those of one item side by side."""

    starts: Ints  # Each item's values begin here.
    items: Ints  # This is the item of each value.
    variables: Ints  # Each value sets this variable to 1, or none if it is -1.
    values: Ints  # This is the value of each variable.

    def spins(self, chosen: Ints, zeros: Spins) -> Spins:
        """Return the point with these values, from the point at which no variable is 1."""
        spins, variables = zeros.copy(), self.variables[chosen]
        spins[variables[variables >= 0]] *= -1
        return spins

    def chosen(self, spins: Spins, zeros: Spins) -> Ints:
        """Return each item's value at a feasible point."""
        chosen, ones = self.starts[1:] - 1, self.values[(spins * spins[-1] != zeros)[:-1]]
        chosen[self.items[ones]] = ones
        return np.asarray(chosen)


class Labelling(NamedTuple):
    """The cost is that of the chosen values and of their pairs. The neighbours in each graph are in rising order."""

    starts: Ints
    items: Indices
    costs: Ints
    pairs: Graph
    conflicts: Graph  # It joins the values that exclude each other.
    uses: Graph  # It leads from values to the other constraints, which are called resources.
    users: Graph  # It leads from resources to values.
    lower: Ints  # The load of each resource is to stay within these limits.
    upper: Ints


def numbering_of(model: Grouped) -> Numbering:
    """An item that need not set a variable has that choice as its last value."""
    size, is_alone = len(model.groups), model.groups < 0
    of_variables = np.where(is_alone, len(model.is_exact) + np.cumsum(is_alone) - 1, model.groups)
    optional = np.flatnonzero(~np.append(model.is_exact, np.zeros(is_alone.sum(), bool)))
    ranked = np.argsort(items := np.append(of_variables, optional), kind="stable")
    values = np.empty_like(ranked)
    values[ranked] = np.arange(len(ranked))
    return Numbering(
        np.append(0, np.cumsum(np.bincount(items))), items[ranked], np.where(ranked < size, ranked, -1), values[:size]
    )


def labelling_of(model: Grouped, numbering: Numbering) -> Labelling:
    """The model's other constraints must be linear. Its energy is its constant plus twice the cost."""
    items, count = numbering.items.astype(np.int32), len(numbering.items)
    pairs = contracted(from_sparse(model.terms.pairs), np.append(numbering.values, -1), items)[0]
    is_conflict, ends = _conflicts(model, numbering)
    conflicts = graph_of(count, Edges(ends[0], ends[1], np.ones(ends.shape[1], np.int64)))
    (_, firsts, _, weights), lower, upper = rows = subset(model.others, ~is_conflict)
    users = sparse.csr_array((weights, numbering.values[firsts], row_starts(rows)), (len(lower), count))
    uses = sparse.csr_array(users.T)
    return Labelling(
        numbering.starts,
        items,
        model.terms.linear[numbering.variables],  # The anchor comes last, and its cost is 0.
        pairs,
        contracted(conflicts, np.arange(count), items)[0],
        from_sparse(uses),
        from_sparse(sparse.csr_array(uses.T)),
        _needed_lower(uses, numbering.starts, lower, upper),
        np.ascontiguousarray(upper),
    )


def _conflicts(model: Grouped, numbering: Numbering) -> tuple[Marks, Indices]:
    """Mark the rows that forbid one pair of values, and return those pairs."""
    (owners, firsts, _, weights), (signs, is_exact) = model.others.terms, packing_signs(model.others)
    is_pair = (signs != 0) & ~is_exact & (np.diff(row_starts(model.others)) == 2)
    places = np.flatnonzero(is_pair[owners])
    variables, is_negated = firsts[places], signs[owners[places]] * weights[places] < 0
    is_pair[owners[places[is_negated & (model.groups[variables] >= 0)]]] = False
    ends = (numbering.values[variables] + is_negated)[is_pair[owners[places]]]
    return is_pair, np.ascontiguousarray(ends.reshape(-1, 2).T, np.int32)


def _needed_lower(uses: Sparse, starts: Ints, lower: Ints, upper: Ints) -> Ints:
    """Drop the lower limits if the items cannot fit without filling every resource, as in an assignment."""
    least = np.minimum.reduceat(uses @ np.ones(len(upper), np.int64), starts[:-1]).sum()
    is_full = (upper < UNBOUNDED).all() and least >= upper.sum(dtype=float)
    return np.full_like(lower, -UNBOUNDED) if is_full else np.ascontiguousarray(lower)


def contracted(graph: Graph, images: Ints, items: Indices) -> tuple[Graph, Ints]:
    """Return the graph in which each vertex has become the value that is its image, or has gone if that is -1.

    Arcs within an item are dropped. Also return the weight of the edges that now lie within each value.
    """
    leave_if_stopped()
    count, size = len(items), len(graph.weights)
    cursors = np.bincount(images[images >= 0], np.diff(graph.starts)[images >= 0], count).astype(np.int64)
    result = Graph(np.append(0, np.cumsum(cursors)), np.empty(size, np.int32), np.empty(size, np.int64))
    ranked, inner = np.argsort(images, kind="stable")[np.count_nonzero(images < 0) :], np.zeros(count, np.int64)
    _transpose(graph, images, items, ranked, result, result.starts[:-1].copy(), inner)
    used = result.starts[order(result)]
    return Graph(result.starts, result.neighbours[:used], result.weights[:used]), inner // 2


@kernel
def _transpose(
    graph: Graph, images: Ints, items: Indices, ranked: Ints, result: Graph, ends: Ints, inner: Ints
) -> None:
    """The tails come in rising order, so each list is sorted, and arcs with the same ends meet."""
    for vertex in ranked:
        tail = images[vertex]
        for arc in arcs(graph, vertex):
            head = np.uint64(images[np.uint32(graph.neighbours[arc])])
            end = np.uint64(ends[head])
            if items[head] == items[tail]:
                inner[tail] += graph.weights[arc] if np.int64(head) == tail else 0
            elif ends[head] > result.starts[head] and result.neighbours[end - np.uint64(1)] == tail:
                result.weights[end - np.uint64(1)] += graph.weights[arc]
            else:
                result.neighbours[end], result.weights[end] = tail, graph.weights[arc]
                ends[head] += 1
    filled = 0
    for value in range(len(ends)):
        first = result.starts[value]
        result.starts[value] = filled
        if first == filled:
            filled = ends[value]
            continue
        for arc in range(first, ends[value]):
            result.neighbours[filled], result.weights[filled] = result.neighbours[arc], result.weights[arc]
            filled += 1
    result.starts[len(ends)] = filled
