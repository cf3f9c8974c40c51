"""Annealing in which the outputs of gates follow each flip, so that a polynomial is searched over its own variables.

Any other row has a price, and then half of the moves flip two variables.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic, Slice
from bqpbb.heuristics.landscape import Landscape
from bqpbb.heuristics.temperature import LOSSES, temperature_for
from bqpbb.jit.arrays import Floats, IntMatrix, Ints, RandomState, SingleMatrix, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.random import generator_from, random_below
from bqpbb.presolve.constrained.gates import gates_of, likely_gates
from bqpbb.problem.constraints import sum_by
from bqpbb.problem.spins.graph import Graph, energy, field_at
from bqpbb.representations.rows import subset

_ENERGY, _LEAST, _VIOLATED, _STEPS = range(4)  # These are the entries of the tally.
_NOTHING = 1 << 62


class _Circuit(NamedTuple):
    free: Ints
    # Under each of its inputs, a gate has its output, its two inputs and the four values of its truth table.
    gates: IntMatrix
    gate_starts: Ints
    # Under each of its variables, a term of another row has the row, the other variable or -1, and the weight.
    terms: IntMatrix
    term_starts: Ints
    lower: Ints
    upper: Ints
    units: Floats  # This is one over each row's mean weight.


class _Walk(NamedTuple):
    spins: Spins
    best: Spins
    activities: Ints
    flipped: Ints  # The present move has flipped these.
    costs: Floats  # These are the costs of the latest moves.
    tally: Ints


def _suits(landscape: Landscape) -> bool:
    return bool(
        landscape.constraints
        and landscape.size <= tuning.GATE_MOST_VARIABLES
        and len(likely_gates(landscape.constraints.stated))
    )


def _search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    circuit, walk = _circuit_and_walk(landscape)
    graph, tally, choices, sweeps = landscape.graph, walk.tally, generator_from(random), tuning.FIRST_GATE_SWEEPS
    for runs in count():
        tally[_LEAST] = _NOTHING
        _anneal(graph, circuit, walk, 1e100, 0.0, len(walk.costs), LOSSES, random)
        costs = np.abs(walk.costs)
        hot, cold = temperature_for(costs, choices.choice(tuning.GATE_HOT)), temperature_for(costs, tuning.GATE_COLD)
        price = choices.choice(tuning.GATE_PRICES) * (costs.mean() + 1)
        for temperature in np.geomspace(hot, cold, tuning.GATE_STAGES).tolist():
            moves = int(sweeps * len(circuit.free) / tuning.GATE_STAGES) + 1
            while moves:
                moves = _anneal(graph, circuit, walk, temperature, price, moves, LOSSES, random)
                if tally[_STEPS] >= tuning.GATE_STEPS:
                    tally[_STEPS] = 0
                    is_first = runs == 0 and all(tally[_LEAST] < best.energy for best in landscape.elite.points[:1])
                    yield Slice(tuning.SLICE_WORK, _point(walk) if is_first else None)
            price *= tuning.GATE_RISE if tally[_VIOLATED] else 1
        yield Slice(tuning.GATE_STAGES * tuning.CALL_WORK, _point(walk))
        sweeps *= tuning.GATE_GROWTH


def _point(walk: _Walk) -> Point | None:
    return None if walk.tally[_LEAST] == _NOTHING else Point(int(walk.tally[_LEAST]), walk.best.copy())


def _circuit_and_walk(landscape: Landscape) -> tuple[_Circuit, _Walk]:
    assert landscape.constraints
    size, stated = landscape.size, landscape.constraints.stated
    gates, y = gates_of(stated, np.zeros(size, bool), np.diff(landscape.graph.starts)), np.zeros(size, np.int64)
    for _, output, (first, second), truth in gates:
        y[output] = truth[y[first] + 2 * y[second]]
    table = np.array([(gate.output, *gate.inputs, *gate.truth) for gate in gates], np.int64).reshape(-1, 7)
    (owners, firsts, seconds, weights), lower, upper = subset(
        stated, ~np.isin(np.arange(len(stated.lower)), [gate.row for gate in gates])
    )
    is_pair = firsts != seconds
    entries = np.column_stack((owners, np.where(is_pair, seconds, -1), weights))
    entries = np.vstack((entries, np.column_stack((owners, firsts, weights))[is_pair]))
    circuit = _Circuit(
        np.setdiff1d(np.arange(size - 1), table[:, 0]),
        *_by_variable(np.tile(table, (2, 1)), table[:, 1:3].T.ravel(), size),
        *_by_variable(entries, np.append(firsts, seconds[is_pair]), size),
        lower,
        upper,
        np.bincount(owners, minlength=len(lower)) / sum_by(owners, np.abs(weights), len(lower)).clip(1),
    )
    spins, activities = (1 - 2 * y).astype(np.int8), sum_by(owners, weights * y[firsts] * y[seconds], len(lower))
    tally = np.array([energy(landscape.graph, spins), _NOTHING, ((activities < lower) | (activities > upper)).sum(), 0])
    costs = np.zeros(max(2 * len(circuit.free), tuning.GATE_SAMPLE))
    return circuit, _Walk(spins, spins.copy(), activities, np.zeros(4 * size, np.int64), costs, tally)


def _by_variable(entries: IntMatrix, variables: Ints, size: int) -> tuple[IntMatrix, Ints]:
    ranked = np.argsort(variables, kind="stable")
    return np.ascontiguousarray(entries[ranked]), np.searchsorted(variables[ranked], np.arange(size + 1))


GATE_MOVES = Heuristic("gate_moves", _suits, _search, tuning.GATE_SHARES, needs_a_point=False)


@inlined
def _flip(graph: Graph, circuit: _Circuit, walk: _Walk, variable: int) -> float:
    walk.tally[_ENERGY] -= 2 * walk.spins[variable] * field_at(graph, walk.spins, variable)
    walk.tally[_STEPS] += 10 + graph.starts[variable + 1] - graph.starts[variable]
    return _flip_in_rows(circuit, walk, variable)


@inlined
def _flip_in_rows(circuit: _Circuit, walk: _Walk, variable: int) -> float:
    """Returns by how much that adds to the violations."""
    spins, tally, added = walk.spins, walk.tally, 0.0
    for term in range(circuit.term_starts[variable], circuit.term_starts[variable + 1]):
        row, other = circuit.terms[term, 0], circuit.terms[term, 1]
        tally[_STEPS] += 3
        if other < 0 or spins[other] < 0:
            before = max(circuit.lower[row] - walk.activities[row], walk.activities[row] - circuit.upper[row], 0)
            walk.activities[row] += spins[variable] * circuit.terms[term, 2]
            after = max(circuit.lower[row] - walk.activities[row], walk.activities[row] - circuit.upper[row], 0)
            added += circuit.units[row] * (after - before)
            tally[_VIOLATED] += (after > 0) - (before > 0)
    spins[variable] = -spins[variable]
    return added


@kernel
def _anneal(
    graph: Graph,
    circuit: _Circuit,
    walk: _Walk,
    temperature: float,
    price: float,
    moves: int,
    losses: SingleMatrix,
    random: RandomState,
) -> int:
    """Returns the moves that are left at the end of a slice."""
    spins, flipped, tally, gates = walk.spins, walk.flipped, walk.tally, circuit.gates
    while moves > 0 and (tally[_STEPS] < tuning.GATE_STEPS or price == 0):
        before, added, seen = tally[_ENERGY], 0.0, 0
        length = 1 + (len(circuit.lower) > 0 and moves & 1 > 0)
        for place in range(length):
            flipped[place] = circuit.free[random_below(random, len(circuit.free))]
            added += _flip(graph, circuit, walk, flipped[place])
        while seen < length and length + len(spins) <= len(flipped):
            for gate in range(circuit.gate_starts[flipped[seen]], circuit.gate_starts[flipped[seen] + 1]):
                wanted = gates[gate, 3 + (spins[gates[gate, 1]] < 0) + 2 * (spins[gates[gate, 2]] < 0)]
                if wanted != (spins[gates[gate, 0]] < 0):
                    added += _flip(graph, circuit, walk, gates[gate, 0])
                    flipped[length], length = gates[gate, 0], length + 1
            seen += 1
        moves -= 1
        cost = walk.costs[moves % len(walk.costs)] = tally[_ENERGY] - before + price * added
        if seen < length or cost > temperature * losses[0, random_below(random, losses.shape[1])]:
            for place in range(length):
                _flip_in_rows(circuit, walk, flipped[place])
            tally[_ENERGY] = before
        elif not tally[_VIOLATED] and tally[_ENERGY] < tally[_LEAST]:
            tally[_LEAST], tally[_STEPS] = tally[_ENERGY], tally[_STEPS] + len(spins) // 16
            for variable in range(np.uint64(len(spins))):
                walk.best[variable] = spins[variable]
    return moves
