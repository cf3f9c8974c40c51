"""Annealing whose moves are chains of flips, since one flip cannot cross a penalty.

A flip makes others cheap along its heavy couplings, and the chain takes the cheapest of those in turn. That is a swap
within a group, an exchange in a permutation or a carry among slack bits, without knowing of any.
"""

from collections.abc import Iterator

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.restarts import next_start
from bqpbb.heuristics.temperature import LOSSES, temperature_for
from bqpbb.heuristics.walks.walk import (
    ENERGY,
    FOREVER,
    LEAST,
    MOST_SCANNED,
    MOVE,
    Walk,
    best_of,
    cheapest_flip,
    cost_of,
    flip_work,
    jump,
    keep_as_best,
    new_walk,
    turn,
)
from bqpbb.jit.arrays import Floats, Ints, RandomState, SingleMatrix
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.random import generator_from, random_below, random_bits
from bqpbb.problem.spins.graph import arcs


def _suits(landscape: Landscape) -> bool:
    return not landscape.constraints and not (landscape.is_dense and landscape.size > MOST_SCANNED)


def _chain_annealing(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    choices, chain = generator_from(random), np.zeros(tuning.LONGEST_CHAIN, np.int64)
    walk = new_walk(landscape, landscape.elite.points[0].spins)
    scan_work = tuning.SCAN_WORK * landscape.size / 2 if landscape.is_dense else tuning.NEAR_SCAN * flip_work(landscape)
    step_work = tuning.MOVE_WORK + flip_work(landscape) + scan_work + tuning.MISS_WORK * (not landscape.is_cached)
    costs = np.zeros(int(np.clip(tuning.SLICE_WORK / (4 * step_work), tuning.FEWEST_CHAINS, tuning.MOST_CHAINS)))
    sweeps = tuning.FIRST_CHAIN_SWEEPS
    while True:
        jump(walk, landscape.elite.points[0].spins)
        work = step_work * _try_chains(walk, 0.0, LOSSES, chain, costs, random)
        hot, cold = (temperature_for(costs, share) for share in (choices.choice(tuning.CHAIN_HOT), tuning.CHAIN_COLD))
        work += flip_work(landscape) * jump(walk, next_start(landscape, choices))
        stages = max(int(sweeps * landscape.size / len(costs)), tuning.FEWEST_STAGES)
        for temperature in np.geomspace(hot, cold, stages).tolist():
            work += step_work * _try_chains(walk, temperature, LOSSES, chain, costs, random)
            if work > tuning.SLICE_WORK:
                yield Slice(work)
                work = 0
        yield Slice(work, best_of(walk))
        sweeps *= tuning.CHAIN_GROWTH


CHAINS = Heuristic("chains", _suits, _chain_annealing, tuning.CHAIN_SHARES)


@inlined
def _cheapest_near(walk: Walk, chain: Ints, length: int, salt: int) -> int:
    """Return the cheapest flip among the neighbours of the chain."""
    chosen, least, tie = -1, FOREVER, 0
    for link in range(length):
        for arc in arcs(walk.graph, chain[link]):
            other = walk.graph.neighbours[arc]
            cost = cost_of(walk, other)
            if (
                cost <= least
                and walk.barred_until[np.uint32(other)] <= walk.tally[MOVE]
                and (cost < least or other ^ salt < tie)
            ):
                chosen, least, tie = other, cost, other ^ salt
    return chosen


@kernel
def _try_chains(
    walk: Walk, temperature: float, losses: SingleMatrix, chain: Ints, costs: Floats, random: RandomState
) -> int:
    """Try one chain for each entry of `costs`, which gets the least that it would have cost.

    Returns the number of flips.
    """
    tally, flips, is_cheap_to_copy = walk.tally, 0, len(walk.matrix) > 0 or len(walk.spins) <= 16 * len(costs)
    for attempt in range(len(costs)):
        tally[MOVE] += 1
        vertex, salt = random_below(random, len(walk.spins)), random_bits(random)
        allowed = temperature * losses[0, random_below(random, losses.shape[1])]
        length = total = 0
        costs[attempt], is_taken = np.inf, False
        while vertex >= 0 and walk.barred_until[vertex] <= tally[MOVE]:
            cost = cost_of(walk, vertex)
            costs[attempt] = min(costs[attempt], total + cost)
            is_taken = total + cost <= allowed
            # The flip mends the chain, and does not break something else.
            is_mending = length == 0 or cost < total // 2
            if not is_taken and (not is_mending or length == len(chain) - 1):
                break
            turn(walk, vertex)
            chain[length], walk.barred_until[vertex] = vertex, tally[MOVE] + 1
            length, total = length + 1, total + cost
            if is_taken:
                break
            is_sparse = not len(walk.matrix)
            vertex = _cheapest_near(walk, chain, length, salt) if is_sparse else cheapest_flip(walk, tally[MOVE], salt)
        flips += length if is_taken else 2 * length
        for link in range(0 if is_taken else length):
            turn(walk, chain[link])
        if tally[ENERGY] < tally[LEAST] and (is_cheap_to_copy or attempt == len(costs) - 1):
            keep_as_best(walk)
    return flips
