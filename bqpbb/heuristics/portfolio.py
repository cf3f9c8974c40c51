"""The heuristics of one block, which take turns by what each has lately gained. Threads may share it."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bqpbb import heuristics
from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained.priced_tabu import PRICED_TABU, repaired
from bqpbb.heuristics.crossover import can_cross, crossed
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.names import CROSSOVER, DESCENT, PROPAGATION
from bqpbb.heuristics.replicas.annealing import ANNEALING, short_annealing
from bqpbb.heuristics.replicas.lane import sweep_work
from bqpbb.heuristics.walks.tabu import TABU, short_tabu_search
from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.jit.effort import charged_to, count_work
from bqpbb.jit.random import new_state, random_spins
from bqpbb.memory import shortage_warning
from bqpbb.presolve.constrained.propagation import greedy_completion
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.rows import holds
from bqpbb.representations.terms import linear_costs


class Find(NamedTuple):
    spins: Spins
    finder: str


def first_point(landscape: Landscape, start: Spins | None, share: float, random: RandomState) -> Find | None:
    """Find a point quickly, by the heuristic that is cheapest to begin.

    The block has this share of all the work for that.
    """
    size, work = landscape.size, share * tuning.FIRST_WORK
    if landscape.constraints:
        is_small = size <= tuning.FIRST_BY_PRICES[0] and landscape.constraint_terms <= tuning.FIRST_BY_PRICES[1]
        name = PRICED_TABU.name if is_small else PROPAGATION
        if name in landscape.without:
            return None
        with charged_to(name):
            if name == PROPAGATION:
                return _greedy_point(landscape.graph, landscape.constraints, start, landscape.stop)
            moves = max(
                min(tuning.FIRST_REPAIR_MOVES * size, int(work / landscape.penalty_weights.move_work)), size // 10
            )
            start = np.ones(size, np.int8) if start is None else start
            point = repaired(landscape.penalty_weights, start, moves, random, landscape.stop)
            count_work(name, moves * landscape.penalty_weights.move_work)
            return Find(point.spins, name) if point else None
    start = random_spins(size, random) if start is None else start
    suits_tabu = size <= tuning.FIRST_BY_TABU or (landscape.is_dense and TABU.suits(landscape))
    if suits_tabu and TABU.name not in landscape.without:
        with charged_to(TABU.name):
            return Find(short_tabu_search(landscape, start, random), TABU.name)
    if ANNEALING.name in landscape.without:
        return Find(start, DESCENT)
    with charged_to(ANNEALING.name):
        sweeps = int(np.clip(work / sweep_work(landscape), *tuning.FIRST_SWEEPS))
        return Find(short_annealing(landscape, start, sweeps, random), ANNEALING.name)


def _greedy_point(graph: Graph, constraints: Constraints, start: Spins | None, stop: Flag) -> Find | None:
    costs = linear_costs(graph) if start is None else start[:-1] * start[-1]
    spins = greedy_completion(constraints, costs, stop)
    return None if spins is None else Find(spins, PROPAGATION)


@dataclass
class _Member:
    heuristic: Heuristic
    setup: float  # Its turns include this work in advance.
    turns: float = 0.0  # This is its work, with each slice divided by the weight that it had then.
    gained_at: float = 0.0  # This is the portfolio's work when it last beat the best point.
    gain: float = 0.0  # This is the energy that it has gained, with the latest counting most.
    resting: list[Iterator[Slice]] = field(default_factory=list)  # No thread is running these searches.


class Portfolio:
    def __init__(self, landscape: Landscape, seed: tuple[int, ...]) -> None:
        self.landscape, self._seed = landscape, seed
        allowed = (heuristic for heuristic in heuristics.HEURISTICS if heuristic.name not in landscape.without)
        self._members = [_Member(one, one.setup(landscape)) for one in allowed if one.suits(landscape)]
        for member in self._members:
            member.turns = (member.setup + member.heuristic.wait(landscape)) / self._weight(member)
        self.most_threads = max(tuning.HELD_VARIABLES // landscape.size, 2)  # Each thread has arrays of its own.
        self._searches, self._lock = 0, threading.Lock()
        self._least_work = max(tuning.LEAST_RUN_WORK, tuning.LEAST_RUN_SWEEPS * sweep_work(landscape))
        self.work = self._gained_at = 0.0
        self.warnings: set[str] = set()

    @property
    def names(self) -> list[str]:
        return [member.heuristic.name for member in self._members]

    @property
    def freshness(self) -> float:
        """This is 1 when it has just gained, and 1 / k once it has worked k times as long."""
        return (self._gained_at + self._least_work) / (self.work + self._least_work)

    def can_advance(self, has_point: bool) -> bool:
        return any(has_point or not member.heuristic.needs_a_point for member in self._members)

    def advance(self, incumbent: Point | None, ceiling: float = -math.inf) -> tuple[float, Find | None]:
        """Run one slice. Returns its work, and its point if that beats the incumbent or is below the ceiling."""
        landscape = self.landscape
        if incumbent and (not landscape.elite.points or incumbent.energy < landscape.elite.points[0].energy):
            landscape.elite.add(incumbent)
        if not (taken := self._take()):  # All that could run are switched off, or have been dropped.
            return tuning.SLICE_WORK, None
        member, search = taken
        try:
            with charged_to(member.heuristic.name, is_whole=True):
                work, point = next(search)
        except StopIteration:
            self._drop(member)
            return tuning.CALL_WORK, None
        except MemoryError:
            self._drop(member)
            self.warnings.add(shortage_warning(member.heuristic.name))
            return tuning.CALL_WORK, None
        if point and landscape.constraints:  # A search may leave out the constraints that seem to be implied.
            work += tuning.CHECKED_TERM_WORK * landscape.constraint_terms  # The block checks a better point again.
            point = point if holds(landscape.constraints, point.spins) else None
        work, uncrossed = work + tuning.CALL_WORK, point
        if point and incumbent and can_cross(landscape) and CROSSOVER not in landscape.without:
            with charged_to(CROSSOVER):
                point = crossed(landscape, point, incumbent.spins)
            work += tuning.GATHERING_SWEEPS * sweep_work(landscape)
        is_gain = point is not None and (incumbent is None or point.energy < incumbent.energy)
        work += is_gain * tuning.OFFER_WORK * landscape.arcs
        if point and uncrossed:
            landscape.elite.add(point if is_gain else uncrossed)
        with self._lock:
            member.turns += (work - tuning.SLICE_WORK) / self._weight(member)
            work, member.setup = work + member.setup, 0.0
            self.work += work
            if point and is_gain:
                self._credit(member, incumbent.energy - point.energy if incumbent else 1)
            member.resting.append(search)
        count_work(member.heuristic.name, work)
        point = point if is_gain else uncrossed
        is_wanted = point is not None and (is_gain or point.energy < ceiling)
        return work, Find(point.spins.copy(), member.heuristic.name) if point and is_wanted else None

    def _take(self) -> tuple[_Member, Iterator[Slice]] | None:
        with self._lock:
            has_point = bool(self.landscape.elite.points)
            ready = [member for member in self._members if has_point or not member.heuristic.needs_a_point]
            if not ready:
                return None
            member = min(ready, key=lambda member: member.turns)
            for other in self._members:  # One that could not run has no claim to catch up.
                other.turns = max(other.turns, member.turns)
            # It is charged in advance, so that other threads see it.
            member.turns += tuning.SLICE_WORK / self._weight(member)
            if member.resting:
                return member, member.resting.pop()
            self._searches += 1
            return member, member.heuristic.search(self.landscape, new_state(*self._seed, self._searches))

    def _drop(self, member: _Member) -> None:
        with self._lock:
            self._members = [other for other in self._members if other is not member]

    def _credit(self, winner: _Member, gain: int) -> None:
        for member in self._members:
            member.gain *= tuning.GAIN_MEMORY
        winner.gain += gain
        winner.gained_at = self._gained_at = self.work

    def _weight(self, member: _Member) -> float:
        """A gain counts by its size beside the others', and fades as the work multiplies."""
        largest = max(other.gain for other in (member, *self._members))
        lately = member.gain / largest * member.gained_at / self.work if member.gain else 0.0
        return member.heuristic.shares[self.landscape.is_dense] * (1 + tuning.GAIN_WEIGHT * lately)
