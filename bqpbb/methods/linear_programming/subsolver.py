"""Which blocks the linear program takes. It is the main subsolver where they are too large for dense matrices."""

import math

from bqpbb.methods.linear_programming import tuning
from bqpbb.methods.linear_programming.node import LinearNode
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.search.block import Block
from bqpbb.search.subsolver import NO_MODEL, PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not (model := block.model) or order(model.graph) < 2:
        return NO_MODEL
    columns, delay = edge_count(model.graph), math.inf
    if columns <= min(tuning.CONCURRENT_MOST_COLUMNS, tuning.CONCURRENT_PRODUCTS * order(model.graph)):
        delay = tuning.WAIT + tuning.SETUP_WORK * (10 * columns + len(model.constraints.terms.weights))
    seconds = tuning.LIKELY_SECONDS if block.constraints else None
    return Estimate(seconds, delay, shares=tuning.SHARES, is_serial=True)


LINEAR_PROGRAMMING = Subsolver(
    LinearNode.subsolver,
    Role.MAIN | Role.CONCURRENT,
    _estimate,
    LinearNode,
    nodes=(LinearNode,),
    can=Capability.LIST | PORTABLE,
    counters=("closed_by_lp", "closed_by_propagation", "closed_by_leaf", "lp_rounds", "fixed_by_duals"),
    stats_name="linear",
    plunges=True,
)
