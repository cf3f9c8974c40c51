"""Tying vertices because some flips bring any point to those ties, and never raise its energy.

Each rule tests that for the ties that the fields name, on the problem's own weights. Some point of least energy then
has them.
"""

import numpy as np

from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import MOST_MASS, NO_ROWS, Rows, joined, places_in, signs_of, sums_by
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require

_NOT_DOMINANT = "a tie does not follow from dominance"


def by_one_weight(node: Node, fields: Fields) -> Inference:
    """In turn, the class of a literal follows one whose weight is at least all its others. The rows are left out."""
    model, ties, pairs = node.model, node.ties, fields.pairs(2 * node.model.size)
    (_, tails, heads, weights, _, _), size = model.objective, model.size
    for own, partner in pairs.tolist():
        own, partner = ties[own >> 1] ^ (own & 1), ties[partner >> 1] ^ (partner & 1)
        is_member = ties >> 1 == own >> 1
        cut = np.flatnonzero(is_member[tails] != is_member[heads])
        others = ties[tails[cut]] ^ ties[heads[cut]] ^ own  # These are the literals that `own` is multiplied by.
        row = sums_by(others >> 1, weights[cut] * signs_of(others), size)
        is_dominant = -2 * signs_of(partner) * row[partner >> 1] >= np.abs(row).sum()
        require(own >> 1 != partner >> 1 and is_dominant, _NOT_DOMINANT)
        ties = np.where(is_member, ties ^ own ^ partner, ties)
    free = Model(size, model.objective, NO_ROWS) if len(model.rows.lower) else model
    return Inference([free.whole(np.column_stack((2 * np.arange(size), ties)))])


def by_flow(node: Node, fields: Fields) -> Inference:
    """Each vertex follows a literal of a leader, by roof duality. The rows are left out.

    A flow runs on the edges that the ties satisfy, within their weights. Each follower must receive the weight of all
    its other edges. Flipping the followers that disagree with a leader gains on every edge by which flow enters them,
    and so gains at least what their other edges can lose.
    """
    model, size = node.model, node.model.size
    (_, tails, heads, weights, _, _), ties = model.objective, fields.integers(2 * size, size)
    ends = fields.pairs(size)
    amounts, edges = fields.integers(count=len(ends)), places_in(tails * size + heads, ends @ np.array([size, 1]))
    require((edges >= 0).all() and np.abs(amounts * 1.0).sum() < 2 * MOST_MASS)
    flows, is_follower = sums_by(edges, amounts, len(weights)), ties != 2 * np.arange(size)
    is_satisfied = (ties[tails] >> 1 == ties[heads] >> 1) & (weights * signs_of(ties[tails] ^ ties[heads]) < 0)
    demands = np.abs(weights) * ~is_satisfied
    received = sums_by(np.append(heads, tails), np.append(flows - demands, -flows - demands), size)
    require((np.abs(flows) <= np.abs(weights) * is_satisfied).all() and not is_follower[ties >> 1].any(), _NOT_DOMINANT)
    require((received[is_follower] >= 0).all(), _NOT_DOMINANT)
    return Inference([Model(size, model.objective, NO_ROWS).whole(np.column_stack((2 * np.arange(size), ties)))])


def by_signs(node: Node, fields: Fields) -> Inference:
    """These literals equal the anchor, where that never raises the energy nor brings a row nearer to a side."""
    model, anchor = node.model, node.model.size - 1
    literals, wishes = fields.integers(2 * anchor), np.zeros(model.size, np.int64)
    wishes[literals >> 1] = signs_of(literals)
    rows: Rows = joined(model.objective._replace(lower=np.array([-(2**61)]), upper=np.array([-(2**61)])), model.rows)
    owners, ends, weights = np.tile(rows.owners, 2), np.append(rows.tails, rows.heads), np.tile(rows.weights, 2)
    keys, places = np.unique(owners * model.size + ends, return_inverse=True)
    is_linear = np.tile(rows.heads == anchor, 2)
    (owners, ends), mass = np.divmod(keys, model.size), rows.sums(np.abs(rows.weights))
    pull, spread = (sums_by(places, own, len(keys)) for own in (weights * is_linear, np.abs(weights) * ~is_linear))
    can_rise, can_fall = wishes[ends] * pull + spread > 0, wishes[ends] * pull - spread < 0
    is_harmful = (can_rise & (rows.upper < mass)[owners]) | (can_fall & (rows.lower > -mass)[owners])
    require(not is_harmful[wishes[ends] != 0].any(), _NOT_DOMINANT)
    fixed = np.flatnonzero(wishes)
    return Inference([model.whole(np.column_stack((2 * fixed + (wishes[fixed] < 0), np.full_like(fixed, 2 * anchor))))])
