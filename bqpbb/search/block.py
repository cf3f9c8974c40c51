"""One independent part of the problem, with its incumbent."""

import math
import threading

import numpy as np

from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Spins
from bqpbb.methods.penalties.recognition import Penalties
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, energy, energy_step, order, strengths
from bqpbb.search.goal import Goal


class Block:
    def __init__(self, graph: Graph, goal: Goal, polish: bool, constraints: Constraints | None = None) -> None:
        """With constraints the block is the whole problem, and its last vertex their anchor."""
        self.constraints = constraints
        self.graph, self.size = graph, order(graph)
        self.strengths = strengths(graph)
        self.weight = int(self.strengths.sum()) // 2
        self.step = energy_step(graph)
        self.reference = energy(graph, np.ones(self.size, np.int8))  # every energy is this plus a multiple of the step
        self.best: tuple[int, Spins] | None = None  # replaced whole, so that other threads may read it
        self.floor: float = math.inf  # the least bound of a discarded node
        self.least_lead = 0  # by which a weight must outweigh the rest of its row to be dominant
        self.penalties: Penalties | None = None  # once the block has branched on them
        self._goal, self._polish = goal, polish and constraints is None
        self._lock = threading.Lock()

    @property
    def energy(self) -> int:
        """The incumbent's, or one that no point reaches."""
        return self.best[0] if self.best else self.round_up(self.weight + 1)

    @property
    def target(self) -> int:
        """A node whose bound reaches this may be discarded."""
        return self._below(self.energy, self._goal.margin) if self.best else self.weight + 1

    def proof_of(self, point_energy: int) -> int:
        """The bound that shows a point of this energy to be optimal."""
        return self._below(point_energy, self._goal.tolerance)

    def round_up(self, bound: int) -> int:
        return bound + (self.reference - bound) % self.step

    def admits(self, spins: Spins) -> bool:
        return self.constraints is None or self.constraints.holds_at(spins != spins[-1])

    def offer(self, spins: Spins) -> None:
        point_energy = descend_by_flips(self.graph, spins) if self._polish else energy(self.graph, spins)
        with self._lock:
            if point_energy < self.energy and self.admits(spins):
                self.best = point_energy, spins

    def discard(self, bound: int) -> None:
        with self._lock:
            self.floor = min(self.floor, self.round_up(bound))

    def _below(self, level: int, margin: float) -> int:
        return level - max(self.step, int(margin * self.weight / max(self._goal.weight, 1))) + 1
