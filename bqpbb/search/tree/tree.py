"""The open nodes of all blocks, shared by the workers. Decides which node comes next and when the search ends."""

import math
import threading
from collections import deque
from contextlib import AbstractContextManager
from typing import Protocol

from bqpbb.jit.arrays import Flag
from bqpbb.jit.clock import now
from bqpbb.jit.effort import WAITING, charged_to
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.goal import Goal
from bqpbb.search.node import Node, Record
from bqpbb.search.options import Options
from bqpbb.search.status import Status
from bqpbb.search.tree.course import Course
from bqpbb.search.tree.forecast import seconds_left
from bqpbb.search.tree.frontier import Frontier
from bqpbb.search.tree.task import Outcome, Task


class Recorder(Protocol):
    def add(self, number: int, record: Record, children: int) -> range:
        """Returns the children's numbers."""


class Tree:
    def __init__(
        self,
        blocks: list[Block],
        nodes: list[Node],
        goal: Goal,
        options: Options,
        stop: Flag,
        recorder: Recorder | None = None,
    ) -> None:
        self.goal, self.stop = goal, stop
        self.nodes = 0
        self.limit_reached: Status | None = None
        self._options, self._recorder = options, recorder
        self._changed = threading.Condition()
        self._frontiers = {block: Frontier(block) for block in blocks}
        self._turns = deque(sorted(self._frontiers.values(), key=lambda frontier: frontier.block.size))
        self._active = self._waiting = self._promised = self._bytes = self._warm_bytes = 0
        self._energy = self._bound = 0
        self._without_point = set(self._frontiers)
        self.is_infeasible = False
        self._course = Course(options)
        self._first_lesson: tuple[float, int] | None = None  # its time, and the nodes until then
        for node in nodes:
            self._push(node, True)
        for frontier in self._frontiers.values():
            self._recount(frontier)
        self._judge()

    @property
    def waiting(self) -> int:
        return self._waiting

    @property
    def is_exhausted(self) -> bool:
        with self._changed:
            return not self._waiting and not self._active

    def bound(self) -> int:
        """On the sum of the blocks' energies."""
        with self._changed:
            for frontier in self._turns:
                if frontier.active:
                    self._recount(frontier)
            return self._bound

    def take(self, wait: bool = True, roots: int = 1, most_nodes: int = 1) -> Task | None:
        """The next work. None when the search is over, or if there is none yet and `wait` is off.

        The newest nodes head small subtrees, so a task of many nodes ends with the weakest, to use up its budget.
        """
        with self._changed:
            while not self.settle():
                budget, nodes = int(min(most_nodes, self._room)), list[Node]()
                while self._waiting and len(nodes) < min(roots, budget):
                    nodes += filter(None, [self._pop(as_filler=budget > 1 and len(nodes) + 1 == roots)])
                if nodes:
                    self._promised += budget
                    return Task(nodes[::-1], budget)
                if self._active and not wait:
                    break
                if self._active:
                    with charged_to(WAITING):
                        self._changed.wait()
            return None

    def pause(self, seconds: float) -> None:
        """At most so long, until there may be work."""
        with self._changed:
            if self._active and not self.stop[0] and not (self._waiting and self._room > 0):
                with charged_to(WAITING):
                    self._changed.wait(seconds)

    def settle(self) -> bool:
        """End the search if nothing is under way and nothing may begin. Returns whether it has ended."""
        with self._changed:
            if not self.stop[0] and not self._active and not (self._waiting and self._room > 0):
                self._drop_beaten_nodes()
                self.halt(Status.NODE_LIMIT if self._waiting else None)
            return bool(self.stop[0])

    def end_if_proved(self) -> None:
        """For workers that cannot see that a rival has proved the block of their nodes."""
        with self._changed:
            if not any(frontier.is_open for frontier in self._turns):
                self.halt(None)

    def finish(self, task: Task, outcome: Outcome) -> None:
        """Replace a task's roots by the nodes that it left open."""
        with self._changed:
            self._promised -= task.most_nodes
            self.nodes += len(outcome.steps)
            self._learn(task, outcome)
            if self._recorder:
                numbers = [root.number for root in task.roots]
                for step in outcome.steps:
                    numbers += self._recorder.add(numbers[step.number], step.record, step.children)
                for number, node in outcome.open_nodes:
                    node.number = numbers[number]
            for root in task.roots:
                del self._frontiers[root.block].active[root]
            self._active -= len(task.roots)
            for _, node in outcome.open_nodes:
                self._push(node, not task.roots[-1].is_detour)
            if self._warm_bytes > tuning.WARM_START_BYTES[self._options.order]:
                self._shed_warm_starts()
            for block in {root.block for root in task.roots}:
                block.tree_methods = block.tree_methods.union(outcome.methods)
                self._recount(self._frontiers[block])
            self._course.note(outcome.work, self.nodes, self._turns)
            self._judge()
            self._changed.notify_all()

    def seconds_left(self, spent: float) -> float | None:
        """An estimate, at the pace so far. None if there is none for some block."""
        with self._changed:
            frontiers = [own for own in self._turns if own.is_open]
            began, earlier = self._first_lesson or (now(), self.nodes)
            pace = (now() - began) / max(self.nodes - earlier, 1)
        total = 0.0
        for frontier in frontiers:
            with self._changed:
                survey = frontier.survey()
            if (seconds := seconds_left(survey, pace, spent)) is None:
                return None
            total += seconds
        return total

    def frozen(self) -> AbstractContextManager[object]:
        """While this is held, no node is taken or finished."""
        return self._changed

    def open_nodes(self) -> list[tuple[Node, int]]:
        """With their bounds, and the newest last. Hold `frozen` for this."""
        nodes = []
        for frontier in self._turns:
            nodes += [(node, node.bound) for node in frontier.waiting.values()]
            nodes += [(node, earlier if self._recorder else node.bound) for node, earlier in frontier.active.items()]
        return nodes

    def report(self, block: Block) -> None:
        with self._changed:
            self._recount(self._frontiers[block])
            self._judge()

    def bound_of(self, block: Block) -> int:
        """As last reported."""
        return self._frontiers[block].counted[1]

    def halt(self, limit: Status | None) -> None:
        with self._changed:
            self.limit_reached = self.limit_reached or limit
            self.stop[0] = 1
            self._changed.notify_all()

    @property
    def _room(self) -> float:
        """Nodes that the limit still allows."""
        return math.inf if self._options.node_limit is None else self._options.node_limit - self.nodes - self._promised

    def _learn(self, task: Task, outcome: Outcome) -> None:
        blocks = [root.block for root in task.roots]
        for step in outcome.steps:
            blocks += [block := blocks[step.number]] * step.children
            if step.lesson:
                self._frontiers[block].experience.add(step.lesson)
                self._first_lesson = self._first_lesson or (now(), self.nodes)

    def _push(self, node: Node, on_stack: bool) -> None:
        self._frontiers[node.block].push(node, on_stack)
        self._tally(node, 1)

    def _tally(self, node: Node, change: int) -> None:
        self._waiting += change
        self._bytes += change * node.footprint
        self._warm_bytes += change * node.warm_footprint

    def _pop(self, as_filler: bool) -> Node | None:
        """Take a node from the block whose turn it is. None if the incumbent has beaten that node meanwhile."""
        while not self._turns[0].waiting:
            idle = self._turns.popleft()
            if idle.active:
                self._turns.append(idle)
        frontier = self._turns[0]
        may_widen = frontier.block.best is not None and self._bytes <= tuning.OPEN_NODE_BYTES[self._options.order]
        detour = may_widen and self._wants_weakest(frontier)
        node = frontier.pop_weakest() if detour or (may_widen and as_filler) else frontier.pop_newest()
        self._tally(node, -1)
        if node.bound >= node.block.target:
            node.block.discard(node.bound)
            self._recount(frontier)
            return None
        node.is_detour = detour
        node.is_weakest = detour or (self._tracks_bound(frontier) and node.bound <= frontier.counted[1])
        frontier.active[node] = node.bound
        node.block.tree_methods = node.block.tree_methods.union(node.methods)  # anew, as other threads may read it
        frontier.taken += 1
        self._active += 1
        if frontier.taken % tuning.NODES_PER_TURN == 0:
            self._turns.rotate(-1)
        return node

    def _wants_weakest(self, frontier: Frontier) -> bool:
        if self._options.order == "best":
            return True
        if self._course.is_proof_in_reach and self._warm_bytes > tuning.WARM_START_BYTES["depth"] // 2:
            return False
        return self._tracks_bound(frontier) and frontier.taken % tuning.WEAKEST_EVERY == 0

    def _tracks_bound(self, frontier: Frontier) -> bool:
        return self._course.tracks_bound and frontier.taken * frontier.block.size**2 > tuning.WEAKEST_AFTER

    def _drop_beaten_nodes(self) -> None:
        for frontier in self._turns:
            while frontier.waiting and frontier.weakest().bound >= frontier.block.target:
                node = frontier.pop_weakest()
                self._tally(node, -1)
                node.block.discard(node.bound)
            self._recount(frontier)

    def _shed_warm_starts(self) -> None:
        """Free half of their memory, beginning with the nodes that will be wanted last."""
        nodes = [
            node for frontier in self._turns for node in list(frontier.waiting.values())[: -tuning.NEWEST_KEPT_WARM]
        ]
        for node in sorted(nodes, key=lambda node: node.block.target - node.bound):
            if self._warm_bytes <= tuning.WARM_START_BYTES[self._options.order] // 2:
                break
            self._warm_bytes -= node.warm_footprint
            node.forget_warm_start()

    def _recount(self, frontier: Frontier) -> None:
        if frontier.block.best:
            self._without_point.discard(frontier.block)
        energy, bound = frontier.block.energy, frontier.bound(self._recorder is not None)
        self._energy += energy - frontier.counted[0]
        self._bound += bound - frontier.counted[1]
        frontier.counted = energy, bound
        self.is_infeasible |= bound > frontier.block.weight
        if frontier.block.refuted or frontier.block.has_lost_its_tree:
            self.halt(None)

    def _judge(self) -> None:
        if self.is_infeasible and len(self._frontiers) > 1:  # the other blocks no longer matter
            self.halt(None)
        elif not self._without_point:
            self.goal.update(self._energy, self._bound)
            if self.goal.is_within_gap(self._energy, self._bound):
                self.halt(Status.GAP_LIMIT)
            elif self._energy < self.goal.too_coarse_below:
                self.halt(None)
