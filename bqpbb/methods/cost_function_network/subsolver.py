"""Which blocks are searched as cost function networks."""

import numpy as np

from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.assignment.node import AssignmentNode, square_table
from bqpbb.methods.cost_function_network.node import NetworkNode
from bqpbb.methods.cost_function_network.witnesses import replay
from bqpbb.presolve.constrained.gates import likely_gates
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.groups import packing_signs
from bqpbb.representations.model import Model
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.subsolver import NO_MODEL, PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    """It also takes lists on sparse graphs, since plain elimination keeps only one optimum."""
    setup = tuning.SETUP_WORK * block.term_count
    if block.term_count > tuning.MOST_TERMS:
        return Declined("the block is too large")
    is_sparse_list = block.steps.listing and 2 * edge_count(block.graph) <= tuning.LISTED_MOST_DEGREE * block.size
    if not (model := block.model):
        return (
            Estimate(delay=setup, setup=setup, shares=tuning.GATE_SHARES, is_serial=True)
            if is_sparse_list
            else NO_MODEL
        )
    if block.derived(square_table) is not None:
        return Estimate(delay=-tuning.HEAD_START, setup=setup, shares=tuning.ASSIGNMENT_SHARES)
    if gates := len(likely_gates(model.constraints)):
        setup += tuning.GATE_WORK * gates
        return Estimate(delay=0.0, setup=setup, shares=tuning.GATE_SHARES, is_serial=True)
    if _grouped_share(model) < tuning.LEAST_GROUPED and not is_sparse_list:
        return Declined("too few variables lie in one-hot groups")
    is_small = block.size <= tuning.WAITED_MOST_VARIABLES
    return Estimate(delay=tuning.WAIT if is_small else -tuning.HEAD_START, setup=setup, shares=tuning.SHARES)


def _root(block: Block) -> Node:
    return NetworkNode(block) if block.derived(square_table) is None else AssignmentNode(block)


def _grouped_share(model: Model) -> float:
    (owners, firsts, _, _), (signs, is_exact) = model.constraints.terms, packing_signs(model.constraints)
    is_group = (signs != 0) & (is_exact | (np.bincount(owners, minlength=len(signs)) > 2))
    return float(np.count_nonzero(np.bincount(firsts[is_group[owners]])) / max(order(model.graph) - 1, 1))


COST_FUNCTION_NETWORK = Subsolver(
    NetworkNode.subsolver,
    Role.CONCURRENT,
    _estimate,
    _root,
    nodes=(NetworkNode, AssignmentNode),
    can=Capability.LIST | Capability.CERTIFY | PORTABLE,
    replay=replay,
    counters=("fixed_by_symmetry",),
    stats_name="choices",
    plunges=True,
)
