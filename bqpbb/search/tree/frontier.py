"""The open nodes of one subsolver on one block. With the pruned ones, they cover all of the block's points."""

import heapq
import math
from itertools import count

from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.context import Workspace
from bqpbb.search.node import Node
from bqpbb.search.subsolver import Estimate, Subsolver
from bqpbb.search.tree.estimator import Samples


class Frontier:
    """It holds its waiting nodes as a stack and by bound at once."""

    def __init__(self, block: Block, subsolver: Subsolver, estimate: Estimate) -> None:
        self.block, self.subsolver, self.estimate = block, subsolver, estimate
        self.names = {subsolver.name}  # Its bound rests on these, since a node may hand its children to another.
        self.waiting: dict[int, Node] = {}  # They stand under their tickets, the oldest first.
        self.active: dict[Node, int] = {}  # They stand with the bounds that they had when they were taken.
        self.least_pruned: float = math.inf
        self.block_bound = -math.inf  # A node has proved this for the whole block.
        self.is_main = self.has_given_up = self.is_dropped = False
        self.work = 0.0
        self.best_bound = block.dual_bound  # This is its own best bound, or the block's at its start if that is higher.
        self.taken, self.samples = 0, Samples()
        self.bytes = self.warm_bytes = 0
        self.workspaces: list[Workspace] = []  # No node is using these at present.
        self._unpaired: dict[bytes, Node] = {}
        self._stack: dict[int, None] = {}
        self._by_bound: list[tuple[int, int]] = []  # This heap may still list nodes that have left.
        self._tickets = count()

    @property
    def is_untouched(self) -> bool:
        """Say whether it has only its root, which holds nothing from this call or an earlier one."""
        return (
            not self.active
            and len(self.waiting) == 1
            and not any(node.state or node.warm for node in self.waiting.values())
        )

    @property
    def can_start(self) -> bool:
        """Say whether a thread of this process may take another node."""
        return bool(self.waiting) and not (self.active and self.estimate.is_serial)

    @property
    def is_spent(self) -> bool:
        """Say whether its bound can rise no further."""
        if not self.waiting and not self.active:
            return True
        return self.has_given_up and self.bound() >= self.least_pruned

    def push(self, node: Node, on_stack: bool = True) -> None:
        """A node that is not put on the stack waits until it is the weakest, or the stack is empty."""
        if (pair := node.pair) is not None:
            if pair not in self._unpaired:
                self._unpaired[pair] = node
                return
            node = node.joined(self._unpaired.pop(pair))
        ticket = next(self._tickets)
        self.waiting[ticket] = node
        self.bytes, self.warm_bytes = self.bytes + node.footprint, self.warm_bytes + node.warm_footprint
        if on_stack:
            self._stack[ticket] = None
        heapq.heappush(self._by_bound, (node.bound, -ticket))
        if len(self._by_bound) > 2 * len(self.waiting) + 64:
            self._by_bound = sorted((node.bound, -ticket) for ticket, node in self.waiting.items())

    def pop(self, weakest: bool) -> Node:
        """Remove the node with the weakest bound, or else the newest on the stack."""
        ticket = self._weakest_ticket() if weakest or not self._stack else next(reversed(self._stack))
        self._stack.pop(ticket, None)
        node = self.waiting.pop(ticket)
        self.bytes, self.warm_bytes = self.bytes - node.footprint, self.warm_bytes - node.warm_footprint
        return node

    def bound(self) -> int:
        """No point of the block is below this. A certificate learns a node's bound only at the node's end."""
        bounds = [*self.active.values()] if self._awaits_witnesses else [node.bound for node in self.active]
        bounds += [node.bound for node in self._unpaired.values()]
        if self.waiting:
            bounds.append(self.waiting[self._weakest_ticket()].bound)
        return int(max(min(self.least_pruned, self.block.no_point, *bounds), self.block_bound))

    def open_nodes(self) -> list[tuple[Node, int]]:
        """Return them with their bounds, the newest last."""
        nodes = [(node, node.bound) for node in (*self._unpaired.values(), *self.waiting.values())]
        is_late = self._awaits_witnesses
        return nodes + [(node, earlier if is_late else node.bound) for node, earlier in self.active.items()]

    def shed_warm_starts(self, room: float) -> None:
        """If they take more than this room, free half of it, beginning with the nodes that will be wanted last."""
        if self.warm_bytes <= room:
            return
        for node in sorted(list(self.waiting.values())[: -tuning.NEWEST_KEPT_WARM], key=lambda node: -node.bound):
            if self.warm_bytes <= room / 2:
                break
            self.warm_bytes -= node.warm_footprint
            node.warm = {}

    @property
    def _awaits_witnesses(self) -> bool:
        return self.block.steps.certifying and not self.subsolver.replay

    def _weakest_ticket(self) -> int:
        while -self._by_bound[0][1] not in self.waiting:
            heapq.heappop(self._by_bound)
        return -self._by_bound[0][1]
