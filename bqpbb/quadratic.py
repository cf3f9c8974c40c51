"""A quadratic function as the caller wrote it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bqpbb.coefficients import Matrix
from bqpbb.errors import InputError
from bqpbb.limits import LARGEST_MAGNITUDE

Kind = Literal["qubo", "ising", "maxcut"]
Point = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Quadratic:
    """x'Mx + c'x + constant; for the kind "maxcut", the sum of M[i, j] over the pairs with x[i] != x[j]."""

    kind: Kind
    matrix: Matrix
    linear: NDArray[np.float64]
    constant: float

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
    def largest(self) -> float:
        return float(max(max(terms.max(initial=0), -terms.min(initial=0)) for terms in (self.matrix.data, self.linear)))

    def __call__(self, x: Point) -> float:
        point = x.astype(np.float64)
        if self.kind == "maxcut":
            rows = np.where(x, self.matrix @ (1 - point), self.matrix @ point)
        else:
            rows = point * (self.matrix @ point)
        return math.fsum([*rows.tolist(), *(self.linear * point).tolist(), self.constant]) + 0.0
