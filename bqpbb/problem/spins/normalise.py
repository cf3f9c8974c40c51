"""From a caller's problem to the engine's graph, and back. The graph's last vertex carries the linear term."""

import copy
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, IntMatrix, Ints, Marks, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.graph import Graph, arcs, energy, order
from bqpbb.problem.spins.scaling import Scaled, Scaling, scale
from bqpbb.problem.statement import Statement


class Gauge(NamedTuple):
    """Between an energy and the sum of the scaled objective's terms."""

    ratio: int
    zero: int  # the energy at which that sum is 0

    def total(self, energy: int) -> int:
        return -((self.zero - energy) // self.ratio)

    def energy(self, total: int) -> int:
        return self.zero + self.ratio * total


@dataclass(frozen=True)
class Normalised:
    graph: Graph
    scaled: Scaled
    gauge: Gauge
    sign: int  # -1 when the caller maximises
    is_spin: bool
    stated_largest: float  # as in `Quadratic`
    squares: Floats  # This is the energy of each vertex's stated square, over variables that are 0 or 1.
    integers: IntMatrix | None  # If some were stated, this has each vertex's integer, and below it its weight there.

    @property
    def scale(self) -> Fraction:
        """What one unit of energy adds to the objective."""
        return self.sign * self.scaled.unit / self.gauge.ratio

    @property
    def is_bit(self) -> Marks:
        """This marks the vertices that share an integer with others."""
        if self.integers is None:
            return np.zeros(order(self.graph), bool)
        return np.asarray(np.bincount(self.integers[0] + 1)[self.integers[0] + 1] > 1)

    def point(self, spins: Spins) -> Point:
        """Or a point for each row of a matrix."""
        relative = spins[..., :-1] * spins[..., -1:]
        return np.asarray(relative if self.is_spin else relative < 0, np.int64)

    def spins(self, point: Point) -> Spins:
        return np.append(point if self.is_spin else 1 - 2 * point, 1).astype(np.int8)

    def least_value(self, energy: int) -> Fraction:
        """A bound on the energy as one on sign times the objective."""
        return self.scaled.least_value(self.gauge.total(energy))


def energy_ratio(statement: Statement) -> int:
    return 2 if statement.objective.kind == "ising" else 4


def normalise(statement: Statement, scaling: Scaling | None = None) -> Normalised:
    objective, sign = statement.objective, statement.sign
    (entries, linear), scaled = scale(objective, sign, scaling or Scaling(objective.tiers.tiers))
    matrix = copy.copy(objective.matrix)  # shares the pattern, and spares scipy's checks of it
    matrix.data = entries
    diagonal = matrix.diagonal()
    at_all_ones = sign * int(entries.sum() + linear.sum()) if objective.kind == "ising" else 0
    leave_if_stopped()
    mirrored = matrix.T.tocsr()
    leave_if_stopped()
    pairs = matrix + mirrored
    del matrix, mirrored, entries
    leave_if_stopped()

    # Each form is scaled so that every vertex has an even sum, which keeps the elimination of vertices in integers.
    if objective.kind == "qubo":  # x = (1 - s) / 2
        factor, fields = 1, -2 * linear - pairs @ np.ones(statement.size, np.int64)
    else:
        factor, fields = 2 if objective.kind == "ising" else -2, 2 * linear

    count = pairs.nnz - np.count_nonzero(diagonal) + 2 * np.count_nonzero(fields)
    graph = Graph(np.zeros(statement.size + 2, np.int64), np.empty(count, np.int32), np.empty(count, np.int64))
    rows = Graph(pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32, copy=False), pairs.data)
    _add_anchor(rows, sign * factor, sign * fields, graph)
    ratio = energy_ratio(statement)
    gauge = Gauge(ratio, int(graph.weights.sum()) // 2 - ratio * at_all_ones)
    squares = np.append(diagonal, 0) * float(sign * ratio * {"qubo": 1, "ising": 4}.get(objective.kind, 0))
    code, is_spin = statement.code, objective.kind == "ising"
    integers = np.column_stack(([code.owners, code.weights], [-1, 1])) if code else None
    return Normalised(graph, scaled, gauge, sign, is_spin, objective.stated_largest, squares, integers)


def normalise_around(statement: Statement, feasible: Point) -> Normalised:
    """With the costs capped that no point as good as this one can pay, so that they blur nothing."""
    form = normalise(statement)
    while (total := form.gauge.total(energy(form.graph, form.spins(feasible)))) < form.scaled.too_coarse_below:
        form = normalise(statement, form.scaled.capped_for(total))
    return form


@kernel
def _add_anchor(rows: Graph, factor: int, fields: Ints, graph: Graph) -> None:
    """Copy the rows times `factor` without their diagonal, and join each vertex to the last one by its field."""
    anchor, filled = len(fields), 0
    for vertex in range(anchor):
        for arc in arcs(rows, vertex):
            if rows.neighbours[arc] != vertex:
                graph.neighbours[filled], graph.weights[filled] = rows.neighbours[arc], factor * rows.weights[arc]
                filled += 1
        if fields[vertex]:
            graph.neighbours[filled], graph.weights[filled] = anchor, fields[vertex]
            filled += 1
        graph.starts[vertex + 1] = filled
    for vertex in range(anchor):
        if fields[vertex]:
            graph.neighbours[filled], graph.weights[filled] = vertex, fields[vertex]
            filled += 1
    graph.starts[anchor + 1] = filled
