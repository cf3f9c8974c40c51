"""The tree of a block whose methods are all switched off or dropped. It tries every point in turn, and needs no memory.

That proves a tiny block. On any other it keeps the search alive, so that the heuristics and the rivals have turns.
"""

import numpy as np

from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker

LAST_RESORT = "brute_force"


class EveryPoint(Node):
    """It holds the points from the one whose bits spell `first` onwards. The last spin is always 1."""

    methods = (LAST_RESORT,)

    def __init__(self, block: Block, bound: int, first: int = 0) -> None:
        super().__init__(block, bound)
        self._first = first

    def explore(self, worker: Worker) -> list[Node]:
        block, count = self.block, 1 << (self.block.size - 1)
        end = min(self._first + tuning.POINTS_PER_NODE, count)
        for code in range(self._first, end):
            worker.check_stop()
            octets = np.frombuffer(code.to_bytes(block.size // 8 + 1, "little"), np.uint8)
            block.offer(1 - 2 * np.unpackbits(octets, count=block.size, bitorder="little").astype(np.int8))
            worker.spend(block, tuning.NODE_WORK + len(block.graph.weights))
        if end < count:
            return [EveryPoint(block, self.bound, end)]
        block.discard(block.energy)
        return []
