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


class ExactObjective:
    def __init__(self, statement: Statement, head: dict[str, Any]) -> None:
        self.stated, self.sign = statement.objective, statement.sign
        self.unit, cap = positive_fraction(head["unit"]), head.get("cap")
        tiers = [tuple(map(positive_fraction, tier)) for tier in head.get("tiers", [])]
        require(len(tiers) <= _MOST_TIERS and all(period >= shrunk for period, shrunk in tiers))
        self.entries = self.stated.matrix.tocoo()
        self._floats, self._places, counts = np.unique(
            self.sign * np.append(self.entries.data, self.stated.linear), return_inverse=True, return_counts=True
        )
        self._counts, self._constant = counts.tolist(), self.sign * Fraction(self.stated.constant)
        self._meant, self._meant_unit = self.stated.meant(self._floats)
        numbers = [multiple * self._meant_unit for multiple in self._meant]
        self.ideal = self._constant + self._total(map(self._best, numbers))

        self._tiers: list[tuple[Fraction, Fraction, Fraction]] = []
        for period, shrunk in tiers:  # period * a + b becomes shrunk * a + b
            multiples = [round(number / period) for number in numbers]
            left = [number - period * multiple for number, multiple in zip(numbers, multiples, strict=True)]
            numbers = [shrunk * multiple + rest for multiple, rest in zip(multiples, left, strict=True)]
            self._tiers.insert(0, (period, shrunk, self._total(map(abs, left))))
        self._capped = Fraction(0)
        if cap is not None:  # a term then rises less above its best value, which is kept
            limit = positive_fraction(cap)
            uncapped, numbers = numbers, [min(max(number, -limit), limit) for number in numbers]
            self._capped = self._total(map(self._best, uncapped)) - self._total(map(self._best, numbers))

        rounds_floats = not tiers and cap is None and self.unit != self.stated.grid
        multiples = [
            round(number / self.unit) for number in (map(Fraction, self._floats) if rounds_floats else numbers)
        ]
        require(self._total(map(abs, multiples)) < 2**58, "the unit is too small")
        self._error = self._total(abs(number - self.unit * k) for number, k in zip(numbers, multiples, strict=True))
        self.integers = np.array(multiples, np.int64)[self._places]  # for the matrix's entries, then the linear terms

    def least_value(self, total: int) -> Fraction:
        """Of a point whose terms add up to at least `total` in the integers."""
        value = self.unit * total - self._error + self._capped
        for period, shrunk, left in self._tiers:  # value <= shrunk * A + B and B <= left, so A has a least value
            value += (period - shrunk) * math.ceil((value - left) / shrunk)
        grid = self.stated.grid
        return self._constant + (math.ceil(value / grid) * grid if grid else value)

    def value(self, y: NDArray[Any]) -> Fraction:
        return self._constant + self._meant_unit * int(self._meant @ self._uses(y).astype(object))

    def reported(self, y: NDArray[Any]) -> float:
        """The caller's objective, from the floats themselves."""
        terms = (Fraction(value) * uses for value, uses in zip(self._floats, self._uses(y).tolist(), strict=True))
        return float(self.sign * sum(terms, self._constant)) + 0.0

    def _uses(self, y: NDArray[Any]) -> NDArray[np.int64]:
        """How often each distinct coefficient counts at a point."""
        x = 1 - 2 * y.astype(np.int64) if self.stated.kind == "ising" else y.astype(np.int64)
        first, second = x[self.entries.row], x[self.entries.col]
        factors = np.append(first != second if self.stated.kind == "maxcut" else first * second, x)
        return np.bincount(self._places, factors, len(self._floats)).astype(np.int64)

    def _best(self, number: Fraction) -> Fraction:
        return -abs(number) if self.stated.kind == "ising" else min(number, Fraction(0))

    def _total(self, numbers: Any) -> Fraction:
        return Fraction(sum(number * count for number, count in zip(numbers, self._counts, strict=True)))
