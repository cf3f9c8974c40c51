"""The exchange argument, which bounds how far an optimum can violate each recognised constraint.

With its slack bits at their best, the energy of a point y in {0, 1} is rest(y) + the sum over rows of cost(a'y). Each
cost is convex, and 0 within its row's range. Take the optimum that has the fewest ones, slack bits aside. Then:

1. No row costs it more than the ceiling less the least of the rest, since no other cost is negative (`_affordable`).
2. Flipping one variable raises the rest by at most `flip_losses`. It raises the cost of a row by cost(t + step) -
   cost(t). By convexity that is monotone in t, so it is largest at an end of the activities t that are still possible
   (`_losses_in_rows`).
3. Suppose that a row exceeds its upper side by at least e. Call a variable useful if flipping it back, at an excess of
   e, saves that row at least what the flip can lose everywhere else. By convexity it saves no less at a larger
   excess. The variables that stand at their higher value in this row have magnitudes that add up to the activity less
   its minimum. If the variables that are not useful add up to less than that, one of them is useful. Flipping it gives
   a better point, or an equal one with fewer ones, which is a contradiction. So the excess is below e (`_unmendable`).
   The lower side is alike.

Step 2 uses only what has been proved of this same optimum, so steps 2 and 3 may be repeated. A flip to 0 need only lose
nothing, while a flip to 1 must gain. For a list of solutions, both must gain more than the list's window, and the
argument then holds for every point of the list. All numbers are integers, in half energies as in `Terms`.
"""

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection
from bqpbb.presolve.structure.rows import Ranges, ranges_of
from bqpbb.problem.constraints import sum_by
from bqpbb.representations.terms import Terms

DROP, ADD = range(2)
UNDER, OVER = range(2)


def least_gains(detection: Detection) -> Ints:
    """Return what a drop and an addition must gain to rule a point out.

    Slack bits move with them, and so does their noise.
    """
    gain, noise = (detection.known.margin + 1) // 2, 2 * detection.noise_mass if detection.is_slack.any() else 0
    return np.array([gain + noise, max(gain, 1) + noise])


def flip_losses(terms: Terms) -> IntMatrix:
    """Return the most that a drop and an addition of each variable can cost."""
    sums, masses = (pairs @ np.ones(len(terms.linear), np.int64) for pairs in (terms.pairs, abs(terms.pairs)))
    return np.stack((masses // 2 - sums // 2 - terms.linear, masses // 2 + sums // 2 + terms.linear))


def bound_the_excess(detection: Detection) -> None:
    if not detection.rows:
        return
    ranges, of_rest = ranges_of(detection.rows, detection.is_slack), flip_losses(detection.rest)
    columns, excess = (
        ranges.rows.matrix.indices,
        _affordable(ranges, (detection.known.ceiling - detection.rest.least) // 2),
    )
    for _ in range(tuning.EXCHANGE_ROUNDS):  # What is proved of one row limits what a move costs in it.
        in_rows = _losses_in_rows(ranges, excess)
        losses = of_rest + np.stack([sum_by(columns, of_move, detection.size) for of_move in in_rows])
        needs = losses[:, columns] - in_rows + least_gains(detection)[:, None]
        earlier, excess = excess, np.minimum(excess, [_unmendable(ranges, side, needs) for side in (UNDER, OVER)])
        if (excess == earlier).all():
            break
    detection.excess, detection.drop_losses = excess, losses[DROP]


def _affordable(ranges: Ranges, budget: int) -> IntMatrix:
    """A point that pays more than the budget for one row is above the ceiling, whatever its costs."""
    least, most = ranges.rows.reach()
    steps, owners = np.arange(1, tuning.MOST_EXCESS + 2)[:, None], np.arange(len(least))
    excess = np.maximum(np.stack((ranges.lower - least, most - ranges.upper)), 0)
    for side, activities in enumerate((ranges.lower - steps, ranges.upper + steps)):
        is_affordable = ranges.cost(owners, np.clip(activities, least, most)) <= min(budget, 1 << 62)
        excess[side] = np.where(is_affordable[-1], excess[side], np.minimum(excess[side], is_affordable.sum(axis=0)))
    return excess


def _losses_in_rows(ranges: Ranges, excess: IntMatrix) -> IntMatrix:
    """Return for each move and entry the most that the entry's row can add to the cost.

    That is convex, so it is largest at an end.
    """
    owners, entries = ranges.rows.owners, ranges.rows.matrix.data
    least, most = (end[owners] for end in ranges.rows.reach())
    allowed = (ranges.lower - excess[UNDER])[owners], (ranges.upper + excess[OVER])[owners]
    losses = []
    for step in (-entries, entries):
        ends = [np.clip(end, least - np.minimum(step, 0), most - np.maximum(step, 0)) for end in allowed]
        losses.append(np.maximum(*(ranges.cost(owners, end + step) - ranges.cost(owners, end) for end in ends)))
    return np.stack(losses)


def _unmendable(ranges: Ranges, side: int, needs: IntMatrix) -> Ints:
    """Return the largest excess at which a point may have no move that pays. A move pays more the larger the excess."""
    owners, entries = ranges.rows.owners, ranges.rows.matrix.data
    least, most = ranges.rows.reach()
    sign, limit, far_end = (1, ranges.upper, least) if side == OVER else (-1, ranges.lower, most)
    need, excess = np.where(sign * entries > 0, needs[DROP], needs[ADD]), most - least
    for step in range(tuning.MOST_EXCESS + 1, 0, -1):
        before = np.clip(limit + sign * step, least, most)[owners]
        after = before - sign * np.abs(entries)
        can_move = (least[owners] <= after) & (after <= most[owners])
        gains = ranges.cost(owners, before) - ranges.cost(owners, np.where(can_move, after, before))
        useless = ranges.rows.sums(np.abs(entries) * ~(can_move & (gains >= need)))
        excess = np.where(useless < sign * (limit - far_end) + step, step - 1, excess)
    return excess
