"""A problem as set partitioning: each feasible point gives patterns that cover every item once, at no more cost.

The checker shows that the groups, the transitivity and the rows that this needs all follow from the problem's own
rows. A term that fits in no pattern counts at its best.
"""

from itertools import combinations, product

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, joined, over_spins, rows_of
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
    rows, terms = upper_limits(node, fields.rows(anchor + 1)[0], fields), costs.terms
    homes = labels[rows.tails[rows.starts[:-1]]]
    require((labels[_factors(rows, anchor)] == homes[rows.owners]).all(), "a row lies in several bins")
    is_inside, items, bins = np.equal(*labels[_factors(terms, anchor)]), np.zeros(anchor, np.int64), []
    items[members] = 1 << owners
    for label in range(labels.max() + 1):
        own = joined(terms.without(~is_inside | (labels[terms.tails] != label)), rows.only(homes == label))
        places, of_members = np.cumsum(labels == label) - 1, items[labels[:-1] == label]
        bins.append((_bin(own, places[_factors(own, anchor)], 0, of_members, of_members), 1 << count + label))
    nothing = terms.without(terms.weights != 0)
    for item in np.flatnonzero(~is_exact).tolist():  # Such a group may have no member set.
        bins.append((_bin(nothing, _factors(nothing, anchor), 0, items[:0], items[:0]), 1 << item))
    left_out = int(terms.weights[~is_inside].clip(None, 0).sum())
    return _priced(bins, count + int(labels.max()) + 1, costs, left_out, fields)


def into_clusters(node: Node, fields: Fields) -> Inference:
    """Each bit says that two items are together. All bits of a row have one item, its centre, in common."""
    anchor, costs, ends = node.model.size - 1, Costs(node, fields.number()), fields.pairs(_MOST_ITEMS)
    count, terms, rows = int(ends.max()) + 1, costs.terms, upper_limits(node, fields.rows(anchor + 1)[0], fields)
    centres, bits = fields.integers(count, len(rows.upper)), np.full((count, count), -1)
    bits[ends[:, 0], ends[:, 1]] = bits[ends[:, 1], ends[:, 0]] = np.arange(anchor)
    require(np.count_nonzero(bits >= 0) == 2 * anchor, "the bits are no pairs of items")
    require_implied(node.model.rows, node.ties, _transitivity(bits, anchor), fields.spend)
    pairs, items = ends[_factors(rows, anchor)], 1 << np.arange(count)
    require((pairs == centres[rows.owners, None]).any(axis=2).all(), "a row has no centre")
    linear = terms.without(terms.heads < anchor)
    members = np.hstack((ends[linear.tails].T, pairs.sum(axis=2) - centres[rows.owners]))
    cluster = _bin(joined(linear, rows), members, np.append(0, 1 << centres), items, (bits < 0) @ items)
    return _priced([(cluster, 0)], count, costs, int(terms.weights[terms.heads < anchor].clip(None, 0).sum()), fields)


def _transitivity(bits: IntMatrix, anchor: int) -> Rows:
    """Two items that are with a third are with each other. A pair without a bit is never together."""
    items = range(len(bits))
    triples = [(bits[c, i], bits[c, j], bits[i, j]) for c, (i, j) in product(items, combinations(items, 2))]
    table = np.array([own for own in triples if min(own[:2]) >= 0], np.int64).reshape(-1, 3)
    each, literals = np.arange(len(table)), 2 * np.where(table < 0, anchor, table).ravel()
    sums = over_spins(each.repeat(3), literals, literals, np.tile([1, 1, -1], len(each)), anchor)
    return rows_of(sums, np.full_like(each, -4), np.full_like(each, 4)).clipped()


def _factors(rows: Rows, anchor: int) -> IntMatrix:
    """Return the two bits of each term. A linear term has its one bit twice."""
    return np.array([rows.tails, np.where(rows.heads < anchor, rows.heads, rows.tails)])


def _bin(rows: Rows, members: IntMatrix, guards: Ints | int, items: Ints, barred: Ints) -> Bin:
    """The first row is the cost. Each term is the product of its two members."""
    require(len(items) <= _MOST_ITEMS and len(rows.upper) <= _MOST_ROWS, "a bin is too large")
    weights = np.zeros((len(items), len(items), len(rows.upper)), np.int64)
    np.add.at(weights, (members.min(axis=0), members.max(axis=0), rows.owners), rows.weights)
    return Bin(weights, rows.upper.copy(), guards + np.zeros_like(rows.upper), items, barred)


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
