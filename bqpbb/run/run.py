"""One run: normalise, presolve, search. Another thread may ask at any moment for the answer so far."""

import contextlib
import math
import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Flag, new_flag
from bqpbb.jit.random import new_state
from bqpbb.limits import MOST_DENSE_VARIABLES, MOST_NEAR_TIES
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.presolve.pipeline import Presolved, presolve
from bqpbb.problem.problem import Problem
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.graph import edge_count
from bqpbb.problem.spins.normalise import Normalised, normalise, normalise_around
from bqpbb.run.bounds import Answer, Answers, Crew, Search
from bqpbb.run.result import Status, relative_gap
from bqpbb.run.stats import COUNTERS, LP_FAILURES
from bqpbb.search.block import Block
from bqpbb.search.blocks import Frame, early_point, find_first_points, first_node, frame_of
from bqpbb.search.listing import ListingBlock
from bqpbb.search.node import Node
from bqpbb.search.options import Options
from bqpbb.search.steps import Steps, steps_for
from bqpbb.search.threads import Workers
from bqpbb.search.tree import Tree
from bqpbb.storage.journal import Keeper


class Run:
    def __init__(
        self, problem: Problem, options: Options, start: Point | None, keeper: Keeper, client: Any = None
    ) -> None:
        self.keeper, self.client = keeper, client
        self.search: Search | None = None
        self._problem, self._options, self._start = problem, options, start
        self._answers = Answers(problem, options.heuristics)
        self._stop, self._is_halted = new_flag(), False
        self._earlier_nodes, self._earlier_counts = 0, Counter[str]()  # of the searches before this one
        self._turn = threading.RLock()  # held while one search takes the place of another

    def execute(self) -> None:
        """One search is the rule. More follow only where the integers of the first were too coarse."""
        form = normalise(self._problem, self.keeper.scaling)
        if (spins := self.keeper.listed_around) is not None:
            self._settle_near_ties(form, form.point(spins))
            return
        self._optimise(form)
        while self._is_unsettled():
            best, latest = self.answer().point, self._answers.latest
            assert best is not None and latest is not None
            finer = normalise_around(self._problem, latest)
            if finer.scaled.scaling == form.scaled.scaling:
                self._settle_near_ties(form, best)
                return
            self._start = best
            self._optimise(form := finer)

    def halt(self) -> None:
        self._is_halted = True
        self._stop[0] = 1
        if self.search:
            self.search.tree.halt(None)

    @contextlib.contextmanager
    def frozen(self) -> Iterator[Search | None]:
        """While this is held, the search, its bound and its certificate stay as they are."""
        with self._turn, self.search.tree.frozen() if self.search else contextlib.nullcontext():
            yield self.search

    def save_if_due(self) -> None:
        with self._turn:
            self.keeper.tick(self.search)

    @property
    def has_news(self) -> bool:
        return self.search is not None or self._start is not None

    @property
    def nodes(self) -> int:
        with self._turn:
            return self._earlier_nodes + (self.search.tree.nodes if self.search else 0)

    @property
    def limit_reached(self) -> Status | None:
        return self.search.tree.limit_reached if self.search else None

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = [*self.keeper.warnings, *(self.search.workers.warnings if self.search else ())]
        if failures := self._counts()[LP_FAILURES]:
            warnings.append(f"HiGHS failed at {failures:,} nodes, which did without the linear program's bound")
        return tuple(warnings)

    @property
    def grace(self) -> float:
        """How long to wait for the run once it is stopped."""
        if self.client:
            return tuning.CONNECT_SECONDS
        return tuning.CERTIFICATE_GRACE if self.keeper.is_certifying else tuning.STOP_GRACE

    def answer(self) -> Answer:
        with self._turn:
            return self._answers.during(self.search) if self.search else self._answers.before(self._start)

    def stats(self) -> dict[str, int]:
        counts = self._counts()
        counts["earlier_nodes"] = self.keeper.earlier_nodes
        return {name: int(counts[name]) for name in COUNTERS}

    def _counts(self) -> Counter[str]:
        own = self.search.presolved.counts + self.search.workers.counts() if self.search else Counter()
        return self._earlier_counts + own

    def _optimise(self, form: Normalised) -> None:
        options, random, stop = self._options, new_state(self._options.seed, 0), self._new_stop()
        steps = steps_for(options.heuristics, options.presolve, self.keeper.is_certifying)
        if self._start is not None and not form.scaled.is_exact:  # the search might give it up for a worse one
            self._answers.before(self._start)
        start = None if self._start is None else form.spins(self._start)
        if (
            steps.heuristics
            and not self._problem._constraints
            and edge_count(form.graph) > tuning.PRESOLVE_COSTLY_EDGES
        ):
            start = early_point(form.graph, start, random, stop)
            self._start = form.point(start)

        presolved = self._presolve(form, steps, stop)
        # A node dropped for the gap would be missing when a later run goes on to optimality.
        frame = frame_of(form, presolved, options.gap or 0.0, prunes_by_gap=not self.keeper.is_checkpointing)
        blocks = [Block(graph, frame.goal, steps.heuristics, presolved.constraints) for graph in presolved.blocks()]
        roots = [first_node(block, steps, stop) for block in blocks]
        if start is not None:
            for block, spins in zip(blocks, presolved.restrict(start), strict=True):
                block.offer(spins)
        if steps.heuristics:
            find_first_points(roots, start, random, stop)
        self._explore(form, presolved, frame, roots, steps, stop)

    def _is_unsettled(self) -> bool:
        answer = self.answer()
        is_within_gap = self._options.gap and relative_gap(answer.objective, answer.bound) <= self._options.gap
        return not (self._is_halted or self.limit_reached or answer.proved or is_within_gap)

    def _settle_near_ties(self, form: Normalised, best: Point) -> None:
        """The integers cannot tell the best points apart, so list those and compare them exactly."""
        self._answers.offer(best)
        if is_small := self._problem.size <= MOST_DENSE_VARIABLES:
            self._list(form, best, Fraction(0), MOST_NEAR_TIES)
        if not is_small or len(points := self._listed_points()) > MOST_NEAR_TIES:
            extent = self._problem._objective.extent
            raise InputError(
                f"the coefficients {extent.largest:.17g} and {extent.smallest:.15g} are too far apart "
                "for an exact answer to this problem; round the small ones or lower the large ones"
            )
        for point in points:
            self._answers.offer(point)
        if self.search and self.search.tree.is_exhausted:
            self._answers.conclude()

    def _list(self, form: Normalised, best: Point, distance: Fraction, limit: int) -> None:
        """Collect at least the points whose value is within `distance` of the best's, but stop beyond `limit`."""
        steps, stop = steps_for(False, True, self.keeper.is_certifying, listing=True), self._new_stop()
        whole = Presolved(form.graph, self._problem._constraints)
        frame = frame_of(form, whole, 0.0, False)
        frame.goal.too_coarse_below = -math.inf
        window = form.gauge.ratio * math.ceil((distance + 2 * form.scaled.error) / form.scaled.unit)
        block = ListingBlock(form.graph, frame.goal, whole.constraints, form.spins(best), window, limit, stop)
        self._explore(form, whole, frame, [first_node(block, steps, stop)], steps, stop)

    def _listed_points(self) -> list[Point]:
        if self.search and isinstance(block := self.search.blocks[0], ListingBlock):
            return [self.search.form.point(spins) for spins in list(block.points.values())]
        return []

    def _explore(
        self, form: Normalised, presolved: Presolved, frame: Frame, roots: list[Node], steps: Steps, stop: Flag
    ) -> None:
        blocks, options = [root.block for root in roots], self._options
        with self._turn:
            if earlier := self.search:
                self._earlier_nodes += earlier.tree.nodes
                self._earlier_counts += earlier.workers.counts()
                self.keeper.begin_anew(earlier.tree.nodes)
                if self.keeper.is_certifying:
                    self._answers.forget_bound()
            if options.node_limit is not None:
                options = replace(options, node_limit=options.node_limit - self._earlier_nodes)
            nodes = self.keeper.open_nodes(form, roots)
            tree = Tree(blocks, nodes, frame.goal, options, stop, self.keeper.certificate)
            self.search = Search(
                form, presolved, blocks, frame.shift, tree, self._crew(tree, roots, steps), steps.listing
            )
            if earlier:  # the last checkpoint no longer matches the certificate
                self.keeper.tick(self.search)
        self.search.workers.run()

    def _new_stop(self) -> Flag:
        """A search raises its flag when it ends, so each has its own."""
        self._stop = stop = new_flag()
        if self._is_halted:
            stop[0] = 1
        return stop

    def _crew(self, tree: Tree, roots: list[Node], steps: Steps) -> Crew:
        blocks = [root.block for root in roots]
        if self.client is None or steps.listing:
            return Workers(tree, blocks, self._options, steps)
        from bqpbb.cluster.coordinator import Coordinator

        constrained = roots[0].form if roots and blocks[0].constraints and isinstance(roots[0], DenseNode) else None
        return Coordinator(self.client, tree, blocks, constrained, self._options, steps)

    def _presolve(self, form: Normalised, steps: Steps, stop: Flag) -> Presolved:
        whole = Presolved(form.graph, self._problem._constraints)
        if self.keeper.resumed and not self.search:
            return self.keeper.resumed.presolved or whole
        return presolve(form.graph, stop, whole.constraints) if steps.presolve else whole
