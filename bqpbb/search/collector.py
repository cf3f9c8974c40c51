"""The points that a search keeps: the best one, all optima, or the k best."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from bqpbb.heuristics.elite import Point
from bqpbb.jit.arrays import Flag, Indices, SpinMatrix, Spins
from bqpbb.jit.forking import cached_property
from bqpbb.problem.spins.graph import Graph, order
from bqpbb.representations.orbits import Orbits
from bqpbb.search import tuning

NO_POINTS = np.zeros((0, 0), np.int8)

Ranked = TypeVar("Ranked", bound=tuple[Any, ...])  # Its first entry is an energy.


class Wanted(NamedTuple):
    """A point is wanted if its energy is below the ceiling, and below that of the `length`-th best plus the window.

    The defaults ask for one optimum.
    """

    length: int = 1
    window: int = (
        0  # It is positive where rounding leaves the order in doubt, and negative where near ties may be lost.
    )
    ceiling: float = math.inf
    floor: float = -math.inf  # An earlier search has proved that no point is below this.
    most: int = 0  # A list overflows beyond so many points. 0 stands for no list.


class Collector:
    """A point and its negative count as one. Threads may share it."""

    def __init__(
        self,
        graph: Graph,
        wanted: Wanted,
        is_feasible: Callable[[Spins], bool] | None = None,
        orbits: Orbits | None = None,
    ) -> None:
        """With `orbits`, a list takes only the first point of each."""
        self.wanted, self.is_feasible, self.orbits = wanted, is_feasible, orbits
        self.best: Point | None = None  # It is replaced whole, so that other threads may read it.
        self.ceiling = wanted.ceiling  # This is the first energy that is not wanted. It only falls.
        self.has_overflowed = False
        self.lock = threading.RLock()
        self._graph = graph
        self._energies: dict[bytes, int] = {}  # This holds the points of a list, as bits.
        self._known_orbits: set[bytes] = set()
        self._leaders: list[int] = []  # This is a heap of the best energies, negated.
        self._next_sweep = tuning.FIRST_SWEEP_POINTS
        self._sample: SpinMatrix | None = None

    def __len__(self) -> int:
        return len(self._energies)

    def add(self, spins: Spins, energy: int) -> bool:
        """Keep the point if it is wanted, new and feasible, and say whether it was."""
        if energy >= self.ceiling or self.has_overflowed:
            return False
        key = np.packbits(spins != spins[-1]).tobytes() if self.wanted.most else b""
        if key in self._energies or (self.is_feasible and not self.is_feasible(spins)):
            return False
        orbit = self.orbits.of(spins) if self.orbits else None
        with self.lock:
            if key in self._energies or orbit in self._known_orbits:
                return False
            if orbit is not None:
                self._known_orbits.add(orbit)
            if self.best is None or energy < self.best.energy:
                self.best = Point(energy, spins)
            heapq.heappush(self._leaders, -energy)
            if len(self._leaders) > self.wanted.length:
                heapq.heappop(self._leaders)
            if len(self._leaders) == self.wanted.length:
                self.ceiling = min(self.ceiling, self.wanted.window - self._leaders[0])
            if key:
                self._energies[key], self._sample = energy, None
                if len(self._energies) > min(self._next_sweep, self.wanted.most):
                    self._drop_the_beaten()
        return True

    def add_with_neighbours(self, spins: Spins, energy: int, stop: Flag) -> None:
        """Without constraints, good points lie side by side. So single flips lead on to more, the best first."""
        found = in_rising_order(iter([Point(energy, spins)]), self._neighbours_if_new)
        for point in found:
            if point.energy >= self.ceiling or stop[0]:
                return

    def points(self) -> list[Point]:
        """Return the best points in rising order, with all that the window leaves in doubt."""
        with self.lock:
            if not self.wanted.most:
                return [self.best] if self.best else []
            self._drop_the_beaten()
            ranked = sorted(self._energies.items(), key=lambda entry: entry[1])
        rows = self._unpacked([key for key, _ in ranked])
        return [Point(energy, spins) for (_, energy), spins in zip(ranked, rows, strict=True)]

    def points_within(self, literals: Indices) -> SpinMatrix:
        """Return some listed points below the ceiling that a node with these ties holds, in the node's variables.

        No bound can close such a node.
        """
        if not self._energies:
            return NO_POINTS
        with self.lock:
            if self._sample is None:
                keys = (key for key, energy in reversed(self._energies.items()) if energy < self.ceiling)
                self._sample = self._unpacked(list(itertools.islice(keys, tuning.MOST_SAMPLED_POINTS)))
            signed = self._sample * (1 - 2 * (literals & 1)).astype(np.int8)
        points = signed[:, np.unique(literals >> 1, return_index=True)[1]]
        return np.asarray(points[(signed == points[:, literals >> 1]).all(axis=1)])

    def _unpacked(self, keys: list[bytes]) -> SpinMatrix:
        size = order(self._graph)
        octets = np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), (size + 7) // 8)
        return 1 - 2 * np.unpackbits(octets, axis=1, count=size).view(np.int8)

    def _drop_the_beaten(self) -> None:
        last = max(self.wanted.window - 1, 0) - self._leaders[0] if self._leaders else 0
        self._energies = {key: energy for key, energy in self._energies.items() if energy <= last}
        self._next_sweep = 2 * len(self._energies) + tuning.FIRST_SWEEP_POINTS
        self.has_overflowed |= len(self._energies) > self.wanted.most

    def _neighbours_if_new(self, point: Point) -> Iterator[Point]:
        if not self.add(point.spins, point.energy):
            return
        energies = point.energy - 2 * point.spins * (self._matrix @ point.spins)
        wanted = np.flatnonzero(energies < self.ceiling)
        for vertex in wanted[energies[wanted].argsort()[: self.wanted.length]]:
            flipped = point.spins.copy()
            flipped[vertex] *= -1
            yield Point(int(energies[vertex]), flipped)

    @cached_property
    def _matrix(self) -> Any:
        graph = self._graph
        return sparse.csr_array((graph.weights, graph.neighbours, graph.starts), (order(graph),) * 2)


def in_rising_order(roots: Iterator[Ranked], children_of: Callable[[Ranked], Iterator[Ranked]]) -> Iterator[Ranked]:
    """Walk a tree best first. The roots, and the children of each entry, must come in rising order of energy."""
    heap: list[tuple[int, int, Ranked, Iterator[Ranked]]] = []
    tickets = itertools.count()

    def enqueue(entries: Iterator[Ranked]) -> None:
        if first := next(entries, None):
            heapq.heappush(heap, (first[0], next(tickets), first, entries))

    enqueue(roots)
    while heap:
        _, _, entry, siblings = heapq.heappop(heap)
        yield entry
        enqueue(siblings)
        enqueue(children_of(entry))
