"""The best few points so far, and a block that is searched for all that could join them."""

import heapq
import threading
from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, Indices, SpinMatrix, Spins
from bqpbb.limits import MOST_NEAR_TIES
from bqpbb.problem.spins.graph import Graph, energy, order, strengths
from bqpbb.search import tuning
from bqpbb.search.block import BOUNDING, Block, Setting

Neighbours = Iterator[tuple[int, Spins]]  # with their energies, from the lowest
Queue = list[tuple[int, int, Spins, Neighbours]]  # a heap, by energy and then by age


class Ranks:
    """The graph's last vertex is the anchor."""

    def __init__(
        self, graph: Graph, is_feasible: Callable[[Spins], bool] | None, length: int, window: int, stop: Flag
    ) -> None:
        """Wants all that is below the last of the best `length` points plus `window`, which may be negative.

        Is overrun, and raises `stop`, if too many points lie within that window.
        """
        self._graph, self._length, self._window, self.stop = graph, length, window, stop
        self._is_feasible = is_feasible  # None without constraints
        self.ceiling = int(strengths(graph).sum()) // 2 + 1  # the first energy that is not wanted
        self.is_overrun = False
        self._matrix = sparse.csr_array((graph.weights, graph.neighbours, graph.starts), (order(graph),) * 2)
        self._energies: dict[bytes, int] = {}
        self._leaders: list[int] = []  # a heap of the best energies, negated
        self._witnesses: SpinMatrix | None = None
        self._lock, self._ticket = threading.Lock(), count()

    @property
    def count(self) -> int:
        """About the number of its points."""
        return min(len(self._energies), self._length)

    def points(self) -> SpinMatrix:
        """The best ones, and all that the window leaves in doubt."""
        with self._lock:
            self._drop_the_beaten()
            return np.frombuffer(b"".join(self._energies), np.int8).reshape(-1, order(self._graph))

    def witnesses(self) -> SpinMatrix:
        """Some points below the ceiling."""
        with self._lock:
            if self._witnesses is None:
                wanted = (key for key, level in reversed(self._energies.items()) if level < self.ceiling)
                joined = b"".join(islice(wanted, tuning.MOST_WITNESSES))
                self._witnesses = np.frombuffer(joined, np.int8).reshape(-1, order(self._graph))
            return self._witnesses

    def offer(self, spins: Spins) -> None:
        """Without constraints, good points lie side by side, so single flips lead on to more, the best first."""
        if not self._add(spins, level := energy(self._graph, spins)) or self._is_feasible:
            return
        queue: Queue = []
        self._enqueue(queue, self._neighbours(spins, level))
        while queue and queue[0][0] < self.ceiling and not self.stop[0]:
            level, _, spins, siblings = heapq.heappop(queue)
            self._enqueue(queue, siblings)
            if self._add(spins, level):
                self._enqueue(queue, self._neighbours(spins, level))

    def _enqueue(self, queue: Queue, points: Neighbours) -> None:
        if first := next(points, None):
            heapq.heappush(queue, (first[0], next(self._ticket), first[1], points))

    def _neighbours(self, spins: Spins, level: int) -> Neighbours:
        levels = level - 2 * spins * (self._matrix @ spins)
        for vertex in levels.argsort()[: self._length]:
            flipped = spins.copy()
            flipped[vertex] *= -1
            yield int(levels[vertex]), flipped

    def _add(self, spins: Spins, level: int) -> bool:
        if level >= self.ceiling or (key := (spins * spins[-1]).tobytes()) in self._energies:
            return False
        if self._is_feasible and not self._is_feasible(spins):
            return False
        with self._lock:
            if key in self._energies:
                return False
            self._energies[key], self._witnesses = level, None
            (heapq.heappush if len(self._leaders) < self._length else heapq.heappushpop)(self._leaders, -level)
            if len(self._leaders) == self._length:
                self.ceiling = min(self.ceiling, self._window - self._leaders[0])
            if len(self._energies) > 2 * (self._length + MOST_NEAR_TIES):
                self._drop_the_beaten()
                if len(self._energies) > 2 * self._length + MOST_NEAR_TIES:
                    self.is_overrun, self.stop[0] = True, 1
        return True

    def _drop_the_beaten(self) -> None:
        last = max(self._window - 1, 0) - self._leaders[0] if self._leaders else 0
        self._energies = {key: level for key, level in self._energies.items() if level <= last}


class RankingBlock(Block):
    def __init__(self, graph: Graph, setting: Setting, ranks: Ranks, best: Spins, doubt: int) -> None:
        """No point is more than `doubt` below `best`."""
        super().__init__(graph, setting)
        self._ranks, self._leader, self._least = ranks, best, max(energy(graph, best) - doubt, -self.weight)
        self._follow()

    @property
    def _wanted_bound(self) -> int:
        return self.energy - self.step + 1

    def offer(self, spins: Spins, finder: str = BOUNDING) -> None:
        self._ranks.offer(spins)
        self._follow()

    def wanted_points(self, literals: Indices) -> SpinMatrix:
        signed = self._ranks.witnesses() * (1 - 2 * (literals & 1)).astype(np.int8)
        points = signed[:, np.unique(literals >> 1, return_index=True)[1]]
        return np.asarray(points[(signed == points[:, literals >> 1]).all(axis=1)])

    def _follow(self) -> None:
        with self._lock:
            self.best = self.round_up(self._ranks.ceiling), self._leader
            self.least_lead = max(self.energy - self.step - self._least, 0) + 1  # as in `ListingBlock`
