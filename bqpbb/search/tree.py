"""The open nodes of all blocks, shared by the workers. Decides which node comes next and when the search ends."""

import threading
from collections import deque

from bqpbb import tuning
from bqpbb.jit.arrays import Flag
from bqpbb.options import Options
from bqpbb.result import Status
from bqpbb.search.frontier import Frontier
from bqpbb.search.goal import Goal
from bqpbb.search.node import Node


class Tree:
    def __init__(self, roots: list[Node], goal: Goal, options: Options, stop: Flag) -> None:
        self.goal, self.stop = goal, stop
        self.nodes = 0
        self.limit_reached: Status | None = None
        self._options = options
        self._changed = threading.Condition()
        self._frontiers = {root.block: Frontier(root.block) for root in roots}
        self._turns = deque(sorted(self._frontiers.values(), key=lambda frontier: frontier.block.size))
        self._active = self._waiting = self._bytes = self._warm_bytes = 0
        self._energy = self._bound = 0
        self._without_point = set(self._frontiers)
        for root in roots:
            self._push(root, True)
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

    def take(self, wait: bool = True) -> Node | None:
        """The next node to explore. None when the search is over, or if there is none yet and `wait` is off."""
        with self._changed:
            while not self.stop[0]:
                allowed = self._options.node_limit is None or self.nodes < self._options.node_limit
                if self._waiting and allowed:
                    if node := self._pop():
                        return node
                elif not self._active:
                    self._drop_beaten_nodes()
                    self.halt(Status.NODE_LIMIT if self._waiting else None)
                elif wait:
                    self._changed.wait()
                else:
                    break
            return None

    def finish(self, node: Node, children: list[Node]) -> None:
        """Replace an explored node by its children; by itself, if it was cut short."""
        with self._changed:
            frontier = self._frontiers[node.block]
            frontier.active.remove(node)
            self._active -= 1
            for child in children:
                self._push(child, not node.is_detour)
            if self._warm_bytes > tuning.WARM_START_BYTES:
                self._shed_warm_starts()
            self._recount(frontier)
            self._judge()
            self._changed.notify_all()

    def report(self, node: Node) -> None:
        with self._changed:
            self._recount(self._frontiers[node.block])
            self._judge()

    def halt(self, limit: Status | None) -> None:
        with self._changed:
            self.limit_reached = self.limit_reached or limit
            self.stop[0] = 1
            self._changed.notify_all()

    def _push(self, node: Node, on_stack: bool) -> None:
        self._frontiers[node.block].push(node, on_stack)
        self._tally(node, 1)

    def _tally(self, node: Node, change: int) -> None:
        self._waiting += change
        self._bytes += change * node.footprint
        self._warm_bytes += change * node.warm_footprint

    def _pop(self) -> Node | None:
        """Take a node from the block whose turn it is. None if the incumbent has beaten that node meanwhile."""
        while not self._turns[0].waiting:
            idle = self._turns.popleft()
            if idle.active:
                self._turns.append(idle)
        frontier = self._turns[0]
        detour = self._wants_weakest(frontier)
        node = frontier.pop_weakest() if detour else frontier.pop_newest()
        self._tally(node, -1)
        if node.bound >= node.block.target:
            node.block.discard(node.bound)
            self._recount(frontier)
            return None
        node.is_detour = detour
        frontier.active.add(node)
        frontier.taken += 1
        self._active += 1
        self.nodes += 1
        if frontier.taken % tuning.NODES_PER_TURN == 0:
            self._turns.rotate(-1)
        return node

    def _wants_weakest(self, frontier: Frontier) -> bool:
        if frontier.block.best is None or self._bytes > tuning.OPEN_NODE_BYTES:
            return False
        if self._options.order == "best":
            return True
        long_run = frontier.taken * frontier.block.size**2 > tuning.WEAKEST_AFTER
        return self._options.is_limited and long_run and frontier.taken % tuning.WEAKEST_EVERY == 0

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
            if self._warm_bytes <= tuning.WARM_START_BYTES // 2:
                break
            self._warm_bytes -= node.warm_footprint
            node.forget_warm_start()

    def _recount(self, frontier: Frontier) -> None:
        if frontier.block.best:
            self._without_point.discard(frontier.block)
        energy, bound = frontier.block.energy, frontier.bound()
        self._energy += energy - frontier.counted[0]
        self._bound += bound - frontier.counted[1]
        frontier.counted = energy, bound

    def _judge(self) -> None:
        if not self._without_point:
            self.goal.update(self._energy, self._bound)
            if self.goal.is_within_gap(self._energy, self._bound):
                self.halt(Status.GAP_LIMIT)
