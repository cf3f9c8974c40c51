"""The constraints on the numbers as they were stated, in exact integers. They decide which points are feasible."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.problem.numbers.feasibility import WHOLE, limit_in_units, reading_of
from bqpbb.problem.statement import Statement
from bqpbb.verify.core.rows import NO_ROWS, Rows, joined

_PLAINLY_WHOLE = 2**53


class StatedRow(NamedTuple):
    """lower <= the sum of weight * x[first] * x[second] <= upper, where x[-1] is 1. A side may be infinite."""

    number: int  # This is its place among all constraints.
    pairs: list[tuple[int, int]]
    weights: list[int]
    lower: Any
    upper: Any
    unit: Fraction  # A weight of 1 stands for this.


class StatedProblem:
    """Rows of small whole numbers over binary variables are `plain`. Their tails and heads are like those pairs."""

    def __init__(self, statement: Statement) -> None:
        self._statement, self._source = statement, statement.source or statement
        self.plain, self.rows, self.count = NO_ROWS, list[StatedRow](), 0
        for batch in self._source.batches:
            stated = Rows._make([*batch.stated, batch.lower, batch.upper])
            doubts = np.abs(stated.weights) + _PLAINLY_WHOLE * (stated.weights % 1 != 0)
            is_plain = (np.bincount(stated.owners, doubts, len(batch.lower)) < _PLAINLY_WHOLE) & (not statement.code)
            *terms, lower, upper = stated.only(is_plain)
            whole = Rows._make([*(column.astype(np.int64) for column in terms), -_limits(-lower), _limits(upper)])
            self.plain = joined(self.plain, whole)
            self.rows += _rows_of(stated.only(~is_plain), self.count + np.flatnonzero(~is_plain))
            self.count += len(is_plain)

    def admits(self, bits: NDArray[np.bool_]) -> bool:
        """Say whether the point is feasible in which these of the solver's variables are set."""
        values = 1 - 2 * bits.astype(np.int64) if self._statement.is_spin else bits.astype(np.int64)
        if (code := self._statement.code) and (ranges := self._source.ranges):
            values = code.matrix @ values
            if ((values < ranges.lower) | (values > ranges.upper)).any():
                return False
        values, plain = np.append(values, 1), self.plain
        sums, x = plain.sums(plain.weights * values[plain.tails] * values[plain.heads]), values.tolist()
        return bool(((plain.lower <= sums) & (sums <= plain.upper)).all()) and all(
            lower <= sum(weight * x[i] * x[j] for (i, j), weight in zip(pairs, weights, strict=True)) <= upper
            for _, pairs, weights, lower, upper, _ in self.rows
        )


def _limits(uppers: NDArray[Any]) -> NDArray[np.int64]:
    """Return the largest whole sum that each side admits."""
    sides, places = np.unique(uppers.clip(-2.0 * _PLAINLY_WHOLE, 2.0 * _PLAINLY_WHOLE), return_inverse=True)
    limits = map(limit_in_units, sides.tolist(), WHOLE.tolerance(sides).tolist(), [Fraction(1)] * len(sides))
    return np.array(list(limits), np.int64)[places]


def _rows_of(stated: Rows, numbers: NDArray[np.int64]) -> Iterator[StatedRow]:
    rows: list[tuple[list[tuple[int, int]], list[float]]] = [([], []) for _ in numbers]
    for owner, first, second, weight in zip(*(column.tolist() for column in stated[:4]), strict=True):
        rows[owner][0].append((first, second))
        rows[owner][1].append(float(weight))
    one, sides = Fraction(1), np.column_stack(stated[4:])
    for number, (pairs, reals), (lower, upper), (below, above) in zip(
        numbers.tolist(), rows, sides.tolist(), WHOLE.tolerance(sides).tolist(), strict=True
    ):
        if all(real.is_integer() for real in reals) and sum(map(abs, reals)) < _PLAINLY_WHOLE:
            limits = -limit_in_units(-lower, below, one), limit_in_units(upper, above, one)
            yield StatedRow(number, pairs, list(map(int, reals)), *limits, one)
        else:
            exact, unit = reading_of(np.array(reals)).exact_row(np.array(reals), lower, upper)
            yield StatedRow(number, pairs, exact.weights.tolist(), exact.lower, exact.upper, unit)
