"""The tree of a block with constraints that is too large for dense matrices."""

from collections.abc import Callable

import numpy as np

from bqpbb.jit.arrays import Indices
from bqpbb.methods.linear_programming import tuning
from bqpbb.methods.linear_programming.node import KIND, NAME, LinearNode
from bqpbb.problem.spins.ties import fixed_values
from bqpbb.search.block import Block
from bqpbb.search.declined import Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node


class Linear(Method):
    name = NAME
    counters = ("closed_by_lp", "closed_by_propagation", "closed_by_leaf", "lp_rounds", "fixed_by_duals")

    def likely_seconds(self, block: Block) -> float | Declined:
        suits = block.constraints and block.size > 1 and not (block.steps.certifying or block.steps.listing)
        return tuning.LIKELY_SECONDS if suits else Declined("it needs stated constraints, and cannot certify or list")

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        return LinearNode(block, -block.weight, np.zeros(block.size - 1, np.int8))

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return LinearNode(block, bound, fixed_values(literals)) if kind == KIND else None
