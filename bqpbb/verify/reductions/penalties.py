"""Turning squared rows back into constraints, by an exchange argument that the checker makes itself.

Slack bits occur in one row only, and their sums leave out no value. With them at their best, half the energy is the
rest plus a convex cost of each row's sum. If some point is not above the ceiling, take the best with the fewest ones.

1. No row costs it more than the ceiling leaves above the least of the rest.
2. Flipping a bit loses at most what the rest can, plus what each of its rows can at an end of the sums still possible.
3. Where a row is violated by e, some bit pushes it that way. If the bits whose flip back would not pay at e are too
   light to cause that, then one flip pays, which the choice of the point rules out. So the violation is less than e.
4. Likewise the point does not pay a product that is at least all that dropping one of its bits can lose.

So that point is in the new problem, where a variable pays for each unit of violation that is left. The fields only say
which squares to take, and each limit that they claim must follow from these steps.
"""

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, Marks
from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import Rows, Terms, joined, over_spins, places_in, rows_of, signs_of, sums_by
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.reductions.squares import Squares

_MOST_EXCESS, _ROUNDS = 8, 5
_MAY_BE_PAID = "an optimum may pay a penalty"


def as_constraints(node: Node, fields: Fields) -> Inference:
    """Terms of the rest that touch a slack bit, or are no larger than the noise, count at their best."""
    squares, size, anchor = Squares(node.model, fields), node.model.size, node.model.size - 1
    count, rest, is_slack = len(squares.weights), squares.rest, np.append(fields.marks(anchor), False)
    is_kept, claimed = fields.marks(count), fields.integers(_MOST_EXCESS).reshape(2, -1)
    conflicts, (noise, ceiling) = fields.pairs(2 * anchor), fields.integers(count=2).tolist()
    least = squares.constant + 2 * int(np.minimum(rest.weights, 0).sum())
    ranges, is_loose = _without_slack(squares.rows, is_slack), is_slack[rest.tails] | is_slack[rest.heads]
    excess, drop_losses = _exchanged(squares, ranges, rest.weights * ~is_loose, size, (ceiling - least) // 2)
    require(claimed.shape[1] == np.count_nonzero(~is_kept) and (excess[:, ~is_kept] <= claimed).all(), _MAY_BE_PAID)
    paid = places_in(rest.tails * size + rest.heads, np.sort(conflicts >> 1, axis=1) @ np.array([size, 1]))
    costs = np.append(rest.weights * ~is_loose, 0)[paid] * signs_of(conflicts[:, 0] ^ conflicts[:, 1])
    is_dropped = (conflicts & 1 == 0) & (costs[:, None] >= drop_losses[conflicts >> 1]) & ~is_slack[conflicts >> 1]
    require((is_dropped.any(axis=1) & (costs > 0)).all() and len(np.unique(paid)) == len(paid), _MAY_BE_PAID)

    is_noise = is_loose | (np.abs(rest.weights) <= noise)
    weights, side = (
        rest.weights * ~is_noise,
        np.array([-squares.constant - 2 * rest.weights[is_noise].clip(None, 0).sum()]),
    )
    rows, is_pair = ranges.only(~is_kept), rest.heads < anchor
    sides, owners, units = np.nonzero(np.arange(_MOST_EXCESS) < claimed[:, :, None])
    stays = ~(is_slack & np.isin(np.arange(size), squares.rows.only(~is_kept).tails))
    last = np.count_nonzero(stays) - 1 + len(owners)  # This is the new anchor, after the variables for violations.
    literals, added = (
        np.append(2 * np.cumsum(stays[:-1]) - 2, 2 * last).clip(0),
        2 * (last - len(owners) + np.arange(len(owners))),
    )
    rises = squares.weights[~is_kept][owners] * (2 * units + 1 + squares.sides[~is_kept][owners] % 2)
    barred, (_, firsts, seconds, of_kept) = literals[conflicts >> 1] ^ (conflicts & 1), squares.terms(is_kept)
    terms = [
        *_linear(0, np.append(literals[rest.tails[~is_pair]], added), np.append(weights[~is_pair], rises), last),
        *over_spins(0, literals[rest.tails[is_pair]], literals[rest.heads[is_pair]], weights[is_pair] // 2, last),
        *over_spins(0, *barred.T, -(costs * ~is_noise[paid]) // 2, last),
        (0, literals[firsts >> 1], literals[seconds >> 1], of_kept),
    ]
    members, each = np.append(literals[rows.tails], added), np.arange(len(barred))
    sums = _linear(np.append(rows.owners, owners), members, np.append(rows.weights, signs_of(sides)), last)
    of_conflicts = rows_of(_linear(each.repeat(2), barred.ravel(), 1, last), 0 * each, 0 * each + 2)
    model = Model(
        last + 1, rows_of(terms, side, side), joined(rows_of(sums, 2 * rows.lower, 2 * rows.upper), of_conflicts)
    )
    return Inference([model.whole()], ceiling + 1, bound=least)


def _linear(owners: Ints | int, literals: Ints, weights: Ints | int, anchor: int) -> list[Terms]:
    """Return terms for twice the weight where a literal holds."""
    return [(owners, literals ^ 1, 2 * anchor, weights), (owners, literals, literals, weights)]


def _without_slack(rows: Rows, is_slack: Marks) -> Rows:
    """Return the rows without their slack bits, between the sums that cost nothing."""
    is_bit = is_slack[rows.tails]
    ranked = np.flatnonzero(is_bit)[np.lexsort((np.abs(rows.weights[is_bit]), rows.owners[is_bit]))]
    sizes, owners = np.abs(rows.weights[ranked]), rows.owners[ranked]
    earlier = np.cumsum(sizes) - sizes
    has_no_gaps = (sizes <= 1 + earlier - earlier[np.searchsorted(owners, owners)]).all()
    require(has_no_gaps and len(np.unique(rows.tails[is_bit])) == len(ranked), "some bits are no slack")
    lower, upper = (
        rows.lower - rows.sums(rows.weights.clip(0) * is_bit),
        rows.upper + rows.sums((-rows.weights).clip(0) * is_bit),
    )
    return Rows._make([*(column[~is_bit] for column in rows[:4]), lower, upper])


def _exchanged(squares: Squares, rows: Rows, rest: Ints, size: int, budget: int) -> tuple[IntMatrix, Ints]:
    """Return by how much that point can be under and over each range, and the most that dropping each bit can lose."""
    owners, bits, _, entries, lower, upper = rows
    least, most, each = rows.sums(entries.clip(None, 0)), rows.sums(entries.clip(0)), np.arange(len(lower))

    def cost(row: Ints, sums: Ints) -> Ints:
        excess = np.maximum(sums - upper[row], lower[row] - sums).clip(0)
        return np.asarray(squares.weights[row] * excess * (excess + squares.sides[row] % 2))

    ends, is_pair = np.append(squares.rest.tails, squares.rest.heads), squares.rest.heads < size - 1
    of_rest = np.array([sums_by(ends, np.tile(np.where(is_pair, own.clip(0), own), 2), size) for own in (-rest, rest)])
    excess = np.array([lower - least, most - upper]).clip(0)
    for turn in range(_ROUNDS + 1):
        in_rows = np.empty((2, len(entries)), np.int64)
        for move, step in enumerate((-entries, entries)):  # A bit is dropped, or added.
            limits = least[owners] - step.clip(None, 0), most[owners] - step.clip(0)
            sums = np.array([lower - excess[0], upper + excess[1]])[:, owners].clip(*limits)
            in_rows[move] = (cost(owners, sums + step) - cost(owners, sums)).max(axis=0)
        losses = of_rest + [sums_by(bits, own, size) for own in in_rows]
        needs = losses[:, bits] - in_rows + np.array([[0], [1]])  # Adding a bit must gain.
        for side, sign, limit, far in ((0, -1, lower, most), (1, 1, upper, least)) if turn < _ROUNDS else ():
            for step in range(1, min(int(excess[side].max(initial=0)), _MOST_EXCESS) + 1):
                before = (limit + sign * step).clip(least, most)
                after = (before[owners] - sign * np.abs(entries)).clip(least[owners], most[owners])
                pays = cost(owners, before[owners]) - cost(owners, after) >= np.where(sign * entries > 0, *needs)
                is_useless = (
                    ~pays | (np.abs(after - before[owners]) < np.abs(entries)) | (before != limit + sign * step)[owners]
                )
                is_out = rows.sums(np.abs(entries) * is_useless) < sign * (limit - far) + step
                is_out |= (cost(each, before) > min(budget, 2**62)) & (before == limit + sign * step)
                excess[side, is_out] = np.minimum(excess[side, is_out], step - 1)
    return excess, losses[0]
