"""The dynamic program for one squared row: the least linear cost of every sum. The rows are left out.

Products in the rest count at their best. The table ends at a width that the fields give. Beyond it the square is
convex, and so is at least its tangent there, which one more entry of the table follows. So any width is valid.
"""

import numpy as np

from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import sums_by
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.reductions.squares import Squares

_MOST_SUMS, _UNREACHED = 2**26, 2**62


def tabulated(node: Node, fields: Fields) -> Inference:
    squares, width, anchor = Squares(node.model, fields), fields.number(), node.model.size - 1
    (_, members, _, entries, lower, upper), rest = squares.rows, squares.rest
    first, total = int(entries.clip(None, 0).sum()), int(np.abs(entries).sum())
    require(len(lower) == 1 and 0 < width <= min(total + 1, _MOST_SUMS) and np.abs(rest.weights).sum() < 2**60)
    fields.plan(len(members) * width)
    linear = sums_by(rest.tails, rest.weights * (rest.heads == anchor), anchor)
    least = rest.weights.clip(None, 0).sum() - linear[members].clip(None, 0).sum() + linear[members] @ (entries < 0)
    weight, below, above = int(squares.weights[0]), int(lower[0]) - first, int(upper[0]) - first
    slope = weight * (2 * width + 1 - below - above)
    costs, beyond = np.append(0, np.full(width - 1, _UNREACHED)), 2**200
    require(width > above)
    for step, rise in zip(np.abs(entries).tolist(), (linear[members] * np.sign(entries)).tolist(), strict=True):
        beyond, leaving = beyond + min(rise + slope * step, 0), np.arange(max(width - step, 0), width)
        if len(leaving := leaving[costs[leaving] < _UNREACHED // 2]):
            beyond = min(
                beyond, rise + int((costs[leaving] + min(slope, 2**62 // total) * (leaving + step - width)).min())
            )
        np.minimum(costs[step:], costs[: max(width - step, 0)] + rise, out=costs[step:])
        fields.spend(width)
    sums = np.flatnonzero(costs < _UNREACHED // 2)
    within = int((costs[sums] + weight * (sums - below) * (sums - above)).min())
    return Inference(
        bound=squares.constant + 2 * (int(least) + min(within, beyond + weight * (width - below) * (width - above)))
    )
