"""What the constraints imply once some variables have values. A literal is 2i for y[i] = 1 and 2i + 1 for y[i] = 0."""

from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Ints, Marks, Spins
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised
from bqpbb.problem.constraints import UNBOUNDED, Constraints
from bqpbb.representations.rows import row_starts

# These are the entries of the tally: the length of the trail, the terms looked at, the rows waiting.
SET, WORK, _QUEUED = range(3)


class Propagator(NamedTuple):
    terms: tuple[Ints, Ints, Ints, Ints]
    lower: Ints
    upper: Ints
    starts: Ints
    watch_starts: Ints
    # This holds for each literal, the sides that it makes harder to satisfy: 2r for an upper one, else 2r + 1.
    watchers: Ints
    values: Spins  # It is 1 for y = 0, -1 for y = 1, and 0 while the variable is free.
    trail: Ints  # These are the literals that hold, in turn.
    queue: Ints
    is_queued: Marks
    gains: Ints
    heaviest: Ints  # This is the most that one value can take from each row's slack.
    credits: Ints  # So many values are sure to force nothing at a side, which spares a long row most looks.
    tally: Ints


def new_propagator(constraints: Constraints, size: int) -> Propagator:
    count, watch_starts = len(constraints.lower), np.zeros(2 * size + 2, np.int64)
    terms: Any = tuple(map(np.ascontiguousarray, constraints.terms))
    lower, upper, heaviest = *map(np.ascontiguousarray, constraints[1:]), np.ones(count, np.int64)
    _watch(terms, lower, upper, heaviest, watch_starts[2:], np.zeros(0, np.int64))
    watch_starts = np.cumsum(watch_starts)
    _watch(terms, lower, upper, heaviest, watch_starts[1:], watchers := np.empty(watch_starts[-1], np.int64))
    return Propagator(
        terms,
        lower,
        upper,
        row_starts(constraints),
        watch_starts[:-1],
        watchers,
        np.zeros(size, np.int8),
        np.empty(size, np.int64),
        np.empty(count, np.int64),
        np.zeros(count, bool),
        np.zeros(size, np.int64),
        heaviest,
        np.zeros(2 * count, np.int64),
        np.zeros(3, np.int64),
    )


@kernel
def _watch(
    terms: tuple[Ints, Ints, Ints, Ints], lower: Ints, upper: Ints, heaviest: Ints, cursors: Ints, watchers: Ints
) -> None:
    """Move each literal's cursor on by its watchers. They are written only if there is room for them."""
    owners, firsts, seconds, weights = terms
    for term in range(len(owners)):
        row, is_product = owners[term], firsts[term] != seconds[term]
        heaviest[row] = max(heaviest[row], 2 * UNBOUNDED if is_product else abs(weights[term]))
        for factor in range(2 if is_product else 1):
            variable = seconds[term] if factor else firsts[term]
            for is_lower in range(2):
                if lower[row] > -UNBOUNDED if is_lower else upper[row] < UNBOUNDED:
                    literal = 2 * variable + ((weights[term] > 0) == is_lower)
                    if len(watchers):
                        watchers[cursors[literal]] = 2 * row + is_lower
                    cursors[literal] += 1


def propagate_from(state: Propagator, values: Spins) -> bool:
    """Begin anew with these values. Returns False if no point has them."""
    state.values[:], state.queue[:], state.is_queued[:] = values, np.arange(len(state.queue)), True
    state.tally[SET], state.tally[_QUEUED] = 0, len(state.queue)
    return _propagate(state)


def greedy_completion(constraints: Constraints, costs: Ints, stop: Flag) -> Spins | None:
    """Each variable in turn takes its cheaper value, with all that follows from it. Returns None at a dead end.

    Zeros are slow to show a dead end where things must be assigned, so a second try prefers ones.
    """
    ranked, state = np.argsort(-np.abs(costs), kind="stable"), new_propagator(constraints, len(costs))
    for wishes in (2 * ranked + (costs[ranked] >= 0), 2 * np.argsort(costs, kind="stable")):
        if propagate_from(state, np.zeros_like(state.values)) and complete(state, wishes, stop):
            return np.append(state.values, np.int8(1))
    return None


@inlined
def assume(state: Propagator, literal: int) -> None:
    """Make the literal hold. Its variable must be free."""
    state.values[literal >> 1], state.trail[state.tally[SET]] = 2 * (literal & 1) - 1, literal
    state.tally[SET] += 1
    for side in state.watchers[state.watch_starts[literal] : state.watch_starts[literal + 1]]:
        state.credits[side], row = state.credits[side] - 1, side >> 1
        if state.credits[side] <= 0 and not state.is_queued[row]:
            state.is_queued[row], state.queue[state.tally[_QUEUED]] = True, row
            state.tally[_QUEUED] += 1


@inlined
def retract(state: Propagator, kept: int) -> None:
    for literal in state.trail[kept : state.tally[SET]]:
        state.values[literal >> 1] = 0
    state.tally[SET] = kept


@subroutine
def _enforce(state: Propagator, row: int) -> bool:
    """A product with one factor at 1 counts with the other's linear term."""
    (_, firsts, seconds, weights), values, gains = state.terms, state.values, state.gains
    terms, least, most = range(state.starts[row], state.starts[row + 1]), 0, 0
    for term in terms:
        first, second, weight = firsts[term], seconds[term], weights[term]
        if values[first] > 0 or values[second] > 0:
            continue
        if values[first] and values[second]:
            least, most = least + weight, most + weight
        elif values[first] or values[second] or first == second:
            free = second if values[first] else first
            least, most = least - min(gains[free], 0), most - max(gains[free], 0)
            gains[free] += weight
            least, most = least + min(gains[free], 0), most + max(gains[free], 0)
        else:
            least, most = least + min(weight, 0), most + max(weight, 0)
    rise, fall = state.upper[row] - least, most - state.lower[row]
    state.credits[2 * row], state.credits[2 * row + 1] = rise // state.heaviest[row], fall // state.heaviest[row]
    for term in terms:
        for free in (firsts[term], seconds[term]):
            gain, gains[free] = gains[free], 0
            if min(rise, fall) >= 0 and abs(gain) > min(rise, fall):
                assume(state, 2 * free + ((gain > 0) == (abs(gain) > rise)))
    state.tally[WORK] += 2 + state.starts[row + 1] - state.starts[row]
    return bool(min(rise, fall) >= 0)


@subroutine
def settle(state: Propagator) -> bool:
    """Propagate until no row is waiting. Returns False if one cannot hold."""
    is_possible = True
    while state.tally[_QUEUED]:
        state.tally[_QUEUED] -= 1
        row = state.queue[state.tally[_QUEUED]]
        state.is_queued[row] = False
        is_possible = is_possible and _enforce(state, row)
    return is_possible


@kernel
def _propagate(state: Propagator) -> bool:
    return settle(state)


@kernel
def complete(state: Propagator, wishes: Ints, stop: Flag) -> bool:
    """Grant each literal in turn, or else its negation. Returns False at a dead end."""
    for literal in wishes:
        if not state.values[literal >> 1]:
            kept, is_possible = state.tally[SET], False
            for negated in range(2):
                if not is_possible:
                    retract(state, kept)
                    assume(state, literal ^ negated)
                    is_possible = settle(state)
            if not is_possible or is_raised(stop):
                return False
    return True
