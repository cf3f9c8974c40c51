"""Sixteen points at once, one in each place of a lane, under Metropolis' rule. float32 only proposes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.one_flip import descend_by_flips, flip_costs
from bqpbb.heuristics.temperature import LOSS_BITS, LOSSES, temperature_for
from bqpbb.jit.arrays import LANE, Flag, Floats, Indices, Ints, RandomState, SingleMatrix, Singles, Spins, aligned_zeros
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import is_raised, load, signs, splat, store
from bqpbb.jit.random import new_state, random_bits

TEMPERATURE, COOLING, CHANGE = range(3)  # These are the rows of `Replicas.thermals`.


class Couplings(NamedTuple):
    starts: Ints
    neighbours: Indices
    weights: Singles
    hub: int


def couplings_of(landscape: Landscape) -> Couplings:
    graph = landscape.graph
    return Couplings(graph.starts, graph.neighbours, graph.weights.astype(np.float32), landscape.hub)


def sweep_work(landscape: Landscape) -> float:
    per_vertex, per_arc = tuning.SWEEP_WORK[not landscape.is_cached]
    return per_vertex * landscape.size + per_arc * landscape.arcs


class Replicas:
    def __init__(self, landscape: Landscape, random: RandomState) -> None:
        self.spins: SingleMatrix = aligned_zeros((landscape.size, LANE), np.float32)
        self._landscape, self._random, self._couplings = landscape, random, landscape.derived(couplings_of)
        self.thermals = aligned_zeros((3, LANE), np.float32)

    def place(self, spins: Spins) -> None:
        self.spins[:] = spins[:, None]

    def sweep(self, first: float | Floats, last: float | Floats, sweeps: int) -> None:
        """Sweep while the temperatures go evenly from `first` to `last`."""
        self.thermals[TEMPERATURE], self.thermals[COOLING], self.thermals[CHANGE] = first, (last - first) / sweeps, 0
        sweep_lanes(self._couplings, self.spins, self.thermals, LOSSES, sweeps, self._random, self._landscape.stop)

    def cool(self, first: float | Floats, last: float | Floats, sweeps: int) -> Iterator[Slice]:
        """Sweep in slices, while the temperatures go evenly from `first` to `last`."""
        work = sweep_work(self._landscape)
        at_once, step = 1 + int(tuning.SLICE_WORK / work), (last - first) / sweeps
        for done in range(0, sweeps, at_once):
            count = min(at_once, sweeps - done)
            self.sweep(first + step * done, first + step * (done + count), count)
            yield Slice(count * work)

    def point(self, place: int) -> Point:
        """Return the point of one replica, after a descent in exact integers."""
        spins = self.spins[:, place].astype(np.int8)
        return Point(descend_by_flips(self._landscape.graph, spins), spins)


def temperatures_at(landscape: Landscape, spins: Spins, shares: tuple[float, ...]) -> list[float]:
    """Return the temperatures at which those shares of the flips away from a local optimum are accepted."""
    costs = flip_costs(landscape.graph, spins).astype(float)
    if landscape.hub >= 0:
        costs[landscape.hub] = np.inf
    return [temperature_for(costs, share) for share in shares]


def melting_point(landscape: Landscape) -> float:
    """Return the temperature at which the best point is half forgotten after a few sweeps."""
    start = landscape.elite.points[0].spins
    coldest, likely, hottest = temperatures_at(landscape, start, tuning.LADDER_SHARES)
    if not landscape.is_cached:  # The trial would take seconds.
        return likely
    replicas = Replicas(landscape, new_state(0, 0))
    ladder, overlaps = np.geomspace(coldest, hottest, LANE), np.zeros(LANE)
    repeats = 1 + tuning.MELTED_VARIABLES // landscape.size
    for _ in range(repeats):
        replicas.place(start)
        replicas.sweep(ladder, ladder, tuning.MELTING_SWEEPS)
        replicas.sweep(0.0, 0.0, tuning.QUENCH_SWEEPS)
        overlaps += np.abs(start.astype(np.float32) @ replicas.spins)
    forgotten = np.sort(-overlaps)
    return float(np.exp(np.interp((forgotten[0] + forgotten[-2]) / 2, forgotten, np.log(ladder))))


@kernel
def sweep_lanes(
    couplings: Couplings,
    spins: SingleMatrix,
    thermals: SingleMatrix,
    losses: SingleMatrix,
    sweeps: int,
    random: RandomState,
    stop: Flag,
) -> None:
    starts, neighbours, weights, hub = couplings
    temperature, change, zero = load(thermals, TEMPERATURE, 0), load(thermals, CHANGE, 0), splat(np.float32(0))
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for _ in range(sweeps):
        if is_raised(stop):
            return
        bits = np.uint64(random_bits(random))
        for vertex in range(len(spins)):
            if vertex == hub:
                continue
            arc, end = np.uint64(starts[np.uint64(vertex)]), np.uint64(starts[np.uint64(vertex + 1)])
            field = second = third = fourth = zero  # There are four sums, so that none waits for another.
            while arc + four <= end:
                field += load(spins, neighbours[arc], 0) * weights[arc]
                second += load(spins, neighbours[arc + one], 0) * weights[arc + one]
                third += load(spins, neighbours[arc + two], 0) * weights[arc + two]
                fourth += load(spins, neighbours[arc + three], 0) * weights[arc + three]
                arc += four
            while arc < end:
                field += load(spins, neighbours[arc], 0) * weights[arc]
                arc += one
            field = (field + second) + (third + fourth)
            bits = bits * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)  # This is Knuth's generator.
            old = load(spins, vertex, 0)
            allowed = load(losses, 0, bits >> np.uint64(64 - LOSS_BITS)) * temperature
            new = signs(zero - old * allowed - field)
            store(spins, vertex, 0, new)
            change += (new - old) * field
        temperature += load(thermals, COOLING, 0)
    store(thermals, CHANGE, 0, change)
