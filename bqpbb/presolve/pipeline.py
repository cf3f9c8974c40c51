"""Applying the reductions until none has anything left to do."""

from collections import Counter

import numpy as np

from bqpbb.jit.arrays import Flag, Spins
from bqpbb.methods.semidefinite import tuning
from bqpbb.presolve.blocks import split
from bqpbb.presolve.contraction import contract_ties
from bqpbb.presolve.elimination import eliminate
from bqpbb.presolve.reduction import Inverse, Reduction, Restoration
from bqpbb.presolve.roof_duality import fix_persistent
from bqpbb.presolve.sign_pattern import satisfying_point
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, edge_count, order, slice_of


class Presolved:
    """A graph as independent blocks that stand side by side."""

    def __init__(self, graph: Graph, constraints: Constraints | None) -> None:
        self.graph = graph
        self.constraints = constraints  # if any are left, the graph is whole and unchanged
        self.boundaries = np.array([0, order(graph)])
        self.counts: Counter[str] = Counter()
        self.origins = np.arange(order(graph), dtype=np.int32)
        self.inverses: list[Inverse] = []

    def blocks(self) -> list[Graph]:
        return [slice_of(self.graph, *ends) for ends in zip(self.boundaries[:-1], self.boundaries[1:], strict=True)]

    def lift(self, parts: list[Spins]) -> Spins:
        """A point of the original graph from one of each block."""
        spins = np.concatenate([np.zeros(0, np.int8), *parts])
        for inverse in reversed(self.inverses):
            spins = inverse.lift(spins)
        return spins

    def restrict(self, spins: Spins) -> list[Spins]:
        """Points of the blocks whose lift is no worse than `spins`."""
        return np.split(spins[self.origins], self.boundaries[1:])[:-1]

    def apply(self, reduction: Reduction | None) -> None:
        if reduction:
            self.graph, self.origins = reduction.graph, self.origins[reduction.origins]
            self.inverses.append(reduction.inverse)


def presolve(graph: Graph, stop: Flag, constraints: Constraints | None = None) -> Presolved:
    result = Presolved(graph, constraints)
    if constraints:  # every other reduction flips vertices freely
        if not (contraction := contract_ties(graph, constraints)):
            return result
        result.apply(contraction)
        result.constraints, graph = None, contraction.graph
        result.boundaries = np.array([0, order(graph)])
    if (optimum := satisfying_point(graph)) is not None:
        nothing, log = np.zeros(0, np.int32), np.zeros((order(graph), 7), np.int64)
        log[:, 0], log[:, 2] = np.arange(order(graph)), -optimum  # each vertex follows the first, whose spin is 1
        result.apply(Reduction(slice_of(graph, 0, 0), nothing, Restoration(nothing, log)))
        result.boundaries = np.array([0])
        result.counts["closed_by_od_class"] = 1
        return result
    if edge_count(graph) > tuning.PRESOLVE_MOST_EDGES and edge_count(graph) > tuning.PRESOLVE_MOST_DEGREE * order(
        graph
    ):
        return result
    for passes_left in reversed(range(tuning.PRESOLVE_PASSES)):
        before = order(result.graph)
        result.apply(eliminate(result.graph, stop))
        remaining = order(result.graph)
        result.counts["presolve_eliminated"] += before - remaining
        reduction, result.boundaries = split(result.graph)
        result.apply(reduction)
        if stop[0] or not passes_left or not order(result.graph):
            break
        is_costly = edge_count(result.graph) > tuning.PRESOLVE_COSTLY_EDGES
        if (
            is_costly
            and result.counts["presolve_roof_rounds"]
            and remaining > (1 - tuning.PRESOLVE_LEAST_YIELD) * before
        ):
            break
        if order(result.graph) > remaining * (
            1 + is_costly * tuning.PRESOLVE_LEAST_YIELD
        ):  # copies of shared vertices have lower degrees
            continue
        if edge_count(result.graph) > tuning.FLOW_MOST_EDGES:
            break
        if not (reduction := fix_persistent(result.graph, result.boundaries, stop)):
            break
        result.apply(reduction)
        result.counts["presolve_roof_rounds"] += 1
    result.counts["blocks"] = len(result.boundaries) - 1
    result.counts["block_variables"] = order(result.graph)
    return result
