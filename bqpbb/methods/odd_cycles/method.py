"""Which blocks this method takes, and how it begins."""

import math
from collections.abc import Callable

from bqpbb.jit.arrays import Indices
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.node import NAME, CycleNode
from bqpbb.methods.semidefinite.node import NAME as DENSE
from bqpbb.problem.spins.graph import edge_count
from bqpbb.problem.spins.ties import untied
from bqpbb.search.block import Block
from bqpbb.search.declined import NOT_PLAIN, Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node


class Cycles(Method):
    name = NAME
    counters = ("closed_by_lp", "fixed_by_duals", "lp_rounds")

    def likely_seconds(self, block: Block) -> float | Declined:
        if not block.is_plain:
            return NOT_PLAIN
        if block.steps.listing and not block.steps.allows(DENSE):
            return Declined("it lists points only through the semidefinite method, which is switched off")
        edges = edge_count(block.graph)
        is_sparse = any(
            least <= block.size and 2 * edges <= degree * block.size for least, degree in tuning.SPARSE_CLASSES
        )
        seconds = min(tuning.SECONDS_PER_SQUARED_EDGE * edges**2, tuning.MOST_SECONDS)
        return seconds if is_sparse else math.inf  # then it is the last resort

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        return CycleNode(block, -block.weight, untied(block.size))

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return CycleNode(block, bound, literals) if kind == "cycle" else None
