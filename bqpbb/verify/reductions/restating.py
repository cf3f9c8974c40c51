"""Writing a problem in other variables or rows.

Each rule takes every feasible point to a feasible point of the new problem, at no more energy. The new problem may
have further points, which can only lower its bound.
"""

from dataclasses import replace

import numpy as np

from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import MOST_MASS, TOO_LARGE, Rows, joined, places_in, rows_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require

_MOST_SQUARED_TERMS, _MOST_SQUARED_MASS = 10**6, 2**27


def renamed(node: Node, fields: Fields) -> Inference:
    """Each vertex becomes a literal of new ones. Vertices may share one only as far as the node has tied them."""
    model, literals = node.model, fields.integers(2 * node.model.size)
    size = node.require_within(literals)
    ties = np.column_stack((literals, literals[node.ties >> 1] ^ (node.ties & 1)))
    return Inference([Model(size, model.objective.under(literals), model.rows.under(literals)).whole(ties)])


def with_rows(node: Node, fields: Fields) -> Inference:
    """Rows that follow from the problem's own take their place."""
    rows = fields.rows(node.model.size)[0]
    require_implied(node.model.rows, node.ties, rows, fields.spend)
    return Inference([node.with_rows(rows)])


def with_squared_ranges(node: Node, fields: Fields) -> Inference:
    """A linear row, with lower <= a <= upper, gets the companion (a - lower)(a - upper) <= 0."""
    model, rows = node.model, fields.rows(node.model.size)[0]
    require_implied(model.rows, node.ties, rows, fields.spend)
    starts, lengths = rows.starts, np.diff(rows.starts)[rows.owners]
    require((rows.heads == model.size - 1).all() and lengths.sum() <= _MOST_SQUARED_TERMS, "a row is not linear")
    require(rows.sums(np.abs(rows.weights)).max(initial=0) < _MOST_SQUARED_MASS, TOO_LARGE)
    firsts = np.repeat(np.arange(len(lengths)), lengths)
    seconds = np.arange(len(firsts)) + (starts[rows.owners] + lengths - np.cumsum(lengths))[firsts]
    squares = rows.owners[firsts], 2 * rows.tails[firsts], 2 * rows.tails[seconds]
    linear = *rows.terms[:3], -(rows.lower + rows.upper)[rows.owners] * rows.weights
    parts = [(*squares, rows.weights[firsts] * rows.weights[seconds]), linear]
    squared = rows_of(parts, np.full(len(rows.lower), -(2**61)), -rows.lower * rows.upper)
    return Inference([node.with_rows(joined(model.rows, squared))])


def substituted(node: Node, fields: Fields) -> Inference:
    """Multiples of rows that follow from the problem's own cancel one term of each, wherever it occurs.

    That replaces a variable by the product that it stands for, or takes out a product that is always 0. The objective
    gets m * (sum - side), for the side that makes this not positive. The sides of a constraint move with its sum.
    """
    model, rows = node.model, fields.rows(node.model.size)[0]
    require_implied(model.rows, node.ties, rows, fields.spend)
    pairs = np.sort(fields.pairs(model.size), axis=1) @ np.array([model.size, 1])
    require(len(pairs) == len(rows.lower))
    pivots = rows.sums(rows.weights * (rows.tails * model.size + rows.heads == pairs[rows.owners]))

    def cancelled(own: Rows) -> Rows:
        chosen = places_in(pairs, own.tails * model.size + own.heads)
        owners, weights, chosen = own.owners[chosen >= 0], own.weights[chosen >= 0], chosen[chosen >= 0]
        factors, starts = -(weights // np.where(pivots[chosen], pivots[chosen], 1)), rows.starts
        masses, lengths = rows.sums(np.abs(rows.weights))[chosen] + 1.0, np.diff(starts)[chosen]
        require(np.bincount(owners, np.abs(factors) * masses).max(initial=0) < 2 * MOST_MASS, TOO_LARGE)
        require(lengths.max(initial=0) <= 6, "a substitution is too long")
        uses = np.repeat(np.arange(len(chosen)), lengths)
        terms = np.arange(len(uses)) + (starts[chosen + 1] - np.cumsum(lengths))[uses]
        added = owners[uses], 2 * rows.tails[terms], 2 * rows.heads[terms], factors[uses] * rows.weights[terms]
        lower, upper, moves = own.lower.copy(), own.upper.copy(), factors * np.array(rows[4:])[:, chosen]
        np.add.at(lower, owners, moves.min(axis=0))
        np.add.at(upper, owners, moves.max(axis=0))
        return rows_of([own.terms, added], lower, upper)

    doubled = Rows._make([*model.rows[:3], *(2 * column for column in model.rows[3:])])  # Its factors are then whole.
    ties = np.column_stack((2 * np.arange(model.size), node.ties))
    part = Model(model.size, cancelled(model.objective), cancelled(doubled)).whole(ties)
    return Inference([part and replace(part, is_faithful=node.is_faithful)])  # Each point stays the same point.
