"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

import numpy as np

from bqpbb.jit.arrays import Indices
from bqpbb.jit.lanes import TAG_LIMIT
from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.forms import FORMULATIONS, recovered_form, whole_form
from bqpbb.methods.semidefinite.node import NAME, dense_root
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.model import Model
from bqpbb.search.block import Block
from bqpbb.search.declined import Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node

_CLOSING_TESTS = ("sc", "sharp_sc", "sdp", "nu", "od_class", "enumeration", "propagation", "leaf")


class Semidefinite(Method):
    name = NAME
    counters = (
        *(f"closed_by_{test}" for test in _CLOSING_TESTS),
        *("fixed_by_dominance", "fixed_by_duals", "cut_rounds", "evaluations"),
    )

    def likely_seconds(self, block: Block) -> float | Declined:
        graph, doubling = block.graph, tuning.VARIABLES_PER_DOUBLING
        if model := _recovered(block):
            graph, doubling = model.graph, tuning.RECOVERED_VARIABLES_PER_DOUBLING
        edges, size = edge_count(block.graph), order(graph)
        is_sparse = tuning.LEAST_FILL * edges < block.size**2
        has_alternative = edges and not block.constraints and not block.steps.certifying
        if block.constraints and block.size > MOST_DENSE_VARIABLES + 1:
            return Declined("the block is too large for dense matrices")
        if has_alternative and block.size > (tuning.SPARSE_MOST_VARIABLES if is_sparse else TAG_LIMIT - 1):
            return Declined("the block is too large for dense matrices")
        return float(tuning.LEAST_SECONDS * 2 ** min(size / doubling, 100))

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        if not (edge_count(block.graph) or block.constraints or block.steps.certifying or block.steps.listing):
            return dense_root(block, -block.weight, np.zeros(block.size, np.int32))  # every point is optimal
        return dense_root(block, -block.weight, formulate=recovered_form if _recovered(block) else whole_form)

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return dense_root(block, bound, literals, FORMULATIONS[kind]) if kind in FORMULATIONS else None


def _recovered(block: Block) -> Model | None:
    model = None if block.constraints else block.model
    return model if model and order(model.graph) <= MOST_DENSE_VARIABLES else None
