"""List the patterns, price the items, and seek a cover among ever dearer patterns."""

from collections.abc import Iterator

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.memory import affordable
from bqpbb.methods.set_partitioning import tuning
from bqpbb.methods.set_partitioning.bins import Sharing, shared_among_bins
from bqpbb.methods.set_partitioning.clusters import shared_among_clusters
from bqpbb.methods.set_partitioning.cover import DEPTH, WORK, chosen_places, new_cover, seek
from bqpbb.methods.set_partitioning.listing import COST, COVER, MEMBERS, patterns_of
from bqpbb.methods.set_partitioning.prices import MOST_EXCESS, Priced, most_cost, priced
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, NO_MODEL, Declined, Unsuited
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    if block.steps.listing:
        return NO_LISTS
    if not block.model:
        return NO_MODEL
    return Bid(tuning.WAIT)


def _search(seat: Seat) -> Iterator[float | Bid]:
    block = seat.block
    assert block.model
    if not (sharing := shared_among_bins(block.grouped) or shared_among_clusters(block.model)):
        raise Unsuited("the model does not share few items out among bins or clusters")
    yield Bid(tuning.WAIT, odds=tuning.ODDS)
    listed, room = (
        list[IntMatrix](),
        int(affordable(tuning.MOST_PATTERNS * tuning.PATTERN_BYTES) / tuning.PATTERN_BYTES),
    )
    for own in sharing.bins:
        if (patterns := (yield from patterns_of(own, room))) is None:
            raise Unsuited("there are too many patterns")
        listed.append(patterns)
        room -= patterns.shape[1]
    ends, patterns = np.cumsum([own.shape[1] for own in listed]), np.concatenate(listed, axis=1)
    del listed
    unit = int(np.abs(patterns[COST]).max(initial=0)) // most_cost(sharing.items) + 1
    prices = yield from priced(patterns[COVER], patterns[COST] // unit, sharing.items)  # rounded down, to stay valid
    yield from _cover(seat, sharing, patterns, ends, prices, unit)


def _cover(seat: Seat, sharing: Sharing, patterns: IntMatrix, ends: Ints, prices: Priced, unit: int) -> Iterator[float]:
    """Each pass rules out all covers whose excess is below that of the cheapest pattern that it leaves out."""
    block, (total, excesses, resolution) = seat.block, prices
    reach, ceiling, candidates = 0, block.target, tuning.FIRST_CANDIDATES  # in excess; in energy

    def excess_at(energy: int) -> int:
        """Any cover of a lower energy has less."""
        return min((-((sharing.constant - energy) // unit) - 1) * resolution + 1 - total, MOST_EXCESS)

    while reach < excess_at(ceiling := min(ceiling, block.target)):
        seat.claim(sharing.constant - unit * ((-total - reach) // resolution))
        reach = int(np.partition(excesses, candidates)[candidates]) if candidates < len(excesses) else MOST_EXCESS
        kept = np.flatnonzero(excesses < min(reach, excess_at(ceiling)))
        cover, ranked = new_cover(patterns[COVER, kept], excesses[kept], sharing.items)
        yield tuning.SORTING_WORK * len(kept) + tuning.PRICING_WORK * len(excesses)
        while cover.state[DEPTH] >= 0:
            ceiling = min(ceiling, block.target)
            if seek(cover, max(min(reach, excess_at(ceiling)), 0), int(tuning.TURN_WORK / tuning.COVER_WORK)):
                chosen = kept[ranked[chosen_places(cover)]]
                members = [np.flatnonzero(bits >> np.arange(63) & 1) for bits in patterns[MEMBERS, chosen]]
                block.offer_of_model(
                    sharing.spins([*zip(np.searchsorted(ends, chosen, "right").tolist(), members, strict=True)])
                )
                ceiling = min(ceiling, sharing.constant + int(patterns[COST, chosen].sum()))
            yield tuning.COVER_WORK * float(cover.state[WORK]) + tuning.CALL_WORK
        candidates *= tuning.CANDIDATE_GROWTH
    seat.claim(ceiling)


SET_PARTITIONING = Rival("set_partitioning", _bid, _search, counter="patterns")
