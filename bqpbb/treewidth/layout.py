"""Where the tables lie, and how the large ones are split.

Memory is slower than the arithmetic. So a chain of large steps is done part by part: a part fixes a few bits that all
of their scopes have, and passes through the whole chain while it is in the cache.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.jit.kernel import kernel
from bqpbb.treewidth import tuning
from bqpbb.treewidth.bits import bits_in, deposited, extracted
from bqpbb.treewidth.buckets import NONE, Buckets, gathered_bits, width_of

ZEROS = 2 << tuning.MOST_BLOCK  # The entries begin with so many zeros.


class Layout(NamedTuple):
    places: Ints  # Each table begins here among the entries.
    part_bits: Ints  # For each step, these bits tell its parts apart.
    is_passing: Marks  # This says whether its table exists only part by part, for the next step.
    is_traced: Marks  # This says whether the tables of its children stay, so that its best value can be read off.


def part_size(entry_bytes: int) -> int:
    return (1 << tuning.PART_BITS) // entry_bytes


def layout_of(buckets: Buckets, entry_bytes: int, kept: float, room: float) -> tuple[Layout, int]:
    """Return the layout and the number of entries.

    The tables nearest to the roots stay, up to `kept` entries if there is room.

    The others lie on two stacks, for which the subtrees must be together.
    """
    sizes, (depths, places, part_bits, sides) = buckets.sizes, np.zeros((4, len(buckets.vertices)), np.int64)
    is_passing, stacked = np.zeros(len(sizes), bool), 0
    deepest = len(sizes)
    if sizes.sum() > kept:
        stacked = _stack(buckets, is_passing, depths, places)
        totals = np.cumsum(np.bincount(depths, sizes))
        deepest = max(int(np.searchsorted(totals, min(kept, room - stacked - ZEROS), "right")) - 1, 1)
    stays = depths <= deepest
    _split(buckets, part_size(entry_bytes).bit_length() - 1, stays, part_bits, is_passing)
    if stacked:
        stacked = _stack(buckets, is_passing, sides, places)
    staying = sizes * stays
    places = np.where(
        stays, stacked + np.cumsum(staying) - staying, np.where(sides % 2, stacked - places - sizes, places)
    )
    return Layout(ZEROS + places, part_bits, is_passing, depths < deepest), ZEROS + stacked + int(staying.sum())


@kernel
def _stack(buckets: Buckets, is_passing: Marks, depths: Ints, places: Ints) -> int:
    """Each table goes opposite to those that it is made from. Returns the most that the stacks hold together."""
    for step in range(len(depths) - 1, -1, -1):
        depths[step] = 0 if buckets.parents[step] == NONE else depths[buckets.parents[step]] + 1 - is_passing[step]
    heights, most, used = (0, 0), 0, 0
    for step in range(len(depths)):
        side, child = depths[step] % 2, buckets.first_children[step]
        while child != NONE:
            used, child = used + ((1 - is_passing[child]) << width_of(buckets, child)), buckets.siblings[child]
        if not is_passing[step]:
            own, other, places[step] = heights[side] + (1 << width_of(buckets, step)), heights[1 - side], heights[side]
            heights, most, used = (other - used, own) if side else (own, other - used), max(most, own + other), 0
    return most


@kernel
def _split(buckets: Buckets, part_width: int, stays: Marks, part_bits: Ints, is_passing: Marks) -> None:
    first = 0
    while first < len(stays):
        last, needed, child = first, max(width_of(buckets, first) - part_width, 0), buckets.first_children[first]
        high = (1 << width_of(buckets, first)) - (1 << buckets.block_bits[first])
        # With these bits, no part reads what another does.
        shared = high & buckets.masks[child] if child != NONE else 0
        shared = shared if bits_in(shared) >= needed else high
        while needed and buckets.parents[last] == last + 1 and buckets.first_children[last + 1] == last:
            bits, more = buckets.block_bits[last + 1], max(needed, width_of(buckets, last + 1) - part_width)
            carried = deposited(shared >> 1, buckets.masks[last]) >> bits << bits
            if stays[last] or bits_in(carried) < more or gathered_bits(buckets, last + 1, bits)[0] == last:
                break
            is_passing[last], last, shared, needed = True, last + 1, carried, more
        while bits_in(shared) > needed:
            shared &= shared - 1
        part_bits[last] = shared
        for step in range(last - 1, first - 1, -1):
            part_bits[step] = extracted(part_bits[step + 1], buckets.masks[step]) << 1
        first = last + 1
