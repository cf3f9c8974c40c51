"""Exhaustive search, one point at a time. It is the last resort of a block whose other subsolvers are all gone.

It needs no memory and proves a tiny block. On any other it keeps the search alive, so that the heuristics have turns.
"""

import numpy as np

from bqpbb.representations.witnesses import of_enumeration
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node
from bqpbb.search.subsolver import PORTABLE, Capability, Estimate, Replay, Role, Subsolver

POINTS_PER_NODE, POINT_WORK = 64, 100_000.0


class EveryPoint(Node):
    """It holds the points from the one whose bits are `first` onwards. The last spin is always 1."""

    subsolver = kind = "brute_force"

    def explore(self, context: Context) -> Children:
        block = self.block
        first, count = int.from_bytes(self.state.get("first", b""), "little"), 1 << (block.size - 1)
        for code in range(first, end := min(first + POINTS_PER_NODE, count)):
            context.offer(1 - 2 * np.unpackbits(self._octets(code), count=block.size, bitorder="little").view(np.int8))
            yield POINT_WORK + len(block.graph.weights)
        if end < count:
            context.prune(block.primal_bound)
            return [EveryPoint(block, self.bound, {"first": self._octets(end)})]
        context.bound(self, block.primal_bound)
        return []

    def _octets(self, code: int) -> np.ndarray:
        return np.frombuffer(code.to_bytes(self.block.size // 8 + 1, "little"), np.uint8)


BRUTE_FORCE = Subsolver(
    EveryPoint.subsolver,
    Role.LAST_RESORT,
    estimate=lambda block: Estimate(),
    root=EveryPoint,
    nodes=(EveryPoint,),
    can=Capability.LIST | Capability.CERTIFY | Capability.CERTIFY_LIST | PORTABLE,
    replay=lambda block, bound, work: Replay([of_enumeration(bound, block.size)], is_on_model=False),
)
