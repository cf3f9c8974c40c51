"""All values of a polynomial's low variables at once, by Yates's algorithm.

Over variables that are 0 or 1 that is the fast zeta transform, and over spins the fast Walsh transform.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel

TABULATED = 4  # Each term has its values for so many of the lowest variables, which fill whole SIMD registers.
WIDTH = 1 << TABULATED
_NEVER = 1 << 62


class Transform(NamedTuple):
    """The first polynomial is the objective, and the others are the activities of constraints."""

    is_over_spins: bool
    starts: Ints  # The terms of each polynomial begin here.
    highs: Ints  # These are the high variables of each term, as bits.
    places: Ints  # Its other variables give this place in the table.
    vectors: IntMatrix
    sides: IntMatrix
    order: Ints  # A constraint that rules a step out moves towards the front of this.
    values: Ints  # This is the table of the objective, with _NEVER where a constraint is violated.
    activities: Ints


@inlined
def _is_odd(bits: int) -> bool:
    for shift in (32, 16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return bool(bits & 1)


@inlined
def _fill(transform: Transform, polynomial: int, high: int, table: Ints) -> None:
    for place in range(np.uint64(len(table))):
        table[place] = 0
    for term in range(transform.starts[polynomial], transform.starts[polynomial + 1]):
        vector, row = transform.vectors[term], table[transform.places[term] :]
        if transform.is_over_spins:
            sign = -np.int64(_is_odd(transform.highs[term] & high))
            for column in range(np.uint64(WIDTH)):
                row[column] += (vector[column] ^ sign) - sign
        elif not transform.highs[term] & ~high:
            for column in range(np.uint64(WIDTH)):
                row[column] += vector[column]
    stride = WIDTH
    while stride < len(table):
        for first in range(0, len(table), 2 * stride):
            without, within = table[first : first + stride], table[first + stride : first + 2 * stride]
            if transform.is_over_spins:
                for place in range(np.uint64(stride)):
                    without[place], within[place] = without[place] + within[place], without[place] - within[place]
            else:
                for place in range(np.uint64(stride)):
                    within[place] += without[place]
        stride *= 2


@inlined
def _has_hit(values: Ints, limit: int) -> bool:
    hits = 0
    for place in range(np.uint64(len(values))):
        hits += values[place] < limit
    return hits > 0


@kernel
def first_hit(transform: Transform, first: int, end: int, limit: int) -> tuple[int, int]:
    """Return the first step with a feasible point below the limit, or else the end, and the tables that were filled."""
    values, activities, order, filled = transform.values, transform.activities, transform.order, 0
    for step in range(first, end):
        _fill(transform, 0, step, values)
        filled, looked = filled + 1, 0
        while _has_hit(values, limit):
            if looked == len(order):
                return step, filled
            _fill(transform, order[looked], step, activities)
            lower, upper = transform.sides[order[looked], 0], transform.sides[order[looked], 1]
            for place in range(np.uint64(len(values))):
                values[place] = values[place] if (lower <= activities[place]) & (activities[place] <= upper) else _NEVER
            filled, looked = filled + 1, looked + 1
        if looked:
            order[looked - 1], order[(looked - 1) // 2] = order[(looked - 1) // 2], order[looked - 1]
    return end, filled
