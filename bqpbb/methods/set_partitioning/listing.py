"""Listing all the patterns of a bin, depth first: each step adds a later member."""

from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, IntStack
from bqpbb.jit.kernel import kernel
from bqpbb.methods.set_partitioning import tuning
from bqpbb.methods.set_partitioning.bins import Bin

COVER, COST, MEMBERS = range(3)  # These are the rows of a list of patterns.
_NEXT = 1  # The path has this in the place of COST.
_DEPTH, _WORK = range(2)


class _Walk(NamedTuple):
    gains: IntStack  # This is at each depth, what each later member would add to each row.
    activities: IntMatrix
    reliefs: IntMatrix  # This is the most that a member's products with later ones can take off each row.
    least: Ints
    path: IntMatrix
    state: Ints


class Listing:
    """The patterns of one bin, a batch at a time."""

    def __init__(self, bin_: Bin, progress: dict[str, Any]) -> None:
        """`progress` is empty, or comes from an unfinished listing of the same bin."""
        size, rows = len(bin_.items), len(bin_.upper)
        gains, path = np.zeros((size + 1, size, rows), np.int64), np.zeros((size + 1, 3), np.int64)
        gains[0], path[0, COVER] = bin_.weights[np.arange(size), np.arange(size)], bin_.own_items
        reliefs = np.minimum(bin_.weights, 0).sum(axis=1) - np.minimum(gains[0], 0)
        activities, state = np.zeros((size + 1, rows), np.int64), np.zeros(2, np.int64)
        self._bin, self._walk = bin_, _Walk(gains, activities, reliefs, bin_.upper.copy(), path, state)
        self._is_new = "path" not in progress
        if not self._is_new:
            self._walk = _Walk._make(progress[name].copy() for name in _Walk._fields)

    @property
    def depth(self) -> int:
        """This is the number of members of the present pattern. It is -1 once all are listed."""
        return int(self._walk.state[_DEPTH])

    def progress(self) -> dict[str, Any]:
        return {} if self._is_new else {name: array.copy() for name, array in self._walk._asdict().items()}

    def advance(self) -> tuple[IntMatrix, float]:
        """Return some more patterns, and the work."""
        self._walk.state[_WORK], batch = 0, np.empty((3, tuning.LISTED_AT_ONCE), np.int64)
        found = batch[:, : _list(self._bin, self._walk, int(tuning.SLICE_WORK / tuning.LISTING_WORK), batch)].copy()
        if self._is_new and self._bin.own_items and (self._bin.upper >= 0).all():  # The bin may stay empty.
            found = np.column_stack(([self._bin.own_items, 0, 0], found))
        self._is_new = False
        return found, tuning.LISTING_WORK * float(self._walk.state[_WORK])


@kernel
def _list(bin_: Bin, walk: _Walk, most_work: int, found: IntMatrix) -> int:
    size, rows, path = len(bin_.items), len(bin_.upper), walk.path
    depth, count, work = walk.state[_DEPTH], 0, 0
    while depth >= 0 and count < found.shape[1] and work < most_work:
        member = path[depth, _NEXT]
        if member == size:
            depth -= 1
            continue
        path[depth, _NEXT] += 1
        work += 30 + 2 * rows + (size - member) * (10 + rows // 2)
        if bin_.items[member] & path[depth, COVER]:
            continue
        members, activities = path[depth, MEMBERS] | 1 << member, walk.activities[depth + 1]
        for row in range(rows):
            walk.least[row] = activities[row] = walk.activities[depth, row] + walk.gains[depth, member, row]
        for later in range(member + 1, size):
            before, after, added = walk.gains[depth, later], walk.gains[depth + 1, later], bin_.weights[member, later]
            for row in range(rows):
                gain = after[row] = before[row] + added[row]
                walk.least[row] += min(gain + walk.reliefs[later, row], 0)
        violated = hopeless = 0
        for row in range(1, rows):
            binds = bin_.guards[row] & members == bin_.guards[row]
            violated += binds & (activities[row] > bin_.upper[row])
            hopeless += binds & (walk.least[row] > bin_.upper[row])
        if hopeless:
            continue
        cover = path[depth, COVER] | bin_.items[member]
        if not violated:
            found[COVER, count], found[COST, count], found[MEMBERS, count] = cover, activities[0], members
            count += 1
        depth += 1
        path[depth, COVER], path[depth, _NEXT], path[depth, MEMBERS] = cover, member + 1, members
    walk.state[_DEPTH], walk.state[_WORK] = depth, work
    return count
