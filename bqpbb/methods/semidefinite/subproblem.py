"""A block with some variables tied to others. What is left is again a problem of the same kind, on a principal
submatrix (Poljak, Rendl and Wolkowicz, Remark 7). Variable 0 carries the linear term, so tying to it fixes."""

from typing import NamedTuple

import numpy as np

from bqpbb.heuristics.constrained_search import ConstrainedSearch
from bqpbb.jit.arrays import Flag, Indices, IntMatrix, Ints, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import check
from bqpbb.methods.semidefinite.propagation import contract_and_propagate, propagate_equalities
from bqpbb.methods.semidefinite.relaxation.node_constraints import NodeConstraints
from bqpbb.problem.spins.graph import Graph, arcs
from bqpbb.problem.spins.literals import sign_of
from bqpbb.problem.spins.spin_constraints import SpinConstraints


class Names(NamedTuple):
    """What a certificate calls the restrictions."""

    of_equalities: Ints
    of_inequalities: Ints
    of_sides: Ints
    conflicts: IntMatrix


class Restrictions(NamedTuple):
    """A block's constraints, over its vertices."""

    equalities: IntMatrix  # a's = 0
    inequalities: IntMatrix  # (g's) s[anchor] >= 0, each of which is among `sides` too
    sides: SpinConstraints
    is_relaxed: Flag  # which of them the relaxation takes; all of them propagate
    search: ConstrainedSearch
    equalities_propagate: bool = True  # by rules of their own, which a certificate cannot express
    names: Names = Names(*np.zeros((3, 0), np.int64), np.zeros((0, 2), np.int64))  # type: ignore[call-arg]


class Form(NamedTuple):
    """A block's energy as a constant plus that of a graph, at the points that satisfy the restrictions."""

    graph: Graph
    constant: int = 0
    restrictions: Restrictions | None = None


class Subproblem:
    """Energy is offset + x'Wx / 2. Vertex v of the block takes literals[v]."""

    def __init__(self, form: Form, literals: Indices, stop: Flag) -> None:
        """Propagates the constraints, and raises Contradiction if that refutes them."""
        self.constraints: NodeConstraints | None = None
        if form.restrictions:
            literals, self.constraints = _propagated(form.restrictions, literals, stop)
        self.literals = literals
        self.size = int(literals.max()) // 2 + 1
        self.weights = np.zeros((self.size, self.size), np.int64)
        self.offset = form.constant + _contract(form.graph, literals, self.weights)

    def energy(self, spins: Spins) -> int:
        return self.offset + _half_form(self.weights, spins)

    def expand(self, spins: Spins) -> Spins:
        """The point of the block that a point of this subproblem stands for."""
        return np.concatenate((spins[:, None], -spins[:, None]), axis=1).ravel()[self.literals]

    def images_of(self, earlier: Indices, variables: int) -> Indices:
        """This subproblem's literal for each variable of an ancestor with the literals `earlier`."""
        images = np.empty(variables, np.int32)
        if variables:
            images[earlier >> 1] = self.literals ^ (earlier & 1)
        return images


def _propagated(restrictions: Restrictions, literals: Indices, stop: Flag) -> tuple[Indices, NodeConstraints | None]:
    """The literals once nothing more follows, and the constraints that are left, if any."""
    while True:
        own = np.arange(0, int(literals.max()) + 1, 2, dtype=np.int32)
        leaders = own.copy()
        equalities = _contracted_rows(restrictions.equalities, literals, len(own))
        present = np.flatnonzero(equalities.any(axis=1))
        equalities = equalities[present]
        if restrictions.equalities_propagate:
            propagate_equalities(equalities, leaders)
        sides, numbers, open_count = contract_and_propagate(
            restrictions.sides, restrictions.is_relaxed, literals, leaders
        )
        if (leaders == own).all():
            break
        literals = follow(literals, leaders)
        check(stop)
    if not open_count and not len(equalities):
        return literals, None
    inequalities = _contracted_rows(restrictions.inequalities, literals, len(own))
    inequalities[2 * inequalities[:, 0] >= np.abs(inequalities).sum(axis=1)] = 0
    return literals, NodeConstraints(equalities, inequalities, sides, numbers, present)


def _contracted_rows(rows: IntMatrix, literals: Indices, size: int) -> IntMatrix:
    contracted = np.zeros((len(rows), size), np.int64)
    _contract_rows(rows, literals, contracted)
    return contracted


def follow(literals: Indices, leaders: Indices) -> Indices:
    """The literals once each variable has been tied to its leader: the literal of an earlier variable, or its own."""
    tied = np.empty_like(literals)
    _follow(literals, leaders, np.empty_like(leaders), tied)
    return tied


def both_ties(literals: Indices, first: int, second: int) -> list[Indices]:
    """The two branches on a pair of literals: opposite, then equal. Just one if they are of the same variable."""
    if first >> 1 == second >> 1:
        return [literals]
    first, second = sorted((first, second))
    leaders = np.arange(0, int(literals.max()) + 1, 2, dtype=np.int32)
    branches = []
    for opposite in (1, 0):
        leaders[second >> 1] = first ^ (second & 1) ^ opposite
        branches.append(follow(literals, leaders))
    return branches


@kernel
def _follow(literals: Indices, leaders: Indices, images: Indices, tied: Indices) -> None:
    survivors = 0
    for variable in range(len(leaders)):
        leader = leaders[variable]
        if leader == 2 * variable:
            images[variable] = 2 * survivors
            survivors += 1
        else:
            images[variable] = images[leader >> 1] ^ (leader & 1)
    for vertex in range(len(literals)):
        tied[vertex] = images[literals[vertex] >> 1] ^ (literals[vertex] & 1)


@kernel
def _contract(graph: Graph, literals: Indices, weights: IntMatrix) -> int:
    for vertex in range(len(literals)):
        own = literals[vertex]
        row = weights[own >> 1]
        for arc in arcs(graph, vertex):
            other = literals[np.uint32(graph.neighbours[arc])]
            row[np.uint32(other >> 1)] += -graph.weights[arc] if (own ^ other) & 1 else graph.weights[arc]
    twice_offset = 0
    for variable in range(len(weights)):
        twice_offset += weights[variable, variable]
        weights[variable, variable] = 0
    return twice_offset // 2


@kernel
def _contract_rows(equalities: IntMatrix, literals: Indices, rows: IntMatrix) -> None:
    for row in range(len(rows)):
        for vertex in range(len(literals)):
            rows[row, literals[vertex] >> 1] += sign_of(literals[vertex]) * equalities[row, vertex]


@kernel
def _half_form(weights: IntMatrix, spins: Spins) -> int:
    half = 0
    for i in range(len(spins)):
        field = 0
        for j in range(i):
            field += weights[i, j] * spins[j]
        half += spins[i] * field
    return half
