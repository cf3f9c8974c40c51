"""The one interface of all exact methods."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bqpbb.representations.witnesses import Witness
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.node import Node


class Capability(enum.Flag):
    """What a subsolver can do besides proving one optimum. It has none of these unless it declares them."""

    NONE = 0
    LIST = enum.auto()  # It offers every point below the cutoff, and not only a best one.
    CERTIFY = enum.auto()  # Each of its claims comes with a witness that the checker knows.
    CERTIFY_LIST = enum.auto()  # Those witnesses also show that a list lacks no point.
    RESUME = enum.auto()  # Its open nodes can be rebuilt from their state, so a checkpoint keeps them.
    DISTRIBUTE = enum.auto()  # Its nodes can be explored in another process.


PORTABLE = Capability.RESUME | Capability.DISTRIBUTE


class Role(enum.Flag):
    """A block has one main subsolver at a time, and any number of concurrent ones beside it."""

    MAIN = enum.auto()
    CONCURRENT = enum.auto()
    LAST_RESORT = enum.auto()


class Estimate(NamedTuple):
    """What a subsolver expects of a block. Work is in units of about a nanosecond."""

    seconds: float | None = None  # This likely time ranks the main subsolvers. None keeps it out of that ranking.
    delay: float = float("inf")  # As a concurrent subsolver, it starts once the main one has done this much work.
    work: float | None = None  # It is sure to end after this much work, if it can tell.
    setup: float = 0.0  # It takes this much work, which cannot be paused, before it is of use.
    shares: tuple[float, float] = tuning.SHARES  # Its work over the main one's, while its bound is best and otherwise.
    is_serial: bool = False  # If so, a process explores only one of its nodes at a time.
    uses_all_threads: bool = False  # If so, its nodes call `Context.run_jobs`, and only one is under way in a search.


@dataclass(frozen=True)
class Declined:
    """The answer of a subsolver that does not suit a block. The log gives the reason."""

    reason: str


NO_MODEL = Declined("the block has no constraints, stated or recovered")
NOT_UNCONSTRAINED = Declined("it needs a block with couplings and without constraints")


class Replay(NamedTuple):
    witnesses: list[Witness]
    is_on_model: bool = True  # If so, they speak of the variables of `Block.model`.


@dataclass(frozen=True)
class Subsolver:
    name: str  # It is known by this to `without`, `Result.effort` and `Result.proved_by`.
    role: Role
    estimate: Callable[[Block], Estimate | Declined]
    root: Callable[[Block], Node]
    nodes: tuple[type[Node], ...] = ()  # These are all its kinds of node, which it must list to resume or distribute.
    can: Capability = Capability.NONE
    counters: tuple[str, ...] = ()  # Its nodes count these keys of `Result.stats`.
    stats_name: str = ""  # The keys of `Result.stats` call it so, where that differs from its name.
    plunges: bool = False  # If so, as a concurrent subsolver it goes on from its weakest node after each dive.
    # With this, its nodes give no witnesses. The checker searches the block again, below the bound that it claims.
    replay: Callable[[Block, int, float], Replay] | None = None  # It also gets the work that the claim has taken.

    @property
    def concurrent_counters(self) -> tuple[str, str]:
        """These count the blocks that it has closed as a concurrent subsolver, and its slices."""
        return f"closed_by_{self.stats_name or self.name}", f"{self.stats_name or self.name}_turns"
