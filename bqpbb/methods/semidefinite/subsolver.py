"""Which blocks the semidefinite subsolver takes, and how it begins."""

import numpy as np

from bqpbb.jit.lanes import TAG_LIMIT
from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.node import DenseNode, RecoveredNode, SatisfyingNode
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.model import Model
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Role, Subsolver

_CLOSING_TESTS = ("sc", "sharp_sc", "sdp", "nu", "od_class", "enumeration", "propagation", "leaf")


def _estimate(block: Block) -> Estimate | Declined:
    graph, doubling = block.graph, tuning.VARIABLES_PER_DOUBLING
    if model := _recovered(block):
        graph, doubling = model.graph, tuning.RECOVERED_VARIABLES_PER_DOUBLING
    edges = edge_count(block.graph)
    most = tuning.SPARSE_MOST_VARIABLES if tuning.LEAST_FILL * edges < block.size**2 else TAG_LIMIT - 1
    if block.constraints or not edges:  # The subsolvers for sparse blocks cannot help.
        most = MOST_DENSE_VARIABLES + 1 if block.constraints or block.steps.listing else block.size
    if block.size > most:
        return Declined("the block is too large for dense matrices")
    if block.steps.certifying and edges and block.size > MOST_DENSE_VARIABLES + 1:
        block.withheld.add(f"the semidefinite subsolvers beyond {MOST_DENSE_VARIABLES:,} variables")
        return Declined("the block is too large for the checker's dense matrices")
    return Estimate(tuning.LEAST_SECONDS * 2 ** min(order(graph) / doubling, 100), setup=_setup(block))


def _setup(block: Block) -> float:
    """Return the work until its first bound under constraints, where the equalities need dense projections."""
    if not (model := block.model):
        return 0.0
    size, (terms, lower, upper) = order(model.graph), model.constraints
    equalities = min(int(np.count_nonzero(lower == upper)), size)
    return float(np.dot(tuning.SETUP_WORK, (len(terms.weights), size**2, equalities * size**2)))


def _root(block: Block) -> Node:
    if not (edge_count(block.graph) or block.constraints or block.steps.listing):
        return DenseNode(block, None, {"literals": np.zeros(block.size, np.int32)})  # Every point is optimal.
    return RecoveredNode(block) if _recovered(block) else DenseNode(block)


def _recovered(block: Block) -> Model | None:
    model = None if block.constraints else block.model
    return model if model and order(model.graph) <= MOST_DENSE_VARIABLES else None


SEMIDEFINITE = Subsolver(
    DenseNode.subsolver,
    Role.MAIN,
    _estimate,
    _root,
    nodes=(DenseNode, RecoveredNode, SatisfyingNode),
    can=Capability.LIST | Capability.CERTIFY | Capability.CERTIFY_LIST | PORTABLE,
    counters=(
        *(f"closed_by_{test}" for test in _CLOSING_TESTS),
        *("fixed_by_dominance", "fixed_by_duals", "cut_rounds", "evaluations"),
    ),
)
