"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

from bqpbb.methods.shor import tuning
from bqpbb.methods.shor.node import LargeNode
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.method import Method
from bqpbb.search.node import Node


class ShorOpening(Method):
    def likely_seconds(self, block: Block) -> float | None:
        is_suited = block.is_plain and block.size >= tuning.LARGE_VARIABLES
        return tuning.SECONDS_PER_EDGE * edge_count(block.graph) if is_suited else None

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        return LargeNode(next_root())
