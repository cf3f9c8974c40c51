"""The objective, and integers that bound it from below by the steps in a certificate's head.

The values here are to be minimised. No step needs its numbers to be well chosen: poor ones only give a weak bound.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.problem.statement import Statement
from bqpbb.verify.reader import positive_fraction, require

_MOST_TIERS = 100

Big = NDArray[Any]  # It holds Python's unbounded integers.


class ExactObjective:
    def __init__(self, statement: Statement, head: dict[str, Any]) -> None:
        self.stated, self.sign = statement.objective, statement.sign
        self.unit, cap = positive_fraction(head["unit"]), head.get("cap")
        tiers = [tuple(map(positive_fraction, tier)) for tier in head.get("tiers", [])]
        require(len(tiers) <= _MOST_TIERS and all(period >= shrunk for period, shrunk in tiers))
        self.entries, self._constant = self.stated.matrix.tocoo(), self.sign * Fraction(self.stated.constant)
        floats, self._places, self._counts = np.unique(
            self.sign * np.append(self.entries.data, self.stated.linear), return_inverse=True, return_counts=True
        )
        mantissas, exponents = np.frexp(floats)
        self._floats = np.ldexp(mantissas, 53).astype(np.int64).astype(object) << exponents - exponents.min(initial=0)
        self._float_unit = Fraction(2) ** (int(exponents.min(initial=0)) - 53)
        self._meant, self._meant_unit = self.stated.meant(floats)

        limit = None if cap is None else positive_fraction(cap)
        units = [self._meant_unit, self._float_unit, self.unit, limit or 1, *(own for tier in tiers for own in tier)]
        self._per_one = math.lcm(*(own.denominator for own in units))  # All numbers below are in parts of this.
        numbers = self._meant * self._whole(self._meant_unit)
        self.ideal = self._constant + self._total(self._best(numbers))
        self._tiers: list[tuple[Fraction, Fraction, Fraction]] = []
        for period, shrunk in tiers:  # period * a + b becomes shrunk * a + b
            multiples = _nearest(numbers, self._whole(period))
            left = numbers - self._whole(period) * multiples
            numbers = self._whole(shrunk) * multiples + left
            self._tiers.insert(0, (period, shrunk, self._total(np.abs(left))))
        self._capped = Fraction(0)
        if limit:  # A term then rises less above its best value, which is kept.
            uncapped, numbers = numbers, np.clip(numbers, -self._whole(limit), self._whole(limit))
            self._capped = self._total(self._best(uncapped) - self._best(numbers))

        rounds_floats, unit = not tiers and not limit and self.unit != self.stated.grid, self._whole(self.unit)
        multiples = _nearest(self._floats * self._whole(self._float_unit) if rounds_floats else numbers, unit)
        require(np.abs(multiples) @ self._counts < 2**58, "the unit is too small")
        self._error = self._total(np.abs(numbers - unit * multiples))
        self.integers = multiples.astype(np.int64)[self._places]  # The matrix's entries come first.

    def least_value(self, total: int) -> Fraction:
        """Bound the value of a point whose terms add up to at least `total` in the integers."""
        value = self.unit * total - self._error + self._capped
        for period, shrunk, left in self._tiers:  # value <= shrunk * A + B and B <= left, so A has a least value
            value += (period - shrunk) * math.ceil((value - left) / shrunk)
        grid = self.stated.grid
        return self._constant + (math.ceil(value / grid) * grid if grid else value)

    def value(self, y: NDArray[Any]) -> Fraction:
        return self._constant + self._meant_unit * int(self._meant @ self._uses(y))

    def reported(self, y: NDArray[Any]) -> float:
        """Return the caller's objective, from the floats themselves."""
        return float(self.sign * (self._constant + self._float_unit * int(self._floats @ self._uses(y)))) + 0.0

    def _uses(self, y: NDArray[Any]) -> Big:
        """Count how often each distinct coefficient occurs at a point."""
        x = 1 - 2 * y.astype(np.int64) if self.stated.kind == "ising" else y.astype(np.int64)
        first, second = x[self.entries.row], x[self.entries.col]
        factors = np.append(first != second if self.stated.kind == "maxcut" else first * second, x)
        return np.bincount(self._places, factors, len(self._floats)).astype(np.int64).astype(object)

    def _whole(self, number: Fraction) -> int:
        return int(number * self._per_one)

    def _best(self, numbers: Big) -> Big:
        return np.asarray(-np.abs(numbers) if self.stated.kind == "ising" else np.minimum(numbers, 0))

    def _total(self, numbers: Big) -> Fraction:
        return Fraction(int(numbers @ self._counts), self._per_one)


def _nearest(numbers: Big, divisor: int) -> Big:
    """Divide, and round halves to the even neighbour."""
    quotients = (2 * numbers + divisor) // (2 * divisor)
    return np.asarray(quotients - ((2 * numbers + divisor == 2 * divisor * quotients) & (quotients % 2 == 1)))
