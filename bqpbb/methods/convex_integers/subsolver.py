"""Which blocks the convex subsolver takes."""

from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.closest import ClosestVectorNode, squared_rows
from bqpbb.methods.convex_integers.node import IntegerNode
from bqpbb.methods.convex_integers.objective import convex_objective
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not (objective := block.derived(convex_objective)):
        return _estimate_closest(block)
    size = len(objective.linear) + len(objective.rows.lower)
    return Estimate(tuning.LEAST_SECONDS * 2 ** (size / tuning.INTEGERS_PER_DOUBLING))


def _estimate_closest(block: Block) -> Estimate | Declined:
    if block.is_unconstrained and not block.steps.listing:
        if block.size <= tuning.MOST_DIFFERENCED and block.derived(squared_rows) is not None:
            return Estimate(delay=-tuning.CLOSEST_WAIT, shares=tuning.CLOSEST_SHARES)
        if tuning.LEAST_DIMENSIONS <= block.size <= tuning.MOST_DIMENSIONS:
            return Estimate(delay=tuning.CLOSEST_WAIT, shares=tuning.CLOSEST_SHARES)
    return Declined("the objective is no convex function of integers, and no closest-vector problem")


def _root(block: Block) -> Node:
    return IntegerNode(block) if block.derived(convex_objective) else ClosestVectorNode(block)


CONVEX_INTEGERS = Subsolver(
    IntegerNode.subsolver,
    Role.MAIN | Role.CONCURRENT,
    _estimate,
    _root,
    nodes=(IntegerNode, ClosestVectorNode),
    can=Capability.LIST | Capability.CERTIFY | PORTABLE,
    counters=("closed_by_convexity", "closed_by_sphere", "closed_by_leaf"),
    stats_name="halves",
)
