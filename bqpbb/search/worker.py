"""What one thread brings to a node."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from bqpbb.jit.arrays import Flag, RandomState
from bqpbb.jit.stopping import check
from bqpbb.search.block import Block
from bqpbb.search.steps import Steps

Own = TypeVar("Own")


class Worker:
    def __init__(self, random: RandomState, stop: Flag, steps: Steps, report: Callable[[Block], None]) -> None:
        self.random, self.stop, self.steps = random, stop, steps
        self.counts: Counter[str] = Counter()
        self.warnings: set[str] = set()
        self._report = report
        self._own: dict[Any, Any] = {}

    def own(self, make: Callable[["Worker"], Own]) -> Own:
        """What a method keeps from node to node, such as its arrays. Made at the first call."""
        if make not in self._own:
            self._own[make] = make(self)
        return self._own[make]  # type: ignore[no-any-return]

    def report(self, block: Block) -> None:
        """Tell the tree of a better bound or incumbent in the middle of a long node, and halt if it says so."""
        self._report(block)
        self.check_stop()

    def check_stop(self) -> None:
        check(self.stop)
