"""Splitting a problem into parts that are bounded each by itself.

A point gives each copy of a vertex that vertex's spin, and so keeps its energy and its rows. The least of a sum is at
least the sum of the least values. A term that fits in no part counts at its best. So any division is valid, and one
into components or biconnected blocks loses nothing.
"""

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import Rows, places_in, rows_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require


def with_copies(node: Node, fields: Fields) -> Inference:
    """Each new vertex is a copy of an old one, in one of the parts. A term goes to the home part of one of its ends."""
    model, size = node.model, node.model.size
    origins = fields.integers(size)
    parts, homes = fields.integers(len(origins), len(origins)), fields.integers(len(origins), size)
    require(0 < len(origins) <= 4 * size)

    def copied(rows: Rows) -> Rows:
        places = np.full((2, len(rows.tails)), -1)
        for ends in (rows.heads, rows.tails):
            found = places_in(parts * size + origins, homes[ends] * size + np.array([rows.tails, rows.heads]))
            places = np.where((found >= 0).all(axis=0), found, places)
        owners, tails, heads, *others = rows._replace(tails=places[0], heads=places[1]).without(places[0] < 0)
        return rows_of([(owners, 2 * tails, 2 * heads, others[0])], *others[1:])

    return Inference([Model(len(origins), copied(model.objective), copied(model.rows)).whole()])


def apart(node: Node, fields: Fields) -> Inference:
    """The parts are ranges of vertices. Each has the rows that lie within it, and an energy without a constant."""
    model, boundaries, zero = node.model, fields.integers(node.model.size + 1), np.zeros(1, np.int64)
    require(len(boundaries) > 1 and boundaries[0] == 0 and boundaries[-1] == model.size)
    require((np.diff(boundaries) > 0).all())
    labels, rows = np.repeat(np.arange(len(boundaries) - 1), np.diff(boundaries)), model.rows
    objective = model.objective.without(labels[model.objective.tails] != labels[model.objective.heads])
    homes = np.append(labels[rows.tails], 0)[rows.starts[:-1]]
    is_outside = (labels[rows.tails] != homes[rows.owners]) | (labels[rows.heads] != homes[rows.owners])
    homes[rows.sums(is_outside) > 0], parts = -1, []
    starts: Ints = np.searchsorted(objective.tails, boundaries)
    for label, (first, end) in enumerate(zip(boundaries.tolist(), boundaries[1:].tolist(), strict=False)):
        terms = (column[starts[label] : starts[label + 1]] for column in objective[:4])
        own = Rows._make([*terms, zero, zero]), rows.only(homes == label)
        moved = (each._replace(tails=each.tails - first, heads=each.heads - first) for each in own)
        parts.append(Model(end - first, *moved).whole())
    return Inference(parts, sum=-int(objective.upper[0]))
