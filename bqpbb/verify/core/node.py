"""A problem that steps speak of: the least value of an objective over the points that satisfy some rows and ties."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.verify.core.propagation import propagate
from bqpbb.verify.core.rows import Rows, sums_by
from bqpbb.verify.core.ties import Propagator, new_propagator
from bqpbb.verify.reader import require

NO_PAIRS = np.zeros((0, 2), np.int64)


class Energies(NamedTuple):
    """Every energy lies from `least` to `most`, and differs from the reference by a multiple of the step."""

    least: int
    most: int
    reference: int
    step: int

    def rounded_up(self, bound: float) -> float:
        """Infinity stands for a bound that leaves no point."""
        if bound > self.most:
            return math.inf
        rounded = (whole := math.ceil(max(bound, self.least))) + (self.reference - whole) % self.step
        return rounded if rounded <= self.most else math.inf


class Model:
    def __init__(self, size: int, objective: Rows, rows: Rows) -> None:
        self.size, self.objective, self.rows, self.constant = size, objective, rows.clipped(), -int(objective.upper[0])
        self.implied: set[tuple[bytes, int, int]] = set()  # These rows have been shown to follow from its own.
        self.form: Any = None  # A step may attach the objective as a function of integers.

    @cached_property
    def propagator(self) -> Propagator:
        return new_propagator(self.rows, self.size, len(self.rows.lower))

    @cached_property
    def energies(self) -> Energies:
        """Flipping a set changes the energy by twice the sums of its vertices, less four times its inner weights."""
        _, tails, heads, weights, _, _ = self.objective
        sums, mass = sums_by(np.append(tails, heads), np.tile(weights, 2), self.size), int(np.abs(weights).sum())
        step = 2 * math.gcd(int(np.gcd.reduce(sums)), 2 * int(np.gcd.reduce(weights)))
        return Energies(self.constant - mass, self.constant + mass, self.constant + int(weights.sum()), step or 1)

    def whole(self, pairs: IntMatrix = NO_PAIRS) -> "Node | None":
        """Return the node of all its points that have these ties."""
        untied = 2 * np.arange(self.size)
        return Node(self, untied, untied).tied(pairs, rows=len(self.rows.lower))


@dataclass(frozen=True)
class Node:
    """It holds the feasible points of a model in which each vertex equals a literal of the leader of its class.

    None stands for a node without points. The hull has fewer ties: a feasible point within it is in the node too, or
    else has an energy of at least the floor.
    """

    model: Model
    ties: Ints
    hull: Ints
    floor: float = math.inf
    is_faithful: bool = False  # Its points are those of the stated problem, and none was left out.

    def tied(self, pairs: IntMatrix, floor: float | None = None, rows: int = 0) -> "Node | None":
        """Return the part in which these literals are equal. With a floor, no other point is below that."""
        state, pairs = self.model.propagator, np.ascontiguousarray(pairs)
        if not propagate(state, self.ties, pairs, rows):
            return None
        ties = state.ties.copy()
        if floor is not None:
            return replace(self, ties=ties, floor=min(self.floor, floor))
        if self.floor == math.inf:
            return replace(self, ties=ties, hull=ties)
        propagate(state, self.hull, pairs, 0)
        return replace(self, ties=ties, hull=state.ties.copy())

    def with_rows(self, rows: Rows) -> "Node | None":
        model = Model(self.model.size, self.model.objective, rows)
        return Node(model, self.ties, self.ties, is_faithful=self.is_faithful).tied(NO_PAIRS, rows=len(rows.lower))

    def require_within(self, literals: Ints) -> int:
        """Each point must be of the form in which every vertex has its literal. Returns the number of variables."""
        require(len(literals) == self.model.size, "a step has the wrong size")
        standing = np.zeros(self.model.size, np.int64)
        standing[literals >> 1] = self.ties ^ (literals & 1)
        require((standing[literals >> 1] ^ (literals & 1) == self.ties).all(), "a proof is about another node")
        return int(literals.max()) // 2 + 1

    def compact(self) -> tuple[Ints, int]:
        """Number the classes in the order of their leaders. Returns each vertex's literal, and their count."""
        numbers = np.cumsum(self.ties == 2 * np.arange(self.model.size)) - 1
        return 2 * numbers[self.ties >> 1] + (self.ties & 1), int(numbers[-1]) + 1
