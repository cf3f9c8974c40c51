"""Tabu search across the border of the feasible set. Each constraint has a price, which rises while it is violated and
falls while all hold, so that the search repairs a rounded point and then moves by swaps without being told how."""

from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.annealing import typical_row_length
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.one_flip import flip
from bqpbb.jit.arrays import Flag, Floats, Indices, Ints, RandomState, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.lanes import is_raised
from bqpbb.jit.random import random_below
from bqpbb.problem.spins.graph import Edges, Graph, field_at, graph_of, order
from bqpbb.problem.spins.spin_constraints import SpinConstraints


class _Slots(NamedTuple):
    """A slot is one vertex in one constraint. `links` joins the slots of each product in a constraint."""

    links: Graph
    starts: Ints  # of each vertex's slots
    constraints: Indices
    lower: Ints
    upper: Ints


class _State(NamedTuple):
    spins: Spins  # with one more, that is always 1
    fields: Ints
    tabu_until: Ints
    slot_spins: Spins
    slot_fields: Ints
    activities: Ints
    prices: Floats


class ConstrainedSearch(Heuristic):
    def __init__(self, graph: Graph, terms: SpinConstraints) -> None:
        """The constraints may name one vertex beyond the graph, whose spin is always 1."""
        super().__init__(graph, terms)
        count = len(terms.lower)
        owners, lower, upper = terms.owners(), terms.lower, terms.upper
        keys = np.concatenate((terms.tails, terms.heads)).astype(np.int64) * count + np.tile(owners, 2)
        distinct, slots = np.unique(keys, return_inverse=True)
        tails, heads = np.split(slots.astype(np.int32), 2)
        links = graph_of(len(distinct), Edges(tails, heads, terms.weights))
        starts = np.searchsorted(distinct // count, np.arange(order(graph) + 2))
        self._slots = _Slots(links, starts, (distinct % count).astype(np.int32), lower, upper)
        logarithms = np.bincount(owners, np.log(np.abs(terms.weights)), count) / np.maximum(
            np.bincount(owners, minlength=count), 1
        )
        self._first_prices = tuning.FIRST_PRICE * typical_row_length(graph) / np.exp(logarithms)

    @staticmethod
    def suits(graph: Graph, constraints: SpinConstraints | None) -> bool:
        return constraints is not None

    @staticmethod
    def first_sweeps(edges: int) -> int:
        return tuning.FIRST_SEARCH_MOVES

    def search(self, start: Spins | None, sweeps: int, random: RandomState, stop: Flag) -> Spins | None:
        spins = np.ones(order(self.graph), np.int8) if start is None else start
        size, slots = len(spins), len(self._slots.constraints)
        state = _State(
            np.append(spins, np.int8(1)),
            np.zeros(size, np.int64),
            np.zeros(size, np.int64),
            np.empty(slots, np.int8),
            np.empty(slots, np.int64),
            np.zeros(len(self._first_prices), np.int64),
            self._first_prices.copy(),
        )
        best = np.empty_like(spins)
        pace = tuning.PRICE_RISE, tuning.PRICE_FALL, *tuning.CONSTRAINED_TENURE
        return best if _search(self.graph, self._slots, state, sweeps * size, pace, best, random, stop) else None


@inlined
def _excess(slots: _Slots, constraint: int, activity: int) -> int:
    return int(max(slots.lower[constraint] - activity, activity - slots.upper[constraint], 0))


@inlined
def _cost_of_flip(slots: _Slots, state: _State, vertex: int) -> float:
    change = -2 * state.spins[vertex]
    cost = float(change * state.fields[vertex])
    for slot in range(np.uint64(slots.starts[vertex]), np.uint64(slots.starts[vertex + 1])):
        constraint = slots.constraints[slot]
        activity = state.activities[constraint]
        after = _excess(slots, constraint, activity + change * state.slot_fields[slot])
        cost += state.prices[constraint] * (after - _excess(slots, constraint, activity))
    return cost


@kernel
def _search(
    graph: Graph,
    slots: _Slots,
    state: _State,
    moves: int,
    pace: tuple[float, float, int, int],
    best: Spins,
    random: RandomState,
    stop: Flag,
) -> bool:
    rise, fall, shortest, longest = pace
    for vertex in range(len(state.spins)):
        for slot in range(slots.starts[vertex], slots.starts[vertex + 1]):
            state.slot_spins[slot] = state.spins[vertex]
    for slot in range(len(state.slot_spins)):
        state.slot_fields[slot] = field_at(slots.links, state.slot_spins, slot)
        state.activities[slots.constraints[slot]] += state.slot_spins[slot] * state.slot_fields[slot]
    for constraint in range(len(state.prices)):
        state.activities[constraint] //= 2
    for vertex in range(len(best)):
        state.fields[vertex] = field_at(graph, state.spins, vertex)

    energy, least = 0, 1 << 62  # energies count from the start's
    for move in range(moves + 1):
        feasible = True
        for constraint in range(len(state.prices)):
            if _excess(slots, constraint, state.activities[constraint]):
                feasible = False
                state.prices[constraint] = min(state.prices[constraint] * rise, 1e100)
        if feasible:
            for constraint in range(len(state.prices)):
                state.prices[constraint] = max(state.prices[constraint] * fall, 1e-100)
        if feasible and energy < least:
            least = energy
            for vertex in range(len(best)):
                best[vertex] = state.spins[vertex]
        if is_raised(stop):
            break
        chosen, cheapest = random_below(random, len(best)), np.inf
        vertex = chosen  # a random first vertex breaks ties
        for _ in range(len(best)):
            vertex = vertex + 1 if vertex + 1 < len(best) else 0
            cost = _cost_of_flip(slots, state, vertex)
            if cost < cheapest and state.tabu_until[vertex] <= move:
                chosen, cheapest = vertex, cost
        energy -= 2 * state.spins[chosen] * state.fields[chosen]
        flip(graph, state.spins, state.fields, chosen)
        for slot in range(slots.starts[chosen], slots.starts[chosen + 1]):
            state.activities[slots.constraints[slot]] -= 2 * state.slot_spins[slot] * state.slot_fields[slot]
            flip(slots.links, state.slot_spins, state.slot_fields, slot)
        state.tabu_until[chosen] = move + shortest + random_below(random, longest - shortest)
    return least < 1 << 62
