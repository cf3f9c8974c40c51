"""What every method offers, and the choice among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from bqpbb.jit.arrays import Indices
from bqpbb.jit.effort import charged_to
from bqpbb.memory import doing_without
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_MEMORY, SWITCHED_OFF, Declined
from bqpbb.search.node import Node
from bqpbb.search.tree.last_resort import LAST_RESORT, EveryPoint


class Method(ABC):
    name: str  # for `without`, `Result.effort` and `Result.proved_by`; its nodes have it among their `methods`
    counters: tuple[str, ...] = ()  # that its nodes count, for `Result.stats`

    @abstractmethod
    def likely_seconds(self, block: Block) -> float | Declined:
        """Roughly how long it takes to prove the block or to hand it on, or else why it does not suit."""

    @abstractmethod
    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        """A method that only opens a block, or finds nothing in it, passes on to the root of the next cheapest."""

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        """A node from a checkpoint, if that kind is this method's."""
        return None


def choose_root(methods: Sequence[Method], block: Block) -> Node:
    """That of the method that is likely to take least."""
    costs = [_cost(method, block) for method in methods]
    ranked = sorted((cost, place) for place, cost in enumerate(costs) if not isinstance(cost, Declined))
    for method, cost in zip(methods, costs, strict=True):
        block.log(method.name, f"declines: {cost.reason}" if isinstance(cost, Declined) else f"may take {cost:.2g} s")
    return _next_root((methods[place] for _, place in ranked), block)


def _next_root(ranked: Iterator[Method], block: Block) -> Node:
    method = next(ranked, None)
    block.log(method.name if method else LAST_RESORT, "is chosen for the tree")
    return method.root(block, partial(_next_root, ranked, block)) if method else EveryPoint(block, -block.weight)


def _cost(method: Method, block: Block) -> float | Declined:
    if not block.steps.allows(method.name):
        return SWITCHED_OFF
    with doing_without(method.name, block.warnings), charged_to(method.name):
        return method.likely_seconds(block)
    return NO_MEMORY
