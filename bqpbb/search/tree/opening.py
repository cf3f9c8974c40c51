"""The node of methods that work on a whole block before its tree begins."""

from collections.abc import Callable

from bqpbb.jit.effort import charged_to
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker

Opener = Callable[
    ["Opening", Worker], list[Node] | None
]  # raises the bound; returns the children if it has the last word


class Opening(Node):
    """Several in a row are one node, since a checkpoint knows them only as the root and would begin them anew."""

    def __init__(self, name: str, opener: Opener, successor: Node) -> None:
        super().__init__(successor.block, successor.bound)
        self._openers: list[Opener] = [opener, *(successor._openers if isinstance(successor, Opening) else ())]
        self.methods = (name, *(successor.methods if isinstance(successor, Opening) else ()))
        self._successor: Node = successor._successor if isinstance(successor, Opening) else successor

    def explore(self, worker: Worker) -> list[Node]:
        for name, opener in zip(self.methods, self._openers, strict=True):
            with charged_to(name):
                if (children := opener(self, worker)) is not None:
                    return children
        return [self.handed_on(self.bound)]

    def handed_on(self, bound: int) -> Node:
        self._successor.raise_bound(bound)
        return self._successor
