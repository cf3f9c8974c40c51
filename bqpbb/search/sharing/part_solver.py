"""The engine in the service of a heuristic: it solves a small part of a block, within a budget."""

import contextlib
from collections.abc import Collection, Sequence
from fractions import Fraction

from bqpbb.heuristics.landscape import Solved
from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.jit.stopping import Stopped
from bqpbb.presolve.constrained.restrict import restrictions_of
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, strengths
from bqpbb.search import tuning
from bqpbb.search.block import Block, Setting
from bqpbb.search.goal import Goal
from bqpbb.search.method import Method, choose_root
from bqpbb.search.options import Gaps
from bqpbb.search.steps import steps_for
from bqpbb.search.tree.task import Task, carry_out
from bqpbb.search.worker import Worker


class _Budget:
    left = 0.0

    def charge(self, block: Block, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise Stopped


class PartSolver:
    """Nothing that it proves is used, so it leaves no trace in the tree, its counters or its certificate."""

    def __init__(self, methods: Sequence[Method], without: Collection[str], stop: Flag, random: RandomState) -> None:
        self._methods, self._budget = methods, _Budget()
        self._worker = Worker(
            random, stop, steps_for(True, True, without=without), lambda block: None, self._budget.charge
        )

    def __call__(self, graph: Graph, constraints: Constraints | None, start: Spins, work: float) -> Solved:
        worker, weight = self._worker, int(strengths(graph).sum()) // 2
        goal = Goal(Gaps(), weight, lambda energy: (Fraction(0), Fraction(0)))
        goal.least_tolerance, self._budget.left = tuning.PART_TOLERANCE * weight, work
        with contextlib.suppress(Stopped):
            restrictions = restrictions_of(graph, constraints, False, worker.stop) if constraints else None
            block = Block(graph, Setting(goal, worker.steps, constraints, restrictions))
            block.offer(start.copy())
            outcome = carry_out(Task([choose_root(self._methods, block)], tuning.PART_NODES), worker)
            return Solved(
                block.best[1] if block.best else start,
                work - self._budget.left + worker.settle(),
                not outcome.open_nodes,
            )
        return Solved(start, work, False)
