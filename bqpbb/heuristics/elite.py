"""The best points so far that are not too much alike."""

import threading
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.jit.arrays import Spins


class Point(NamedTuple):
    energy: int
    spins: Spins  # They are never changed.


def differences(spins: Spins, other: Spins) -> np.ndarray:
    """Return the vertices in which they differ. A point and its negative are the same."""
    differs = spins != other
    return np.flatnonzero(differs if 2 * np.count_nonzero(differs) <= len(spins) else ~differs)


class Elite:
    def __init__(self) -> None:
        # The best comes first. The list is replaced whole, so that other threads may read it.
        self.points: list[Point] = []
        self._lock = threading.Lock()

    def add(self, point: Point) -> None:
        """It competes with the members that are near to it, and else with the worst."""
        with self._lock:
            if len(self.points) == tuning.ELITE_POINTS and point.energy > self.points[-1].energy:
                return
            size = len(point.spins)
            apart = [np.count_nonzero(point.spins != member.spins) for member in self.points]
            are_near = [min(count, size - count) <= tuning.ELITE_NEARNESS * size for count in apart]
            if any(near and member.energy < point.energy for near, member in zip(are_near, self.points, strict=True)):
                return
            others = [member for near, member in zip(are_near, self.points, strict=True) if not near]
            self.points = sorted([point, *others], key=lambda member: member.energy)[: tuning.ELITE_POINTS]

    def any(self, choices: np.random.Generator) -> Point:
        points = self.points
        return points[choices.integers(len(points))]
