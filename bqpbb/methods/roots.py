"""Choosing a block's method from its structure."""

import numpy as np

from bqpbb.jit.lanes import TAG_LIMIT
from bqpbb.methods.cycles.node import CycleNode
from bqpbb.methods.penalties.node import PenaltyNode
from bqpbb.methods.penalties.recognition import find_penalties
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.methods.shor.node import LargeNode
from bqpbb.problem.spins.graph import edge_count, matrix_of
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.steps import Steps


def root_of(block: Block, steps: Steps) -> Node:
    bound, edges = -block.weight, edge_count(block.graph)
    vertices = np.arange(0, 2 * block.size, 2, dtype=np.int32)
    if steps.certifying or (steps.listing and not edges):
        return dense_root(block, bound)
    if not edges:  # every point is optimal
        return dense_root(block, bound, literals=np.zeros_like(vertices))
    may_hide_penalties = tuning.PENALTY_LEAST_VARIABLES <= block.size <= tuning.PENALTY_MOST_VARIABLES
    if may_hide_penalties and (penalties := find_penalties(matrix_of(block.graph), int(block.strengths.argmax()))):
        return PenaltyNode(block, bound, penalties)
    is_sparse = any(least <= block.size and 2 * edges <= degree * block.size for least, degree in tuning.SPARSE_CLASSES)
    too_large = block.size > (
        tuning.DENSE_MOST_VARIABLES if tuning.DENSE_LEAST_FILL * edges < block.size**2 else TAG_LIMIT - 1
    )
    root = CycleNode(block, bound, vertices) if is_sparse or too_large else dense_root(block, bound)
    return LargeNode(root) if block.size >= tuning.LARGE_VARIABLES else root
