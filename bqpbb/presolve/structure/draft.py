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


class Stakes(NamedTuple):
    """What the search knows and wants, in energy."""

    point: Spins  # a good one
    ceiling: int  # no wanted point is above it
    lead: int  # a point that a move improves by so much is not wanted; 0 if any one optimum will do
    allowance: int  # by which a bound may fall short, for data that were rounded


class Square(NamedTuple):
    """A row as the couplings show it: they hold weight * a[u] * a[v]."""

    members: Ints
    coefficients: Ints  # of spins
    weight: int
    is_odd: bool = False  # whether it is known to allow two values


class Draft:
    def __init__(self, graph: Graph, anchor: int, stakes: Stakes, stop: Flag) -> None:
        self.graph, self.anchor, self.stakes, self.stop, self.size = graph, anchor, stakes, stop, order(graph)
        self.left = graph._replace(weights=graph.weights.copy())  # the couplings that no square explains; a guide only
        self._survey = np.zeros((5, self.size), np.int64)
        self.degrees, self.heaviest, self.masses, self.fields, self.lightest = self._survey
        self.recount()
        self.mass = float(self.masses.sum(dtype=float))  # before any square
        self.has_twins = False  # whether any were seen
        self.squares: list[Square] = []
        self.rows: Rows | None = None  # the squares, once they have their sides
        self.is_slack = np.zeros(self.size, bool)
        self.noise = self.noise_mass = 0
        self.excess = np.zeros((2, 0), np.int64)  # by which an optimum may be below each row's range, and above it
        self.drop_losses: Ints | None = None  # the most that it can cost to set a variable from 1 to 0
        self.conflicts = np.zeros((0, 2), np.int64)
        self.is_dominated = np.zeros(self.size, bool)
        self.integers = np.zeros((2, 0), np.int64)  # for each vertex: its integer, and its spin's coefficient there

    @cached_property
    def zeros(self) -> Spins:
        """The point at which every variable is 0: each follows its field, which a penalty makes point that way."""
        return np.where(self.fields > 0, np.int8(-1), np.int8(1))

    @cached_property
    def terms(self) -> Terms:
        return terms_of(self.graph, self.anchor, self.zeros)

    @cached_property
    def rest(self) -> Terms:
        return self.rows.taken_from(self.terms) if self.rows else self.terms

    def row_of(self, vertex: int) -> tuple[Ints, Ints]:
        """Its neighbours and its couplings, as far as they are left."""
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
        """If that takes at least so much off the mass of the couplings, each of which counts at both ends."""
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
