"""Bound propagation: each term is at most its row's side, less the least that the other terms can be.

A pass reads the ranges as the pass before left them, and visits only the rows in which one has changed. Stored files
rest on the ranges, so neither the passes nor the order of their arithmetic may change.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import FloatMatrix, Floats, Ints
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.problem.constraints import Products, by_row

ROOM = 1e-9  # of a row's magnitudes: more than its rounding and its tolerance
_IDLE_PASSES = 20  # that make no infinite bound finite
_SLICE_TERMS = 500_000  # that are visited between two looks at the clock


class _Rows(NamedTuple):
    """Each has only an upper side."""

    starts: Ints
    firsts: Ints
    seconds: Ints
    weights: Floats
    sides: Floats
    user_starts: Ints  # for each variable, its part of `users`
    users: Ints  # the rows in which it occurs


class _State(NamedTuple):
    ends: FloatMatrix  # lower and upper, with a last column of ones for the variable -1
    narrowed: FloatMatrix  # the same, as the pass under way leaves them
    queue: Ints  # the rows of the next pass
    is_queued: Ints
    counts: Ints  # the length of the queue, and the idle passes so far
    changed: Ints  # the variables that the pass has narrowed


def propagation_slices(terms: Products, sides: Floats, ends: FloatMatrix) -> Iterator[None]:
    """Narrows `ends` in place. It yields whenever it has worked for a while and is not done."""
    (owners, firsts, seconds, weights), starts = by_row(terms, len(sides))
    variables = np.append(firsts, seconds) % ends.shape[1]
    users = sparse.csr_array((np.ones(len(variables)), (variables, np.tile(owners, 2))), (ends.shape[1], len(sides)))
    starts, firsts, seconds, user_starts, users = (
        own.astype(np.int64) for own in (starts, firsts, seconds, users.indptr, users.indices)
    )
    rows = _Rows(starts, firsts, seconds, weights.astype(float), sides.astype(float), user_starts, users)
    queue, changed = np.arange(len(sides)), np.zeros(ends.shape[1], np.int64)
    state = _State(ends, ends.copy(), queue, np.zeros_like(queue), np.array([len(sides), 0]), changed)
    while not _advance(rows, state):
        yield


@kernel
def _advance(rows: _Rows, state: _State) -> bool:
    """Returns whether it is done."""
    ends, narrowed, visited = state.ends, state.narrowed, 0
    while state.counts[0] and state.counts[1] < _IDLE_PASSES:
        if visited > _SLICE_TERMS:
            return False
        changes = 0
        for place in range(state.counts[0]):
            row = state.queue[place]
            state.is_queued[row] = 0
            changes = _narrow_by(rows, row, state, changes)
            visited += rows.starts[row + 1] - rows.starts[row] + 1
        state.counts[0], is_idle, is_empty = 0, True, False
        for place in range(changes):
            variable = state.changed[place]
            for end in range(2):
                is_idle = is_idle and np.isinf(ends[end, variable]) == np.isinf(narrowed[end, variable])
                ends[end, variable] = narrowed[end, variable]
            lower, upper = ends[0, variable], ends[1, variable]
            is_empty = is_empty or lower > upper or lower == np.inf or upper == -np.inf
            for use in range(rows.user_starts[variable], rows.user_starts[variable + 1]):
                if not state.is_queued[rows.users[use]]:
                    state.is_queued[rows.users[use]] = 1
                    state.queue[state.counts[0]] = rows.users[use]
                    state.counts[0] += 1
        if is_empty:
            return True
        if is_idle:
            state.counts[1] += 1
    return True


@subroutine
def _narrow_by(rows: _Rows, row: int, state: _State, changes: int) -> int:
    """Returns the number of changed variables so far."""
    ends, side = state.ends, rows.sides[row]
    unbounded, total, mass = 0, 0.0, 0.0
    for term in range(rows.starts[row], rows.starts[row + 1]):
        least = _least(rows, term, ends)
        if np.isinf(least):
            unbounded, least = unbounded + 1, 0.0
        total, mass = total + least, mass + (abs(least) + abs(rows.weights[term]))
    for term in range(rows.starts[row], rows.starts[row + 1]):
        first, second, weight, least = (
            rows.firsts[term],
            rows.seconds[term],
            rows.weights[term],
            _least(rows, term, ends),
        )
        if unbounded > (1 if np.isinf(least) else 0):
            continue
        room = side - total + (0.0 if np.isinf(least) else least) + ROOM * (mass + abs(side))
        for own, other in ((first, second), (second, first)):
            one_slope, other_slope = weight * ends[0, other], weight * ends[1, other]
            if own >= 0 and one_slope > 0 and other_slope > 0:
                changes = _narrow(state, own, -np.inf, np.floor(max(room / one_slope, room / other_slope)), changes)
            elif own >= 0 and one_slope < 0 and other_slope < 0:
                changes = _narrow(state, own, np.ceil(min(room / one_slope, room / other_slope)), np.inf, changes)
        if first == second and weight > 0:
            radius = np.floor(np.sqrt(max(room / weight, 0.0)))
            changes = _narrow(state, first, -radius, radius, changes)
    return changes


@subroutine
def _least(rows: _Rows, term: int, ends: FloatMatrix) -> float:
    first, second, weight, least = rows.firsts[term], rows.seconds[term], rows.weights[term], np.inf
    for one in range(2):
        for other in range(2):
            corner = weight * ends[one, first] * ends[other, second]
            least = min(least, 0.0 if np.isnan(corner) else corner)  # 0 times infinity
    return max(least, 0.0) if first == second and weight > 0 else least


@inlined
def _narrow(state: _State, variable: int, lower: float, upper: float, changes: int) -> int:
    ends, narrowed = state.ends, state.narrowed
    if lower > narrowed[0, variable] or upper < narrowed[1, variable]:
        if narrowed[0, variable] == ends[0, variable] and narrowed[1, variable] == ends[1, variable]:
            state.changed[changes] = variable
            changes += 1
        narrowed[0, variable] = max(narrowed[0, variable], lower)
        narrowed[1, variable] = min(narrowed[1, variable], upper)
    return changes
