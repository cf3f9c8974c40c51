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

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, Marks
from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import Rows, Terms, joined, over_spins, places_in, rows_of, signs_of, sums_by
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.reductions.squares import Squares

_MOST_EXCESS, _ROUNDS = 8, 5
_MAY_BE_PAID = "an optimum may pay a penalty"


class _Claims(NamedTuple):
    is_slack: Marks
    is_kept: Marks  # These squares stay in the objective.
    excess: IntMatrix  # The point is under and over the range of each other row by at most so much.
    conflicts: IntMatrix  # It has no pair of these literals both holding.
    noise: int  # Terms of the rest up to this magnitude count at their best, as do those of slack bits.
    ceiling: int


def as_constraints(node: Node, fields: Fields) -> Inference:
    squares, size = Squares(node.model, fields), node.model.size
    marks, rest = (np.append(fields.marks(size - 1), False), fields.marks(len(squares.weights))), squares.rest
    limits = fields.integers(_MOST_EXCESS).reshape(2, -1), fields.pairs(2 * size - 2)
    claims = _Claims._make([*marks, *limits, *fields.integers(count=2).tolist()])
    least, ranges = squares.constant + 2 * int(rest.weights.clip(None, 0).sum()), _without_slack(squares.rows, marks[0])
    weights = rest.weights * ~(claims.is_slack[rest.tails] | claims.is_slack[rest.heads])
    excess, drop_losses = _exchanged(squares, ranges, weights, size, (claims.ceiling - least) // 2)
    excess, conflicts = excess[:, ~claims.is_kept], claims.conflicts
    require(excess.shape == claims.excess.shape and (excess <= claims.excess).all(), _MAY_BE_PAID)
    paid = places_in(rest.tails * size + rest.heads, np.sort(conflicts >> 1, axis=1) @ np.array([size, 1]))
    costs = np.append(weights, 0)[paid] * signs_of(conflicts[:, 0] ^ conflicts[:, 1])
    can_drop = (conflicts & 1 == 0) & (costs[:, None] >= drop_losses[conflicts >> 1])
    require((can_drop.any(axis=1) & (costs > 0)).all(), _MAY_BE_PAID)
    model = _model_of(squares, ranges.only(~claims.is_kept), claims, weights * (np.abs(weights) > claims.noise), paid)
    return Inference([model.whole()], claims.ceiling + 1, bound=least)


def _model_of(squares: Squares, rows: Rows, claims: _Claims, weights: Ints, paid: Ints) -> Model:
    """It has the bits but for the slack of these rows, and then one for each unit of violation.

    The weights are those of the rest that stay. The products of conflicts, at these places, are taken out.
    """
    rest, is_kept, is_pair = squares.rest, claims.is_kept, squares.rest.heads < len(claims.is_slack) - 1
    side = np.array([-squares.constant - 2 * rest.weights[weights == 0].clip(None, 0).sum()])
    sides, owners, units = np.nonzero(np.arange(_MOST_EXCESS) < claims.excess[:, :, None])
    stays = ~(claims.is_slack & np.isin(np.arange(len(claims.is_slack)), squares.rows.only(~is_kept).tails))[:-1]
    added, anchor = 2 * (stays.sum() + np.arange(len(owners))), int(stays.sum()) + len(owners)
    literals = np.append(2 * np.cumsum(stays) - 2, 2 * anchor).clip(0)
    rises = squares.weights[~is_kept][owners] * (2 * units + 1 + squares.sides[~is_kept][owners] % 2)
    barred = literals[claims.conflicts >> 1] ^ (claims.conflicts & 1)
    (_, firsts, seconds, of_kept) = squares.terms(is_kept)
    terms = [
        *_linear(0, np.append(literals[rest.tails[~is_pair]], added), np.append(weights[~is_pair], rises), anchor),
        *over_spins(0, literals[rest.tails[is_pair]], literals[rest.heads[is_pair]], weights[is_pair] // 2, anchor),
        *over_spins(0, barred[:, 0], barred[:, 1], -np.abs(weights[paid]) // 2, anchor),
        (0, literals[firsts >> 1], literals[seconds >> 1], of_kept),
    ]
    members, each = np.append(literals[rows.tails], added), np.arange(len(barred))
    sums = _linear(np.append(rows.owners, owners), members, np.append(rows.weights, signs_of(sides)), anchor)
    of_conflicts = rows_of(_linear(each.repeat(2), barred.ravel(), 1, anchor), 0 * each, 0 * each + 2)
    return Model(
        anchor + 1, rows_of(terms, side, side), joined(rows_of(sums, 2 * rows.lower, 2 * rows.upper), of_conflicts)
    )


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
    lower = rows.lower - rows.sums(rows.weights.clip(0) * is_bit)
    upper = rows.upper + rows.sums((-rows.weights).clip(0) * is_bit)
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
        for move, change in enumerate((-entries, entries)):  # A bit is dropped, or added.
            limits = least[owners] - change.clip(None, 0), most[owners] - change.clip(0)
            sums = np.array([lower - excess[0], upper + excess[1]])[:, owners].clip(*limits)
            in_rows[move] = (cost(owners, sums + change) - cost(owners, sums)).max(axis=0)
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
