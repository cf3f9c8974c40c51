"""What is left of a network at a node: the groups with several live values, and the costs that the ascent has left."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.jit.kernel import kernel
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.ascent import BOUND, EXCESSES, Layout
from bqpbb.methods.cost_function_network.buckets import Factor, Scope
from bqpbb.methods.cost_function_network.network import Network
from bqpbb.representations.terms import from_sparse
from bqpbb.treewidth.greedy import greedy_order


class Remainder(NamedTuple):
    is_live: Marks
    state: Ints  # This is the state of the ascent.
    groups: Ints  # These are the open groups, in the order of their elimination.
    sizes: list[int]
    scopes: list[Scope]  # There is one for each open group, and then one for each table with an open group.
    tables: Ints  # These are the numbers of those tables.


def remainder_of(network: Network, is_live: Marks, state: Ints, width: int) -> Remainder | None:
    """Return None if no order of elimination of this width is found."""
    tables, counts = network.tables, np.bincount(network.groups[is_live], minlength=len(network.starts) - 1)
    shape = len(tables.offsets) - 1, len(counts)
    members = sparse.csr_array((counts[tables.scopes] > 1, tables.scopes, tables.starts), shape, copy=True)
    members.eliminate_zeros()
    links = sparse.triu(members.T @ members, 1)
    graph, free = from_sparse(sparse.csr_array(links + links.T, dtype=np.int64)), np.flatnonzero(counts > 1)
    if (groups := greedy_order(graph, free, max(min(width, len(free)), 1), by_fill=True)) is None:
        return None
    places = np.zeros(len(counts), np.int64)
    places[groups] = np.arange(len(groups))
    listed = places[members.indices].tolist()
    scopes = [tuple(sorted(listed[first:end])) for first, end in pairwise(members.indptr.tolist()) if first < end]
    unary: list[Scope] = [(place,) for place in range(len(groups))]
    numbers = np.flatnonzero(np.diff(members.indptr))
    return Remainder(is_live, state, groups, counts[groups].tolist(), unary + scopes, numbers)


def live_values(network: Network, remainder: Remainder) -> tuple[Ints, Ints]:
    """Return the live values, those of the open groups first and in their order, and where each group's begin."""
    ranks = np.full(len(network.starts) - 1, len(remainder.groups))
    ranks[remainder.groups] = np.arange(len(remainder.groups))
    values = np.flatnonzero(remainder.is_live)
    values = values[np.argsort(ranks[network.groups[values]], kind="stable")]
    return values, np.unique(network.groups[values], return_index=True)[1]


def factors_of(network: Network, layout: Layout, remainder: Remainder, limit: int) -> tuple[list[Factor], int]:
    """Return the factors, which are not negative and are cut off at the limit, and what they lack of each cost."""
    (values, firsts), sizes = live_values(network, remainder), remainder.sizes
    counts, state = np.bincount(network.groups[values]), remainder.state
    ends = np.cumsum([0, *(math.prod(sizes[place] for place in scope) for scope in remainder.scopes)]).tolist()
    memory, least, opened = np.empty(ends[-1], np.int64), int(state[BOUND]), sum(sizes)
    memory[:opened] = state[EXCESSES + values[:opened]]
    scratch = np.empty((2, max(np.diff(network.tables.offsets), default=1)), np.int64)
    _write_residuals(network, layout, state, remainder.tables, values, firsts, counts, memory[opened:], *scratch)
    np.minimum(memory, max(limit - least, 1), out=memory)
    return [
        Factor(scope, memory[first:end]) for scope, (first, end) in zip(remainder.scopes, pairwise(ends), strict=True)
    ], least


def work_to_plan(network: Network) -> float:
    return tuning.PLANNING_WORK * (len(network.tables.offsets) + len(network.starts))


@kernel
def _write_residuals(
    network: Network,
    layout: Layout,
    state: Ints,
    numbers: Ints,
    values: Ints,
    firsts: Ints,
    counts: Ints,
    memory: Ints,
    places: Ints,
    moved: Ints,
) -> None:
    """Write each table's live entries less its messages. The group whose values come first changes fastest."""
    tables, starts, used = network.tables, network.starts, 0
    for table in numbers:
        scope, length, last = tables.scopes[tables.starts[table] : tables.starts[table + 1]], 1, -1
        places[0], moved[0] = tables.offsets[table], state[layout.messages[table]]
        for _ in range(len(scope)):
            chosen = -1
            for position in range(len(scope)):
                if firsts[scope[position]] > last and (chosen < 0 or firsts[scope[position]] < firsts[scope[chosen]]):
                    chosen = position
            group, stride, messages = scope[chosen], 1, layout.messages[table] + 1
            for position in range(len(scope)):
                size = starts[scope[position] + 1] - starts[scope[position]]
                stride, messages = stride * (size if position > chosen else 1), messages + size * (position < chosen)
            for live in range(counts[group] - 1, -1, -1):
                value = values[firsts[group] + live] - starts[group]
                for entry in range(length):
                    places[live * length + entry] = places[entry] + value * stride
                    moved[live * length + entry] = moved[entry] + state[messages + value]
            length, last = length * counts[group], firsts[group]
        for entry in range(length):
            memory[used + entry] = tables.entries[places[entry]] - moved[entry]
        used += length
