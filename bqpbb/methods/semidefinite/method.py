"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

import numpy as np

from bqpbb.jit.arrays import Indices
from bqpbb.jit.lanes import TAG_LIMIT
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.method import Method
from bqpbb.search.node import Node

_CLOSING_TESTS = ("sc", "sharp_sc", "sdp", "nu", "od_class", "enumeration", "propagation", "leaf")


class Semidefinite(Method):
    counters = (
        *(f"closed_by_{test}" for test in _CLOSING_TESTS),
        *("fixed_by_dominance", "fixed_by_duals", "cut_rounds", "evaluations"),
    )

    def likely_seconds(self, block: Block) -> float | None:
        edges = edge_count(block.graph)
        is_sparse = tuning.LEAST_FILL * edges < block.size**2
        has_alternative = edges and not block.constraints and not block.steps.certifying
        if has_alternative and block.size > (tuning.SPARSE_MOST_VARIABLES if is_sparse else TAG_LIMIT - 1):
            return None
        return float(tuning.LEAST_SECONDS * 2 ** min(block.size / tuning.VARIABLES_PER_DOUBLING, 100))

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        if not (edge_count(block.graph) or block.constraints or block.steps.certifying or block.steps.listing):
            return dense_root(block, -block.weight, np.zeros(block.size, np.int32))  # every point is optimal
        return dense_root(block, -block.weight)

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return dense_root(block, bound, literals) if kind == "dense" else None
