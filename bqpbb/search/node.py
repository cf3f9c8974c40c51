"""An open node: a set of a block's points, a bound on them, and the arrays from which a subsolver can go on."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bqpbb.search.block import Block

if TYPE_CHECKING:
    from bqpbb.search.context import Context

State = dict[str, NDArray[Any]]
# It yields the work of each slice, and returns the children.
Children: TypeAlias = Generator[float, None, list["Node"]]

WHOLE = -1  # A node with this number is its whole block, or that block's model.
UNRESTATED = "unrestated"  # This marks the state of a node whose problem in the certificate has the stated rows.
_OBJECT_BYTES = 600


class Lineage(NamedTuple):
    """What the estimate of the time left knows of an open node."""

    level: float  # This is what its parent's relaxation reached.
    is_first: bool  # It is the most promising of its siblings.


class Node(ABC):
    """Its class, its bound and its state are all that checkpoints and clusters pass on, besides the warm start.

    Another thread may read `state` and `warm` at any time. So a node that records its progress replaces them whole, and
    never changes an array that they hold.
    """

    subsolver: str  # Its time is charged to this name.
    kind: str  # Checkpoints know its class by this.
    is_on_model = False  # If so, its witnesses speak of the variables of `Block.model`.

    def __init__(self, block: Block, bound: int | None = None, state: State | None = None, warm: State | None = None):
        self.block = block
        self.bound = -block.weight if bound is None else bound  # It is always proved. `Context.bound` raises it.
        self.state = state or {}  # An empty state stands for the whole block, before any work.
        self.warm = warm or {}  # It only saves work, so the search may drop it.
        self.lineage: Lineage | None = None
        self.number = WHOLE  # The certificate knows it by this.
        self.is_weakest = False  # The bound of its whole frontier hangs on it.
        self.is_detour = False  # It was taken for its weak bound, and not from the stack.

    @abstractmethod
    def explore(self, context: "Context") -> Children:
        """Work on the node in slices, and return the children that remain open, with the most promising last.

        A node without children is closed at the bound that it has reached. If it has children, but leaves some points
        to none of them, it must tell `context.prune` of those. The search may abandon it after any slice, and it then
        stays open with the state that it has.
        """

    @property
    def level(self) -> float:
        """This is what its relaxation has reached, whether or not that was proved."""
        return self.bound

    @property
    def pair(self) -> bytes | None:
        """Two nodes that have each done half of one computation share this key. They wait until they can be joined."""
        return None

    def joined(self, other: "Node") -> "Node":
        """Return the node that goes on from both halves of a pair."""
        raise NotImplementedError

    @property
    def footprint(self) -> int:
        """It holds so many bytes while it is open, apart from its warm start."""
        return _OBJECT_BYTES + sum(array.nbytes for array in self.state.values())

    @property
    def warm_footprint(self) -> int:
        return sum(array.nbytes for array in self.warm.values()) // 2  # Siblings mostly share it.


def fingerprint_of(*arrays: NDArray[Any]) -> NDArray[np.uint8]:
    """A state that refers to derived data holds this digest of them, since another machine might derive others."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return np.frombuffer(digest.digest(), np.uint8).copy()


def fits(state: State, fingerprint: NDArray[np.uint8]) -> bool:
    """Say whether the state was recorded for the data with this fingerprint. An empty state is for none."""
    return "fingerprint" in state and np.array_equal(state["fingerprint"], fingerprint)
