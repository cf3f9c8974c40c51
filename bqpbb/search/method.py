"""What every method offers, and the choice among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from bqpbb.jit.arrays import Indices
from bqpbb.memory import doing_without
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.tree.last_resort import LAST_RESORT, EveryPoint


class Method(ABC):
    name: str
    counters: tuple[str, ...] = ()  # that its nodes count, for `Result.stats`

    @abstractmethod
    def likely_seconds(self, block: Block) -> float | None:
        """Roughly, until it has proved the block or handed it on; None if it does not suit the block or its steps."""

    @abstractmethod
    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        """A method that only opens a block, or finds nothing in it, passes on to the root of the next cheapest."""

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        """A node from a checkpoint, if that kind is this method's."""
        return None


def choose_root(methods: Sequence[Method], block: Block) -> Node:
    """That of the method that is likely to take least."""
    costs = [_cost(method, block) for method in methods]
    ranked = sorted((cost, place) for place, cost in enumerate(costs) if cost is not None)
    return _next_root((methods[place] for _, place in ranked), block)


def _next_root(ranked: Iterator[Method], block: Block) -> Node:
    method = next(ranked, None)
    block.tree_methods.add(method.name if method else LAST_RESORT)
    return method.root(block, partial(_next_root, ranked, block)) if method else EveryPoint(block, -block.weight)


def _cost(method: Method, block: Block) -> float | None:
    if method.name not in block.steps.without:
        with doing_without(method.name, block.warnings):
            return method.likely_seconds(block)
    return None
