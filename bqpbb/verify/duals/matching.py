"""The bound of a minimum T-join, and the edges that it fixes. The rows are left out.

A face is a set of edges that meets every vertex evenly, so every cut meets it evenly. Hence the edges that a point does
not satisfy meet just those faces oddly that have an odd number of positive weights: they form a T-join.

The moats are a tree with a length for each branch, on which every face has a place. If no edge is shorter than the way
between the places of its two faces, a join is at least as long as its image there, plus the slack of its edges. That
image covers each branch with an odd number of terminals below it. The checker tests all of this, for any fields.
"""

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import MOST_MASS, TOO_LARGE, signs_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require


def bounded(node: Node, fields: Fields) -> Inference:
    """An edge's length is twice its weight in some unit, times a scale, plus twice a pull of 1, 0 or -1.

    A point that departs from a pull, or uses an edge with slack, has a longer join. The part has the other points.
    """
    (_, tails, heads, weights, _, _), least = node.model.objective, node.model.energies.least
    faces = np.array([fields.integers(2 * len(weights), len(weights)) for _ in range(2)])
    corners = np.sort(np.array([tails, heads])[:, None] << 32 | faces, axis=None)
    require((corners[::2] == corners[1::2]).all(), "a face is no cycle")
    unit, scale, has_part = fields.integers(count=3).tolist()
    pulls = fields.integers(3, len(weights)) - 1
    require(unit > 0 and scale > 0 and int((np.abs(weights) // unit).sum()) * scale <= MOST_MASS, TOO_LARGE)
    ends = node.ties[tails] ^ node.ties[heads]
    is_open = (ends > 1) | (weights * signs_of(ends) > 0)  # A join cannot have an edge that the ties satisfy.
    lengths, terminals = 2 * (np.abs(weights) // unit * scale + pulls), np.bincount(faces[:, weights > 0].ravel()) % 2
    width, distances = _moats(fields, faces, np.flatnonzero(terminals))
    require((distances <= lengths)[is_open].all(), "an edge is shorter than its moats")

    def energy(length: int) -> int:
        return int(least - 2 * unit * ((int((pulls > 0).sum()) - length) // scale))

    is_tied = (pulls != 0) | (distances < lengths)
    pairs = np.column_stack((2 * tails, 2 * heads + ((weights > 0) != (pulls > 0))))[is_tied]
    floor = energy(width // 2 + 1)
    return Inference([node.tied(pairs, floor)] if has_part else [], floor, bound=energy(-(-width // 2)))


def _moats(fields: Fields, faces: Ints, terminals: Ints) -> tuple[int, Ints]:
    """Return the length of the branches that a join must cover, and the way between the faces of each edge."""
    parents = fields.integers()
    widths, branches = fields.integers(2**61, len(parents)), fields.integers(len(parents))
    is_tree = (parents >= 0) & (parents < np.arange(len(parents)).clip(1))
    require(is_tree.all() and widths[0] == 0 and widths.sum(dtype=float) <= 2.0**61, "the moats form no tree")
    ends, levels, jumps = widths.copy(), np.sign(np.arange(len(parents))), [parents]
    counts = np.bincount(branches[terminals], minlength=len(parents)) % 2
    while jumps[-1].any():  # Each round doubles the number of branches that the sums have taken in.
        ends, levels = ends + ends[jumps[-1]], levels + levels[jumps[-1]]
        counts = (counts + np.bincount(jumps[-1][counts > 0], minlength=len(parents))) % 2
        jumps.append(jumps[-1][jumps[-1]])
    heights = fields.integers(count=len(branches)).clip((ends - widths)[branches], ends[branches])
    heights[terminals] = ends[branches[terminals]]
    low, high = np.take_along_axis(branches[faces], np.argsort(-levels[branches[faces]], axis=0), axis=0)
    for power, jump in enumerate(jumps):
        low = np.where((levels[low] - levels[high]) >> power & 1, jump[low], low)
    for jump in reversed(jumps):
        low, high = np.where(jump[low] != jump[high], (jump[low], jump[high]), (low, high))
    turns = np.minimum(heights[faces].min(axis=0), ends[np.where(low == high, low, parents[low])])
    return int(widths[counts > 0].sum()), (heights[faces] - turns).sum(axis=0)
