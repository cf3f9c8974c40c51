"""What an equation says about its odd terms. In arithmetic on bits, that is the lowest digit of a sum or a product."""

import numpy as np

from bqpbb.problem.constraints import Constraints, Products, joined, tightened


def with_parities(constraints: Constraints) -> Constraints:
    """Add a short equation for each one that has one or two odd coefficients among even ones.

    The even terms cannot change the parity of the sum. So the odd terms differ if the side is odd, and otherwise agree.
    """
    (owners, firsts, seconds, weights), lower, upper = constraints
    lengths, odd_counts = (np.bincount(own, minlength=len(lower)) for own in (owners, owners[weights % 2 == 1]))
    is_chosen = (lower == upper) & (odd_counts > 0) & (odd_counts <= 2) & (odd_counts < lengths)
    if not is_chosen.any():
        return constraints
    kept = np.flatnonzero(is_chosen[owners] & (weights % 2 == 1))
    rows, sides = (np.cumsum(is_chosen) - 1)[owners[kept]], lower[is_chosen] % 2
    is_second = np.append(False, rows[1:] == rows[:-1])
    terms = Products(rows, firsts[kept], seconds[kept], np.where(is_second & (sides[rows] == 0), -1, 1))
    return joined([constraints, tightened(terms, sides, sides)])
