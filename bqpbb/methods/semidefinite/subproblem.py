"""A block with some variables tied to others. What is left is again a problem of the same kind, on a principal
submatrix (Poljak, Rendl and Wolkowicz, Remark 7). Variable 0 carries the linear term, so tying to it fixes."""

import numpy as np

from bqpbb.jit.arrays import Flag, Indices, IntMatrix, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import check
from bqpbb.methods.semidefinite.forms import Form
from bqpbb.methods.semidefinite.propagation import contract_and_propagate, propagate_equalities
from bqpbb.methods.semidefinite.relaxation.node_constraints import NodeConstraints
from bqpbb.problem.spins.graph import Graph, arcs
from bqpbb.problem.spins.literals import sign_of
from bqpbb.problem.spins.restrictions import Restrictions
from bqpbb.problem.spins.ties import follow


class Subproblem:
    """Energy is offset + x'Wx / 2. Vertex v of the form takes literals[v]."""

    def __init__(self, form: Form, literals: Indices, stop: Flag) -> None:
        """It propagates the constraints, and raises Contradiction if that refutes them."""
        self.constraints: NodeConstraints | None = None
        if form.restrictions:
            literals, self.constraints = _propagated(form.restrictions, literals, stop)
        self.form, self.literals = form, literals
        self.size = int(literals.max()) // 2 + 1
        self.weights = np.zeros((self.size, self.size), np.int64)
        self.offset = form.constant + _contract(form.graph, literals, self.weights)

    def energy(self, spins: Spins) -> int:
        return self.offset + _half_form(self.weights, spins)

    def expand(self, spins: Spins) -> Spins:
        """Return the point of the form that a point of this subproblem stands for."""
        return np.concatenate((spins[:, None], -spins[:, None]), axis=1).ravel()[self.literals]

    def images_of(self, earlier: Indices, variables: int) -> Indices:
        """This subproblem's literal for each variable of an ancestor with the literals `earlier`."""
        images = np.empty(variables, np.int32)
        if variables:
            images[earlier >> 1] = self.literals ^ (earlier & 1)
        return images


def _propagated(restrictions: Restrictions, literals: Indices, stop: Flag) -> tuple[Indices, NodeConstraints | None]:
    """Return the literals once nothing more follows, and the constraints that are left, if any."""
    while True:
        unchanged = np.arange(0, int(literals.max()) + 1, 2, dtype=np.int32)
        leaders = unchanged.copy()
        equalities = _contracted_rows(restrictions.equalities, literals, len(unchanged))
        present = np.flatnonzero(equalities.any(axis=1))
        equalities = equalities[present]
        propagate_equalities(equalities, leaders)
        sides, numbers, open_count = contract_and_propagate(
            restrictions.sides, restrictions.is_relaxed, literals, leaders
        )
        if (leaders == unchanged).all():
            break
        literals = follow(literals, leaders)
        check(stop)
    if not open_count and not len(equalities):
        return literals, None
    inequalities = _contracted_rows(restrictions.inequalities, literals, len(unchanged))
    inequalities[2 * inequalities[:, 0] >= np.abs(inequalities).sum(axis=1)] = 0
    return literals, NodeConstraints(equalities, inequalities, sides, numbers, present)


def _contracted_rows(rows: IntMatrix, literals: Indices, size: int) -> IntMatrix:
    contracted = np.zeros((len(rows), size), np.int64)
    _contract_rows(rows, literals, contracted)
    return contracted


@kernel
def _contract(graph: Graph, literals: Indices, weights: IntMatrix) -> int:
    for vertex in range(len(literals)):
        literal = literals[vertex]
        row = weights[literal >> 1]
        for arc in arcs(graph, vertex):
            other = literals[np.uint32(graph.neighbours[arc])]
            row[np.uint32(other >> 1)] += -graph.weights[arc] if (literal ^ other) & 1 else graph.weights[arc]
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
