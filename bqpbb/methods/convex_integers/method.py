"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

import numpy as np

from bqpbb.jit.arrays import Indices
from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.node import KIND, NAME, IntegerNode
from bqpbb.methods.convex_integers.objective import convex_objective
from bqpbb.problem.spins.ties import fixed_values
from bqpbb.search.block import Block
from bqpbb.search.declined import Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node


class ConvexIntegers(Method):
    name = NAME
    counters = ("closed_by_convexity", "closed_by_sphere", "closed_by_leaf")

    def likely_seconds(self, block: Block) -> float | Declined:
        if not (objective := block.derived(convex_objective)):
            return Declined("the objective is no convex function of integers")
        size = len(objective.linear) + len(objective.rows.lower)
        return float(tuning.LEAST_SECONDS * 2 ** (size / tuning.INTEGERS_PER_DOUBLING))

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        objective = block.derived(convex_objective)
        assert objective
        return IntegerNode(block, -block.weight, (np.arange(block.size) == objective.anchor).astype(np.int8))

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return IntegerNode(block, bound, fixed_values(literals)) if kind == KIND else None
