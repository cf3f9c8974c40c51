"""A model as items that each take one label. A value is one item with one of its labels.

Each one-hot group is an item. So is each variable outside the groups, with the labels 0 and 1. All is held sparsely.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Indices, Ints, Marks, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.problem.constraints import UNBOUNDED, Constraints
from bqpbb.problem.spins.graph import Edges, Graph, arcs, graph_of
from bqpbb.representations import tuning
from bqpbb.representations.groups import Grouped, packing_signs
from bqpbb.representations.rows import is_linear, row_starts, subset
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


def can_be_labelled(constraints: Constraints) -> bool:
    """Say whether each constraint is linear, or only forbids products."""
    return np.array_equal(*constraints.terms[1:3]) or bool(
        (is_linear(constraints) | _forbids_products(constraints)).all()
    )


def _forbids_products(constraints: Constraints) -> Marks:
    (owners, firsts, seconds, weights), lower, upper = constraints
    has_other_term = np.bincount(owners[(firsts == seconds) | (weights < 0)], minlength=len(lower)) > 0
    return np.asarray(~has_other_term & (lower <= 0) & (upper == 0))


def labelling_of(model: Grouped, numbering: Numbering) -> Labelling:
    """The model's other constraints must pass `can_be_labelled`. Its energy is its constant plus twice the cost."""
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
    """Mark the rows that only forbid pairs of values, and return those pairs."""
    (owners, firsts, seconds, weights), (signs, is_exact) = model.others.terms, packing_signs(model.others)
    is_pair = (signs != 0) & ~is_exact & (np.diff(row_starts(model.others)) == 2)
    places = np.flatnonzero(is_pair[owners])
    variables, is_negated = firsts[places], signs[owners[places]] * weights[places] < 0
    is_pair[owners[places[is_negated & (model.groups[variables] >= 0)]]] = False
    ends = (numbering.values[variables] + is_negated)[is_pair[owners[places]]]
    is_product = _forbids_products(model.others)
    factors = numbering.values[np.array([firsts[is_product[owners]], seconds[is_product[owners]]])]
    return is_pair | is_product, np.ascontiguousarray(np.hstack((ends.reshape(-1, 2).T, factors)), np.int32)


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
    result = Graph(np.zeros(count + 1, np.int64), np.empty(size, np.int32), np.empty(size, np.int64))
    members, (inner, sums) = np.empty(len(images), np.int32), np.zeros((2, count), np.int64)
    ends = np.cumsum(np.bincount(images + 1, minlength=count + 1))
    _contract(graph, images.astype(np.int32), items, members, ends, result, inner, sums)
    used = result.starts[count]
    return Graph(result.starts, result.neighbours[:used], result.weights[:used]), inner // 2


@kernel
def _contract(
    graph: Graph, images: Indices, items: Indices, members: Indices, ends: Ints, result: Graph, inner: Ints, sums: Ints
) -> None:
    """`ends` has where the members of each value end, after those of no value."""
    for vertex in range(len(images)):
        ends[images[vertex] + 1] -= 1
        members[ends[images[vertex] + 1]] = vertex
    heads, filled, count = result.neighbours, 0, len(items)
    for value in range(count):
        first = end = filled
        for vertex in members[ends[value + 1] : ends[value + 2] if value + 1 < count else len(members)]:
            for arc in arcs(graph, vertex):
                head = np.uint32(images[np.uint32(graph.neighbours[arc])])
                heads[end], end = head, end + (sums[head] == 0)
                sums[head] += graph.weights[arc]
        inner[value] = sums[value]
        if (end - first) * tuning.SCANNED_FOR_EACH_ARC > count:  # Looking at all values is quicker than sorting.
            end = first
            for other in range(count):
                if sums[other]:
                    heads[end], end = other, end + 1
        else:
            _shell_sort(heads[first:end])
        for place in range(first, end):
            other = heads[place]
            if sums[other] and items[other] != items[value]:
                heads[filled], result.weights[filled], filled = other, sums[other], filled + 1
            sums[other] = 0
        result.starts[value + 1] = filled


@inlined
def _shell_sort(keys: Indices) -> None:
    gap = 1
    while gap < len(keys) // 9:
        gap = 3 * gap + 1
    while gap:
        for place in range(gap, len(keys)):
            key, hole = keys[place], place
            while hole >= gap and keys[hole - gap] > key:
                keys[hole], hole = keys[hole - gap], hole - gap
            keys[hole] = key
        gap //= 3
