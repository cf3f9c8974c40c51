"""Depth-first search from the last variable to the first. Each adds an entry of the tables of its bucket."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.methods.mini_buckets.buckets import Plan
from bqpbb.problem.constraints import Constraints, sum_by

PLACE, GIVEN = range(2)  # These entries of Dive.state are the next place to get a value, and the lowest given one.


class Rooms(NamedTuple):
    """What the long rows leave on each side. A variable's value v takes from them, at 2 * variable + v."""

    left: Ints
    starts: Ints
    sides: Ints
    amounts: Ints


class Dive(NamedTuple):
    memory: Ints
    buckets: Ints  # Each variable's tables begin here.
    offsets: Ints  # Each table begins here in the memory.
    starts: Ints  # Each table's other variables begin here.
    others: Ints
    rooms: Rooms
    values: Ints
    is_open: Ints  # The other value of the variable is still to be tried.
    costs: Ints  # This is the cost so far, once the variable has its value.
    state: Ints


def new_dive(plan: Plan, memory: Ints, long_rows: Constraints) -> Dive:
    scopes, size = [part.scope for parts in plan.buckets for part in parts], len(plan.buckets)
    return Dive(
        memory,
        np.cumsum([0, *map(len, plan.buckets)]),
        np.cumsum([0, *(1 << len(scope) for scope in scopes)]),
        np.cumsum([0, *(len(scope) - 1 for scope in scopes)]),
        np.array([place for scope in scopes for place in scope[:0:-1]], np.int64),
        _rooms(long_rows, size),
        np.zeros(size + 1, np.int64),
        np.zeros(size + 1, np.int64),
        np.zeros(size + 1, np.int64),
        np.array([size - 1, size]),
    )


def _rooms(rows: Constraints, size: int) -> Rooms:
    (owners, places, _, weights), count = rows.terms, len(rows.lower)
    least, most = (sum_by(owners, pick(weights, 0), count) for pick in (np.minimum, np.maximum))
    literals = np.append(2 * places + (weights > 0), 2 * places + (weights < 0))
    ranked = np.argsort(literals)
    return Rooms(
        np.append(rows.upper - least, most - rows.lower),
        np.searchsorted(literals[ranked], np.arange(2 * size + 1)),
        np.append(owners, owners + count)[ranked],
        np.tile(np.abs(weights), 2)[ranked],
    )


@inlined
def _take(rooms: Rooms, literal: int, sign: int) -> bool:
    fits = True
    for entry in range(rooms.starts[literal], rooms.starts[literal + 1]):
        rooms.left[rooms.sides[entry]] -= sign * rooms.amounts[entry]
        fits &= rooms.left[rooms.sides[entry]] >= 0
    return fits


def begun(dive: Dive, values: Ints, is_open: Ints) -> Dive:
    """Return a dive that first follows these values of the last places, and then goes on as if it had chosen them."""
    size, given = len(dive.values) - 1, len(dive.values) - 1 - len(values)
    dive.values[given:size], dive.is_open[:given], dive.is_open[given:size] = values, 0, is_open
    dive.state[:] = size - 1, given
    return dive._replace(rooms=dive.rooms._replace(left=dive.rooms.left.copy()))


@inlined
def _costs_at(dive: Dive, place: int, limit: int) -> tuple[int, int]:
    """Return the cost so far with either value of the variable, cut off at the limit."""
    without = within = dive.costs[place + 1]
    for table in range(dive.buckets[place], dive.buckets[place + 1]):
        index = 0
        for other in range(dive.starts[table], dive.starts[table + 1]):
            index = 2 * index + dive.values[np.uint64(dive.others[np.uint64(other)])]
        entry = dive.offsets[table] + 2 * index
        without, within = min(without + dive.memory[entry], limit), min(within + dive.memory[entry + 1], limit)
        if min(without, within) == limit:
            break
    return without, within


@kernel
def advance(dive: Dive, limit: int, looks: int) -> int:
    """Go on until the looks are used up, and return how many are left.

    It ends earlier with the place at -1, on a point that costs less than the limit, or past the last place, when
    nothing is left. A later call goes on beyond that point.
    """
    values, is_open, end = dive.values, dive.is_open, len(dive.values) - 1
    place, given = dive.state[PLACE], dive.state[GIVEN]
    is_dead_end = place < 0
    while place < end and (is_dead_end or (place >= 0 and (looks > 0 or place >= given))):
        if is_dead_end:  # The variable above takes its other value, if that is open.
            place += 1
            if place < end:
                _take(dive.rooms, 2 * place + values[place], -1)
                if is_open[place]:
                    values[place], is_open[place], given, is_dead_end = 1 - values[place], 0, place, False
            continue
        without, within = _costs_at(dive, place, limit)
        looks -= 8 + dive.starts[dive.buckets[place + 1]] - dive.starts[dive.buckets[place]]
        if place < given:
            values[place], is_open[place] = within < without, max(without, within) < limit
        dive.costs[place] = within if values[place] else without
        is_dead_end = not _take(dive.rooms, 2 * place + values[place], 1) or dive.costs[place] >= limit
        place -= 1
    dive.state[PLACE], dive.state[GIVEN] = place, given
    return looks
