"""The search for patterns that cover each item once, with excesses that add up to less than a limit."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel

DEPTH, WORK = range(2)  # These are the entries of Cover.state.
_COVERED, _SPENT, _PLACE, _END = range(4)  # These are the columns of Cover.path.


class Cover(NamedTuple):
    """The patterns are sorted by their first item, and then by their excess."""

    covers: Ints
    excesses: Ints
    starts: Ints
    path: IntMatrix
    state: Ints


def new_cover(covers: Ints, excesses: Ints, items: int) -> tuple[Cover, Ints]:
    """Return the search, and the number of the pattern in each of its places."""
    firsts = np.bitwise_count((covers & -covers) - 1)
    ranked = np.lexsort((excesses, firsts))
    starts, path = np.searchsorted(firsts[ranked], np.arange(items + 1)), np.zeros((items + 1, 4), np.int64)
    path[0, _END] = starts[1]
    return Cover(covers[ranked], excesses[ranked], starts, path, np.zeros(2, np.int64)), ranked


def chosen_places(cover: Cover) -> Ints:
    return cover.path[: cover.state[DEPTH], _PLACE] - 1


@kernel
def seek(cover: Cover, limit: int, most_work: int) -> bool:
    """It goes on until it has found one, has done that work, or has nothing left, at a depth of -1."""
    path, depth, work, items = cover.path, cover.state[DEPTH], 0, len(cover.starts) - 1
    is_found = False
    while depth >= 0 and work < most_work and not is_found:
        covered, room = path[depth, _COVERED], limit - path[depth, _SPENT]
        place, end = path[depth, _PLACE], path[depth, _END]
        while place < end and cover.covers[np.uint64(place)] & covered and cover.excesses[np.uint64(place)] < room:
            place += 1
        work += 10 + place - path[depth, _PLACE]
        path[depth, _PLACE] = place + 1
        if place >= end or cover.excesses[place] >= room:
            depth -= 1
            continue
        depth, covered, item = depth + 1, covered | cover.covers[place], 0
        while covered >> item & 1:
            item += 1
        path[depth, _COVERED], path[depth, _SPENT] = covered, path[depth - 1, _SPENT] + cover.excesses[place]
        path[depth, _PLACE], path[depth, _END] = cover.starts[item], cover.starts[min(item + 1, items)]
        is_found = item == items
    cover.state[DEPTH], cover.state[WORK] = depth, work
    return is_found
