"""Finding pairs of literals that cannot both hold. Here 2i is the literal y[i] = 1 and 2i + 1 is y[i] = 0.

The relaxation makes far more of "this product is zero" than of the constraint that implies it.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, IntMatrix, Ints, Marks
from bqpbb.jit.stopping import check
from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.presolve import tuning
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, distinct, merged, stacked, sum_by


class Conflicts(NamedTuple):
    stated: IntMatrix  # These are pairs of literals, which together replace some constraints.
    implied: IntMatrix  # These are further pairs, which add nothing to the other constraints.
    is_replaced: Marks


def find_conflicts(constraints: Constraints, variables: int, stop: Flag) -> Conflicts:
    owners, firsts, seconds, weights = constraints.terms
    count, is_pair = len(constraints.lower), firsts != seconds
    sizes, pair_counts = np.bincount(owners, minlength=count), np.bincount(owners[is_pair], minlength=count)
    starts = np.cumsum(sizes) - sizes
    stated, implied, is_replaced = [np.zeros((0, 2), np.int64)], [np.zeros((0, 2), np.int64)], np.zeros(count, bool)
    room = min(tuning.IMPLIED_CONFLICTS_PER_VARIABLE * variables, tuning.MOST_IMPLIED_CONFLICTS)
    for signed, side, other_side in (
        (weights, constraints.upper, -constraints.lower),
        (-weights, -constraints.lower, constraints.upper),
    ):
        slack = side - sum_by(owners, np.minimum(signed, 0), count)
        is_alone = (other_side == UNBOUNDED) & (slack >= 0)
        is_barred = is_pair & (signed > slack[owners])
        replaced = is_alone & (np.bincount(owners[is_barred], minlength=count) == sizes)
        pairs = 2 * np.column_stack((firsts, seconds))
        stated.append(pairs[replaced[owners]])
        implied.append(pairs[is_barred & ~replaced[owners]])
        is_linear, fits = (pair_counts == 0) & (side < UNBOUNDED), np.abs(signed) <= slack[owners]
        is_conflict = is_linear & is_alone & (sizes == 2) & (np.bincount(owners[fits], minlength=count) == 2)
        stated.append((2 * firsts + (signed < 0))[is_conflict[owners]].reshape(-1, 2))
        replaced |= is_conflict
        has_heavy_term = np.bincount(owners[np.abs(signed) > slack[owners] // 2], minlength=count) > 0
        for row in np.flatnonzero(is_linear & ~is_conflict & (sizes > 1) & has_heavy_term):
            check(stop)
            if room <= 0:
                break
            span = slice(starts[row], starts[row] + min(sizes[row], MOST_DENSE_VARIABLES))  # A table of pairs follows.
            needs, literals = np.abs(signed[span]), 2 * firsts[span] + (signed[span] < 0)
            if np.sort(needs)[-2:].sum() > slack[row]:
                barred = literals[np.argwhere(np.triu(needs[:, None] + needs > slack[row], 1))[:room]]
                implied.append(barred)
                room -= len(barred)
        is_replaced |= replaced
    stated_keys, implied_keys = (
        distinct(np.concatenate(found) @ np.array([1 << 32, 1])) for found in (stated, implied)
    )
    return Conflicts(_pairs(stated_keys), _pairs(np.setdiff1d(implied_keys, stated_keys, True)), is_replaced)


def _pairs(keys: Ints) -> IntMatrix:
    return np.column_stack((keys >> 32, keys & 0xFFFFFFFF))


def as_constraints(pairs: IntMatrix, together: bool) -> Constraints:
    """Each product of two literals is zero; or, `together`, their sum is."""
    (firsts, seconds), (first_offsets, second_offsets) = (
        (pairs >> 1).T,
        (pairs & 1).T,
    )  # A literal is offset + slope * y.
    first_slopes, second_slopes = 1 - 2 * first_offsets, 1 - 2 * second_offsets
    owners = np.zeros(len(pairs), np.int64) if together else np.arange(len(pairs))
    parts = [
        Products(owners, firsts, seconds, first_slopes * second_slopes),
        Products(owners, firsts, firsts, first_slopes * second_offsets),
        Products(owners, seconds, seconds, second_slopes * first_offsets),
    ]
    sides = -sum_by(owners, first_offsets * second_offsets, min(len(pairs), 1) if together else len(pairs))
    return Constraints(merged(stacked(parts)), sides, sides)
