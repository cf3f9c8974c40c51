"""A point that moves by single flips, with the activity and the price of each constraint."""

from typing import Any, NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.one_flip import flip
from bqpbb.jit.arrays import Floats, Indices, Ints, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.problem.spins.graph import Edges, Graph, arcs, field_at, graph_of, order
from bqpbb.problem.spins.spin_constraints import SpinConstraints

NOTHING = 1 << 62  # This is the least energy while no feasible point has been met.
MOVE, ENERGY, LEAST, LAST_GAIN, VIOLATED = range(5)  # These are the entries of PricedWalk.tally.


class Slots(NamedTuple):
    """A slot is one vertex in one constraint. `links` joins the slots of each product in a constraint."""

    links: Graph
    starts: Ints  # Each vertex's slots begin here.
    constraints: Indices
    lower: Ints
    upper: Ints


class PricedWalk(NamedTuple):
    graph: Graph
    slots: Slots
    spins: Spins  # There is one more than the graph has, which is always 1.
    fields: Ints
    barred_until: Ints
    slot_spins: Spins
    slot_fields: Ints
    activities: Ints
    prices: Floats
    best: Spins
    tally: Ints


class PenaltyWeights:
    """The penalty weights that all walks under some constraints start from.

    The constraints may name one vertex beyond the graph, which is always 1.
    """

    def __init__(self, graph: Graph, terms: SpinConstraints) -> None:
        count, owners = len(terms.lower), terms.owners()
        keys = np.concatenate((terms.tails, terms.heads)).astype(np.int64) * count + np.tile(owners, 2)
        distinct, slots = np.unique(keys, return_inverse=True)
        tails, heads = np.split(slots.astype(np.int32), 2)
        links = graph_of(len(distinct), Edges(tails, heads, terms.weights))
        starts = np.searchsorted(distinct // count, np.arange(order(graph) + 2))
        self.graph, self.slots = (
            graph,
            Slots(links, starts, (distinct % count).astype(np.int32), terms.lower, terms.upper),
        )
        sizes = np.maximum(np.bincount(owners, minlength=count), 1)
        typical_weights = np.exp(np.bincount(owners, np.log(np.abs(terms.weights)), count) / sizes)
        self.row_length = _typical_row_length(graph)
        self.first_prices = tuning.FIRST_PRICE * self.row_length / typical_weights
        self.move_work = float(np.dot(tuning.PRICED_MOVE_WORK, (order(graph), len(distinct) + count)))

    def new_walk(self, start: Spins) -> PricedWalk:
        size, slots = len(start), len(self.slots.constraints)
        walk = PricedWalk(
            self.graph,
            self.slots,
            np.append(start, np.int8(1)),
            np.zeros(size, np.int64),
            np.zeros(size, np.int64),
            np.empty(slots, np.int8),
            np.empty(slots, np.int64),
            np.zeros(len(self.first_prices), np.int64),
            self.first_prices.copy(),
            np.empty_like(start),
            np.array([0, 0, NOTHING, 0, 0]),
        )
        _begin(walk)
        return walk


def best_of(walk: PricedWalk) -> Point | None:
    return Point(int(walk.tally[LEAST]), walk.best.copy()) if walk.tally[LEAST] < NOTHING else None


def _typical_row_length(graph: Graph) -> float:
    lengths = np.empty(order(graph))
    _row_lengths(graph, lengths)
    return float(np.exp(np.log(lengths[lengths > 0]).mean())) if lengths.any() else 1.0


@kernel
def _row_lengths(graph: Graph, lengths: Floats) -> None:
    for vertex in range(len(lengths)):
        squares = 0.0
        for arc in arcs(graph, vertex):
            squares += float(graph.weights[arc]) * graph.weights[arc]
        lengths[vertex] = np.sqrt(squares)


@kernel
def _begin(walk: PricedWalk) -> None:
    slots, twice = walk.slots, 0
    for vertex in range(len(walk.spins)):
        for slot in range(slots.starts[vertex], slots.starts[vertex + 1]):
            walk.slot_spins[slot] = walk.spins[vertex]
    for slot in range(len(walk.slot_spins)):
        walk.slot_fields[slot] = field_at(slots.links, walk.slot_spins, slot)
        walk.activities[slots.constraints[slot]] += walk.slot_spins[slot] * walk.slot_fields[slot]
    for constraint in range(len(walk.prices)):
        walk.activities[constraint] //= 2
        walk.tally[VIOLATED] += excess(slots, constraint, walk.activities[constraint]) > 0
    for vertex in range(len(walk.best)):
        walk.fields[vertex] = field_at(walk.graph, walk.spins, vertex)
        twice += walk.spins[vertex] * walk.fields[vertex]
    walk.tally[ENERGY] = twice // 2


@inlined
def excess(slots: Slots, constraint: Any, activity: int) -> int:
    return int(max(slots.lower[constraint] - activity, activity - slots.upper[constraint], 0))


@inlined
def cost_of(walk: PricedWalk, vertex: int) -> float:
    slots, change = walk.slots, -2 * walk.spins[np.uint64(vertex)]
    cost = float(change * walk.fields[np.uint64(vertex)])
    for slot in range(np.uint64(slots.starts[np.uint64(vertex)]), np.uint64(slots.starts[np.uint64(vertex + 1)])):
        constraint = np.uint32(slots.constraints[slot])
        activity = walk.activities[constraint]
        after = excess(slots, constraint, activity + change * walk.slot_fields[slot])
        cost += walk.prices[constraint] * (after - excess(slots, constraint, activity))
    return cost


@inlined
def turn(walk: PricedWalk, vertex: int) -> None:
    walk.tally[ENERGY] -= 2 * walk.spins[vertex] * walk.fields[vertex]
    flip(walk.graph, walk.spins, walk.fields, vertex)
    turn_slots(walk, vertex)


@inlined
def turn_slots(walk: PricedWalk, vertex: int) -> None:
    """Do the part of a flip that concerns the constraints."""
    slots, tally = walk.slots, walk.tally
    for slot in range(slots.starts[vertex], slots.starts[vertex + 1]):
        constraint = np.uint32(slots.constraints[slot])
        tally[VIOLATED] -= excess(slots, constraint, walk.activities[constraint]) > 0
        walk.activities[constraint] -= 2 * walk.slot_spins[slot] * walk.slot_fields[slot]
        tally[VIOLATED] += excess(slots, constraint, walk.activities[constraint]) > 0
        flip(slots.links, walk.slot_spins, walk.slot_fields, slot)


@inlined
def keep_if_best(walk: PricedWalk) -> None:
    tally = walk.tally
    if not tally[VIOLATED] and tally[ENERGY] < tally[LEAST]:
        tally[LEAST], tally[LAST_GAIN] = tally[ENERGY], tally[MOVE]
        for vertex in range(np.uint64(len(walk.best))):
            walk.best[vertex] = walk.spins[vertex]
