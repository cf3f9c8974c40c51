"""Tabu search by single flips (Glover). Each run draws its own tenure, since no one suits all problems."""

from collections.abc import Iterator

from bqpbb.heuristics import tuning
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.restarts import next_start
from bqpbb.heuristics.walks.walk import (
    ENERGY,
    LAST_GAIN,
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
from bqpbb.jit.arrays import RandomState, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.random import generator_from, random_bits


def short_tabu_search(landscape: Landscape, start: Spins, random: RandomState) -> Spins:
    walk = new_walk(landscape, start)
    patience = tuning.FIRST_PATIENCE * landscape.size
    _search(walk, 4 * patience, patience, min(tuning.TENURES[1], landscape.size // 3), random)
    return walk.best


def _suits(landscape: Landscape) -> bool:
    return not landscape.constraints and landscape.size <= (
        MOST_SCANNED if landscape.is_dense else tuning.TABU_MOST_SPARSE
    )


def _tabu_search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    choices, size = generator_from(random), landscape.size
    walk = new_walk(landscape, next_start(landscape, choices))
    move_work = tuning.MOVE_WORK + tuning.SCAN_WORK * size + flip_work(landscape)
    moves = 1 + int(tuning.SLICE_WORK / move_work)
    while True:
        tenure = min(int(choices.choice(tuning.TENURES)) + int(size * choices.choice(tuning.TENURE_SHARES)), size // 3)
        patience = int(max(size, tuning.TABU_LEAST_RUN) * choices.choice(tuning.TABU_PATIENCES))
        while (made := _search(walk, moves, patience, tenure, random)) == moves:
            yield Slice(made * move_work)
        point = best_of(walk)
        yield Slice(made * move_work + jump(walk, next_start(landscape, choices)) * flip_work(landscape), point)


TABU = Heuristic("tabu", _suits, _tabu_search, tuning.TABU_SHARES)


@kernel
def _search(walk: Walk, moves: int, patience: int, tenure: int, random: RandomState) -> int:
    """Returns the moves that it made: fewer once `patience` of them have brought nothing."""
    tally = walk.tally
    for made in range(moves):
        bits = random_bits(random)
        vertex = cheapest_flip(walk, tally[MOVE], bits)
        if tally[ENERGY] < tally[LEAST] and (vertex < 0 or cost_of(walk, vertex) >= 0 or made == moves - 1):
            keep_as_best(walk)
        if tally[MOVE] - tally[LAST_GAIN] > patience and tally[ENERGY] >= tally[LEAST]:
            return made
        tally[MOVE] += 1
        if vertex >= 0:
            turn(walk, vertex)
            walk.barred_until[vertex] = tally[MOVE] + 1 + tenure // 4 + ((bits >> 16) * tenure >> 16)
    return moves
