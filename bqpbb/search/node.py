"""What the tree asks of a node, and what a worker brings to it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Any

from bqpbb.jit.arrays import Flag, RandomState
from bqpbb.jit.stopping import check
from bqpbb.methods.semidefinite.notes import CertificateNotes, Notes
from bqpbb.methods.semidefinite.relaxation.workspaces import Workspaces
from bqpbb.search.block import Block
from bqpbb.search.steps import Steps

_OBJECT_BYTES = 600


class Bench:
    """One worker's own things."""

    def __init__(self, random: RandomState, stop: Flag, steps: Steps, report: Callable[["Node"], None]) -> None:
        self.random, self.stop = random, stop
        self.steps = steps
        self.notes = CertificateNotes() if steps.certifying else Notes()
        self.workspaces = Workspaces(stop)
        self.programs: dict[Block, Any] = {}  # the linear programs of the latest blocks
        self.counts: Counter[str] = Counter()
        self._report = report

    def report(self, node: "Node") -> None:
        """Tell the tree of a better bound or incumbent in the middle of a long node, and halt if it says so."""
        self._report(node)
        self.check_stop()

    def check_stop(self) -> None:
        check(self.stop)


class Node(ABC):
    def __init__(self, block: Block, bound: int) -> None:
        self.block = block
        self.bound = bound  # always proved; may rise while the node is explored
        self.number = 0  # in the certificate
        self.is_weakest = False  # whether the bound of the whole tree hangs on this node
        self.is_detour = False  # whether it was taken for its weak bound, and not from the stack

    @abstractmethod
    def explore(self, bench: Bench) -> list["Node"]:
        """The children that remain open, the most promising last."""

    @property
    def footprint(self) -> int:
        """Bytes held while the node is open, apart from its warm start."""
        return _OBJECT_BYTES + 4 * self.block.size

    @property
    def warm_footprint(self) -> int:
        return 0

    def forget_warm_start(self) -> None:  # noqa: B027
        """Give up what only speeds the node up."""

    def raise_bound(self, bound: int | None, offset: int = 0) -> None:
        if bound is not None:
            self.bound = max(self.bound, bound + offset)
