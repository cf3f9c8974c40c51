"""A quadratic function as the caller wrote it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Floats
from bqpbb.jit.forking import cached_property
from bqpbb.limits import LARGEST_MAGNITUDE
from bqpbb.problem.input.coefficients import Matrix
from bqpbb.problem.numbers.grid import Big, Extent, as_read, extent_of, grid_of, is_whole
from bqpbb.problem.numbers.sums import exact_sum
from bqpbb.problem.numbers.tiers import Tiers, find_tiers

Kind = Literal["qubo", "ising", "maxcut"]
Point = NDArray[np.int64]

_BATCH = 1 << 15  # entries of the matrix that are evaluated at a time


@dataclass(frozen=True, eq=False)
class Quadratic:
    """x'Mx + c'x + constant; for the kind "maxcut", the sum of M[i, j] over the pairs with x[i] != x[j]."""

    kind: Kind
    matrix: Matrix
    linear: NDArray[np.float64]
    constant: float
    stated_largest: float = math.inf  # of the coefficients, before integers were spelt in bits

    def __post_init__(self) -> None:
        for array in (self.matrix.data, self.matrix.indices, self.matrix.indptr, self.linear):
            array.flags.writeable = False
        if 0 < self.largest < 1 / LARGEST_MAGNITUDE:
            raise InputError(
                f"the largest coefficient is {self.largest:g}, below the limit of {1 / LARGEST_MAGNITUDE:g}"
            )

    @property
    def values(self) -> tuple[int, int]:
        """The two values of a variable."""
        return (-1, 1) if self.kind == "ising" else (0, 1)

    @property
    def coefficients(self) -> list[Floats]:
        return [self.matrix.data, self.linear]

    @cached_property
    def extent(self) -> Extent:
        return extent_of(self.coefficients)

    @property
    def largest(self) -> float:
        return self.extent.largest

    @cached_property
    def grid(self) -> Fraction | None:
        """If there is one, every coefficient stands for a multiple of it, and optimality is exact."""
        return Fraction(1) if self.is_whole else grid_of(self.coefficients, self.extent)

    @cached_property
    def is_whole(self) -> bool:
        return is_whole(self.coefficients, self.extent)

    @cached_property
    def tiers(self) -> Tiers:
        return find_tiers(self.coefficients, self.extent, self.grid)

    def __call__(self, x: Point) -> float:
        """The floats' exact sum, rounded once."""
        return float(exact_sum(self.terms_at(x)) + Fraction(self.constant)) + 0.0

    def at_integers(self, x: Point) -> float:
        """Likewise, at any whole numbers."""
        entries, values = self.matrix.tocoo(), x.astype(object)
        multiples, unit = as_read(np.append(entries.data, self.linear), None)
        total = multiples @ np.append(values[entries.row] * values[entries.col], values)
        return float(unit * (total or 0) + Fraction(self.constant)) + 0.0

    def meant(self, coefficients: Floats) -> tuple[Big, Fraction]:
        """The numbers that they stand for, as multiples of a unit."""
        return as_read(coefficients, self.grid)

    def meant_value(self, x: Point) -> Fraction:
        """With each coefficient as the decimal that it stands for."""
        return self.meant_sum(self.terms_at(x)) + Fraction(self.constant)

    def meant_sum(self, terms: Iterator[Floats]) -> Fraction:
        """Of coefficients, each times 0, 1 or -1."""
        if self.grid is None or self.is_whole:
            return exact_sum(terms)
        return self.grid * sum(int(self.meant(part)[0].sum()) for part in terms)

    def best_terms(self, coefficients: NDArray[Any], sign: int) -> NDArray[Any]:
        """The least that sign times each term can be."""
        return np.asarray(-np.abs(coefficients) if self.kind == "ising" else np.minimum(sign * coefficients, 0))

    def terms_at(self, x: Point) -> Iterator[Floats]:
        if not x.any():
            return
        point, starts = x.astype(np.int8), self.matrix.indptr
        cuts = np.unique(np.append(np.searchsorted(starts, np.arange(0, starts[-1], _BATCH)), len(point))).tolist()
        for first, end in zip(cuts, cuts[1:], strict=False):
            span = slice(starts[first], starts[end])
            own, other = (
                np.repeat(point[first:end], np.diff(starts[first : end + 1])),
                point.take(self.matrix.indices[span]),
            )
            yield self.matrix.data[span] * (own ^ other if self.kind == "maxcut" else own * other)
        yield self.linear * point

    def __getstate__(self) -> dict[str, object]:
        """Without what is only cached, so that a pickle names few classes."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
