"""From a caller's problem to the engine's graph, and back. The graph's last vertex carries the linear term."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from bqpbb.graph import Graph, arcs
from bqpbb.grid import fit_grid
from bqpbb.jit.arrays import Ints, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.problem import Problem
from bqpbb.quadratic import Point


@dataclass(frozen=True)
class Normalised:
    """objective = offset + scale * energy, give or take `error`."""

    graph: Graph
    scale: Fraction  # negative when the caller maximises
    offset: Fraction
    unit: Fraction  # of the integers that stand for the coefficients
    largest: float  # of the coefficients
    error: float
    on_grid: bool
    is_spin: bool

    def point(self, spins: Spins) -> Point:
        relative: Point = spins[:-1].astype(np.int64) * spins[-1]
        return relative if self.is_spin else (1 - relative) // 2

    def spins(self, point: Point) -> Spins:
        return np.append(point if self.is_spin else 1 - 2 * point, 1).astype(np.int8)

    def bound(self, energy: int) -> float:
        """A bound on the energy as one on the objective, rounded outwards."""
        outwards = -1 if self.scale > 0 else 1
        exact = self.offset + self.scale * energy + outwards * Fraction(self.error)
        nearest = float(exact)
        return nearest if (Fraction(nearest) - exact) * outwards >= 0 else math.nextafter(nearest, outwards * math.inf)


def normalise(problem: Problem) -> Normalised:
    objective = problem._objective
    grid = fit_grid([objective.matrix.data, objective.linear])
    entries, linear = grid.integers
    matrix = sparse.csr_array((entries, objective.matrix.indices, objective.matrix.indptr), objective.matrix.shape)
    diagonal = matrix.diagonal()
    at_all_ones = int(entries.sum() + linear.sum()) if objective.kind == "ising" else 0
    pairs = matrix + matrix.T
    grid.integers.clear()
    del matrix, entries

    # Each form is scaled so that every vertex has an even sum, which keeps the elimination of vertices in integers.
    if objective.kind == "qubo":  # x = (1 - s) / 2
        factor, fields, scale = 1, -2 * linear - pairs.sum(axis=1), Fraction(1, 4)
    elif objective.kind == "ising":
        factor, fields, scale = 2, 2 * linear, Fraction(1, 2)
    else:
        factor, fields, scale = 2, linear, Fraction(-1, 4)
    if (scale > 0) != (problem.sense == "min"):
        factor, fields, scale = -factor, -fields, -scale

    count = pairs.nnz - np.count_nonzero(diagonal) + 2 * np.count_nonzero(fields)
    graph = Graph(np.zeros(problem.size + 2, np.int64), np.empty(count, np.int32), np.empty(count, np.int64))
    rows = Graph(pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32, copy=False), pairs.data)
    _add_anchor(rows, factor, fields, graph)
    scale *= grid.unit
    offset = Fraction(objective.constant) + grid.unit * at_all_ones - scale * (int(graph.weights.sum()) // 2)
    return Normalised(
        graph, scale, offset, grid.unit, objective.largest, grid.error, grid.is_exact, objective.kind == "ising"
    )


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
