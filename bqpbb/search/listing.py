"""Lists of points through presolve: what each block must collect, and how the blocks' lists become one.

The reductions of a list keep, for each point of the reduced problem, its best completion. So each of the k best points
completes one of the k best reduced points. The other completions depart from the best one at some choices, each of
which has a regret that is not negative. They are found best first, as in the methods of Lawler and Murty.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics.elite import Point
from bqpbb.jit.arrays import Ints, Spins
from bqpbb.presolve.presolved import Presolved
from bqpbb.presolve.reduction import BARRED, WithChoices
from bqpbb.problem.spins.graph import Graph, energy, strengths
from bqpbb.search.collector import Collector, Wanted, in_rising_order


class _Completion(NamedTuple):
    energy: int
    reduced: Spins
    departures: tuple[int, ...] = ()  # They rise, so that each completion is reached only once.


def wanted_of_blocks(whole: Collector, presolved: Presolved, graphs: list[Graph], shift: int) -> list[Wanted]:
    """A block's point is wanted only if it stays below the whole ceiling when all other blocks are at their best."""
    wanted, weights = whole.wanted, [int(strengths(graph).sum()) // 2 for graph in graphs]
    energies = weights  # Without a point, these are the only upper bounds.
    if whole.best:
        energies = [energy(*pair) for pair in zip(graphs, presolved.restrict(whole.best.spins), strict=True)]
    total_energy, total_weight = sum(energies), sum(weights)
    floor = min(wanted.floor - shift, total_energy)
    window = wanted.window
    if window < 0:  # What the blocks may each lose adds up.
        window = -(-window // max(len(graphs), 1))
    return [
        wanted._replace(
            window=window,
            ceiling=whole.ceiling - shift - max(floor - block_energy, weight - total_weight),
            floor=floor - (total_energy - block_energy),
        )
        for block_energy, weight in zip(energies, weights, strict=True)
    ]


def lifted_list(whole: Collector, presolved: Presolved, lists: list[list[Point]], shift: int) -> list[Point]:
    """Return the wanted points of the whole graph that the blocks' lists give, with one too many if they overflow."""
    if not all(lists):
        return []
    wanted = whole.wanted._replace(ceiling=whole.ceiling)
    spins = np.concatenate([np.zeros(0, np.int8), *(points[0].spins for points in lists)])
    best = Point(shift + sum(points[0].energy for points in lists), spins)
    points = _best_completions([best], _Combination(lists), wanted)
    for inverse in reversed(presolved.inverses):
        if isinstance(inverse, WithChoices):
            points = _best_completions(points, inverse, wanted)
        else:
            points = [Point(point.energy, inverse.lift(point.spins)) for point in points]
    return points


def _best_completions(points: list[Point], inverse: WithChoices, wanted: Wanted) -> list[Point]:
    found, regrets = list[Point](), np.zeros(0, np.int64)
    ceiling = wanted.ceiling

    def children_of(parent: _Completion) -> Iterator[_Completion]:
        first = parent.departures[-1] + 1 if parent.departures else 0
        choices = first + np.flatnonzero(regrets[first:] < min(ceiling - parent.energy, BARRED))
        choices = choices[regrets[choices].argsort(kind="stable")[: wanted.most]]
        for choice, regret in zip(choices, regrets[choices], strict=True):
            yield _Completion(parent.energy + int(regret), parent.reduced, (*parent.departures, int(choice)))

    for completion in in_rising_order((_Completion(*point) for point in points), children_of):
        if completion.energy >= ceiling or len(found) > wanted.most:
            break
        spins, regrets = inverse.lift_departing(completion.reduced, np.array(completion.departures, np.int64))
        found.append(Point(completion.energy, spins))
        if len(found) == wanted.length:
            ceiling = min(ceiling, completion.energy + wanted.window)
    return found


class _Combination:
    """Each choice takes one block from a point of its list to the next, and is open only after the one before it."""

    def __init__(self, lists: list[list[Point]]) -> None:
        self._lists = lists
        self._boundaries = np.cumsum([0, *(len(points[0].spins) for points in lists)])
        self._first_choices = np.cumsum([0, *(len(points) - 1 for points in lists)])
        self._rises = np.array([b.energy - a.energy for points in lists for a, b in pairwise(points)], np.int64)

    def lift_departing(self, best: Spins, departures: Ints) -> tuple[Spins, Ints]:
        firsts = self._first_choices
        places = np.bincount(np.searchsorted(firsts, departures, "right") - 1, minlength=len(self._lists))
        spins, regrets = best.copy(), np.full(len(self._rises), BARRED)
        for block in np.flatnonzero(places):
            spins[self._boundaries[block] : self._boundaries[block + 1]] = self._lists[block][places[block]].spins
        following = (firsts[:-1] + places)[places < np.diff(firsts)]
        regrets[following] = self._rises[following]
        return spins, regrets
