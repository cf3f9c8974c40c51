"""Sums of floats without rounding."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Floats
from bqpbb.limits import LARGEST_INTEGER


def exact_sum(parts: Iterable[Floats]) -> Fraction:
    """Each pass takes off the leading bits, in a place where their sum cannot round (Rump, Ogita and Oishi)."""
    total = Fraction(0)
    for part in parts:
        rest = part.copy()
        while largest := max(rest.max(initial=0), -rest.min(initial=0)):
            pivot = math.ldexp(1, math.frexp(largest)[1] + len(rest).bit_length() + 1)
            leading = (rest + pivot) - pivot
            total += Fraction(leading.sum())
            rest -= leading
    return total


def rounded_down(value: Fraction) -> float:
    return float(value) if float(value) <= value else math.nextafter(float(value), -math.inf)


def sums_by(groups: NDArray[Any], weights: Floats, count: int) -> Floats:
    """Where a sum may pass 2**53 on its way, it is rounded only once; and one of integers must come out exact."""
    sums = np.bincount(groups, weights, count).astype(float, copy=False)
    large = np.flatnonzero(np.bincount(groups, np.abs(weights), count) >= LARGEST_INTEGER)
    if not len(large):
        return sums
    ranked = np.argsort(groups, kind="stable")
    starts, ends = (np.searchsorted(groups[ranked], large, side).tolist() for side in ("left", "right"))
    for group, start, end in zip(large.tolist(), starts, ends, strict=True):
        terms = weights[ranked[start:end]].tolist()
        sums[group] = total = math.fsum(terms)
        if math.fsum([*terms, -total]) and all(term.is_integer() and abs(term) <= LARGEST_INTEGER for term in terms):
            sizes = sorted(filter(None, terms), key=abs)
            raise InputError(
                f"the coefficients {sizes[-1]:.0f} and {sizes[0]:.0f} belong to one term, "
                "whose sum is beyond 2**53 and cannot be kept exactly"
            )
    return sums
