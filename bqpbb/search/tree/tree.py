"""The open nodes of all blocks, which threads and clusters share. It hands out tasks, and says when the search ends."""

import math
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from bqpbb.jit.arrays import Flag
from bqpbb.jit.clock import now
from bqpbb.jit.effort import WAITING, charged_to
from bqpbb.memory import shortage_warning
from bqpbb.representations.witnesses import Evidence
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.exploration import Outcome
from bqpbb.search.gap_criterion import GapCriterion
from bqpbb.search.node import WHOLE, Node
from bqpbb.search.options import Options
from bqpbb.search.status import Status
from bqpbb.search.tree.estimator import seconds_left
from bqpbb.search.tree.frontier import Frontier
from bqpbb.search.tree.node_selection import NodeSelection
from bqpbb.search.tree.portfolio import Portfolio
from bqpbb.search.tree.time_shares import TimeShares


class ProofLog(Protocol):
    def add(self, problem: int, evidence: list[Evidence], owner: tuple[int, str], keeps: bool, goes_on: bool) -> range:
        """Record some steps from this problem on, and return the problems that the last of them leaves.

        The owner is the block's problem and the subsolver. Later steps may be about the first problem if it `keeps`
        that, and about the last if it `goes_on`.
        """


class Task(NamedTuple):
    frontier: Frontier
    roots: list[Node]  # The last is explored first.
    most_nodes: int
    is_counted: bool  # Only the nodes of a main subsolver count, for `Result.nodes` and against the limit.


class Tree:
    def __init__(
        self,
        portfolios: list[Portfolio],
        criterion: GapCriterion,
        options: Options,
        stop: Flag,
        proof_log: ProofLog | None = None,
    ) -> None:
        self.criterion, self.stop = criterion, stop
        self.portfolios = {portfolio.block: portfolio for portfolio in portfolios}
        self.nodes, self.counts, self.warnings = 0, Counter[str](), set[str]()
        self.counts_by_subsolver: dict[str, Counter[str]] = defaultdict(Counter)  # The nodes have counted these.
        self.limit_reached: Status | None = None
        self.is_infeasible = False
        self.is_stuck = False  # Some block has no subsolver left.
        self.changed = threading.Condition()  # While this is held, no node is taken or finished.
        self.shares = TimeShares(options)
        self._options, self._proof_log, self._selection = options, proof_log, NodeSelection(options)
        self._turns = deque(sorted(portfolios, key=lambda portfolio: portfolio.block.size))
        self._open, self._without_point = set(portfolios), set(portfolios)
        self._promised = self._primal_bound = self._dual_bound = 0
        self._first_sample: tuple[float, int] | None = None  # These are its time, and the nodes until then.
        for portfolio in portfolios:
            self._review(portfolio, *portfolio.frontiers)
        for rank, portfolio in enumerate(reversed(self._turns)):
            if rank < tuning.FIRST_CONCURRENT_BLOCKS or portfolio.concurrent:
                self._enter(portfolio)
        self._judge()

    @property
    def is_exhausted(self) -> bool:
        return not self._open

    @property
    def open_blocks(self) -> int:
        return len(self._open)

    @property
    def has_spare_nodes(self) -> bool:
        """Say whether a further thread would find a node of a main subsolver."""
        with self.changed:
            return len(self._open) > 1 or any(one.main and one.main.can_start for one in self._open)

    def bound(self) -> int:
        """Return the bound on the sum of the blocks' energies."""
        with self.changed:
            for portfolio in list(self._open):
                if frontiers := [frontier for frontier in portfolio.frontiers if frontier.active]:
                    self._review(portfolio, *frontiers)
            return self._dual_bound

    def next_main(self, accepts: Callable[[Frontier], bool]) -> Frontier | None:
        """Return a main frontier that has a node to explore. The blocks take turns, the smallest first."""
        with self.changed:
            passed = 0
            while not self.stop[0] and passed < len(self._turns):
                portfolio = self._turns[0]
                if not portfolio.is_done and not portfolio.main:
                    portfolio.start_main()
                    self.is_stuck |= not portfolio.main
                if portfolio.is_done:
                    self._turns.popleft()
                elif portfolio.main and self._room > 0 and accepts(portfolio.main):
                    return portfolio.main
                else:
                    self._turns.rotate(-1)
                    passed += 1
            if self.is_stuck:
                self.halt(None)
            elif not self.stop[0] and self._room <= 0 and not self._promised:
                self._end_at_node_limit()
            return None

    def take(self, frontier: Frontier, roots: int = 1, most_nodes: int = 1) -> Task | None:
        """Hand out some nodes of the frontier. Returns None if the incumbent has beaten all that it had."""
        with self.changed:
            budget = int(min(most_nodes, self._room)) if frontier.is_main else most_nodes
            nodes: list[Node] = []
            while frontier.waiting and len(nodes) < min(roots, budget):
                if frontier.is_main:
                    node = self._selection.pop(frontier, self._node_room, budget > 1 and len(nodes) + 1 == roots)
                else:
                    node = frontier.pop(weakest=False)
                if node.bound >= frontier.block.cutoff:
                    frontier.least_pruned = min(frontier.least_pruned, node.bound)
                    continue
                nodes.append(node)
                frontier.active[node] = node.bound
                frontier.names.add(node.subsolver)
                frontier.taken += 1
                if frontier.is_main and frontier.taken % tuning.NODES_PER_TURN == 0:
                    self._turns.rotate(-1)
            if not nodes:
                self.report(frontier.block, frontier)
                return None
            self._promised += budget if frontier.is_main else 0
            return Task(frontier, nodes[::-1], budget, frontier.is_main)

    def charge(self, frontier: Frontier, work: float, rounding: float = 0.0) -> None:
        """Note the work of a slice, by which the concurrent subsolvers get their shares."""
        with self.changed:
            frontier.work += work
            self.portfolios[frontier.block].rounding_work += rounding
            if frontier.is_main:
                self._add_main_work(self.portfolios[frontier.block], work)

    def wait(self, frontier: Frontier, work: float) -> None:
        """Let the concurrent subsolvers earn their shares as if the main one had done this work, and pass the turn."""
        with self.changed:
            self._add_main_work(self.portfolios[frontier.block], work)
            self._turns.rotate(-1)

    def finish(self, task: Task, outcome: Outcome) -> None:
        """Replace a task's roots by the nodes that it has left open."""
        frontier, report = task.frontier, outcome.report
        with self.changed:
            if task.is_counted:
                self._count(task, outcome)
            if self._proof_log and not frontier.subsolver.replay:
                _record(self._proof_log, task, outcome)
            self.counts_by_subsolver[frontier.subsolver.name].update(report.counts)
            self.warnings |= report.warnings
            frontier.names |= outcome.names
            frontier.least_pruned = min(frontier.least_pruned, report.least_pruned)
            frontier.block_bound = max(frontier.block_bound, report.block_bound)
            frontier.has_given_up |= report.has_given_up
            frontier.estimate = report.estimate or frontier.estimate
            for root in task.roots:
                del frontier.active[root]
            plunges = frontier.subsolver.plunges and not frontier.is_main
            for _, node in outcome.open_nodes:
                frontier.push(node, node is outcome.open_nodes[-1][1] if plunges else not task.roots[-1].is_detour)
            frontier.shed_warm_starts(self._node_room)
            self.report(frontier.block, frontier)
            is_unsure = not frontier.is_main and frontier.estimate.work is None
            if is_unsure and len(frontier.waiting) > 1 and frontier.bytes > tuning.MOST_CONCURRENT_BYTES:
                self.portfolios[frontier.block].drop(frontier)
            self.changed.notify_all()

    def report(self, block: Block, *frontiers: Frontier) -> None:
        """Take note of the block's incumbent and of the bounds of these frontiers."""
        with self.changed:
            self._review(self.portfolios[block], *frontiers)
            self._judge()

    def drop_for_memory(self, frontier: Frontier, name: str) -> None:
        """The block goes on without the frontier, and without the subsolver whose node could not allocate."""
        with self.changed:
            block = frontier.block
            self.warnings.add(shortage_warning(name))
            block.steps = block.steps._replace(without=block.steps.without | {name, frontier.subsolver.name})
            self.portfolios[block].drop(frontier)

    def pause(self) -> None:
        """Wait for a moment, or until there may be work."""
        with self.changed, charged_to(WAITING):
            if not self.stop[0]:
                self.changed.wait(tuning.IDLE_SECONDS)

    def halt(self, limit: Status | None) -> None:
        with self.changed:
            self.limit_reached = self.limit_reached or limit
            self.stop[0] = 1
            self.changed.notify_all()

    def seconds_left(self, spent: float) -> float | None:
        """Estimate the time to the end, at the pace so far. Returns None if some block has no estimate."""
        with self.changed:
            portfolios = list(self._open)
            began, earlier = self._first_sample or (now(), self.nodes)
            pace = (now() - began) / max(self.nodes - earlier, 1)
        total = 0.0
        for portfolio in portfolios:
            with self.changed:
                survey = portfolio.survey(self._options.workers)
            if (seconds := seconds_left(survey, pace, spent)) is None:
                return None
            total += seconds
        return total

    @property
    def _room(self) -> float:
        """The limit still allows so many nodes."""
        return math.inf if self._options.node_limit is None else self._options.node_limit - self.nodes - self._promised

    @property
    def _node_room(self) -> float:
        """The open nodes of one frontier may take so many bytes, and so may their warm starts."""
        return tuning.NODE_BYTES[self._options.order] / max(len(self._open), 1)

    def _add_main_work(self, portfolio: Portfolio, work: float) -> None:
        portfolio.main_work += work
        if not portfolio.has_concurrent and portfolio.main_work > tuning.CONCURRENT_AFTER:
            self._enter(portfolio)

    def _enter(self, portfolio: Portfolio) -> None:
        if not portfolio.is_done and (portfolio.block.size >= tuning.CONCURRENT_VARIABLES or portfolio.concurrent):
            self.shares.enter(portfolio)

    def _count(self, task: Task, outcome: Outcome) -> None:
        self._promised -= task.most_nodes
        self.nodes += len(outcome.steps)
        for step in outcome.steps:
            if step.sample:
                task.frontier.samples.add(step.sample)
                self._first_sample = self._first_sample or (now(), self.nodes)
        self._selection.note(outcome.work, self.nodes, self._turns)

    def _end_at_node_limit(self) -> None:
        for portfolio in list(self._open):  # A tolerance that has grown may have closed some.
            self._review(portfolio, *portfolio.frontiers)
        self.halt(Status.NODE_LIMIT if self._open else None)

    def _review(self, portfolio: Portfolio, *frontiers: Frontier) -> None:
        block, concurrent = portfolio.block, portfolio.concurrent
        portfolio.review(frontiers)
        if portfolio.is_done and portfolio in self._open:
            self._open.remove(portfolio)
            for frontier in concurrent:
                if frontier.subsolver.name == block.prover and frontier.work:
                    self.counts[frontier.subsolver.concurrent_counters[0]] += 1
                    block.log(block.prover, "has closed it")
        if block.best:
            self._without_point.discard(portfolio)
        primal_bound = block.primal_bound
        dual_bound = -block.weight if block.refuted else min(primal_bound, block.dual_bound)
        self._primal_bound += primal_bound - portfolio.counted[0]
        self._dual_bound += dual_bound - portfolio.counted[1]
        portfolio.counted = primal_bound, dual_bound
        self.is_infeasible |= dual_bound > block.weight and not block.best
        if block.refuted or block.collector.has_overflowed:
            self.halt(None)

    def _judge(self) -> None:
        if not self._without_point:
            self.criterion.update(self._primal_bound, self._dual_bound)
            if self.criterion.is_within_gap(self._primal_bound, self._dual_bound):
                self.halt(Status.GAP_LIMIT)
            elif self._primal_bound < self.criterion.too_coarse_below and not any(
                one.awaits_root_bounds for one in self._open
            ):
                self.halt(None)
        if self.is_infeasible or not self._open:  # One infeasible block makes all others irrelevant.
            self.halt(None)


def _record(log: ProofLog, task: Task, outcome: Outcome) -> None:
    """Write what a task has proved, and number its open nodes. Without a branching, children share one problem."""
    block = task.frontier.block
    numbers = [block.problems[root.is_on_model] if root.number == WHOLE else root.number for root in task.roots]
    owner = block.problems[0], task.frontier.subsolver.name
    for step in outcome.steps:
        problem = numbers[step.number]
        parts = log.add(problem, step.evidence, owner, keeps=problem in block.problems, goes_on=step.children > 0)
        numbers += parts if len(parts) == step.children else [parts[0]] * step.children
    for number, node in outcome.open_nodes:
        node.number = numbers[number]
    if outcome.unfinished:
        log.add(outcome.open_nodes[-1][1].number, outcome.unfinished, owner, keeps=True, goes_on=False)
