"""Branching. The parts cover the problem whatever the fields are, so its least energy is the least of theirs."""

import numpy as np

from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import joined
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require


def on_pairs(node: Node, fields: Fields) -> Inference:
    """Each part but the last has one pair of literals opposite, and those before it equal. The last has all equal."""
    pairs, parts, rest = fields.pairs(2 * node.model.size), list[Node | None](), node if node else None
    require(len(pairs) <= node.model.size)
    for pair in pairs[:, None]:
        parts.append(rest and rest.tied(pair ^ np.array([0, 1])))
        rest = rest and rest.tied(pair)
    return Inference([*parts, rest])


def on_row(node: Node, fields: Fields) -> Inference:
    """The sum of a row is above its upper side in the first part, and not above it in the second."""
    row, far = fields.rows(node.model.size)[0], np.array([2**61])
    require(len(row.upper) == 1)
    halves = row._replace(lower=row.upper + 1, upper=far), row._replace(lower=-far)
    return Inference([node.with_rows(joined(node.model.rows, half)) for half in halves])
