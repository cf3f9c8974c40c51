"""Merging pairs of items that attract each other, by a heavy-edge matching.

Two items attract each other if a value of one is cheaper beside one value of the other than beside any other. The
merged item has those pairs as its values, so nothing depends on how labels are numbered or costs are stated.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.heuristics import tuning
from bqpbb.heuristics.labels.walk import NOTHING
from bqpbb.jit.arrays import Floats, Indices, Ints, Marks
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.problem.constraints import sum_by
from bqpbb.problem.spins.graph import arcs, first_arc_to, owners
from bqpbb.representations.labelling import Labelling, contracted
from bqpbb.representations.terms import as_sparse, from_sparse


class Level(NamedTuple):
    labelling: Labelling
    masses: Floats  # Each item takes at most this share of any resource.
    sizes: Floats  # Each stands for so many items of the finest level.
    strength: float  # This is the typical length of a value's row of pair costs.
    images: Ints  # Each value of the next finer level has become this one.
    values: Ints | None = None  # If there are any, merging must keep these.

    @property
    def coarsening_work(self) -> float:
        labelling = self.labelling
        entries = len(labelling.costs), len(labelling.pairs.weights) + len(labelling.conflicts.weights)
        return tuning.LEVEL_WORK + float(np.dot(tuning.COARSENING_WORK, entries))

    def finer_values(self, values: Indices) -> Ints:
        is_chosen = np.zeros(len(self.labelling.costs), bool)
        is_chosen[values] = True
        return np.flatnonzero(is_chosen[self.images])


def finest_level(labelling: Labelling) -> Level:
    users, count = labelling.users, len(labelling.upper)
    resources = owners(users).astype(np.int64)
    least, most = (sum_by(resources, clip(users.weights, 0), count) for clip in (np.minimum, np.maximum))
    rooms = np.minimum(labelling.upper - least, most - labelling.lower).clip(1)
    masses = np.zeros(len(labelling.starts) - 1)
    np.maximum.at(masses, labelling.items[users.neighbours], np.abs(users.weights) / rooms[resources])
    return Level(labelling, masses, np.ones_like(masses), _strength(labelling), np.zeros(0, np.int64))


def coarsened(level: Level, most_mass: float, choices: np.random.Generator) -> Level | None:
    """Return the next coarser level, or None if few items are left or few can be merged."""
    labelling, count = level.labelling, len(level.masses)
    if count <= tuning.COARSEST_ITEMS + len(labelling.costs) / count:
        return None
    mates, leaders = np.full(count, -1), np.arange(len(labelling.costs))
    kept, is_taken = np.zeros(0, np.int64) if level.values is None else level.values, np.zeros(len(leaders), bool)
    ratings = choices.uniform(1, tuning.RATING_NOISE, count) / np.sqrt(level.sizes)
    _match(labelling, kept, level.masses / most_mass, ratings, choices.permutation(count), mates, np.zeros(count, bool))
    _pair_values(labelling, kept, mates, leaders, is_taken)
    stays = (mates < 0) | (mates > np.arange(count))
    if stays.mean() > tuning.MOST_UNMERGED:
        return None
    merged = (np.cumsum(stays) - 1)[np.where(stays, np.arange(count), mates)]
    images = (np.cumsum(stays[labelling.items]) - 1)[leaders]
    coarse = _merged(labelling, images, np.diff(labelling.starts)[stays])
    masses, sizes = (np.bincount(merged, each).astype(float) for each in (level.masses, level.sizes))
    return Level(coarse, masses, sizes, _strength(coarse), images, images[kept[stays]] if len(kept) else None)


def _merged(labelling: Labelling, images: Ints, lengths: Ints) -> Labelling:
    items = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    pairs, inner = contracted(labelling.pairs, images, items)
    fine = labelling.users
    users = as_sparse(fine._replace(neighbours=images[fine.neighbours].astype(np.int32)), len(items))
    uses = sparse.csr_array(users.T)
    uses.sum_duplicates()
    return Labelling(
        np.append(0, np.cumsum(lengths)),
        items,
        sum_by(images, labelling.costs, len(items)) + inner,
        pairs,
        contracted(labelling.conflicts, images, items)[0],
        from_sparse(uses),
        from_sparse(sparse.csr_array(uses.T)),
        labelling.lower,
        labelling.upper,
    )


def _strength(labelling: Labelling) -> float:
    weights = labelling.pairs.weights
    sample = weights[:: 1 + len(weights) // tuning.SAMPLED_WEIGHTS] * 1.0
    return float(np.sqrt(sample @ sample / max(len(sample), 1) * len(weights) / len(labelling.costs))) or 1.0


@inlined
def _favourite(labelling: Labelling, arc: int, end: int, item: int) -> tuple[int, int, int]:
    """The arcs from `arc` on lead from one value to the item's values, and then to later items.

    Return the item's value that is cheapest beside that one, by how much, and the first arc to a later item.
    """
    pairs, first, last = labelling.pairs, labelling.starts[item], labelling.starts[item + 1]
    favourite, least, second = -1, NOTHING, NOTHING
    missing, sum_of_missing = last - first, (first + last - 1) * (last - first) // 2
    while arc < end and pairs.neighbours[arc] < last:
        second = min(second, max(least, pairs.weights[arc]))
        if pairs.weights[arc] < least:
            favourite, least = pairs.neighbours[arc], pairs.weights[arc]
        missing, sum_of_missing, arc = missing - 1, sum_of_missing - pairs.neighbours[arc], arc + 1
    for _ in range(min(missing, 2)):  # A value without an arc costs 0.
        second = min(second, max(least, 0))
        if least > 0:
            favourite, least = sum_of_missing, 0
    return favourite, second - least, arc


@kernel
def _match(
    labelling: Labelling, kept: Ints, masses: Floats, ratings: Floats, turns: Ints, mates: Ints, is_barred: Marks
) -> None:
    """Each item in turn takes the free one that attracts it most. One of its values speaks for all."""
    starts, items, pairs = labelling.starts, labelling.items, labelling.pairs
    for item in turns:
        if mates[item] >= 0:
            continue
        value = kept[item] if len(kept) else starts[item]
        if pairs.starts[value] == pairs.starts[value + 1]:
            value = starts[item]
        for arc in arcs(labelling.conflicts, value):
            is_barred[items[labelling.conflicts.neighbours[arc]]] = True
        place, end, most = pairs.starts[value], pairs.starts[value + 1], 0.0
        while place < end:
            other = items[pairs.neighbours[place]]
            favourite, lead, place = _favourite(labelling, place, end, other)
            is_alike = starts[other + 1] - starts[other] == starts[item + 1] - starts[item]
            agrees = not len(kept) or (favourite == kept[other]) == (value == kept[item])
            is_free = mates[other] < 0 and not is_barred[other] and masses[item] + masses[other] <= 1
            if is_alike and agrees and is_free and lead * ratings[other] > most:
                mates[item], most = other, lead * ratings[other]
        if mates[item] >= 0:
            mates[mates[item]] = item
        for arc in arcs(labelling.conflicts, value):
            is_barred[items[labelling.conflicts.neighbours[arc]]] = False


@kernel
def _pair_values(labelling: Labelling, kept: Ints, mates: Ints, leaders: Ints, is_taken: Marks) -> None:
    """Each value of the later of two mates gets its favourite among those of the earlier as its leader.

    Values without a favourite of their own are paired in the order in which they stand.
    """
    starts, pairs = labelling.starts, labelling.pairs
    for item in range(len(mates)):
        mate = mates[item]
        if not 0 <= mate < item:
            continue
        if len(kept):
            leaders[kept[item]], is_taken[kept[mate]] = kept[mate], True
        for value in range(starts[item], starts[item + 1]):
            arc = first_arc_to(pairs, value, starts[mate])
            favourite, lead, _ = _favourite(labelling, arc, pairs.starts[value + 1], mate)
            if lead > 0 and leaders[value] == value and not is_taken[favourite]:
                leaders[value], is_taken[favourite] = favourite, True
        spare = starts[mate]
        for value in range(starts[item], starts[item + 1]):
            if leaders[value] == value:
                while is_taken[spare]:
                    spare += 1
                leaders[value], is_taken[spare] = spare, True
