"""What the tree asks of a node."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import Indices
from bqpbb.search.block import Block
from bqpbb.search.worker import Worker

Record = list[NDArray[Any]]  # a node's part of a certificate

ROOT = "root"  # the kind of a node that stands for its whole block, and is not stored but chosen anew
_OBJECT_BYTES = 600


class Lineage(NamedTuple):
    """What the estimate of the time left knows of an open node."""

    level: float  # of its parent
    is_first: bool  # whether it is the most promising of its siblings


class Node(ABC):
    methods: tuple[str, ...] = ()  # the names of those that explore it; its time is charged to the first
    literals: Indices = np.zeros(0, np.int32)  # for each vertex, the literal that it is tied to

    def __init__(self, block: Block, bound: int) -> None:
        self.block = block
        self.bound = bound  # always proved; may rise while the node is explored
        self.lineage: Lineage | None = None  # until the tree has branched
        self.number = 0  # in the certificate
        self.is_weakest = False  # whether the bound of the whole tree hangs on this node
        self.is_detour = False  # whether it was taken for its weak bound, and not from the stack

    @abstractmethod
    def explore(self, worker: Worker) -> list["Node"]:
        """One slice of work. Returns the children that remain open, the most promising last.

        Whatever it prunes by a bound, it reports to `block.discard`. If it reports nothing, it had no feasible point.
        It raises `Stopped` soon after the worker's flag is raised; the node then stays open with the bound it has.
        """

    @property
    def kind(self) -> str:
        """With the bound and the literals, all that a checkpoint keeps."""
        return ROOT

    @property
    def level(self) -> float:
        """What its relaxation has reached, whether or not that was proved."""
        return self.bound

    def record(self, worker: Worker) -> Record:
        """Of the exploration that has just ended, if the run writes a certificate."""
        return []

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
