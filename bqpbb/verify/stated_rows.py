"""The constraints on the numbers as they were stated, in unbounded integers. They decide which points are feasible."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.problem.numbers.feasibility import WHOLE, limit_in_units, reading_of
from bqpbb.problem.statement import Statement

_PLAINLY_WHOLE = 2**53


class StatedRow(NamedTuple):
    """lower <= the sum of weight * x[first] * x[second] <= upper, where x[-1] is 1. A side may be infinite."""

    pairs: list[tuple[int, int]]
    weights: list[int]
    lower: Any
    upper: Any
    unit: Fraction  # what a weight of 1 stands for


class StatedProblem:
    def __init__(self, statement: Statement) -> None:
        self._statement, self._source = statement, statement.source or statement
        self.rows = [row for batch in self._source.batches for row in _rows_of(batch.stated, batch.lower, batch.upper)]

    def admits(self, bits: NDArray[np.bool_]) -> bool:
        """Whether the point is feasible in which these of the solver's variables are set."""
        values = 1 - 2 * bits.astype(np.int64) if self._statement.is_spin else bits.astype(np.int64)
        if (code := self._statement.code) and (ranges := self._source.ranges):
            values = code.matrix @ values
            if ((values < ranges.lower) | (values > ranges.upper)).any():
                return False
        x = [*values.tolist(), 1]
        return all(
            lower <= sum(weight * x[i] * x[j] for (i, j), weight in zip(pairs, weights, strict=True)) <= upper
            for pairs, weights, lower, upper, _ in self.rows
        )


def _rows_of(terms: Any, lowers: NDArray[np.float64], uppers: NDArray[np.float64]) -> Iterator[StatedRow]:
    rows: list[tuple[list[tuple[int, int]], list[float]]] = [([], []) for _ in lowers]
    for owner, first, second, weight in zip(*(column.tolist() for column in terms), strict=True):
        rows[owner][0].append((first, second))
        rows[owner][1].append(float(weight))
    one, sides = Fraction(1), np.column_stack((lowers, uppers))
    for (pairs, reals), (lower, upper), (below, above) in zip(
        rows, sides.tolist(), WHOLE.tolerance(sides).tolist(), strict=True
    ):
        if all(real.is_integer() for real in reals) and sum(map(abs, reals)) < _PLAINLY_WHOLE:  # the quick common case
            limits = -limit_in_units(-lower, below, one), limit_in_units(upper, above, one)
            yield StatedRow(pairs, list(map(int, reals)), *limits, one)
        else:
            exact, unit = reading_of(np.array(reals)).exact_row(np.array(reals), lower, upper)
            yield StatedRow(pairs, exact.weights.tolist(), exact.lower, exact.upper, unit)
