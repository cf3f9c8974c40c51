"""Dynamic programming for one squared row with linear costs: the least cost of every sum, whatever the weight."""

from collections.abc import Iterator

import numpy as np

from bqpbb.memory import require_memory
from bqpbb.methods.subset_sums import tuning
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, Declined
from bqpbb.search.sharing.race import Bid, Rival, Seat

_UNREACHED = 1 << 62


def _width(block: Block) -> int:
    """The sums that an optimum can have, counted from the least."""
    structure = block.structure
    assert structure
    ranges = structure.ranges
    least, most = (int(end[0]) for end in ranges.rows.reach())
    return max(min(most, int(ranges.upper[0] + structure.excess[1, 0])) - least, 0) + 1


def _bid(block: Block) -> Bid | Declined:
    structure = block.structure
    if block.steps.listing:
        return NO_LISTS
    if not structure or len(structure.weights) != 1 or structure.rest(block.graph).pairs.nnz:
        return Declined("the block is not one squared constraint with linear costs")
    width, count = _width(block), len(structure.members)
    work = count * (tuning.CELL_WORK * width + tuning.ROW_WORK)
    fits = width <= tuning.MOST_SUMS and count * width <= tuning.MOST_CELLS
    return Bid(tuning.WAITED_SHARE * work - tuning.FREE_WORK, work) if fits else Declined("there are too many sums")


def _search(seat: Seat) -> Iterator[float]:
    block = seat.block
    structure = block.structure
    assert structure
    rest, ranges, width = structure.rest(block.graph), structure.ranges, _width(block)
    members, entries = ranges.rows.matrix.indices, ranges.rows.matrix.data
    require_memory(width * (3 * 8 + len(members) / 8))  # three arrays of costs, and a bit for each choice
    y = (rest.linear < 0).astype(np.int64)
    y[members] = entries < 0  # the least sum, from which each flip adds to it
    costs, choices, work = np.full(width, _UNREACHED), [], 0.0
    costs[0], steps = 0, np.abs(entries).tolist()
    for step, cost in zip(steps, rest.linear[members] * np.sign(entries), strict=True):
        flipped = costs[: max(width - step, 0)] + cost
        choices.append(np.packbits(flipped < costs[step:]))
        np.minimum(costs[step:], flipped, out=costs[step:])
        if (work := work + tuning.CELL_WORK * width + tuning.ROW_WORK) > tuning.TURN_WORK:
            yield work
            work = 0.0
    reached = np.flatnonzero(costs < _UNREACHED // 2)
    totals = costs[reached] + ranges.cost(np.zeros(1, np.int64), reached + entries @ y[members])
    least, total = rest.constant + 2 * (int(totals.min()) + int(rest.linear @ y)), int(reached[totals.argmin()])
    for member, step, chosen in zip(members[::-1], steps[::-1], choices[::-1], strict=True):
        if total >= step and chosen[(total - step) // 8] << (total - step) % 8 & 128:
            y[member], total = 1 - y[member], total - step
    block.offer(structure.spins(y))
    seat.claim(least)


KNAPSACK_DP = Rival("knapsack_dp", _bid, _search, counter="table")
