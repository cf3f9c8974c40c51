"""The open nodes of one block, as a stack and by bound at once."""

import heapq
import math
from itertools import count

from bqpbb.search.block import TREE, Block
from bqpbb.search.node import Node
from bqpbb.search.tree.forecast import Experience, Survey


class Frontier:
    def __init__(self, block: Block) -> None:
        self.block = block
        self.waiting: dict[int, Node] = {}  # by ticket, oldest first
        self.active: dict[Node, int] = {}  # with the bounds that they had when they were taken
        self.taken, self.experience = 0, Experience()
        self.counted = 0, 0  # the energy and the bound with which the block stands in the tree's totals
        self._stack: dict[int, None] = {}
        self._by_bound: list[tuple[int, int]] = []  # may still list nodes that have left
        self._tickets = count()

    @property
    def is_open(self) -> bool:
        return bool(self.waiting or self.active) and not self.block.is_settled

    def push(self, node: Node, on_stack: bool = True) -> None:
        """A node that is not put on the stack waits until it is the weakest, or the stack is empty."""
        ticket = next(self._tickets)
        self.waiting[ticket] = node
        if on_stack:
            self._stack[ticket] = None
        heapq.heappush(self._by_bound, (node.bound, -ticket))
        if len(self._by_bound) > 2 * len(self.waiting) + 64:
            self._by_bound = sorted((node.bound, -ticket) for ticket, node in self.waiting.items())

    def pop_newest(self) -> Node:
        return self.waiting.pop(self._stack.popitem()[0]) if self._stack else self.pop_weakest()

    def weakest(self) -> Node:
        return self.waiting[self._weakest_ticket()]

    def pop_weakest(self) -> Node:
        ticket = self._weakest_ticket()
        self._stack.pop(ticket, None)
        return self.waiting.pop(ticket)

    def bound(self, as_recorded: bool) -> int:
        """No point of the block has a lower energy. A certificate learns a node's bound only at its end."""
        block, of_nodes = self.block, self._bound_of_nodes(as_recorded)
        block.note_claim(int(min(of_nodes, block.weight + 1)), TREE)
        if block.refuted:
            return -block.weight
        return int(min(block.energy, max(block.least, of_nodes)))

    def survey(self) -> Survey:
        block, nodes = self.block, (*self.waiting.values(), *self.active)
        is_leading = block.least <= self._bound_of_nodes(False)  # or else a rival may well end first
        lessons = self.experience.lessons() if is_leading else []
        of_rivals = min(block.rival_seconds.copy().values(), default=math.inf)
        return Survey(lessons, [node.lineage for node in nodes], block.target, of_rivals)

    def _bound_of_nodes(self, as_recorded: bool) -> float:
        bounds = [*self.active.values()] if as_recorded else [node.bound for node in self.active]
        if self.waiting:
            bounds.append(self.weakest().bound)
        return min([self.block.floor, *map(self.block.round_up, bounds)])

    def _weakest_ticket(self) -> int:
        while -self._by_bound[0][1] not in self.waiting:
            heapq.heappop(self._by_bound)
        return -self._by_bound[0][1]
