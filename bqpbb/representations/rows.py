"""Taking constraints apart and rewriting them. A literal is 2i for y[i] and 2i + 1 for 1 - y[i]."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Marks, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, joined, merged, stacked, sum_by, tightened
from bqpbb.representations.terms import Sparse

NO_CONSTRAINTS = Constraints(Products._make(np.zeros((4, 0), np.int64)), *np.zeros((2, 0), np.int64))


def row_starts(constraints: Constraints) -> Ints:
    return np.append(0, np.cumsum(np.bincount(constraints.terms.owners, minlength=len(constraints.lower))))


def holds(constraints: Constraints, spins: Spins) -> bool:
    """Say whether all rows hold at these spins, the last of which is the anchor."""
    owners, firsts, seconds, weights, lower, upper = map(np.ascontiguousarray, (*constraints.terms, *constraints[1:]))
    return _holds(owners, firsts, seconds, weights, lower, upper, spins)


@kernel
def _holds(owners: Ints, firsts: Ints, seconds: Ints, weights: Ints, lower: Ints, upper: Ints, spins: Spins) -> bool:
    term, zero = 0, spins[-1]
    for row in range(len(lower)):
        activity = 0
        while term < len(owners) and owners[term] == row:
            activity += weights[term] * ((spins[firsts[term]] != zero) & (spins[seconds[term]] != zero))
            term += 1
        if not lower[row] <= activity <= upper[row]:
            return False
    return True


def is_linear(constraints: Constraints) -> Marks:
    owners, firsts, seconds, _ = constraints.terms
    return np.asarray(np.bincount(owners[firsts != seconds], minlength=len(constraints.lower)) == 0)


def subset(constraints: Constraints, kept: Marks) -> Constraints:
    leave_if_stopped()
    if kept.all():
        return constraints
    is_kept = kept[constraints.terms.owners]
    terms = Products._make(column[is_kept] for column in constraints.terms)
    return Constraints(
        terms._replace(owners=(np.cumsum(kept) - 1)[terms.owners]), constraints.lower[kept], constraints.upper[kept]
    )


def one_sided(constraints: Constraints) -> Constraints:
    """The same as upper limits alone."""
    above, below = (subset(constraints, has) for has in (constraints.upper < UNBOUNDED, constraints.lower > -UNBOUNDED))
    both = joined([above, Constraints(below.terms._replace(weights=-below.terms.weights), below.upper, -below.lower)])
    return both._replace(lower=np.full_like(both.upper, -UNBOUNDED))


def scopes(constraints: Constraints, size: int) -> Sparse:
    """Return a matrix that is True at the variables of each row."""
    owners, firsts, seconds, _ = constraints.terms
    places = np.tile(owners, 2), np.concatenate((firsts, seconds))
    return sparse.csr_array((np.ones(2 * len(owners), bool), places), (len(constraints.lower), size))


def substituted(constraints: Constraints, literals: Ints, zero: int = -1) -> Constraints:
    """With literals[i] in the place of y[i]. The variable `zero` is 0."""
    owners, firsts, seconds, weights = constraints.terms
    is_pair, firsts, seconds = firsts != seconds, literals[firsts], literals[seconds]
    first_offsets, second_offsets = firsts & 1, np.where(is_pair, seconds & 1, 1)  # A linear term is y times 1.
    first_slopes = (1 - 2 * (firsts & 1)) * (firsts >> 1 != zero)
    second_slopes = (1 - 2 * (seconds & 1)) * (seconds >> 1 != zero) * is_pair
    parts = [
        Products(owners, firsts >> 1, seconds >> 1, weights * first_slopes * second_slopes),
        Products(owners, firsts >> 1, firsts >> 1, weights * first_slopes * second_offsets),
        Products(owners, seconds >> 1, seconds >> 1, weights * second_slopes * first_offsets),
    ]
    terms = merged(stacked([Products._make(column[part.weights != 0] for column in part) for part in parts]))
    return shifted(terms, constraints, sum_by(owners, weights * first_offsets * second_offsets, len(constraints.lower)))


def shifted(terms: Products, sides: Constraints, constants: Ints) -> Constraints:
    """The terms plus the constants, between the same sides."""
    lower = np.where(sides.lower > -UNBOUNDED, sides.lower - constants, -UNBOUNDED)
    return tightened(terms, lower, np.where(sides.upper < UNBOUNDED, sides.upper - constants, UNBOUNDED))
