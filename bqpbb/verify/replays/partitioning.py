"""A problem as set partitioning: each feasible point gives patterns that cover every item once, at no more cost.

The checker shows that the groups, the transitivity and the rows that this needs all follow from the problem's own
rows. A term that fits in no pattern counts at its best.
"""

from itertools import combinations, product

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, over_spins, rows_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.replays.covers import Bin, least_excess
from bqpbb.verify.replays.groups import Costs, limit_of, require_groups, shifted, upper_limits

_MOST_ITEMS, _MOST_ROWS, _SUM_BITS = 63, 1000, 54
_MARGIN = 4096  # Each price is lowered by this, for the rounding of the costs.


def into_bins(node: Node, fields: Fields) -> Inference:
    """The items are groups of bits, and the bins. Each bit is in one bin, and each row lies within one."""
    anchor, costs = node.model.size - 1, Costs(node, fields.number())
    (owners, count), members = fields.owners(), fields.integers(anchor)
    is_exact, labels = fields.marks(count), np.append(fields.integers(_MOST_ITEMS - count, anchor), -1)
    require_groups(node, fields, owners, members, is_exact)
    rows, terms, items = upper_limits(node, fields.rows(anchor + 1)[0], fields), costs.terms, np.zeros(anchor, np.int64)
    require(((rows.heads == anchor) | (labels[rows.tails] == labels[rows.heads])).all() and np.diff(rows.starts).all())
    require((labels[rows.tails] == (homes := labels[rows.tails[rows.starts[:-1]]])[rows.owners]).all())
    items[members], is_inside = 1 << owners, (terms.heads == anchor) | (labels[terms.tails] == labels[terms.heads])
    bins, nothing = [], np.zeros(0, np.int64)
    for label in range(labels.max() + 1):
        places, own, is_own = (
            np.cumsum(labels == label) - 1,
            rows.only(homes == label),
            is_inside & (labels[terms.tails] == label),
        )
        tails, heads = np.append(terms.tails[is_own], own.tails), np.append(terms.heads[is_own], own.heads)
        entries = (
            np.append(0 * terms.tails[is_own], own.owners + 1),
            places[tails],
            places[np.where(heads < anchor, heads, tails)],
        )
        mine = items[labels[:-1] == label]
        bins.append(
            (_bin(*entries, np.append(terms.weights[is_own], own.weights), own, 0, mine, mine), 1 << count + label)
        )
    for item in np.flatnonzero(~is_exact).tolist():
        bins.append((_bin(nothing, nothing, nothing, nothing, rows.only(homes < 0), 0, nothing, nothing), 1 << item))
    return _priced(
        bins, count + int(labels.max()) + 1, costs, int(terms.weights[~is_inside].clip(None, 0).sum()), fields
    )


def into_clusters(node: Node, fields: Fields) -> Inference:
    """Each bit says that two items are together. All bits of a row have one item, its centre, in common."""
    anchor, costs, ends = node.model.size - 1, Costs(node, fields.number()), np.sort(fields.pairs(_MOST_ITEMS), axis=1)
    count, terms, rows = int(ends.max()) + 1, costs.terms, upper_limits(node, fields.rows(anchor + 1)[0], fields)
    centres, bits = fields.integers(count, len(rows.upper)), np.full((count, count), -1)
    bits[ends[:, 0], ends[:, 1]] = bits[ends[:, 1], ends[:, 0]] = np.arange(anchor)
    require(np.count_nonzero(bits >= 0) == 2 * anchor, "the bits are no pairs of items")
    triples = [
        (bits[c, i], bits[c, j], bits[i, j]) for c, (i, j) in product(range(count), combinations(range(count), 2))
    ]
    table = np.array([own for own in triples if min(own[:2]) >= 0], np.int64).reshape(-1, 3)
    each, literals = np.arange(len(table)), 2 * np.where(table < 0, anchor, table)
    sums = over_spins(each.repeat(3), literals.ravel(), literals.ravel(), np.tile([1, 1, -1], len(each)), anchor)
    require_implied(node.model.rows, node.ties, rows_of(sums, 0 * each - 4, 0 * each + 4).clipped(), fields.spend)
    pairs = ends[np.array([rows.tails, np.where(rows.heads < anchor, rows.heads, rows.tails)])]
    require((pairs == centres[rows.owners, None]).any(axis=2).all(), "a row has no centre")
    partners, is_linear = pairs.sum(axis=2) - centres[rows.owners], terms.heads == anchor
    entries = (
        np.append(0 * terms.tails[is_linear], rows.owners + 1),
        *np.hstack((ends[terms.tails[is_linear]].T, partners)),
    )
    items = 1 << np.arange(count)
    cluster = _bin(
        *entries, np.append(terms.weights[is_linear], rows.weights), rows, 1 << centres, items, (bits < 0) @ items
    )
    return _priced([(cluster, 0)], count, costs, int(terms.weights[~is_linear].clip(None, 0).sum()), fields)


def _bin(
    owners: Ints, firsts: Ints, seconds: Ints, weights: Ints, rows: Rows, guards: Ints | int, items: Ints, barred: Ints
) -> Bin:
    require(len(items) <= _MOST_ITEMS and len(rows.upper) <= _MOST_ROWS, "a bin is too large")
    stack = np.zeros((len(items), len(items), len(rows.upper) + 1), np.int64)
    np.add.at(stack, (np.minimum(firsts, seconds), np.maximum(firsts, seconds), owners), weights)
    return Bin(stack, np.append(0, rows.upper), np.append(0, guards + 0 * rows.upper), items, barred)


def _priced(bins: list[tuple[Bin, int]], count: int, costs: Costs, least: int, fields: Fields) -> Inference:
    """The prices are in half energies."""
    prices, mass = fields.reals(count), int(np.abs(costs.terms.weights).sum())
    bits = _SUM_BITS - (mass + int(np.abs(prices).sum()) + 1).bit_length()
    whole, priced = np.floor(np.ldexp(prices, bits)).astype(np.int64) - _MARGIN, []
    for bin_, items in bins:
        bin_.weights[:, :, 0], each = shifted(bin_.weights[:, :, 0], bits), np.arange(len(bin_.items))
        bin_.weights[each, each, 0] -= (bin_.items[:, None] >> np.arange(count) & 1) @ whole
        priced.append((bin_, items, -int((items >> np.arange(count) & 1) @ whole)))
    limit, total = min(max(limit_of(costs.gap(least), bits), -(2**60)), 2**60), int(whole.sum())
    return Inference(bound=costs.bound(least, total + least_excess(priced, count, limit - total, fields), limit, bits))
