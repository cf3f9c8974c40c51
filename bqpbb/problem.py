"""The problem as users state it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bqpbb.coefficients import edge_weights, quadratic_terms, real_array, real_number
from bqpbb.errors import InputError
from bqpbb.quadratic import Point, Quadratic

Sense = Literal["min", "max"]
Solution = Point | dict[Hashable, int]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A binary quadratic program. Make one with `qubo`, `ising`, `maxcut` or `bqpbb.read`.

    A matrix is a square array, a nested list, a scipy sparse matrix or a dict {(u, v): weight}, and both of its
    triangles count. With a dict the variables take its labels, and solutions are dicts over them.
    """

    _objective: Quadratic
    sense: Sense
    labels: tuple[Hashable, ...] | None

    def __post_init__(self) -> None:
        if self.sense not in ("min", "max"):
            raise InputError(f"sense must be 'min' or 'max', not {self.sense!r}")

    @classmethod
    def qubo(cls, Q: Any, c: Any = None, constant: float = 0.0, sense: Sense = "min") -> "Problem":
        """x'Qx + c'x + constant, for x in {0, 1}."""
        matrix, linear, labels = quadratic_terms(Q, c, ("Q", "c"))
        return cls(Quadratic("qubo", matrix, linear, real_number(constant, "constant")), sense, labels)

    @classmethod
    def ising(cls, J: Any, h: Any = None, constant: float = 0.0, sense: Sense = "min") -> "Problem":
        """s'Js + h's + constant, for s in {-1, 1}."""
        matrix, linear, labels = quadratic_terms(J, h, ("J", "h"))
        return cls(Quadratic("ising", matrix, linear, real_number(constant, "constant")), sense, labels)

    @classmethod
    def maxcut(cls, graph: Any) -> "Problem":
        """The heaviest cut of a symmetric weight matrix, a dict of edges or a networkx graph. x is 0 or 1."""
        weights, labels = edge_weights(graph)
        return cls(Quadratic("maxcut", weights, np.zeros(weights.shape[0]), 0.0), "max", labels)

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self._objective.linear)

    def evaluate(self, x: Any) -> float:
        """The objective at a point: a sequence in the order of the variables, or a dict over their labels."""
        return self._objective(self._point(x, "x"))

    def __repr__(self) -> str:
        terms = self._objective.matrix.nnz
        return f"<Problem: {self.sense} {self._objective.kind}, {self.size} variables, {terms} matrix entries>"

    def _point(self, x: Any, name: str) -> Point:
        if isinstance(x, Mapping):
            try:
                x = [x[label] for label in self.labels or range(self.size)]
            except KeyError as missing:
                raise InputError(f"{name} has no value for the variable {missing.args[0]!r}") from None
        point = real_array(x, name)
        if point.shape != (self.size,):
            raise InputError(f"{name} must have {self.size} entries, but has shape {point.shape}")
        low, high = self._objective.values
        for value in point[(point != low) & (point != high)][:1]:
            raise InputError(f"{name} must hold only {low} and {high}, but holds {value:g}")
        return point.astype(np.int64)

    def _solution(self, point: Point) -> Solution:
        return point if self.labels is None else dict(zip(self.labels, point.tolist(), strict=True))
