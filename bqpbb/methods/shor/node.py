"""The opening of a large block: a good point and Shor's plain bound, before any slower method starts."""

from bqpbb.heuristics.annealing import anneal
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.shor.bound import shor_bounds
from bqpbb.search.node import Bench, Node


class LargeNode(Node):
    def __init__(self, successor: Node) -> None:
        super().__init__(successor.block, successor.bound)
        self._successor = successor

    def explore(self, bench: Bench) -> list[Node]:
        if self.block.size > tuning.SHOR_MOST_VARIABLES:  # bounding it takes seconds
            self._anneal(bench, tuning.EARLY_SWEEPS)
        for bound in shor_bounds(self.block.graph, bench.random, bench.stop):
            self.raise_bound(bound)
            bench.report(self)
        sweeps, misses = tuning.FIRST_SWEEPS, 0
        patience = 2 + tuning.ANNEALING_MISSES_PER_VARIABLE * self.block.size
        while misses < patience and sweeps < tuning.MOST_SWEEPS and self.bound < self.block.target:
            sweeps *= 2
            misses = 0 if self._anneal(bench, sweeps) else misses + 1
        self._successor.raise_bound(self.bound)
        return [self._successor]

    def _anneal(self, bench: Bench, sweeps: int) -> bool:
        before = self.block.energy
        if bench.steps.heuristics:
            self.block.offer(anneal(self.block.graph, sweeps, bench.random, bench.stop))
            bench.report(self)
        return self.block.energy < before
