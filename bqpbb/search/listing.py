"""A block whose optimum is known, and which collects every point that reaches it."""

from collections.abc import Callable

from bqpbb.jit.arrays import Flag, Spins
from bqpbb.problem.spins.graph import Graph, energy
from bqpbb.search.block import BOUNDING, Block, Setting


class ListingBlock(Block):
    def __init__(
        self,
        graph: Graph,
        setting: Setting,
        optimum: Spins,
        window: int,
        limit: int,
        is_feasible: Callable[[Spins], bool],
        stop: Flag,
    ) -> None:
        """Collects up to `window` above the optimum's energy, and raises `stop` on finding more than `limit` points.

        The last vertex is the anchor.
        """
        super().__init__(graph, setting)
        self.best = self.round_up(energy(graph, optimum) + window + 1), optimum  # the first energy that is not wanted
        self.least_lead = window + 1  # so that going against a dominant edge cannot be optimal
        self.points: dict[bytes, None] = {}  # their spins, in the order in which they were found
        self._limit, self._is_feasible, self._stop = limit, is_feasible, stop
        self.offer(optimum)

    @property
    def _wanted_bound(self) -> int:
        return self.energy - self.step + 1

    def offer(self, spins: Spins, finder: str = BOUNDING) -> None:
        if energy(self.graph, spins) < self.energy and self._is_feasible(spins):
            aligned = spins * spins[-1]
            with self._lock:
                self.points[aligned.tobytes()] = None
                if len(self.points) > self._limit:
                    self._stop[0] = 1
