"""Eliminating vertices along an order. The rows are left out.

The terms at those vertices may meet just one other class, whose spin can be 1 since a point and its negative have the
same energy. The checker finds the least sum of those terms, as far as it is below a limit. The least energy is at least
that plus the least of the other terms, whatever the order and the limit are.
"""

import numpy as np

from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import NO_ROWS, Rows
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.replays.tables import Table, least_sum, work_of


def eliminated(node: Node, fields: Fields) -> Inference:
    """With a cutoff, the other terms count at their best. Without one, they make up the part."""
    size, objective = node.model.size, node.model.objective.under(node.ties)
    order, cutoffs = node.ties[fields.integers(size)] >> 1, fields.integers().tolist()
    ranks, count = np.full(size, len(order)), len(order)
    ranks[order] = np.arange(count)
    ends = np.array([objective.tails, objective.heads])
    is_inside = ranks[ends].min(axis=0) < count
    require(len(np.unique(ends[:, is_inside][ranks[ends[:, is_inside]] == count])) <= 1, "an order leaves vertices out")
    weights = objective.weights[is_inside]
    rest = Rows._make([*(own[~is_inside] for own in objective[:4]), *objective[4:]])
    unit, mass = max(int(np.gcd.reduce(weights)), 1), int(np.abs(weights).sum())
    part = Model(size, rest, NO_ROWS)
    cap = min([mass // unit, *(max(-((part.energies.least - mass - cutoff) // (2 * unit)), 0) for cutoff in cutoffs)])
    is_cut = np.array([[0, 1], [1, 0]])
    costs = (np.abs(weights) // unit)[:, None, None] * (is_cut ^ (weights > 0)[:, None, None])
    tables: list[Table] = [
        ((first, second), table) if second < count else ((first,), table[0])
        for (first, second), table in zip(np.sort(ranks[ends[:, is_inside]].T).tolist(), costs, strict=True)
    ]
    fields.plan(work_of(tables, [2] * count))
    least = 2 * unit * least_sum(tables, [2] * count, cap, fields.spend) - mass
    return (
        Inference(bound=least + part.energies.least)
        if cutoffs
        else Inference([Model(size, rest._replace(upper=rest.upper - least), NO_ROWS).whole()])
    )
