"""Constraints in integers. This form is the one definition of feasibility, for the solver and its callers alike."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.grid import fit_grid
from bqpbb.jit.arrays import Floats, Ints

UNBOUNDED = 1 << 61  # a side that no point can reach
FEASIBILITY_TOLERANCE = 5e-10  # of a constraint's largest coefficient, unless all its coefficients are integers
_MOST_MASS = 1 << 53  # of one constraint's integers, which grow when they change form


class Products(NamedTuple):
    """Term t of constraint owners[t] is weights[t] times two variables, or times one if seconds[t] is -1."""

    owners: Ints
    firsts: Ints
    seconds: Ints
    weights: NDArray[Any]


class Constraints(NamedTuple):
    """lower <= the sum of weight * y[first] * y[second] <= upper, with first == second for a linear term.

    y is 0 or 1; a spin is 1 - 2y. Terms are distinct, not zero, and sorted by owner.
    """

    terms: Products
    lower: Ints
    upper: Ints

    def holds_at(self, y: NDArray[Any]) -> bool:
        owners, firsts, seconds, weights = self.terms
        activities = sum_by(owners, weights * (y[firsts] & y[seconds]), len(self.lower))
        return bool(((self.lower <= activities) & (activities <= self.upper)).all())


class Batch(NamedTuple):
    """Constraints that were added together."""

    stated: Products  # in the caller's numbers and variables, for writing them to files
    lower: Floats
    upper: Floats
    integers: Constraints


def sum_by(owners: Ints, values: Ints, count: int) -> Ints:
    sums = np.zeros(count, np.int64)
    np.add.at(sums, owners, values)
    return sums


def merged(terms: Products) -> Products:
    """Sorted, with each pair as (lower, higher) and once."""
    lows, highs = np.minimum(terms.firsts, terms.seconds), np.maximum(terms.firsts, terms.seconds)
    ranked = np.lexsort((highs, lows, terms.owners))
    keys = np.stack((terms.owners, lows, highs))[:, ranked].astype(np.int64)
    is_new = np.ones(len(ranked), bool)
    is_new[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    weights = sum_by(np.cumsum(is_new) - 1, terms.weights[ranked], int(is_new.sum()))
    owners, firsts, seconds = keys[:, is_new][:, weights != 0]
    return Products(owners, firsts, seconds, weights[weights != 0])


def stacked(parts: Sequence[Products]) -> Products:
    return Products._make(np.concatenate(column) for column in zip(*parts, strict=True))


def joined(parts: Sequence[Constraints]) -> Constraints:
    offsets = np.cumsum([0] + [len(part.lower) for part in parts])
    terms = stacked(
        [part.terms._replace(owners=part.terms.owners + at) for part, at in zip(parts, offsets, strict=False)]
    )
    return Constraints(
        terms, np.concatenate([part.lower for part in parts]), np.concatenate([part.upper for part in parts])
    )


def in_integers(terms: Products, lower: Floats, upper: Floats, on_spins: bool) -> Constraints:
    """From the caller's real terms, in the caller's variables."""
    ranked = np.argsort(terms.owners, kind="stable")
    owners, firsts, seconds, reals = Products._make(column[ranked] for column in terms)
    count, starts = len(lower), np.searchsorted(owners, np.arange(len(lower) + 1))
    is_whole = np.bincount(owners, reals != np.rint(reals), count) == 0
    is_whole &= np.bincount(owners, np.abs(reals), count) <= _MOST_MASS
    weights = np.where(is_whole[owners], reals, 0).astype(np.int64)
    lows = np.clip(np.ceil(lower), -UNBOUNDED, UNBOUNDED).astype(np.int64)
    highs = np.clip(np.floor(upper), -UNBOUNDED, UNBOUNDED).astype(np.int64)
    for row in np.flatnonzero(~is_whole):
        span = slice(starts[row], starts[row + 1])
        weights[span], lows[row], highs[row] = _scaled_row(reals[span], lower[row], upper[row])

    is_linear = seconds < 0
    if on_spins:  # s = 1 - 2y, and s s' = 1 - 2y - 2y' + 4yy'
        constants = sum_by(owners, weights, count)
        lows, highs = lows - constants, highs - constants
        pairs = Products(owners[~is_linear], firsts[~is_linear], seconds[~is_linear], weights[~is_linear])
        whole = stacked(
            [
                Products(owners, firsts, firsts, -2 * weights),
                Products(pairs.owners, pairs.seconds, pairs.seconds, -2 * pairs.weights),
                pairs._replace(weights=4 * pairs.weights),
            ]
        )
    else:
        whole = Products(owners, firsts, np.where(is_linear, firsts, seconds), weights)
    return _tightened(merged(whole), lows, highs)


def _scaled_row(reals: Floats, lower: float, upper: float) -> tuple[Ints, int, int]:
    grid = fit_grid([reals], _MOST_MASS)
    if (reals == np.rint(reals)).all() and not grid.is_exact:
        raise InputError("the integers of a constraint add up to more than 2**53, so it cannot be kept exactly")
    slack = Fraction(0 if (reals == np.rint(reals)).all() else FEASIBILITY_TOLERANCE * np.abs(reals).max() + grid.error)
    low = math.ceil((Fraction(lower) - slack) / grid.unit) if math.isfinite(lower) else lower
    high = math.floor((Fraction(upper) + slack) / grid.unit) if math.isfinite(upper) else upper
    return grid.integers[0], int(min(max(low, -UNBOUNDED), UNBOUNDED)), int(min(max(high, -UNBOUNDED), UNBOUNDED))


def divided(terms: Products, lower: Ints, upper: Ints) -> tuple[Products, Ints, Ints]:
    """Each constraint over the greatest divisor of its weights, with its sides rounded inwards."""
    divisors = np.zeros(len(lower), np.int64)
    np.gcd.at(divisors, terms.owners, terms.weights)
    divisors = np.maximum(divisors, 1)
    return terms._replace(weights=terms.weights // divisors[terms.owners]), -(-lower // divisors), upper // divisors


def _tightened(terms: Products, lower: Ints, upper: Ints) -> Constraints:
    terms, lower, upper = divided(terms, lower, upper)
    least = sum_by(terms.owners, np.minimum(terms.weights, 0), len(lower))
    most = sum_by(terms.owners, np.maximum(terms.weights, 0), len(lower))
    lower, upper = np.minimum(lower, most + 1), np.maximum(upper, least - 1)
    return Constraints(terms, np.where(lower <= least, -UNBOUNDED, lower), np.where(upper >= most, UNBOUNDED, upper))
