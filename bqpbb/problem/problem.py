"""The problem as users state it."""

from collections.abc import Hashable, Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from bqpbb.errors import InputError
from bqpbb.problem.constraints import Batch, Constraints, Products, in_integers, joined
from bqpbb.problem.input.coefficients import (
    Labels,
    as_mapping,
    edge_weights,
    precision_of,
    quadratic_terms,
    real_array,
    real_number,
)
from bqpbb.problem.input.constraint_input import linear_terms, positions, quadratic_row, sides, widened
from bqpbb.problem.quadratic import Point, Quadratic

Sense = Literal["min", "max"]
Solution = Point | dict[Hashable, int]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A binary quadratic program. Make one with `qubo`, `ising`, `maxcut` or `bqpbb.read`.

    A matrix is a square array, a nested list, a scipy sparse matrix, a pandas frame or a dict {(u, v): weight}, and
    both of its triangles count; in a networkx graph each edge counts once. Where the input has labels, the variables
    take them, and solutions are dicts over them.
    """

    _objective: Quadratic
    sense: Sense
    labels: tuple[Hashable, ...] | None
    _batches: tuple[Batch, ...] = ()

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

    def subject_to(self, A: Any, lower: Any = None, upper: Any = None) -> "Problem":
        """A new problem with lower <= Ax <= upper as well.

        A is a matrix, one row, a dict {label: coefficient} or a list of such dicts. A side is one number or one for
        each row, and None or infinity sets no limit. A scipy LinearConstraint may stand for all three.
        """
        if hasattr(A, "lb") and lower is None and upper is None:
            A, lower, upper = A.A, A.lb, A.ub
        return self._with(*linear_terms(A, self._names), lower, upper, precision_of(A))

    def subject_to_quadratic(self, Q: Any, c: Any = None, lower: Any = None, upper: Any = None) -> "Problem":
        """A new problem with lower <= x'Qx + c'x <= upper as well."""
        return self._with(quadratic_row(Q, c, self._names), 1, lower, upper, precision_of([Q, c]))

    def fix(self, values: Mapping[Any, int]) -> "Problem":
        """A new problem in which the variables of a dict {label: value} have those values."""
        if not isinstance(values, Mapping) or not all(
            np.isscalar(v) and v in self._objective.values for v in values.values()
        ):
            raise InputError(
                "fix needs a dict {{variable: value}}, each value {} or {}".format(*self._objective.values)
            )
        variables, targets = positions(list(values), self._names, "fix"), list(values.values())
        count = len(targets)
        return self._with(
            Products(np.arange(count), variables, np.full(count, -1), np.ones(count)), count, targets, targets
        )

    def tie(self, *, same: Iterable[tuple[Any, Any]] = (), opposite: Iterable[tuple[Any, Any]] = ()) -> "Problem":
        """A new problem in which some pairs of variables have the same value, and others opposite values."""
        equal, unequal = list(same), list(opposite)
        if not all(isinstance(pair, Sized) and len(pair) == 2 for pair in equal + unequal):
            raise InputError("tie needs lists of pairs (u, v)")
        variables = positions([label for pair in equal + unequal for label in pair], self._names, "tie")
        weights = np.array([1.0, -1.0] * len(equal) + [1.0, 1.0] * len(unequal))
        sums = [0] * len(equal) + [sum(self._objective.values)] * len(unequal)
        terms = Products(np.arange(len(variables)) // 2, variables, np.full(len(variables), -1), weights)
        return self._with(terms, len(sums), sums, sums)

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self._objective.linear)

    def evaluate(self, x: Any) -> float:
        """The objective at a point: a sequence in the order of the variables, or a dict over their labels."""
        return self._objective(self._point(x, "x"))

    def is_feasible(self, x: Any) -> bool:
        """Whether a point satisfies every constraint, by the rule that the solver applies."""
        return self._admits(self._point(x, "x"))

    def __repr__(self) -> str:
        terms = self._objective.matrix.nnz
        extra = f", {sum(len(batch.lower) for batch in self._batches)} constraints" if self._batches else ""
        return f"<Problem: {self.sense} {self._objective.kind}, {self.size} variables, {terms} matrix entries{extra}>"

    @property
    def _names(self) -> Labels | range:
        return range(self.size) if self.labels is None else self.labels

    @cached_property
    def _constraints(self) -> Constraints | None:
        return joined([batch.integers for batch in self._batches]) if self._batches else None

    def _with(self, terms: Products, count: int, lower: Any, upper: Any, precision: float = 0.0) -> "Problem":
        """`precision` is the relative spacing of the floats in which the terms came."""
        limits = (
            -widened(-sides(lower, count, "lower", -np.inf), terms, precision, precision_of(lower)),
            widened(sides(upper, count, "upper", np.inf), terms, precision, precision_of(upper)),
        )
        batch = Batch(terms, *limits, in_integers(terms, *limits, on_spins=self._objective.kind == "ising"))
        return replace(self, _batches=(*self._batches, batch)) if count else self

    def _admits(self, point: Point) -> bool:
        is_set = point == (-1 if self._objective.kind == "ising" else 1)
        return self._constraints is None or self._constraints.holds_at(is_set)

    def _point(self, x: Any, name: str) -> Point:
        if isinstance(x := as_mapping(x), Mapping):
            try:
                x = [x[label] for label in self._names]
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
