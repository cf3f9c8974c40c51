"""Which blocks the convex subsolver takes."""

from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.node import IntegerNode
from bqpbb.methods.convex_integers.objective import convex_objective
from bqpbb.search.block import Block
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not (objective := block.derived(convex_objective)):
        return Declined("the objective is no convex function of integers")
    size = len(objective.linear) + len(objective.rows.lower)
    return Estimate(tuning.LEAST_SECONDS * 2 ** (size / tuning.INTEGERS_PER_DOUBLING))


CONVEX_INTEGERS = Subsolver(
    IntegerNode.subsolver,
    Role.MAIN,
    _estimate,
    IntegerNode,
    nodes=(IntegerNode,),
    can=Capability.LIST | PORTABLE,
    counters=("closed_by_convexity", "closed_by_sphere", "closed_by_leaf"),
)
