"""The high variables run through a Gray code. At each step one pass over a table tries all values of the low ones."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.problem.constraints import Constraints
from bqpbb.representations.terms import Terms

STEP, LIMIT, ENERGY = range(3)  # These are the entries of `Sweep.state`. The last is that of the high variables alone.
_NEVER = 1 << 62


class Sums(NamedTuple):
    """The activities of the constraints."""

    of_low: IntMatrix  # There is one for each constraint and each value of the low variables.
    coefficients: IntMatrix  # Each high variable has a row.
    of_high: Ints
    ends: IntMatrix  # These are a constraint's two sides, and the least and the most of its `of_low`.
    order: Ints  # A constraint that rules a pass out moves towards the front of this.


class Sweep(NamedTuple):
    """The state of the enumeration. Its numbers are half energies, over 0/1 variables."""

    energies: Ints  # These are the energies of each value of the low variables, with their couplings to the high ones.
    changes: IntMatrix  # They change by these rows when a high variable becomes 1, and when it becomes 0.
    gains: Ints  # Setting each high variable to 1 adds this.
    pairs: IntMatrix
    sums: Sums
    feasible: Ints  # These are the energies, with _NEVER where a constraint is violated.
    state: Ints


def at_step(start: Sweep, step: int) -> Sweep:
    """Return a sweep that has done the steps before this one."""
    last = max(step - 1, 0)
    bits = (last ^ last >> 1) >> np.arange(len(start.gains)) & 1
    gains, state = start.gains + start.pairs @ bits, np.zeros(ENERGY + 1, np.int64)
    state[STEP], state[ENERGY] = step, bits @ start.gains + bits @ np.triu(start.pairs) @ bits
    energies = start.energies + start.changes[2 * np.flatnonzero(bits)].sum(axis=0)
    sums = start.sums._replace(of_high=bits @ start.sums.coefficients)
    return start._replace(energies=energies, gains=gains, sums=sums, state=state)


def new_sweep(terms: Terms, constraints: Constraints | None, size: int, low: int) -> Sweep:
    pairs, points = terms.pairs.toarray()[:size, :size], np.arange(1 << low)[:, None] >> np.arange(low) & 1
    energies = points @ terms.linear[:low] + (points @ np.triu(pairs[:low, :low]) * points).sum(axis=1)
    changes = np.repeat(pairs[low:, :low] @ points.T, 2, axis=0) * np.tile([1, -1], size - low)[:, None]
    lower, upper = (constraints.lower, constraints.upper) if constraints else np.zeros((2, 0), np.int64)
    rows = np.zeros((len(lower), size), np.int64)
    if constraints:
        rows[constraints.terms.owners, constraints.terms.firsts] = constraints.terms.weights
    of_low = rows[:, :low] @ points.T
    ends = np.column_stack((lower, upper, of_low.min(axis=1, initial=0), of_low.max(axis=1, initial=0)))
    sums = Sums(of_low, rows[:, low:].T.copy(), np.zeros(len(lower), np.int64), ends, np.arange(len(lower)))
    state = np.zeros(ENERGY + 1, np.int64)
    return Sweep(
        energies, changes, terms.linear[low:size].copy(), pairs[low:, low:].copy(), sums, energies.copy(), state
    )


@inlined
def _step(sweep: Sweep, step: int) -> int:
    """Returns the least of the energies."""
    variable = 0
    while not step >> variable & 1:
        variable += 1
    is_dropped = step >> (variable + 1) & 1
    sign, energies, change, least = 1 - 2 * is_dropped, sweep.energies, sweep.changes[2 * variable + is_dropped], _NEVER
    sweep.state[ENERGY] += sign * sweep.gains[variable]
    for other in range(len(sweep.gains)):
        sweep.gains[other] += sign * sweep.pairs[variable, other]
    of_high, coefficients = sweep.sums.of_high, sweep.sums.coefficients[variable]
    for row in range(len(of_high)):
        of_high[row] += sign * coefficients[row]
    for point in range(len(energies)):
        energies[point] += change[point]
        least = min(least, energies[point])
    return least


@inlined
def _sieve(sweep: Sweep, limit: int) -> tuple[bool, int]:
    """Return whether a feasible point is below the limit, and the passes that it took to tell."""
    of_low, _, of_high, ends, order = sweep.sums
    for row in range(len(of_high)):
        if of_high[row] + ends[row, 3] < ends[row, 0] or of_high[row] + ends[row, 2] > ends[row, 1]:
            return False, 0
    feasible, energies, passes = sweep.feasible, sweep.energies, 1
    for point in range(len(feasible)):
        feasible[point] = energies[point]
    for place in range(len(order)):
        row = order[place]
        lower, upper, sums, least = ends[row, 0] - of_high[row], ends[row, 1] - of_high[row], of_low[row], _NEVER
        if lower <= ends[row, 2] and ends[row, 3] <= upper:
            continue
        for point in range(len(feasible)):
            energy = feasible[point]
            feasible[point] = energy = energy if (lower <= sums[point]) & (sums[point] <= upper) else _NEVER
            least = min(least, energy)
        passes += 1
        if least >= limit:
            order[place], order[place // 2] = order[place // 2], row
            return False, passes
    return True, passes


@kernel
def advance(sweep: Sweep, passes: int, wants_all: bool, hits: Ints) -> tuple[int, int]:
    """Run for about so many passes.

    Returns the number of points below the limit, whose bits are in `hits`, and the passes.

    Unless all of them are wanted, each such point lowers the limit.
    """
    state, width, count, done = sweep.state, len(sweep.energies), 0, 0
    while state[STEP] < 1 << len(sweep.gains) and done < passes and count + width <= len(hits):
        step = state[STEP]
        least = _step(sweep, step) if step else -_NEVER
        state[STEP], done = step + 1, done + 1
        limit = min(state[LIMIT] - state[ENERGY], _NEVER)
        if least >= limit:
            continue
        has_hit, looks = _sieve(sweep, limit)
        done += looks
        for point in range(width * has_hit):
            if sweep.feasible[point] < limit:
                hits[count], count = (step ^ step >> 1) * width + point, count + 1
                if not wants_all:
                    limit = sweep.feasible[point]
                    state[LIMIT] = limit + state[ENERGY]
    return count, done
