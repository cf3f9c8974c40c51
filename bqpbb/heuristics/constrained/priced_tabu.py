"""Tabu search under prices, which fall while all constraints hold. It repairs a point and then moves by swaps, without
being told how."""

from collections.abc import Iterator

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained.prices import (
    LAST_GAIN,
    MOVE,
    VIOLATED,
    PenaltyWeights,
    PricedWalk,
    best_of,
    cost_of,
    excess,
    keep_if_best,
    turn,
)
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.restarts import next_start
from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import is_raised
from bqpbb.jit.random import generator_from, random_below
from bqpbb.limits import MOST_DENSE_VARIABLES


def repaired(
    penalty_weights: PenaltyWeights, start: Spins, moves: int, random: RandomState, stop: Flag
) -> Point | None:
    _search(walk := penalty_weights.new_walk(start), moves, tuning.REPAIR_PACE, random, stop)
    return best_of(walk)


def _priced_tabu(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    choices, penalty_weights = generator_from(random), landscape.penalty_weights
    moves, patience = (
        1 + int(tuning.SLICE_WORK / penalty_weights.move_work),
        float(tuning.PRICED_PATIENCE * landscape.size),
    )
    while True:
        walk, pace = (
            penalty_weights.new_walk(next_start(landscape, choices)),
            tuning.PACES[choices.integers(len(tuning.PACES))],
        )
        least = None
        if not landscape.elite.points and choices.random() < tuning.BLIND_RUNS:
            walk.prices[:] *= tuning.BLINDING_PRICE
        while walk.tally[MOVE] - walk.tally[LAST_GAIN] <= patience:
            _search(walk, moves, pace, random, landscape.stop)
            point = best_of(walk)
            yield Slice(moves * penalty_weights.move_work, point if point and point.energy != least else None)
            least = point and point.energy
        patience *= 1 if least is not None else tuning.PRICED_GROWTH


def priced_setup(landscape: Landscape) -> float:
    size, rows = landscape.size, len(landscape.constraints.lower) if landscape.constraints else 0
    entries = size * min(size, rows) if size <= MOST_DENSE_VARIABLES else 0
    return float(np.dot(tuning.PRICED_SETUP_WORK, (landscape.constraint_terms, entries)))


PRICED_TABU = Heuristic(
    "priced_tabu",
    lambda landscape: landscape.constraints is not None,
    _priced_tabu,
    needs_a_point=False,
    setup=priced_setup,
)


@kernel
def _search(walk: PricedWalk, moves: int, pace: tuning.Pace, random: RandomState, stop: Flag) -> None:
    size, tally = len(walk.best), walk.tally
    keep_if_best(walk)
    for _ in range(moves):
        if is_raised(stop):
            return
        for constraint in range(np.uint64(len(walk.prices))):
            if not tally[VIOLATED]:
                walk.prices[constraint] = max(walk.prices[constraint] * pace.fall, 1e-100)
            elif excess(walk.slots, constraint, walk.activities[constraint]):
                walk.prices[constraint] = min(walk.prices[constraint] * pace.rise, 1e100)
        chosen, cheapest = random_below(random, size), np.inf
        vertex = chosen  # A random first vertex breaks ties.
        for _ in range(size):
            vertex = vertex + 1 if vertex + 1 < size else 0
            cost = cost_of(walk, vertex)
            if cost < cheapest and walk.barred_until[np.uint64(vertex)] <= tally[MOVE]:
                chosen, cheapest = vertex, cost
        turn(walk, chosen)
        walk.barred_until[chosen] = tally[MOVE] + pace.shortest + random_below(random, pace.longest - pace.shortest)
        tally[MOVE] += 1
        keep_if_best(walk)
