"""Classes of tied vertices, which can be merged and taken apart again, and the rows that each merge may affect."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, Marks
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.verify.core.rows import MOST_MASS, TOO_LARGE, Rows
from bqpbb.verify.reader import require

TIED, TAKEN, QUEUED, ASSUMED = range(4)  # These are the entries of the tally. The last is a row, or -1.


class Propagator(NamedTuple):
    rows: Rows
    starts: Ints
    has_product: Marks  # This marks the rows that are not linear in the bits.
    use_starts: Ints
    uses: Ints  # These are the rows of each vertex but the anchor.
    ties: Ints  # Each vertex equals this literal of the leader of its class. The anchor leads its own.
    following: Ints  # This links the members of each class in a ring.
    sizes: Ints
    trail: Ints  # Each tie has the literal that has stopped leading, and the one that it follows.
    queue: Ints
    is_queued: Ints
    table: IntMatrix  # Rows are gathered here.
    slots: Ints  # This is a hash table of places in `table`.
    gains: Ints
    tally: Ints


def new_propagator(rows: Rows, size: int, active: int) -> Propagator:
    """Only the first `active` rows are propagated. Call `begin` before it is used."""
    require(rows.sums(np.abs(rows.weights)).max(initial=0) < MOST_MASS / 4, TOO_LARGE)
    is_used = np.tile(rows.owners < active, 2) & ((ends := np.append(rows.tails, rows.heads)) < size - 1)
    keys = np.sort((ends << 31 | np.tile(rows.owners, 2))[is_used])
    keys, count = keys[np.diff(keys, prepend=-1) > 0], len(rows.lower)
    room = 2 * int(np.diff(starts := rows.starts).max(initial=1)) + 2
    uses = np.searchsorted(keys >> 31, np.arange(size + 1)), keys & (2**31 - 1)
    ties, following, sizes, trail, queue, is_queued, gains = (
        np.zeros(length, np.int64) for length in (size, size, size, 2 * size, count + 1, count, size)
    )
    scratch = np.zeros((room, 7), np.int64), np.full(2 << room.bit_length(), -1), gains, np.array([0, 0, 0, -1])
    has_product = rows.sums(rows.heads < size - 1) > 0
    return Propagator(rows, starts, has_product, *uses, ties, following, sizes, trail, queue, is_queued, *scratch)


@subroutine
def begin(state: Propagator, ties: Ints) -> None:
    state.tally[TIED] = 0
    for vertex in range(len(ties)):
        state.ties[vertex], state.following[vertex], state.sizes[vertex] = ties[vertex], vertex, 0
    for vertex in range(len(ties)):
        leader = ties[vertex] >> 1
        state.following[vertex], state.following[leader] = state.following[leader], state.following[vertex]
        state.sizes[leader] += 1


@inlined
def enqueue(state: Propagator, row: int) -> None:
    if row >= 0 and not state.is_queued[row]:
        state.queue[state.tally[QUEUED] % len(state.queue)], state.is_queued[row] = row, 1
        state.tally[QUEUED] += 1


@inlined
def literal_at(state: Propagator, literal: int) -> int:
    return int(state.ties[literal >> 1] ^ (literal & 1))


@subroutine
def tie(state: Propagator, first: int, second: int) -> bool:
    """Make two literals equal, and say whether that is possible."""
    gone, kept, anchor = literal_at(state, first), literal_at(state, second), len(state.ties) - 1
    if gone >> 1 == kept >> 1:
        return gone == kept
    if gone >> 1 == anchor or (kept >> 1 != anchor and state.sizes[gone >> 1] > state.sizes[kept >> 1]):
        gone, kept = kept, gone
    enqueue(state, state.tally[ASSUMED])
    vertex, following = gone >> 1, state.following
    for _ in range(state.sizes[vertex]):
        state.ties[vertex] ^= gone ^ kept
        for use in range(state.use_starts[vertex], state.use_starts[vertex + 1]):
            enqueue(state, state.uses[use])
        vertex = following[vertex]
    following[gone >> 1], following[kept >> 1] = following[kept >> 1], following[gone >> 1]
    state.sizes[kept >> 1] += state.sizes[gone >> 1]
    state.trail[state.tally[TIED]], state.trail[state.tally[TIED] + 1] = gone, kept
    state.tally[TIED] += 2
    return True


@subroutine
def undo(state: Propagator, length: int) -> None:
    """Take back the ties beyond this length of the trail."""
    while state.tally[TIED] > length:
        state.tally[TIED] -= 2
        gone, kept, following = state.trail[state.tally[TIED]], state.trail[state.tally[TIED] + 1], state.following
        following[gone >> 1], following[kept >> 1] = following[kept >> 1], following[gone >> 1]
        state.sizes[kept >> 1] -= state.sizes[gone >> 1]
        vertex = gone >> 1
        for _ in range(state.sizes[vertex]):
            state.ties[vertex] ^= gone ^ kept
            vertex = following[vertex]
