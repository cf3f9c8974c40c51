"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable
from functools import partial

from bqpbb.methods.shor import tuning
from bqpbb.methods.shor.bound import shor_bounds
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.declined import NOT_PLAIN, Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node
from bqpbb.search.tree.opening import Opening
from bqpbb.search.worker import Worker


class ShorOpening(Method):
    name = "shor"

    def likely_seconds(self, block: Block) -> float | Declined:
        if not block.is_plain:
            return NOT_PLAIN
        if block.size < tuning.LARGE_VARIABLES:
            return Declined("the block is so small that a stronger bound comes as soon")
        return tuning.SECONDS_PER_EDGE * edge_count(block.graph)

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        return Opening(self.name, _open, next_root())


def _open(node: Opening, worker: Worker) -> None:
    for bound in shor_bounds(node.block.graph, worker.random, worker.stop, partial(worker.spend, node.block)):
        node.raise_bound(bound)
        worker.report(node.block)
