"""The problem that a block's semidefinite nodes work on: the block itself, or the model that was recovered from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics.constrained.prices import PenaltyWeights
from bqpbb.jit.arrays import Spins, new_flag
from bqpbb.presolve.constrained.restrict import restrictions_of
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Edges, Graph, graph_of, matrix_of
from bqpbb.problem.spins.restrictions import Restrictions
from bqpbb.problem.spins.spin_constraints import NO_SPIN_CONSTRAINTS, from_equalities
from bqpbb.representations.rows import holds
from bqpbb.search.block import Block


class Form(NamedTuple):
    """A block's energy as a constant plus that of a graph, at the points that satisfy the restrictions."""

    graph: Graph
    constant: int
    restrictions: Restrictions | None
    penalty_weights: PenaltyWeights | None  # They serve to repair a rounded point.
    constraints: Constraints | None = None  # They include all restrictions that are not equalities.
    lift: Callable[[Spins], Spins] | None = None  # It gives a point of the block, if that has other vertices.

    def admits(self, spins: Spins) -> bool:
        return self.constraints is None or holds(self.constraints, spins)

    def in_block(self, spins: Spins) -> Spins:
        return self.lift(spins) if self.lift else spins


def whole_form(block: Block) -> Form:
    penalty_weights = (
        PenaltyWeights(block.graph, block.restrictions.searched)
        if block.restrictions and block.steps.heuristics
        else None
    )
    return Form(block.graph, 0, block.restrictions, penalty_weights, block.constraints)


def recovered_form(block: Block) -> Form:
    assert block.model
    graph, constant, constraints, lift = block.model
    restrictions = restrictions_of(graph, constraints, new_flag())
    penalty_weights = PenaltyWeights(graph, restrictions.searched) if block.steps.heuristics else None
    return Form(graph, constant, restrictions, penalty_weights, constraints, lift)


def satisfying_form(block: Block) -> Form:
    """Only checkpoints of formats 1 and 2 hold its nodes: each of their penalties, weight * (row @ s)^2 / 2, is 0."""
    rows, weights = (block.findings["penalties"][name] for name in ("rows", "weights"))
    squares = (rows.T * weights) @ rows
    tails, heads = np.nonzero(rest := np.triu(matrix_of(block.graph) - squares, 1))
    graph = graph_of(len(rest), Edges(tails.astype(np.int32), heads.astype(np.int32), rest[tails, heads]))
    searched = from_equalities(rows)
    restrictions = Restrictions(rows, rows[:0], NO_SPIN_CONSTRAINTS, np.zeros(0, np.uint8), searched)
    return Form(graph, -(int(squares.trace()) // 2), restrictions, PenaltyWeights(graph, searched))
