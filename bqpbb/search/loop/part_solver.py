"""The engine in the service of a heuristic: it solves a small part of a block, within a budget."""

import contextlib
from collections.abc import Collection, Sequence

from bqpbb.heuristics.landscape import Solved
from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.jit.stopping import Stopped
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, strengths
from bqpbb.search import tuning
from bqpbb.search.block import Block, Setting
from bqpbb.search.context import Workspace
from bqpbb.search.exploration import Exploration
from bqpbb.search.gap_criterion import GapCriterion
from bqpbb.search.steps import steps_for
from bqpbb.search.subsolver import Subsolver
from bqpbb.search.tree.portfolio import ranked_for


class PartSolver:
    """Nothing that it proves is used, so it leaves no trace in the tree, its counters or its certificate."""

    def __init__(
        self, subsolvers: Sequence[Subsolver], without: Collection[str], stop: Flag, random: RandomState
    ) -> None:
        self._subsolvers, self._steps = subsolvers, steps_for(True, True, without=without)
        self._workspace = Workspace(random, stop)

    def __call__(self, graph: Graph, constraints: Constraints | None, start: Spins, budget: float) -> Solved:
        stop, weight = self._workspace.stop, int(strengths(graph).sum()) // 2
        criterion = GapCriterion(weight, least_tolerance=tuning.PART_TOLERANCE * weight)
        with contextlib.suppress(Stopped):
            block = Block(graph, Setting(criterion, self._steps, constraints), stop)
            block.offer(start.copy())
            work, is_proved = self._search(block, budget)
            return Solved(block.best.spins if block.best else start, work, is_proved)
        return Solved(start, budget, False)

    def _search(self, block: Block, budget: float) -> tuple[float, bool]:
        work = tuning.NODE_WORK
        for subsolver, _ in ranked_for(block, self._subsolvers):
            exploration = Exploration([subsolver.root(block)], tuning.PART_NODES, self._workspace)
            while not exploration.is_over and work <= budget and not block.is_closed:
                work += exploration.advance()
            exploration.abandon()
            if exploration.outcome.open_nodes or not exploration.outcome.report.has_given_up:
                return work, block.is_closed or not exploration.outcome.open_nodes
        return work, False
