"""The node that opens a large block, and then hands it on."""

from functools import partial

from bqpbb.methods.shor import tuning
from bqpbb.methods.shor.bound import shor_bounds
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker


class LargeNode(Node):
    def __init__(self, successor: Node) -> None:
        super().__init__(successor.block, successor.bound)
        self._successor = successor

    def explore(self, worker: Worker) -> list[Node]:
        block = self.block
        if block.target - self.bound > tuning.LEAST_GAP * block.weight:
            for bound in shor_bounds(block.graph, worker.random, worker.stop, partial(worker.spend, block)):
                self.raise_bound(bound)
                worker.report(block)
        self._successor.raise_bound(self.bound)
        return [self._successor]
