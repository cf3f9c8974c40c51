"""What one thread brings to a node."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from bqpbb.jit.arrays import Flag, RandomState
from bqpbb.jit.stopping import Stopped, check
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.steps import Steps

Own = TypeVar("Own")


class Worker:
    def __init__(
        self,
        random: RandomState,
        stop: Flag,
        steps: Steps,
        report: Callable[[Block], None],
        charge: Callable[[Block, float], None],
    ) -> None:
        self.random, self.stop, self.steps = random, stop, steps
        self.counts: Counter[str] = Counter()
        self.total_work = 0.0
        self.warnings: set[str] = set()
        self._report, self._charge, self._work = report, charge, 0.0
        self._own: dict[Any, Any] = {}

    def own(self, make: Callable[["Worker"], Own]) -> Own:
        """What a method keeps from node to node, such as its arrays. Made at the first call."""
        if make not in self._own:
            self._own[make] = make(self)
        return self._own[make]  # type: ignore[no-any-return]

    def forget_own(self) -> None:
        self._own.clear()

    def report(self, block: Block) -> None:
        """Tell the tree of a better bound or incumbent in the middle of a long node, and halt if it says so."""
        self._report(block)
        self.spend(block, 0.0)
        self.check_stop()

    def count(self, work: float) -> None:
        """Of bounding, in units of about a nanosecond. It comes from the steps that were taken, never from a clock."""
        self._work, self.total_work = self._work + work, self.total_work + work

    def spend(self, block: Block, work: float) -> None:
        """Count it, and let the heuristics have their share now. They may improve the block's incumbent.

        Raises `Stopped` if the block has been proved in another way.
        """
        self.count(work)
        if self._work > tuning.CHARGED_WORK:
            self._charge(block, self.settle())
        if block.is_settled:
            raise Stopped

    def settle(self) -> float:
        """The work since the last call."""
        work, self._work = self._work, 0.0
        return work

    def check_stop(self) -> None:
        check(self.stop)

    def dismiss(self) -> None:
        """Its pool holds it and it holds its pool, so their arrays would otherwise wait for the garbage collector."""
        del self._own, self._charge
