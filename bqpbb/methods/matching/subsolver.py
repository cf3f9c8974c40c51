"""Which blocks the matching takes."""

import math

from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.node import MatchingNode
from bqpbb.methods.matching.surface import may_be_surface
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.subsolver import NOT_UNCONSTRAINED, PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not block.is_unconstrained:
        return NOT_UNCONSTRAINED
    if not may_be_surface(block.graph):
        return Declined("the graph has too many edges to lie on a surface")
    is_large = block.size >= tuning.LEAST_VARIABLES
    return Estimate(tuning.SECONDS_PER_EDGE * edge_count(block.graph) if is_large else math.inf)


MATCHING = Subsolver(
    MatchingNode.subsolver,
    Role.MAIN,
    _estimate,
    MatchingNode,
    nodes=(MatchingNode,),
    can=Capability.CERTIFY | PORTABLE,
    counters=("closed_by_matching", "matchings", "fixed_by_matching"),
)
