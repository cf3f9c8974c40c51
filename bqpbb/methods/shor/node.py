"""The node that opens a large block, and then hands it on."""

from bqpbb.heuristics.tuning import FIRST_SWEEPS, MOST_SWEEPS
from bqpbb.methods.shor import tuning
from bqpbb.methods.shor.bound import shor_bounds
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker


class LargeNode(Node):
    def __init__(self, successor: Node) -> None:
        super().__init__(successor.block, successor.bound)
        self._successor = successor

    def explore(self, worker: Worker) -> list[Node]:
        if self.block.size > tuning.SHOR_MOST_VARIABLES:  # bounding it takes seconds
            self._search_points(worker, tuning.EARLY_SWEEPS)
        for bound in shor_bounds(self.block.graph, worker.random, worker.stop):
            self.raise_bound(bound)
            worker.report(self.block)
        sweeps, misses = FIRST_SWEEPS, 0
        patience = 2 + tuning.ANNEALING_MISSES_PER_VARIABLE * self.block.size
        while misses < patience and sweeps < MOST_SWEEPS and self.bound < self.block.target:
            sweeps *= 2
            misses = 0 if self._search_points(worker, sweeps) else misses + 1
        self._successor.raise_bound(self.bound)
        return [self._successor]

    def _search_points(self, worker: Worker, sweeps: int) -> bool:
        if not worker.steps.heuristics:
            return False
        has_improved = self.block.search_points(sweeps, worker.random, worker.stop)
        worker.report(self.block)
        return has_improved
