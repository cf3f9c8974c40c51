"""The least cost of patterns that cover each item once, given a price for each item.

A cover costs the sum of all prices, plus what its patterns cost beyond their items. The checker lists all patterns
whose excess is below the gap, refuses a negative one, and tries all covers by them. So any prices are valid.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, IntStack
from bqpbb.jit.kernel import kernel
from bqpbb.verify.core.step import Fields
from bqpbb.verify.reader import require

_BATCH, _MOST_PATTERNS, _SLICE = 1 << 16, 30_000_000, 10**7
_COVERED, _MEMBERS, _NEXT = range(3)  # These are the columns of a path. A cover has its excess in the second.


class Bin(NamedTuple):
    """A pattern is a set of its members that keeps all rows below their limits. Row 0 is the excess."""

    weights: IntStack  # Entry [u, v, row] is for the product of the members u <= v.
    limits: Ints
    guards: Ints  # A row binds only if the pattern has all these members.
    items: Ints  # Each member covers these, as bits.
    barred: Ints  # A member cannot join a pattern that covers one of these.


def least_excess(bins: list[tuple[Bin, int, int]], count: int, limit: int, fields: Fields) -> int:
    """Each bin comes with the items and the excess of its empty pattern. The result is at most the limit."""
    found, total = [np.zeros((0, 2), np.int64)], 0
    for bin_, items, excess in bins:
        size, rows = len(bin_.items), len(bin_.limits)
        gains, sums, path = (np.zeros((size + 1, *shape), np.int64) for shape in ((size, rows), (rows,), (3,)))
        gains[0], sums[0, 0], path[0, _COVERED] = bin_.weights[np.arange(size), np.arange(size)], excess, items
        reliefs, state = bin_.weights.clip(None, 0).sum(axis=1) - gains[0].clip(None, 0), np.zeros(2, np.int64)
        bin_.limits[0], is_empty_allowed = max(limit, 0) - 1, items and (bin_.limits[1:] >= 0).all()
        found += [np.array([[items, excess]])] * bool(is_empty_allowed)
        while state[0] >= 0:
            batch = np.empty((_BATCH, 2), np.int64)
            found.append(
                batch[: _list(bin_, reliefs, gains, sums, path, np.empty(rows, np.int64), state, batch)].copy()
            )
            require((total := total + len(found[-1])) <= _MOST_PATTERNS, "there are too many patterns")
            fields.spend(state[1])
    covers, excesses = np.concatenate(found).T
    require((excesses >= 0).all(), "a pattern costs less than its items")
    ranked = np.lexsort((excesses, firsts := np.bitwise_count((covers & -covers) - 1)))
    starts = np.searchsorted(firsts[ranked], np.arange(count + 1))
    path, state = np.zeros((count + 1, 3), np.int64), np.array([0, limit])
    covers, excesses = covers[ranked], excesses[ranked]
    while state[0] >= 0:
        fields.spend(_cover(covers, excesses, starts, path, state))
    return int(state[1])


@kernel
def _list(
    bin_: Bin,
    reliefs: IntMatrix,
    gains: IntStack,
    sums: IntMatrix,
    path: IntMatrix,
    least: Ints,
    state: Ints,
    out: IntMatrix,
) -> int:
    """Add later members depth first, and return how many patterns it wrote. The state has the depth and the work."""
    size, rows, depth, count, work = len(bin_.items), np.uint64(len(bin_.limits)), state[0], 0, 0
    while depth >= 0 and count < len(out) and work < _SLICE:
        member, path[depth, _NEXT] = path[depth, _NEXT], path[depth, _NEXT] + 1
        if member == size:
            depth -= 1
        if member == size or bin_.barred[member] & path[depth, _COVERED]:
            continue
        members, own, is_kept, may_be_kept = path[depth, _MEMBERS] | 1 << member, sums[depth + 1], True, True
        for row in range(rows):
            least[row] = own[row] = sums[depth, row] + gains[depth, member, row]
        for later in range(member + 1, size):
            before, after = gains[depth, later], gains[depth + 1, later]
            added, relief = bin_.weights[member, later], reliefs[later]
            for row in range(rows):
                after[row] = before[row] + added[row]
                least[row] += min(after[row] + relief[row], 0)
        for row in range(rows):
            is_free = bin_.guards[row] & members != bin_.guards[row]
            is_kept &= is_free | (own[row] <= bin_.limits[row])
            may_be_kept &= is_free | (least[row] <= bin_.limits[row])
        covered, work = path[depth, _COVERED] | bin_.items[member], work + (size - member) * (5 + len(least) // 4)
        out[count, 0], out[count, 1], count = covered, own[0], count + is_kept
        if may_be_kept:
            depth += 1
            path[depth, _COVERED], path[depth, _MEMBERS], path[depth, _NEXT] = covered, members, member + 1
    state[0], state[1] = depth, work
    return count


@kernel
def _cover(covers: Ints, excesses: Ints, starts: Ints, path: IntMatrix, state: Ints) -> int:
    """Try each pattern for the first item that is open. The state has the depth, and the least excess so far."""
    depth, work = state[0], 0
    while depth >= 0 and work < _SLICE:
        covered, room, item = path[depth, _COVERED], state[1] - path[depth, _MEMBERS], 0
        while covered >> item & 1:
            item += 1
        if item == len(starts) - 1:
            state[1], depth = min(state[1], path[depth, _MEMBERS]), depth - 1
            continue
        place = first = starts[item] + path[depth, _NEXT]
        while place < starts[item + 1] and covers[np.uint64(place)] & covered and excesses[np.uint64(place)] < room:
            place += 1
        path[depth, _NEXT], work = place + 1 - starts[item], work + 20 + place - first
        if place >= starts[item + 1] or excesses[place] >= room:
            depth -= 1
            continue
        depth += 1
        path[depth, _COVERED], path[depth, _MEMBERS] = (
            covered | covers[place],
            path[depth - 1, _MEMBERS] + excesses[place],
        )
        path[depth, _NEXT] = 0
    state[0] = depth
    return work
