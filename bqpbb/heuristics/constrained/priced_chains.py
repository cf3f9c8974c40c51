"""Annealing whose moves mend what they break: a flip, then the cheapest flips in the constraints that it violates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained.priced_tabu import priced_setup
from bqpbb.heuristics.constrained.prices import (
    ENERGY,
    MOVE,
    VIOLATED,
    PricedWalk,
    best_of,
    cost_of,
    excess,
    keep_if_best,
    turn,
    turn_slots,
)
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.restarts import next_start
from bqpbb.heuristics.temperature import LOSSES, temperature_for
from bqpbb.heuristics.walks.walk import flip_work, matrix_if_dense
from bqpbb.jit.arrays import Floats, Indices, IntMatrix, Ints, RandomState, SingleMatrix
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.random import generator_from, random_below
from bqpbb.problem.spins.graph import arcs

_STEPS, _FLIPS = range(2)  # These are the entries of _Chain.counts.


class _Chain(NamedTuple):
    """With a matrix, the fields learn of a chain only once it is taken."""

    matrix: IntMatrix
    vertices: Indices  # This is the vertex of each slot.
    member_starts: Ints
    members: Indices  # These are the vertices of each constraint.
    links: Ints
    candidates: Indices
    counts: Ints


def _new_chain(landscape: Landscape) -> _Chain:
    slots = landscape.penalty_weights.slots
    vertices = np.repeat(np.arange(len(slots.starts) - 1, dtype=np.int32), np.diff(slots.starts))
    ranked = np.argsort(slots.constraints, kind="stable")
    starts = np.searchsorted(slots.constraints[ranked], np.arange(len(slots.lower) + 1))
    links, candidates = (
        np.zeros(max(plan.longest for plan in tuning.REPAIRS), np.int64),
        np.zeros(2 * tuning.MOST_MEMBERS, np.int32),
    )
    matrix = landscape.derived(matrix_if_dense)
    return _Chain(matrix, vertices, starts, vertices[ranked], links, candidates, np.zeros(2, np.int64))


def _priced_chains(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    choices, penalty_weights, chain = generator_from(random), landscape.penalty_weights, _new_chain(landscape)
    costs, sweeps = np.zeros(tuning.REPAIRS_PER_STAGE), tuning.FIRST_REPAIR_SWEEPS
    rates = np.array([tuning.REPAIR_STEP_WORK, flip_work(landscape)])
    while True:
        plan = tuning.REPAIRS[choices.integers(len(tuning.REPAIRS))]
        hot, cold = _temperatures(landscape, chain, plan, choices.choice(tuning.REPAIR_HOT), random)
        walk = penalty_weights.new_walk(
            landscape.elite.any(choices).spins if landscape.elite.points else next_start(landscape, choices)
        )
        walk.prices[:] *= plan.first_price
        stages, work = max(int(sweeps * landscape.size / len(costs)), tuning.FEWEST_STAGES), tuning.CALL_WORK
        for stage, temperature in enumerate(np.geomspace(hot, cold, stages).tolist()):
            is_last_part = stage == int(stages * tuning.FIRM_FROM)
            plan = plan._replace(fall=1.0, rise=tuning.LAST_RISE) if is_last_part else plan
            _try_chains(walk, chain, plan, temperature, LOSSES, costs, random)
            work += tuning.CALL_WORK / 2
            if work + chain.counts @ rates > tuning.SLICE_WORK:
                yield Slice(work + float(chain.counts @ rates), None if landscape.elite.points else best_of(walk))
                chain.counts[:], work = 0, 0.0
        yield Slice(work, best_of(walk))
        sweeps *= tuning.CHAIN_GROWTH


def _temperatures(
    landscape: Landscape, chain: _Chain, plan: tuning.Repairs, share: float, random: RandomState
) -> tuple[float, float]:
    """Return the first and the last temperature, from the costs of chains between feasible points, as far as there are
    any.
    """
    costs = np.full(tuning.MOST_CHAINS, np.inf)
    if landscape.elite.points:
        walk = landscape.penalty_weights.new_walk(landscape.elite.points[0].spins)
        walk.prices[:] *= tuning.FIRM_PRICE
        _try_chains(walk, chain, plan, 0.0, LOSSES, costs, random)
    if not ((costs > 0) & (costs < np.inf)).any():
        costs[:] = landscape.penalty_weights.row_length
    return temperature_for(costs, share), temperature_for(costs, tuning.CHAIN_COLD)


PRICED_CHAINS = Heuristic(
    "priced_chains",
    lambda landscape: landscape.constraints is not None,
    _priced_chains,
    tuning.PRICED_CHAIN_SHARES,
    needs_a_point=False,
    setup=priced_setup,
)


@inlined
def _gather(walk: PricedWalk, chain: _Chain, length: int, random: RandomState) -> int:
    """Gather candidates from the violated constraints of the chain, the newest first. Returns how many."""
    slots, count, room = walk.slots, 0, len(chain.candidates)
    for link in range(length - 1, -1, -1):
        for slot in range(slots.starts[chain.links[link]], slots.starts[chain.links[link] + 1]):
            constraint = np.uint32(slots.constraints[slot])
            chain.counts[_STEPS] += 1
            if count == room or not excess(slots, constraint, walk.activities[constraint]):
                continue
            first, members = chain.member_starts[constraint], chain.member_starts[constraint + 1]
            members -= first
            # These are its partners in products, where not all members will be seen.
            for arc in arcs(slots.links, slot):
                if members > room // 2 and count < room:
                    chain.candidates[count] = chain.vertices[slots.links.neighbours[arc]]
                    count += 1
            place = random_below(random, members)
            for _ in range(min(members, room - count)):
                place = place + 1 if place + 1 < members else 0
                chain.candidates[count] = chain.members[first + place]
                count += 1
    return count


@inlined
def _pull(walk: PricedWalk, chain: _Chain, length: int, vertex: int) -> int:
    """Return what the chain so far adds to the energy of a flip, beyond what the fields know."""
    pull = 0
    for link in range(length if len(chain.matrix) else 0):
        other = np.uint64(chain.links[link])
        pull += walk.spins[other] * chain.matrix[other, np.uint64(vertex)]
    return -4 * walk.spins[np.uint64(vertex)] * pull  # type: ignore[no-any-return]


@inlined
def _try_turn(walk: PricedWalk, chain: _Chain, vertex: int) -> None:
    if len(chain.matrix):
        walk.spins[vertex] = -walk.spins[vertex]
        turn_slots(walk, vertex)
    else:
        turn(walk, vertex)
        chain.counts[_FLIPS] += 1
    chain.counts[_STEPS] += 2 * (walk.slots.starts[vertex + 1] - walk.slots.starts[vertex]) + 4


@inlined
def _take(walk: PricedWalk, chain: _Chain, length: int) -> None:
    for link in range(length if len(chain.matrix) else 0):
        vertex = np.uint64(chain.links[link])
        change = 2 * walk.spins[vertex]
        walk.tally[ENERGY] += change * walk.fields[vertex]
        for other in range(np.uint64(len(walk.fields))):
            walk.fields[other] += change * chain.matrix[vertex, other]
        chain.counts[_FLIPS] += 1
    keep_if_best(walk)


@kernel
def _try_chains(
    walk: PricedWalk,
    chain: _Chain,
    plan: tuning.Repairs,
    temperature: float,
    losses: SingleMatrix,
    costs: Floats,
    random: RandomState,
) -> None:
    """Try one chain for each entry of `costs`, which gets what it would have cost if it ended feasible."""
    tally, movable = walk.tally, len(walk.best) - 1
    keep_if_best(walk)
    for attempt in range(len(costs)):
        tally[MOVE] += 1
        allowed = temperature * losses[0, random_below(random, losses.shape[1])]
        chain.candidates[0], count, length, total, costs[attempt] = random_below(random, movable), 1, 0, 0.0, np.inf
        while count and length < plan.longest:
            chosen, least = -1, np.inf
            for place in range(count):
                vertex = chain.candidates[place]
                if vertex < movable and walk.barred_until[np.uint32(vertex)] <= tally[MOVE]:
                    cost = cost_of(walk, vertex) + _pull(walk, chain, length, vertex)
                    chain.counts[_STEPS] += 2 + walk.slots.starts[vertex + 1] - walk.slots.starts[vertex]
                    if cost < least:
                        chosen, least = vertex, cost
            if chosen < 0 or (length and least > plan.mending * total):
                break
            _try_turn(walk, chain, chosen)
            chain.links[length], walk.barred_until[chosen] = chosen, tally[MOVE] + 1
            length, total = length + 1, total + least
            if not tally[VIOLATED]:
                costs[attempt] = total
            count = _gather(walk, chain, length, random) if total > allowed else 0
        if total <= allowed:
            _take(walk, chain, length)
        for link in range(length if total > allowed else 0):
            _try_turn(walk, chain, chain.links[link])
    for constraint in range(len(walk.prices)):
        factor = plan.rise if excess(walk.slots, constraint, walk.activities[constraint]) else plan.fall
        walk.prices[constraint] = min(max(walk.prices[constraint] * factor, 1e-100), 1e100)
    chain.counts[_STEPS] += len(walk.prices)
