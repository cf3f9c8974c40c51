"""The bound of a linear program, and fixing by its reduced costs.

Each row is first shown to follow from the problem's own. For any multiplier m, m * (sum - side) is never positive at a
feasible point, if the side is the upper one for m > 0 and else the lower. The objective plus those terms is at least
its value with every product at its best. A product that would take that to the cutoff by its other value is tied. All
of this is in unbounded integers.
"""

import numpy as np

from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import Rows, joined, sums_by
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.objective import Big

BITS = 96  # Multipliers are cut to so many bits after the point.
_MOST_REMEMBERED, _NO_CUTOFF = 200_000, -(2**61)


def fixed_point(reals: np.ndarray) -> Big:
    return np.array(list(map(int, np.ldexp(reals, BITS).ravel().tolist())), object).reshape(reals.shape)


def bounded(node: Node, fields: Fields) -> Inference:
    """The products are of bits if the rows are written in those, and else of spins. A cutoff asks for a part."""
    model, size, anchor, ties = node.model, node.model.size, node.model.size - 1, node.ties
    rows, is_in_bits = fields.rows(size)
    factors, cutoff = np.append(1 << BITS, fixed_point(fields.reals(len(rows.lower)))), fields.number()
    _require_valid(model, rows, fields)
    if is_in_bits:  # Other ties would mix the bits with their complements.
        ties = np.where(ties >> 1 == anchor, ties, 2 * np.arange(size))
    rows = joined(model.objective, rows).under(ties)
    value = -(factors * np.where(factors > 0, rows.upper, rows.lower)).sum()
    keys, places = np.unique(rows.tails * size + rows.heads, return_inverse=True)
    (tails, heads), weights = np.divmod(keys, size), sums_by(places, factors[rows.owners] * rows.weights, len(keys))
    if is_in_bits:  # A product of spins is 1 - 2y - 2y' + 4yy'.
        gains = -2 * sums_by(np.append(tails, heads), np.tile(weights, 2), size)[:-1]
        value += weights.sum() + np.minimum(gains, 0).sum() + 4 * np.minimum(weights[heads < anchor], 0).sum()
        tails, heads, weights, rises = np.arange(anchor), np.full(anchor, anchor), -gains, np.abs(gains)
    else:
        value, rises = value - np.abs(weights).sum(), 2 * np.abs(weights)
    if cutoff <= _NO_CUTOFF:
        return Inference(bound=-(-value >> BITS))
    room = (cutoff - 1 << BITS) - value
    pairs = np.column_stack((2 * tails, 2 * heads + (weights > 0)))[rises > room]
    return Inference([None if room < 0 else node.tied(pairs, cutoff)], cutoff, bound=-(-value >> BITS))


def _require_valid(model: Model, rows: Rows, fields: Fields) -> None:
    """The nodes of a tree use many of the same rows, so the model remembers those that have passed."""
    if len(model.implied) > _MOST_REMEMBERED:
        model.implied.clear()
    terms, starts = np.column_stack(rows[1:4]).tobytes(), (24 * rows.starts).tolist()
    keys = list(zip(map(terms.__getitem__, map(slice, starts, starts[1:])), *np.array(rows[4:]).tolist(), strict=True))
    if (is_new := np.array([key not in model.implied for key in keys], bool)).any():
        require_implied(model.rows, 2 * np.arange(model.size), rows.only(is_new), fields.spend)
        model.implied.update(keys)
