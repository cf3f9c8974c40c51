"""The same feasible points from fewer and tighter rows."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.presolve import tuning
from bqpbb.problem.constraints import UNBOUNDED, Constraints, sum_by, tightened
from bqpbb.representations.groups import packing_signs
from bqpbb.representations.rows import is_linear, row_starts, subset
from bqpbb.representations.terms import Sparse


def tidied(constraints: Constraints, is_bit: Marks) -> Constraints:
    """`is_bit` marks the vertices that are bits of integers."""
    size = len(is_bit)
    constraints = subset(constraints, (constraints.lower > -UNBOUNDED) | (constraints.upper < UNBOUNDED))
    return _without_dominated_packings(_with_groups(_without_duplicates(_saturated(constraints, is_bit)), size), size)


def _saturated(constraints: Constraints, is_bit: Marks) -> Constraints:
    """In a linear row with one side, no weight need be more than that by which the row can be violated."""
    (owners, firsts, _, weights), lower, upper = constraints
    least, most = (sum_by(owners, clip(weights, 0), len(lower)) for clip in (np.minimum, np.maximum))
    excess = np.select([lower == -UNBOUNDED, upper == UNBOUNDED], [most - upper, lower - least], UNBOUNDED)
    excess = np.where(is_linear(constraints), excess, UNBOUNDED)[owners]
    excess[is_bit[firsts]] = UNBOUNDED
    if not (cut := weights - weights.clip(-excess, excess)).any():
        return constraints
    lower = np.where(lower == -UNBOUNDED, lower, lower - sum_by(owners, np.minimum(cut, 0), len(lower)))
    upper = np.where(upper == UNBOUNDED, upper, upper - sum_by(owners, np.maximum(cut, 0), len(lower)))
    return tightened(constraints.terms._replace(weights=weights - cut), lower, upper)


def _without_duplicates(constraints: Constraints) -> Constraints:
    """Rows with the same terms, up to their sign, become one with the tightest sides."""
    (owners, firsts, seconds, weights), starts = constraints.terms, row_starts(constraints)
    count, signs = len(constraints.lower), np.sign(np.append(weights, 1)[starts[:-1]])
    columns = firsts, seconds, weights * signs[owners]
    mixed = firsts * 0x2545F4914F6CDD1D + seconds * 0x1B03738712FAD5C9 + columns[2]
    hashes = sum_by(owners, (mixed ^ (mixed >> 29)) * (mixed | 1), count)
    _, leaders, places = np.unique(hashes, return_index=True, return_inverse=True)
    if len(leaders) == count:
        return constraints
    leaders = np.where(np.diff(starts)[leaders[places]] == np.diff(starts), leaders[places], np.arange(count))
    twins = np.arange(len(owners)) + (starts[leaders] - starts[:-1])[owners]
    differs = np.bincount(owners[np.any([column != column[twins] for column in columns], axis=0)], minlength=count) > 0
    leaders = np.where(differs, np.arange(count), leaders)
    is_alike, (_, lower, upper) = signs == signs[leaders], constraints
    merged = constraints._replace(lower=lower.copy(), upper=upper.copy())
    np.maximum.at(merged.lower, leaders, np.where(is_alike, lower, -upper))
    np.minimum.at(merged.upper, leaders, np.where(is_alike, upper, -lower))
    return subset(merged, leaders == np.arange(count))


def _literals(constraints: Constraints, signs: Ints, size: int) -> Sparse:
    """Return the literals of the rows that have a sign."""
    owners, firsts, _, weights = (column[signs[constraints.terms.owners] != 0] for column in constraints.terms)
    places = owners, 2 * firsts + (signs[owners] * weights < 0)
    return sparse.csr_array((np.ones(len(owners), np.int64), places), (len(signs), 2 * size))


def _with_groups(constraints: Constraints, size: int) -> Constraints:
    """At least one literal from a clique of conflicts is exactly one."""
    (owners, _, _, weights), lower, upper = constraints
    (signs, _), lengths = packing_signs(constraints), np.diff(row_starts(constraints))
    is_unit = is_linear(constraints) & (sum_by(owners, np.abs(weights), len(lower)) == lengths) & (lengths > 2)
    least = sum_by(owners, np.minimum(weights, 0), len(lower))
    is_above, is_below = (
        (upper == UNBOUNDED) & (lower == least + 1),
        (lower == -UNBOUNDED) & (upper == least + lengths - 1),
    )
    if not (wants := is_unit * (1 * is_above - is_below)).any() or not (pairs := signs * (lengths == 2)).any():
        return constraints
    clauses, conflicts = _literals(constraints, wants, size), _literals(constraints, pairs, size)
    conflicts = sparse.csr_array(conflicts.T @ conflicts).astype(bool)
    if (clauses @ np.diff(conflicts.indptr)).sum() > tuning.MOST_COMPARED_PRODUCTS:
        return constraints
    is_group = (wants != 0) & (((clauses @ conflicts) * clauses).sum(axis=1) == lengths**2)
    side = np.where(wants > 0, lower, upper)
    return constraints._replace(lower=np.where(is_group, side, lower), upper=np.where(is_group, side, upper))


def _without_dominated_packings(constraints: Constraints, size: int) -> Constraints:
    """Drop each row "at most one of these literals" that another such row contains."""
    (signs, _), lengths = packing_signs(constraints), np.diff(row_starts(constraints))
    is_one_sided = (constraints.lower == -UNBOUNDED) | (constraints.upper == UNBOUNDED)
    if not (signs * (lengths > 2)).any() or not (signs * is_one_sided).any():
        return constraints
    small, large = (_literals(constraints, signs * is_wanted, size) for is_wanted in (is_one_sided, lengths > 2))
    if small.sum(axis=0) @ large.sum(axis=0) > tuning.MOST_COMPARED_PRODUCTS:
        return constraints
    shared = (small @ large.T).tocoo()
    dominated = shared.row[(shared.data == lengths[shared.row]) & (shared.data < lengths[shared.col])]
    return subset(constraints, np.bincount(dominated, minlength=len(lengths)) == 0)
