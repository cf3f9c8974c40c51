"""The one form of a problem inside the package. Users see it as a `Problem`; `statement_of` looks behind that."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.problem.constraints import Batch, Constraints, Products, in_integers, joined
from bqpbb.problem.input.coefficients import Labels, as_mapping, precision_of, real_array
from bqpbb.problem.input.constraint_input import sides, widened
from bqpbb.problem.quadratic import Point, Quadratic

Sense = Literal["min", "max"]
Solution = Point | dict[Hashable, int]


@dataclass(frozen=True, eq=False)
class Statement:
    objective: Quadratic
    sense: Sense
    labels: Labels | None
    batches: tuple[Batch, ...] = ()

    @property
    def size(self) -> int:
        return len(self.objective.linear)

    @property
    def sign(self) -> int:
        """Times the objective, this is to be minimised."""
        return 1 if self.sense == "min" else -1

    @property
    def is_spin(self) -> bool:
        return self.objective.kind == "ising"

    @property
    def names(self) -> Labels | range:
        return range(self.size) if self.labels is None else self.labels

    @property
    def row_count(self) -> int:
        return sum(len(batch.lower) for batch in self.batches)

    @cached_property
    def constraints(self) -> Constraints | None:
        return joined([batch.integers for batch in self.batches]) if self.batches else None

    def with_rows(self, terms: Products, count: int, lower: Any, upper: Any, precision: float = 0.0) -> "Statement":
        """`precision` is the relative spacing of the floats in which the terms came."""
        limits = (
            -widened(-sides(lower, count, "lower", -np.inf), terms, precision, precision_of(lower)),
            widened(sides(upper, count, "upper", np.inf), terms, precision, precision_of(upper)),
        )
        batch = Batch(terms, *limits, in_integers(terms, *limits, on_spins=self.is_spin))
        return replace(self, batches=(*self.batches, batch)) if count else self

    def bits(self, points: NDArray[Any]) -> NDArray[np.bool_]:
        """Which variables are set, as the constraints and certificates have it: those that are 1, or spins of -1."""
        return np.asarray(points == (-1 if self.is_spin else 1))

    def admits(self, point: Point) -> bool:
        return self.constraints is None or self.constraints.holds_at(self.bits(point))

    def point(self, x: Any, name: str) -> Point:
        """From what a caller gives, checked."""
        if isinstance(x := as_mapping(x), Mapping):
            try:
                x = [x[label] for label in self.names]
            except KeyError as missing:
                raise InputError(f"{name} has no value for the variable {missing.args[0]!r}") from None
        point = real_array(x, name)
        if point.shape != (self.size,):
            raise InputError(f"{name} must have {self.size} entries, but has shape {point.shape}")
        low, high = self.objective.values
        for value in point[(point != low) & (point != high)][:1]:
            raise InputError(f"{name} must hold only {low} and {high}, but holds {value:g}")
        return point.astype(np.int64)

    def solution(self, point: Point) -> Solution:
        """As a caller gets it."""
        return point if self.labels is None else dict(zip(self.labels, point.tolist(), strict=True))
