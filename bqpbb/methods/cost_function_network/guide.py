"""Depth-first search from the last variable of an elimination to the first. Each adds entries of its own tables."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import Sliced
from bqpbb.memory import require_memory
from bqpbb.methods.cost_function_network.ascent import Layout
from bqpbb.methods.cost_function_network.buckets import Plan, eliminate
from bqpbb.methods.cost_function_network.network import Network
from bqpbb.methods.cost_function_network.reduction import Remainder, factors_of, live_values
from bqpbb.problem.spins.graph import Graph, arcs
from bqpbb.representations.terms import as_sparse, from_sparse

PLACE, _IS_NEW = range(2)  # These are the entries of Walk.state.
_SPENT = 1 << 61  # This is the cost of a value that has been tried, or that the node rules out.


class Walk(NamedTuple):
    memory: Ints
    buckets: Ints  # Each variable's tables begin here.
    offsets: Ints  # Each table begins here in the memory.
    starts: Ints  # Each table's other variables begin here.
    others: Ints
    strides: Ints
    firsts: Ints  # Each variable's values begin here.
    uses: Graph
    rooms: Ints  # This much is left of each resource.
    bars: Ints  # It is _SPENT for a value that the node rules out, and else 0.
    costs: Ints  # This is the cost so far with each value of a variable, while that is still to be tried.
    choices: Ints
    reached: Ints  # This is the cost so far, once the variable has its value.
    state: Ints


class Guide(NamedTuple):
    """The tables of an elimination, which serve every node whose live values are among theirs."""

    is_live: Marks
    least: int  # The tables lack this much of every cost.
    values: Ints  # These are the walk's values, followed by those of the groups that have only one.
    rooms: Ints
    walk: Walk

    def begin(self, is_live: Marks) -> None:
        walk = self.walk
        walk.bars[:], walk.rooms[:] = _SPENT * ~is_live[self.values[: len(walk.bars)]], self.rooms
        is_possible = is_live[self.values[len(walk.bars) :]].all() and (self.rooms >= 0).all()
        walk.state[:] = len(walk.choices) - is_possible, 1

    @property
    def found(self) -> Ints:
        walk = self.walk
        return np.append(self.values[walk.firsts[:-1] + walk.choices], self.values[len(walk.bars) :])

    def open_parts(self, is_live: Marks, limit: int) -> Iterator[tuple[Marks, int]]:
        """Yield the live values and the least cost of what is left of the search, from the root downwards."""
        walk, is_live = self.walk, is_live & self.is_live
        for place in range(len(walk.choices) - 1, walk.state[PLACE], -1):
            values, costs = (array[walk.firsts[place] : walk.firsts[place + 1]] for array in (self.values, walk.costs))
            if (is_open := costs < limit - self.least).any():
                is_live[values] = is_open
                yield is_live.copy(), self.least + int(costs.min())
            is_live[values] = np.arange(len(values)) == walk.choices[place]
        yield is_live, self.least + int(walk.reached[walk.state[PLACE] + 1])


def guide_of(network: Network, layout: Layout, remainder: Remainder, plan: Plan, limit: int) -> Sliced[Guide]:
    require_memory(8 * plan.entries)
    (factors, least), memory, lacking = (
        factors_of(network, layout, remainder, limit),
        np.empty(plan.entries, np.int64),
        0,
    )
    for lacking in eliminate(factors, plan, max(limit - least, 1), memory):  # noqa: B007
        yield plan.work / len(plan.buckets)
    values, sizes = live_values(network, remainder)[0], np.array(plan.sizes, np.int64)
    scopes = [part.scope for parts in plan.buckets for part in parts]
    strides = [np.cumprod(sizes[list(scope)]) for scope in scopes]
    uses, opened = as_sparse(network.uses, len(network.capacities)), int(sizes.sum())
    rooms = network.capacities - uses[values[opened:]].sum(axis=0)
    walk = Walk(
        memory,
        np.cumsum([0, *map(len, plan.buckets)]),
        np.cumsum([0, *(products[-1] for products in strides)]),
        np.cumsum([0, *(len(scope) - 1 for scope in scopes)]),
        np.array([place for scope in scopes for place in scope[1:]], np.int64),
        np.concatenate([sizes[:0], *(products[:-1] for products in strides)]),
        np.append(0, np.cumsum(sizes)),
        from_sparse(uses[values[:opened]]),
        rooms.copy(),
        np.zeros(opened, np.int64),
        np.zeros(opened, np.int64),
        np.zeros(len(sizes), np.int64),
        np.zeros(len(sizes) + 1, np.int64),
        np.zeros(2, np.int64),
    )
    return Guide(remainder.is_live, least + lacking, values, rooms, walk)


@inlined
def _take(walk: Walk, value: int, sign: int) -> bool:
    fits = True
    for use in arcs(walk.uses, value):
        walk.rooms[walk.uses.neighbours[use]] -= sign * walk.uses.weights[use]
        fits &= walk.rooms[walk.uses.neighbours[use]] >= 0
    return fits


@inlined
def _entry(walk: Walk, table: Any) -> Any:
    """Return where the table has the entries for the present choices of its other variables."""
    entry = walk.offsets[table]
    for other in range(np.uint64(walk.starts[table]), np.uint64(walk.starts[table + np.uint64(1)])):
        entry += walk.strides[other] * walk.choices[np.uint64(walk.others[other])]
    return np.uint64(entry)


@inlined
def _price(walk: Walk, place: int, limit: int) -> None:
    """Work out the cost so far with each value of the variable, cut off at the limit."""
    costs, memory = walk.costs[walk.firsts[place] : walk.firsts[place + 1]], walk.memory
    tables = range(np.uint64(walk.buckets[place]), np.uint64(walk.buckets[place + 1]))
    for value in range(len(costs)):
        costs[value] = min(walk.reached[place + 1] + walk.bars[walk.firsts[place] + value], limit)
    if len(costs) == 2:  # Its two costs stay in registers, which is twice as fast.
        first, second = costs[0], costs[1]
        for table in tables:
            entry = _entry(walk, table)
            first, second = min(first + memory[entry], limit), min(second + memory[entry + np.uint64(1)], limit)
            if min(first, second) == limit:
                break
        costs[0], costs[1] = first, second
        return
    for table in tables:
        entry = _entry(walk, table)
        for value in range(np.uint64(len(costs))):
            costs[value] = min(costs[value] + memory[entry + np.uint64(value)], limit)


@kernel
def advance_walk(walk: Walk, limit: int, looks: int) -> int:
    """Go on until the looks are used up, and return how many are left. The limit may only fall from call to call.

    It ends earlier with the place at -1, on a point that costs less than the limit, or past the last place, when
    nothing is left. A later call goes on beyond that point.
    """
    place, is_new, end = walk.state[PLACE], walk.state[_IS_NEW] > 0, len(walk.choices)
    while place < end and not (is_new and (place < 0 or looks <= 0)):
        if place < 0:
            place += 1
            continue
        if is_new:
            _price(walk, place, limit)
            looks -= 10 + walk.starts[walk.buckets[place + 1]] - walk.starts[walk.buckets[place]]
        else:
            _take(walk, walk.firsts[place] + walk.choices[place], -1)
        best = walk.firsts[place]
        for value in range(best + 1, walk.firsts[place + 1]):
            best = value if walk.costs[np.uint64(value)] < walk.costs[np.uint64(best)] else best
        if walk.costs[best] >= limit:
            place, is_new = place + 1, False
            continue
        walk.choices[place], walk.reached[place], walk.costs[best] = best - walk.firsts[place], walk.costs[best], _SPENT
        is_new = _take(walk, best, 1)
        place -= is_new
    walk.state[PLACE], walk.state[_IS_NEW] = place, is_new and place >= 0
    return looks
