"""Parallel tempering on a ladder of sixteen temperatures. On sparse graphs two ladders swap clusters (Houdayer)."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.heuristics.replicas.lane import (
    CHANGE,
    TEMPERATURE,
    Couplings,
    Replicas,
    couplings_of,
    melting_point,
    sweep_lanes,
    sweep_work,
)
from bqpbb.heuristics.temperature import LOSSES
from bqpbb.jit.arrays import LANE, Flag, Floats, Indices, Ints, RandomState, SingleMatrix, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.random import random_below
from bqpbb.problem.spins.graph import energy


class _Ladder(NamedTuple):
    spins: SingleMatrix
    thermals: SingleMatrix
    places: Ints  # Each rung of the ladder, from the coldest, has this place in the lane.
    energies: Floats  # They stand in the order of the places.


def _suits(landscape: Landscape) -> bool:
    return not landscape.constraints and landscape.size <= tuning.TEMPERED_MOST[landscape.is_dense]


def _tempering(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    graph, couplings, ladders = landscape.graph, landscape.derived(couplings_of), []
    temperatures = landscape.derived(melting_point) * np.geomspace(*tuning.TEMPERING_RANGE, LANE)
    start = np.ones(landscape.size, np.int8)
    for _ in range(1 + (landscape.arcs <= tuning.CLUSTERED_MOST_DEGREE * landscape.size)):
        (replicas := Replicas(landscape, random)).place(start)
        yield from replicas.cool(temperatures[-1] + 0 * temperatures, temperatures, tuning.TEMPERING_FIRST_SWEEPS)
        replicas.thermals[:], replicas.thermals[TEMPERATURE] = 0, temperatures
        ladders.append(_Ladder(replicas.spins, replicas.thermals, np.arange(LANE), np.zeros(LANE)))
    round_work = len(ladders) * (tuning.SWEEPS_PER_EXCHANGE * sweep_work(landscape) + tuning.EXCHANGE_WORK)
    rounds, queue = 1 + int(tuning.SLICE_WORK / round_work), np.empty(landscape.size, np.int32)
    for turn in count():
        for ladder in ladders if turn % tuning.SLICES_PER_RECOUNT == 0 else ():
            exact = [energy(graph, spins) for spins in ladder.spins.T.astype(np.int8, order="C")]
            ladder.energies[:] = [each - landscape.elite.points[0].energy for each in exact]
        best, pace = start.copy(), (rounds, tuning.SWEEPS_PER_EXCHANGE, len(ladders), tuning.CLUSTERED_RUNGS)
        visits = _temper(couplings, (ladders[0], ladders[-1]), pace, LOSSES, queue, best, random, landscape.stop)
        work = rounds * round_work + visits * tuning.CLUSTER_WORK + tuning.GATHERING_SWEEPS * sweep_work(landscape)
        yield Slice(work, Point(descend_by_flips(graph, best), best))


TEMPERING = Heuristic("tempering", _suits, _tempering, tuning.TEMPERING_SHARES)


@inlined
def _exchange(ladder: _Ladder, losses: SingleMatrix, random: RandomState) -> None:
    thermals, places, energies = ladder.thermals, ladder.places, ladder.energies
    for rung in range(LANE - 1):
        cold, hot = places[rung], places[rung + 1]
        loss = (energies[hot] - energies[cold]) * (0.5 / thermals[TEMPERATURE, cold] - 0.5 / thermals[TEMPERATURE, hot])
        if loss <= losses[0, random_below(random, losses.shape[1])]:
            places[rung], places[rung + 1] = hot, cold
            thermals[TEMPERATURE, cold], thermals[TEMPERATURE, hot] = (
                thermals[TEMPERATURE, hot],
                thermals[TEMPERATURE, cold],
            )


@inlined
def _swap_cluster(couplings: Couplings, one: _Ladder, two: _Ladder, rung: int, seed: int, queue: Indices) -> int:
    """A connected part in which the two differ changes sides, which keeps their total energy. Returns the arcs seen."""
    first, second = one.places[rung], two.places[rung]
    if one.spins[seed, first] == two.spins[seed, second]:
        return 0
    queue[0], done, end, visits, change = seed, 0, 1, 0, 0.0
    one.spins[seed, first] = -one.spins[seed, first]  # This also marks it as seen.
    while done < end:
        vertex = queue[done]
        for arc in range(couplings.starts[vertex], couplings.starts[vertex + 1]):
            other = np.uint32(couplings.neighbours[arc])
            if one.spins[other, first] != two.spins[other, second]:
                queue[end], one.spins[other, first] = other, -one.spins[other, first]
                end += 1
        done += 1
    for place in range(end):
        vertex, field = queue[place], 0.0
        for arc in range(couplings.starts[vertex], couplings.starts[vertex + 1]):
            field += couplings.weights[arc] * two.spins[np.uint32(couplings.neighbours[arc]), second]
            visits += 1
        two.spins[vertex, second] = -two.spins[vertex, second]
        change += 2 * field * two.spins[vertex, second]
    one.energies[first] -= change
    two.energies[second] += change
    return visits


@kernel
def _temper(
    couplings: Couplings,
    ladders: tuple[_Ladder, _Ladder],
    pace: tuple[int, int, int, int],
    losses: SingleMatrix,
    queue: Indices,
    best: Spins,
    random: RandomState,
    stop: Flag,
) -> int:
    rounds, sweeps, ladder_count, clustered_rungs = pace
    least, visits = np.inf, 0
    for _ in range(rounds):
        for number in range(ladder_count):
            ladder = ladders[number]
            sweep_lanes(couplings, ladder.spins, ladder.thermals, losses, sweeps, random, stop)
            lowest = 0
            for place in range(LANE):
                ladder.energies[place] += ladder.thermals[CHANGE, place]
                ladder.thermals[CHANGE, place] = 0
                lowest = place if ladder.energies[place] < ladder.energies[lowest] else lowest
            if ladder.energies[lowest] < least:
                least = ladder.energies[lowest]
                for vertex in range(len(best)):
                    best[vertex] = ladder.spins[vertex, lowest]
            _exchange(ladder, losses, random)
        if ladder_count == 2:
            rung, seed = random_below(random, clustered_rungs), random_below(random, len(best))
            visits += _swap_cluster(couplings, ladders[0], ladders[1], rung, seed, queue)
    return visits
