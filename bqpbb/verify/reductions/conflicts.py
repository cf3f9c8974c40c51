"""Pairs of literals that cannot both hold, and vertices that a neighbour can replace among them.

Let a bit u conflict with v and with all of v's other neighbours, and cost no less than v. If both occur only linearly
and in conflicts, then clearing u and setting v keeps a point feasible and no dearer. The checker tests that in turn for
the pairs that the fields name, so some best point has all those bits clear.
"""

from collections import defaultdict

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Marks
from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import over_bits, sums_by
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require


def conflicts_of(model: Model) -> tuple[IntMatrix, Marks]:
    """Return conflicts that one product or one row of two bits shows, and mark the rows that only bar two set bits."""
    (bits, at_zero), anchor, found = over_bits(model.rows, model.size), model.size - 1, []
    is_short = (np.diff(bits.starts) == 2) & (bits.sums(bits.heads < anchor) == 0)
    needs, rooms = bits.sums(np.abs(bits.weights)), []
    for weights, side in ((bits.weights, bits.upper - at_zero), (-bits.weights, at_zero - bits.lower)):
        rooms.append(room := side // 2 - bits.sums(weights.clip(None, 0)))
        found.append((2 * bits.tails + (weights < 0))[(is_short & (needs > room))[bits.owners]].reshape(-1, 2))
        found.append(2 * np.column_stack(bits[1:3])[(bits.heads < anchor) & (weights > room[bits.owners])])
    fits = bits.sums((bits.weights > 0) & (bits.weights <= rooms[0][bits.owners])) == 2
    return np.vstack(found), is_short & fits & (needs > rooms[0]) & (needs <= rooms[1])


def replaced(node: Node, fields: Fields) -> Inference:
    """Each pair has a vertex whose bit is cleared, and the one that replaces it."""
    model, pairs, anchor = node.model, fields.pairs(node.model.size - 1), node.model.size - 1
    (bits, _), is_conflict, near = over_bits(model.objective, model.size), conflicts_of(model)[1], defaultdict(set)
    costs, others = sums_by(bits.tails, bits.weights, model.size), model.rows.only(~is_conflict)
    is_mixed = np.isin(
        np.arange(anchor), [*others.tails, *others.heads, *np.array(bits[1:3])[:, bits.heads < anchor].flat]
    )
    require(
        not is_mixed[pairs].any() and (costs[pairs[:, 0]] >= costs[pairs[:, 1]]).all(), "a vertex cannot be replaced"
    )
    for first, second in model.rows.only(is_conflict).tails.reshape(-1, 2).tolist():
        near[first].add(second)
        near[second].add(first)
    for cleared, heir in pairs.tolist():
        require(near[heir] - near[cleared] == {cleared}, "a vertex cannot be replaced")
        for other in near.pop(cleared):
            near[other].remove(cleared)
    return Inference([model.whole(np.column_stack((2 * pairs[:, 0], np.full(len(pairs), 2 * anchor))))])
