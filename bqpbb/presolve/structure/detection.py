"""What the steps of recognition share and fill in."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, IntMatrix, Ints, Spins
from bqpbb.jit.forking import cached_property
from bqpbb.jit.kernel import kernel
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.rows import Rows
from bqpbb.problem.spins.graph import Graph, arcs, order
from bqpbb.representations.terms import Terms, terms_of


class KnownBounds(NamedTuple):
    """What the search knows and wants, in units of energy."""

    point: Spins  # This is a good point.
    ceiling: int  # No wanted point is above it.
    margin: int  # A point that a move improves by so much is not wanted. It is 0 if any one optimum will do.
    allowance: int  # A bound may fall short by this much, where the data were rounded.


class Square(NamedTuple):
    """A row as the couplings show it: they hold weight * a[u] * a[v]."""

    members: Ints
    coefficients: Ints  # They are the coefficients of spins.
    weight: int
    is_odd: bool = False  # It is known to allow two values.


class Detection:
    def __init__(self, graph: Graph, anchor: int, known: KnownBounds, stop: Flag) -> None:
        self.graph, self.anchor, self.known, self.stop, self.size = graph, anchor, known, stop, order(graph)
        # These are the couplings that no square explains. They only guide the search.
        self.left = graph._replace(weights=graph.weights.copy())
        self._survey = np.zeros((5, self.size), np.int64)
        self.degrees, self.heaviest, self.masses, self.fields, self.lightest = self._survey
        self.recount()
        self.mass = float(self.masses.sum(dtype=float))  # This is the mass before any square is taken off.
        self.has_twins = False  # Some variables with proportional couplings have been seen.
        self.squares: list[Square] = []
        self.rows: Rows | None = None  # These are the squares, once they have their sides.
        self.is_slack = np.zeros(self.size, bool)
        self.noise = self.noise_mass = 0
        # An optimum may be below each row's range by this much, and above it by this much.
        self.excess = np.zeros((2, 0), np.int64)
        self.drop_losses: Ints | None = None  # This is the most that it can cost to set a variable from 1 to 0.
        self.conflicts = np.zeros((0, 2), np.int64)
        self.is_dominated, self.replacements = np.zeros(self.size, bool), np.zeros((0, 2), np.int64)
        # This holds each vertex's integer, and its spin's coefficient there.
        self.integers = np.zeros((2, 0), np.int64)

    @cached_property
    def zeros(self) -> Spins:
        """At this point every variable is 0. Each follows its field, which a penalty makes point that way."""
        return np.where(self.fields > 0, np.int8(-1), np.int8(1))

    @cached_property
    def terms(self) -> Terms:
        return terms_of(self.graph, self.anchor, self.zeros)

    @cached_property
    def rest(self) -> Terms:
        return self.rows.taken_from(self.terms) if self.rows else self.terms

    def row_of(self, vertex: int) -> tuple[Ints, Ints]:
        """Return its neighbours and its couplings, as far as they are left."""
        span = slice(*self.graph.starts[vertex : vertex + 2])
        present = np.flatnonzero(self.left.weights[span])
        return self.graph.neighbours[span][present].astype(np.int64), self.left.weights[span][present]

    def submatrix(self, tails: Ints, heads: Ints) -> IntMatrix:
        rows = np.zeros((len(tails), self.size), np.int64)
        for row, tail in zip(rows, tails.tolist(), strict=True):
            span = slice(self.left.starts[tail], self.left.starts[tail + 1])
            row[self.left.neighbours[span]] = self.left.weights[span]
        return rows[:, heads]

    def add(self, squares: list[Square], least_gain: float) -> bool:
        """Add the squares if that takes at least so much off the mass of the couplings, and say whether it did.

        Each coupling counts at both ends.
        """
        coefficients = np.zeros(self.size, np.int64)
        gain = sum(_subtract(self.left, *square[:3], coefficients) for square in squares)
        if not squares or gain < max(least_gain, tuning.LEAST_GAIN * self.mass):
            for square in squares:
                _subtract(self.left, square.members, square.coefficients, -square.weight, coefficients)
            return False
        self.squares += squares
        self.recount()
        return True

    def recount(self) -> None:
        _survey(self.left, self.anchor, self._survey)


@kernel
def _survey(left: Graph, anchor: int, survey: IntMatrix) -> None:
    """The first time, it also moves the anchor's edges to the fields."""
    for vertex in range(survey.shape[1]):
        degree, heaviest, mass, lightest = 0, 0, 0, 1 << 61
        for arc in arcs(left, vertex):
            if vertex == anchor or left.neighbours[arc] == anchor:
                survey[3, vertex] += left.weights[arc] * (vertex != anchor)
                left.weights[arc] = 0
            magnitude = abs(left.weights[arc])
            degree, heaviest, mass = degree + (magnitude > 0), max(heaviest, magnitude), mass + magnitude
            lightest = min(lightest, magnitude) if magnitude else lightest
        survey[0, vertex], survey[1, vertex], survey[2, vertex], survey[4, vertex] = degree, heaviest, mass, lightest


@kernel
def _subtract(left: Graph, members: Ints, coefficients: Ints, weight: int, scattered: Ints) -> float:
    """Returns how much the mass falls. A pair without an edge gains one, which `left` cannot hold."""
    total = squares = gain = 0.0
    for place in range(len(members)):
        scattered[members[place]] = coefficients[place]
        total, squares = total + abs(coefficients[place]), squares + float(coefficients[place]) ** 2
    for member in members:
        for arc in arcs(left, member):
            part = weight * scattered[member] * scattered[left.neighbours[arc]]
            gain += abs(left.weights[arc]) - abs(left.weights[arc] - part) + abs(part)
            left.weights[arc] -= part
            left.weights[arc] *= abs(left.weights[arc]) > tuning.CRUMB * abs(part)
    for member in members:
        scattered[member] = 0
    return gain - abs(weight) * (total * total - squares)
