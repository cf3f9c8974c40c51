"""Hyperplane rounding (Goemans and Williamson; Zhang), each point followed by a one-flip search with tabu."""

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, RandomState, SingleMatrix, Spins
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.jit.lanes import is_raised, load, maximum, splat, store, tagged, total, winning_tag
from bqpbb.jit.random import random_bell, random_below
from bqpbb.methods.semidefinite.tuning import TABU_TENURE

_SPINS, _FIELDS, _TABU_UNTIL, _BEST = range(4)  # These are the rows of the search's state.
_BARRED = 1e12


def rounded_point(
    cost: SingleMatrix, vectors: SingleMatrix, size: int, starts: int, moves: int, random: RandomState, stop: Flag
) -> Spins:
    """Return the best point met on `moves` flips from each of `starts` hyperplanes.

    Arrays are padded to whole lanes.
    """
    state = np.ones((4, vectors.shape[1]), np.float32)
    _round_and_search(cost, vectors, size, starts, moves, state, random, stop)
    return state[_BEST, :size].astype(np.int8)


@subroutine
def _cut_by_hyperplane(
    cost: SingleMatrix, vectors: SingleMatrix, size: int, state: SingleMatrix, random: RandomState
) -> float:
    """Set the spins and their fields, and return x'Cx."""
    width = state.shape[1]
    for variable in range(width):
        state[_SPINS, variable] = state[_FIELDS, variable] = 0
        state[_TABU_UNTIL, variable] = 0 if variable < size else _BARRED
    for row in range(len(vectors)):
        normal = random_bell(random)
        for column in range(0, width, LANE):
            store(state, _SPINS, column, load(state, _SPINS, column) + load(vectors, row, column) * normal)
    for variable in range(size):
        spin = state[_SPINS, variable] = -1 if state[_SPINS, variable] < 0 else 1
        for column in range(0, width, LANE):
            store(state, _FIELDS, column, load(state, _FIELDS, column) + load(cost, variable, column) * spin)
    value = 0.0
    for column in range(0, width, LANE):
        value += total(load(state, _SPINS, column) * load(state, _FIELDS, column))
    return value


@kernel
def _round_and_search(
    cost: SingleMatrix,
    vectors: SingleMatrix,
    size: int,
    starts: int,
    moves: int,
    state: SingleMatrix,
    random: RandomState,
    stop: Flag,
) -> None:
    least, zero = np.inf, splat(np.float32(0))
    for _ in range(starts):
        value = _cut_by_hyperplane(cost, vectors, size, state, random)
        flipped, change = 0, 0.0
        for move in range(moves + 1):
            if value < least:
                least = value
                for column in range(0, state.shape[1], LANE):
                    store(state, _BEST, column, load(state, _SPINS, column))
            if is_raised(stop):
                return
            best = splat(np.float32(-np.inf))
            for column in range(0, state.shape[1], LANE):
                fields = load(state, _FIELDS, column) + load(cost, flipped, column) * change
                store(state, _FIELDS, column, fields)
                barred = maximum(zero, load(state, _TABU_UNTIL, column) - move) * _BARRED
                best = maximum(best, tagged(load(state, _SPINS, column) * fields - barred, column))
            flipped = winning_tag(best)
            change = -2 * state[_SPINS, flipped]
            value += 2 * change * state[_FIELDS, flipped]
            state[_SPINS, flipped] = -state[_SPINS, flipped]
            state[_TABU_UNTIL, flipped] = move + TABU_TENURE[0] + random_below(random, TABU_TENURE[1] - TABU_TENURE[0])
