"""A model as items that each take one label. A value is one item with one of its labels.

Each one-hot group is an item. So is each variable outside the groups, with the labels 0 and 1. All is held sparsely.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Indices, IntMatrix, Ints, Marks, Spins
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
    starts = row_starts(model.others)
    is_pair = (signs != 0) & ~is_exact & (np.diff(starts) == 2)
    rows = np.flatnonzero(is_pair)
    places = np.array([starts[rows], starts[rows] + 1])
    variables, is_negated = firsts[places], signs[rows] * weights[places] < 0
    ends = numbering.values.astype(np.int32)[variables] + is_negated
    if is_negated.any():  # The negation of a member of a group is no single value.
        is_pair[rows] = ~(is_negated & (model.groups[variables] >= 0)).any(axis=0)
        ends = ends[:, is_pair[rows]]
    if np.array_equal(firsts, seconds):
        return is_pair, np.ascontiguousarray(ends)
    is_product = _forbids_products(model.others)
    factors = numbering.values[np.array([firsts[is_product[owners]], seconds[is_product[owners]]])]
    return is_pair | is_product, np.ascontiguousarray(np.hstack((ends, factors)), np.int32)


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
    starts = np.append(0, np.cumsum(np.bincount(images + 1, np.diff(graph.starts), count + 1)[1:], dtype=np.int64))
    result = Graph(starts, np.empty(size, np.int32), np.empty(size, np.int64))
    inner, sums = np.zeros((2, count), np.int64)
    _move_arcs(graph, images.astype(np.int32), starts.copy(), result)
    _merge_arcs(result, items, inner, sums, np.empty((2, tuning.SHORT_ROW), np.int64))
    return Graph(starts, result.neighbours[: starts[-1]], result.weights[: starts[-1]]), inner // 2


@kernel
def _move_arcs(graph: Graph, images: Indices, cursors: Ints, result: Graph) -> None:
    """It reads in order and writes at random, since a processor does not wait for a write."""
    for vertex in range(len(images)):
        if images[vertex] >= 0:
            place = np.uint64(cursors[images[vertex]])
            for arc in arcs(graph, vertex):
                result.neighbours[place] = images[np.uint32(graph.neighbours[arc])]
                result.weights[place], place = graph.weights[arc], place + np.uint64(1)
            cursors[images[vertex]] = place


@kernel
def _merge_arcs(graph: Graph, items: Indices, inner: Ints, sums: Ints, scratch: IntMatrix) -> None:
    """Sort the arcs of each value in place, add up those with the same head, and drop those within its item."""
    heads, weights, filled, begin, first, after = graph.neighbours, graph.weights, 0, 0, 0, 0
    for value in range(len(items)):
        if value == after:  # The values of the next item begin here.
            first = value
            while after < len(items) and items[after] == items[value]:
                after += 1
        end = graph.starts[value + 1]
        if end - begin <= tuning.SHORT_ROW:
            length = _sort_few(heads[begin:end], weights[begin:end], scratch)
        else:
            length = _sort_many(heads[begin:end], weights[begin:end], sums)
        for place in range(begin, begin + length):
            inner[value] += weights[place] if heads[place] == value else 0
            if weights[place] and not first <= heads[place] < after:
                heads[filled], weights[filled], filled = heads[place], weights[place], filled + 1
        graph.starts[value + 1], begin = filled, end


@inlined
def _sort_few(heads: Indices, weights: Ints, scratch: IntMatrix) -> int:
    """Each arc goes to the place that its rank gives, which needs no branch. The places of repeats get the weight 0."""
    for place in range(np.uint64(len(heads))):
        scratch[0, place] = scratch[1, place] = 0
    for place in range(np.uint64(len(heads))):
        rank = 0
        for other in range(np.uint64(len(heads))):
            rank += heads[other] < heads[place]
        scratch[0, np.uint64(rank)] = heads[place]
        scratch[1, np.uint64(rank)] += weights[place]
    for place in range(np.uint64(len(heads))):
        heads[place], weights[place] = scratch[0, place], scratch[1, place]
    return len(heads)


@inlined
def _sort_many(heads: Indices, weights: Ints, sums: Ints) -> int:
    """`sums` has a 0 for each value, before and after. Returns the number of arcs that are left."""
    length = 0
    for place in range(len(heads)):
        value = np.uint32(heads[place])
        heads[length], length = value, length + (sums[value] == 0)
        sums[value] += weights[place]
    if length * tuning.SCANNED_FOR_EACH_ARC > len(sums):  # Looking at all values is quicker than sorting.
        length = 0
        for head in range(len(sums)):
            if sums[head]:
                heads[length], length = head, length + 1
    else:
        _shell_sort(heads[:length])
    for place in range(length):
        weights[place], sums[heads[place]] = sums[heads[place]], 0
    return length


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
