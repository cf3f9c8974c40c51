"""Listing all the patterns of a bin, depth first: each step adds a later member."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, IntStack
from bqpbb.jit.kernel import kernel
from bqpbb.methods.set_partitioning import tuning
from bqpbb.methods.set_partitioning.bins import Bin

COVER, COST, MEMBERS = range(3)  # the rows of a list of patterns
_NEXT = 1  # the path has this in the place of COST
_DEPTH, _WORK = range(2)


class _Walk(NamedTuple):
    gains: IntStack  # at each depth, what each later member would add to each row
    activities: IntMatrix
    reliefs: IntMatrix  # the most that a member's products with later ones can take off each row
    least: Ints
    path: IntMatrix
    state: Ints


def patterns_of(own: Bin, room: int) -> Generator[float, None, IntMatrix | None]:
    """None if they are likely to be more than there is room for."""
    size, rows = len(own.items), len(own.upper)
    gains, path = np.zeros((size + 1, size, rows), np.int64), np.zeros((size + 1, 3), np.int64)
    gains[0], path[0, COVER] = own.weights[np.arange(size), np.arange(size)], own.own_items
    reliefs = np.minimum(own.weights, 0).sum(axis=1) - np.minimum(gains[0], 0)
    walk = _Walk(gains, np.zeros((size + 1, rows), np.int64), reliefs, own.upper.copy(), path, np.zeros(2, np.int64))
    is_empty_allowed = int(own.own_items != 0 and (own.upper >= 0).all())
    found = [np.array([[own.own_items], [0], [0]])[:, :is_empty_allowed]]
    while walk.state[_DEPTH] >= 0:
        walk.state[_WORK], batch = 0, np.empty((3, tuning.LISTED_AT_ONCE), np.int64)
        count = _list(own, walk, int(tuning.TURN_WORK / tuning.LISTING_WORK), batch)
        found.append(batch[:, :count].copy())
        room -= count + int(walk.state[_WORK] * tuning.LISTING_WORK) // tuning.WORK_PER_ROOM
        if room < 0 or walk.state[_DEPTH] > tuning.MOST_MEMBERS:
            return None
        yield tuning.LISTING_WORK * float(walk.state[_WORK])
    return np.concatenate(found, axis=1)


@kernel
def _list(own: Bin, walk: _Walk, most_work: int, found: IntMatrix) -> int:
    size, rows, path = len(own.items), len(own.upper), walk.path
    depth, count, work = walk.state[_DEPTH], 0, 0
    while depth >= 0 and count < found.shape[1] and work < most_work:
        member = path[depth, _NEXT]
        if member == size:
            depth -= 1
            continue
        path[depth, _NEXT] += 1
        work += 30 + 2 * rows + (size - member) * (10 + rows // 2)
        if own.items[member] & path[depth, COVER]:
            continue
        members, activities = path[depth, MEMBERS] | 1 << member, walk.activities[depth + 1]
        for row in range(rows):
            walk.least[row] = activities[row] = walk.activities[depth, row] + walk.gains[depth, member, row]
        for later in range(member + 1, size):
            before, after, added = walk.gains[depth, later], walk.gains[depth + 1, later], own.weights[member, later]
            for row in range(rows):
                gain = after[row] = before[row] + added[row]
                walk.least[row] += min(gain + walk.reliefs[later, row], 0)
        violated = hopeless = 0
        for row in range(1, rows):
            binds = own.guards[row] & members == own.guards[row]
            violated += binds & (activities[row] > own.upper[row])
            hopeless += binds & (walk.least[row] > own.upper[row])
        if hopeless:
            continue
        cover = path[depth, COVER] | own.items[member]
        if not violated:
            found[COVER, count], found[COST, count], found[MEMBERS, count] = cover, activities[0], members
            count += 1
        depth += 1
        path[depth, COVER], path[depth, _NEXT], path[depth, MEMBERS] = cover, member + 1, members
    walk.state[_DEPTH], walk.state[_WORK] = depth, work
    return count
