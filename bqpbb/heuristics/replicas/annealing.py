"""Simulated annealing of sixteen points, in ever longer runs: from the melt, or by reheating the best point."""

from collections.abc import Iterator

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.crossover import can_cross, crossed
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.replicas.lane import Replicas, melting_point, sweep_work, temperatures_at
from bqpbb.jit.arrays import LANE, RandomState, Spins
from bqpbb.jit.random import generator_from


def short_annealing(landscape: Landscape, start: Spins, sweeps: int, random: RandomState) -> Spins:
    replicas = Replicas(landscape, random)
    replicas.place(start)
    hot, cold = temperatures_at(landscape, start, tuning.FIRST_SHARES)
    replicas.sweep(hot, cold, sweeps)
    return replicas.spins[:, 0].astype(np.int8)


def _suits(landscape: Landscape) -> bool:
    return not landscape.constraints and not (landscape.is_dense and landscape.size > tuning.ANNEALED_MOST_DENSE)


def _annealing(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    return _runs(landscape, random, tuning.ANNEALING)


def _reheating(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    return _runs(landscape, random, tuning.REHEATING)


ANNEALING = Heuristic("annealing", _suits, _annealing, tuning.ANNEALING_SHARES)
REHEATING = Heuristic(
    "reheating", lambda landscape: _suits(landscape) and can_cross(landscape), _reheating, tuning.REHEATING_SHARES
)


def _runs(landscape: Landscape, random: RandomState, plan: tuning.Cooling) -> Iterator[Slice]:
    melting, replicas, choices = landscape.derived(melting_point), Replicas(landscape, random), generator_from(random)
    sweeps = float(np.clip(tuning.FIRST_RUN_WORK / sweep_work(landscape), *tuning.FIRST_RUN_SWEEPS))
    while True:
        start = landscape.elite.points[0]
        replicas.place(start.spins)
        hot, cold = melting * choices.uniform(*plan.hot), melting * plan.cold
        yield from replicas.cool(hot, cold, int(sweeps))
        yield from replicas.cool(cold, 0.0, 2 + int(sweeps * tuning.LAST_SWEEPS))
        yield from _gathered(landscape, replicas, min(LANE, 1 + int(sweeps / tuning.SWEEPS_PER_GATHERED)))
        sweeps *= plan.growth


def _gathered(landscape: Landscape, replicas: Replicas, count: int) -> Iterator[Slice]:
    """End a run with the best of so many replicas, or with all of those crossed."""
    best: Point | None = None
    work = 0.0
    for place in range(count):
        point = replicas.point(place)
        if best is None or point.energy < best.energy:
            best, point = point, best or point
        if can_cross(landscape):
            best = crossed(landscape, best, point.spins)
        work += tuning.GATHERING_SWEEPS * sweep_work(landscape) + tuning.CALL_WORK
        if work > tuning.SLICE_WORK:
            yield Slice(work)
            work = 0.0
    yield Slice(work, best)
