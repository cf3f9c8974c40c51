"""Which blocks the odd-cycle subsolver takes."""

import math

from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.node import CycleNode
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.subsolver import NOT_UNCONSTRAINED, PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    """It takes any block without constraints, but one that is not sparse only if nothing else does."""
    if not block.is_unconstrained:
        return NOT_UNCONSTRAINED
    edges = edge_count(block.graph)
    if any(least <= block.size and 2 * edges <= degree * block.size for least, degree in tuning.SPARSE_CLASSES):
        return Estimate(min(tuning.SECONDS_PER_SQUARED_EDGE * edges**2, tuning.MOST_SECONDS))
    return Estimate(math.inf)


ODD_CYCLES = Subsolver(
    CycleNode.subsolver,
    Role.MAIN,
    _estimate,
    CycleNode,
    nodes=(CycleNode,),
    can=Capability.LIST | Capability.CERTIFY | Capability.CERTIFY_LIST | PORTABLE,
    counters=("closed_by_lp", "fixed_by_duals", "lp_rounds"),
)
