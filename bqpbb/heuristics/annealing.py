"""Simulated annealing on the sparse graph: the first incumbent of every block, and the good ones of large blocks."""

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.one_flip import flip
from bqpbb.jit.arrays import Flag, Floats, Ints, RandomState, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import is_raised
from bqpbb.jit.random import random_below, random_bits
from bqpbb.problem.spins.graph import Graph, arcs, field_at, order
from bqpbb.problem.spins.spin_constraints import SpinConstraints

_QUANTILES = -np.log((np.arange(4096) + 0.5) / 4096)  # of the exponential distribution: a flip's allowed loss


class Annealing(Heuristic):
    @staticmethod
    def suits(graph: Graph, constraints: SpinConstraints | None) -> bool:
        return constraints is None

    @staticmethod
    def first_sweeps(edges: int) -> int:
        return min(tuning.FIRST_SWEEPS, tuning.FIRST_SWEEP_WORK // (edges + 1))

    def search(self, start: Spins | None, sweeps: int, random: RandomState, stop: Flag) -> Spins:
        return anneal(self.graph, sweeps, random, stop)


def anneal(graph: Graph, sweeps: int, random: RandomState, stop: Flag) -> Spins:
    size, typical = order(graph), typical_row_length(graph)
    spins = np.empty(size, np.int8)
    heat = tuning.HOT * typical, tuning.COLD * typical
    _anneal(graph, sweeps, heat, _QUANTILES, spins, np.empty(size, np.int64), random, stop)
    return spins


def typical_row_length(graph: Graph) -> float:
    lengths = np.empty(order(graph))
    _row_lengths(graph, lengths)
    return float(np.exp(np.log(lengths[lengths > 0]).mean())) if lengths.any() else 1.0


@kernel
def _row_lengths(graph: Graph, lengths: Floats) -> None:
    for vertex in range(len(lengths)):
        squares = 0.0
        for arc in arcs(graph, vertex):
            squares += float(graph.weights[arc]) * graph.weights[arc]
        lengths[vertex] = np.sqrt(squares)


@kernel
def _anneal(
    graph: Graph,
    sweeps: int,
    heat: tuple[float, float],
    quantiles: Floats,
    spins: Spins,
    fields: Ints,
    random: RandomState,
    stop: Flag,
) -> None:
    for vertex in range(len(spins)):
        spins[vertex] = 1 - 2 * (random_bits(random) & 1)
    for vertex in range(len(spins)):
        fields[vertex] = field_at(graph, spins, vertex)
    for sweep in range(sweeps):
        if is_raised(stop):
            return
        temperature = heat[0] + (heat[1] - heat[0]) * sweep / sweeps
        frozen = -temperature * quantiles[0]
        for vertex in range(len(spins)):
            gain = spins[vertex] * fields[vertex]
            if gain > frozen and gain > -temperature * quantiles[np.uint64(random_below(random, len(quantiles)))]:
                flip(graph, spins, fields, vertex)
