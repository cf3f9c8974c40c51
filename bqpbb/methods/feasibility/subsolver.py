"""The node that searches a copy of its block which has no objective."""

import sys

import numpy as np

from bqpbb.jit.effort import charged_to
from bqpbb.methods.cpsat.subsolver import CPSAT
from bqpbb.methods.feasibility import tuning
from bqpbb.methods.linear_programming.subsolver import LINEAR_PROGRAMMING
from bqpbb.presolve.constrained.cliques import with_cliques
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph
from bqpbb.search.block import Block, Setting
from bqpbb.search.context import Context, Workspace
from bqpbb.search.exploration import Exploration
from bqpbb.search.gap_criterion import GapCriterion
from bqpbb.search.node import Children, Node
from bqpbb.search.subsolver import Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not block.constraints or block.best:
        return Declined("the block is known to have a point")
    if not block.weight:
        return Declined("the block has no objective to leave out")
    delay = tuning.WAIT if block.size <= tuning.WAITED_MOST_VARIABLES else -tuning.HEAD_START
    return Estimate(delay=delay, setup=_setup(block.constraints), shares=tuning.SHARES)


def _setup(constraints: Constraints) -> float:
    return tuning.SETUP_WORK * len(constraints.terms.weights)


class FeasibilityNode(Node):
    """It holds the whole block."""

    subsolver = kind = "feasibility"

    def explore(self, context: Context) -> Children:
        block = self.block
        assert block.constraints
        if block.best:
            return context.give_up(self, "the block has a point")
        nothing = Graph(np.zeros(block.size + 1, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int64))
        steps = block.steps._replace(certifying=False, listing=False, saving=False, distributed=False)
        constraints = with_cliques(block.constraints, block.size, context.stop)
        plain = Block(nothing, Setting(GapCriterion(0), steps, constraints), context.stop)
        searches = {
            Exploration([one.root(plain)], sys.maxsize, Workspace(context.random, context.stop)): estimate.setup
            for one in (LINEAR_PROGRAMMING, CPSAT)
            if steps.allows(one.name) and isinstance(estimate := one.estimate(plain), Estimate)
        }
        yield _setup(block.constraints)
        while searches and not block.best and not plain.best:
            search = min(searches, key=lambda one: one.outcome.work + searches[one])
            with charged_to(self.subsolver, is_whole=True):
                work, outcome = search.advance(), search.outcome
            context.check_stop()
            if search.is_over:
                del searches[search]
                context.warnings.update(outcome.report.warnings)
                if not outcome.open_nodes and not plain.best and outcome.report.least_pruned >= plain.no_point:
                    if block.steps.certifying:
                        block.withheld.add("the proof of feasibility that there is no solution")
                        return context.give_up(self, "its proof has no witness")
                    context.bound(self, block.no_point)
                    return []
            yield work
        if plain.best:
            context.offer(plain.best.spins.copy())
        return context.give_up(self, "it only asks whether there is a point")


FEASIBILITY = Subsolver(
    FeasibilityNode.subsolver, Role.CONCURRENT, _estimate, FeasibilityNode, can=Capability.LIST | Capability.CERTIFY
)
