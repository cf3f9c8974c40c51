"""One run: normalise, presolve, search. Another thread may ask at any moment for the answer so far."""

from collections import Counter
from typing import Any

from bqpbb import tuning
from bqpbb.answers import Answer, Answers, Crew, Search
from bqpbb.graph import edge_count
from bqpbb.jit.arrays import new_flag
from bqpbb.jit.random import new_state
from bqpbb.keeper import Keeper
from bqpbb.normalise import Normalised, normalise
from bqpbb.opening import early_point, find_first_points, first_node, frame_of
from bqpbb.options import Options
from bqpbb.presolve.pipeline import Presolved, presolve
from bqpbb.problem import Problem
from bqpbb.quadratic import Point
from bqpbb.result import Status
from bqpbb.search.block import Block
from bqpbb.search.dense_node import DenseNode
from bqpbb.search.goal import Goal
from bqpbb.search.node import Node
from bqpbb.search.steps import steps_for
from bqpbb.search.tree import Tree
from bqpbb.search.workers import Workers
from bqpbb.stats import COUNTERS


class Run:
    def __init__(
        self, problem: Problem, options: Options, start: Point | None, keeper: Keeper, client: Any = None
    ) -> None:
        self.keeper, self.client = keeper, client
        self.search: Search | None = None
        self._problem, self._options, self._start = problem, options, start
        self._steps = steps_for(options.heuristics, options.presolve, keeper.is_certifying)
        self._stop = new_flag()
        self._answers = Answers(problem, options.heuristics)

    def execute(self) -> None:
        form, options, random = normalise(self._problem), self._options, new_state(self._options.seed, 0)
        start = None if self._start is None else form.spins(self._start)
        if (
            self._steps.heuristics
            and not self._problem._constraints
            and edge_count(form.graph) > tuning.PRESOLVE_COSTLY_EDGES
        ):
            start = early_point(form.graph, start, random, self._stop)
            self._start = form.point(start)

        presolved = self._presolve(form)
        # A node dropped for the gap would be missing when a later run goes on to optimality.
        goal, shift = frame_of(form, presolved, options.gap or 0.0, prunes_by_gap=not self.keeper.is_checkpointing)
        blocks = self._blocks(form, presolved, goal)
        roots = [first_node(block, self._steps) for block in blocks]
        if start is not None:
            for block, spins in zip(blocks, presolved.restrict(start), strict=True):
                block.offer(spins)
        if self._steps.heuristics:
            find_first_points(roots, start, random, self._stop)

        tree = Tree(blocks, self.keeper.open_nodes(form, roots), goal, options, self._stop, self.keeper.certificate)
        self.search = Search(form, presolved, blocks, shift, tree, self._crew(tree, roots))
        self.search.workers.run()

    def halt(self) -> None:
        self._stop[0] = 1
        if self.search:
            self.search.tree.halt(None)

    @property
    def has_news(self) -> bool:
        return self.search is not None or self._start is not None

    @property
    def nodes(self) -> int:
        return self.search.tree.nodes if self.search else 0

    @property
    def limit_reached(self) -> Status | None:
        return self.search.tree.limit_reached if self.search else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.keeper.warnings, *(self.search.workers.warnings if self.search else ()))

    @property
    def grace(self) -> float | None:
        """How long to wait for the run once it is stopped. A certificate needs the record that is under way."""
        return None if self.keeper.is_certifying else tuning.CONNECT_SECONDS if self.client else tuning.STOP_GRACE

    def answer(self) -> Answer:
        return self._answers.during(self.search) if self.search else self._answers.before(self._start)

    def stats(self) -> dict[str, int]:
        counts = self.search.presolved.counts + self.search.workers.counts() if self.search else Counter()
        counts["earlier_nodes"] = self.keeper.earlier_nodes
        return {name: int(counts[name]) for name in COUNTERS}

    def _crew(self, tree: Tree, roots: list[Node]) -> Crew:
        blocks = [root.block for root in roots]
        if self.client is None:
            return Workers(tree, blocks, self._options, self._steps)
        from bqpbb.cluster.coordinator import Coordinator

        constrained = roots[0].form if roots and blocks[0].constraints and isinstance(roots[0], DenseNode) else None
        return Coordinator(self.client, tree, blocks, constrained, self._options, self._steps)

    def _presolve(self, form: Normalised) -> Presolved:
        whole = Presolved(form.graph, self._problem._constraints)
        if resumed := self.keeper.resumed:
            return resumed.presolved or whole
        return presolve(form.graph, self._stop, whole.constraints) if self._steps.presolve else whole

    def _blocks(self, form: Normalised, presolved: Presolved, goal: Goal) -> list[Block]:
        return [Block(graph, goal, self._steps.heuristics, presolved.constraints) for graph in presolved.blocks()]
