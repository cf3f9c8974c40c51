"""Annealing in which defined variables follow each flip: the outputs of gates, and the bits of slacks and residuals.

So a polynomial is searched over its own variables. Any other constraint has a price, and a flip that violates one is
followed by a second flip in it.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained import flips
from bqpbb.heuristics.constrained.flips import (
    ENERGY,
    LEAST,
    NOTHING,
    VIOLATED,
    WORK,
    Rows,
    Walk,
    flip,
    flip_in_rows,
    keep_if_best,
)
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.temperature import LOSSES, temperature_for
from bqpbb.jit.arrays import Floats, IntMatrix, Ints, RandomState, SingleMatrix
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.random import generator_from, random_below
from bqpbb.presolve.constrained.gates import gates_of, likely_gates
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.problem.spins.graph import Graph, order
from bqpbb.representations.encodings import Encodings, encodings_of
from bqpbb.representations.model import Model
from bqpbb.representations.rows import subset


class _Circuit(NamedTuple):
    free: Ints  # No gate or encoding defines these.
    # Under each of its inputs, a gate has its output, its two inputs and the four values of its truth table.
    gates: IntMatrix
    gate_starts: Ints
    encodings: Encodings
    members: IntMatrix  # These are the free variables of each row, in one column.
    member_starts: Ints


class _Scratch(NamedTuple):
    flipped: Ints  # The present move has flipped these.
    costs: Floats  # These are the costs of the latest moves.


def _suits(landscape: Landscape) -> bool:
    if not (model := landscape.model) or order(model.graph) > tuning.GATE_MOST_VARIABLES:
        return False
    if len(likely_gates(model.constraints)):
        return True
    is_weighted = np.abs(model.constraints.terms.weights).max(initial=0) > 1
    return bool(is_weighted and len(encodings_of(model.constraints, np.diff(model.graph.starts)).variables))


def _search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    model = landscape.model
    assert model
    circuit, rows, walk = _prepared(model)
    if not len(circuit.free):
        return
    costs = np.zeros(max(2 * len(circuit.free), tuning.GATE_SAMPLE))
    scratch = _Scratch(np.zeros(4 * len(walk.spins), np.int64), costs)
    tally, choices, sweeps = walk.tally, generator_from(random), tuning.FIRST_GATE_SWEEPS

    def ended(work: float, is_shown: bool) -> Slice:
        work, tally[WORK] = work + int(tally[WORK]), 0
        if not is_shown or tally[LEAST] == NOTHING:
            return Slice(work)
        return landscape.slice_with(walk.best.copy(), model.constant + int(tally[LEAST]), work)

    def moves(temperature: float, price: float, left: int, is_first: bool) -> Iterator[Slice]:
        while left := _anneal(model.graph, rows, circuit, walk, scratch, temperature, price, left, LOSSES, random):
            is_gain = all(model.constant + tally[LEAST] < best.energy for best in landscape.elite.points[:1])
            yield ended(0.0, is_first and is_gain)

    for run in count():
        tally[LEAST] = NOTHING
        yield from moves(1e100, 0.0, len(costs), is_first=False)
        sample = np.abs(costs)
        hot, cold = temperature_for(sample, choices.choice(tuning.GATE_HOT)), temperature_for(sample, tuning.GATE_COLD)
        price = choices.choice(tuning.GATE_PRICES) * (sample.mean() + 1)
        cold *= choices.choice(tuning.RESIDUAL_COLD) if len(circuit.encodings.variables) else 1
        for temperature in np.geomspace(hot, cold, tuning.GATE_STAGES).tolist():
            yield from moves(temperature, price, int(sweeps * len(circuit.free) / tuning.GATE_STAGES) + 1, run == 0)
            price *= tuning.GATE_RISE if tally[VIOLATED] else 1
        yield ended(tuning.GATE_STAGES * tuning.CALL_WORK, is_shown=True)
        sweeps *= tuning.GATE_GROWTH


def _prepared(model: Model) -> tuple[_Circuit, Rows, Walk]:
    size, degrees, stated = order(model.graph), np.diff(model.graph.starts), model.constraints
    gates, y = gates_of(stated, np.zeros(size, bool), degrees), np.zeros(size, np.int64)
    for _, output, (first, second), truth in gates:
        y[output] = truth[y[first] + 2 * y[second]]
    table = np.array([(gate.output, *gate.inputs, *gate.truth) for gate in gates], np.int64).reshape(-1, 7)
    is_other = ~np.isin(np.arange(len(stated.lower)), [gate.row for gate in gates])
    others, encodings = subset(stated, is_other), encodings_of(stated, degrees)
    # The row of a gate has no bits that matter, since its output follows already.
    is_bit = np.repeat(is_other, lengths := np.diff(encodings.starts))
    encodings = Encodings(
        np.append(0, np.cumsum(lengths[is_other])), encodings.variables[is_bit], encodings.weights[is_bit]
    )
    is_free = np.arange(size) < size - 1
    is_free[table[:, 0]] = is_free[encodings.variables] = False
    owners, variables = np.tile(others.terms.owners, 2), np.append(others.terms.firsts, others.terms.seconds)
    circuit = _Circuit(
        np.flatnonzero(is_free),
        *flips.by_variable(np.tile(table, (2, 1)), table[:, 1:3].T.ravel(), size),
        encodings,
        *flips.by_variable(variables[is_free[variables], None], owners[is_free[variables]], len(others.lower)),
    )
    return circuit, flips.rows_of(others, size), flips.new_walk(model.graph, others, (1 - 2 * y).astype(np.int8))


def _setup(landscape: Landscape) -> float:
    return tuning.GATE_SETUP_WORK * landscape.constraint_terms


GATE_MOVES = Heuristic("gate_moves", _suits, _search, tuning.GATE_SHARES, needs_a_point=False, setup=_setup)


@kernel
def _anneal(
    graph: Graph,
    rows: Rows,
    circuit: _Circuit,
    walk: Walk,
    scratch: _Scratch,
    temperature: float,
    price: float,
    moves: int,
    losses: SingleMatrix,
    random: RandomState,
) -> int:
    """Returns the moves that are left at the end of a slice."""
    spins, flipped, tally, gates = walk.spins, scratch.flipped, walk.tally, circuit.gates
    while moves > 0 and tally[WORK] < tuning.SLICE_WORK:
        before, seen, length = tally[ENERGY], 0, 1
        flipped[0] = circuit.free[random_below(random, len(circuit.free))]
        added = flip(graph, rows, walk, flipped[0])
        second = _partner(rows, circuit, walk, flipped[0], random) if moves & 1 else -1
        if second >= 0:
            added += flip(graph, rows, walk, second)
            flipped[1], length = second, 2
        while seen < length and length + len(spins) <= len(flipped):
            for gate in range(circuit.gate_starts[flipped[seen]], circuit.gate_starts[flipped[seen] + 1]):
                wanted = gates[gate, 3 + (spins[gates[gate, 1]] < 0) + 2 * (spins[gates[gate, 2]] < 0)]
                if wanted != (spins[gates[gate, 0]] < 0):
                    added += flip(graph, rows, walk, gates[gate, 0])
                    flipped[length], length = gates[gate, 0], length + 1
            seen += 1
        is_settled = seen == length and length + len(spins) <= len(flipped)
        for place in range(seen if is_settled and len(circuit.encodings.variables) else 0):
            for term in range(rows.starts[flipped[place]], rows.starts[flipped[place] + 1]):
                length, change = _encode(graph, rows, circuit.encodings, walk, rows.terms[term, 0], flipped, length)
                added += change
        moves -= 1
        cost = scratch.costs[moves % len(scratch.costs)] = tally[ENERGY] - before + price * added
        if not is_settled or cost > temperature * losses[0, random_below(random, losses.shape[1])]:
            for place in range(length):
                flip_in_rows(rows, walk, flipped[place])
            tally[ENERGY] = before
        else:
            keep_if_best(walk)
        tally[WORK] += tuning.GATE_MOVE_WORK
    return moves


@inlined
def _partner(rows: Rows, circuit: _Circuit, walk: Walk, variable: int, random: RandomState) -> int:
    """Return a free variable from one of this one's violated rows, if possible one with the same spin now, or -1."""
    first, terms = rows.starts[variable], rows.starts[variable + 1] - rows.starts[variable]
    offset, partner = random_below(random, terms), -1
    for term in range(terms):
        row = rows.terms[first + (term + offset) % terms, 0]
        if rows.lower[row] <= walk.activities[row] <= rows.upper[row]:
            continue
        start, members = circuit.member_starts[row], circuit.member_starts[row + 1] - circuit.member_starts[row]
        is_encoded = circuit.encodings.starts[row] < circuit.encodings.starts[row + 1]
        for _ in range(tuning.PARTNER_DRAWS):
            drawn = circuit.members[start + random_below(random, members), 0]
            walk.tally[WORK] += tuning.ROW_TERM_WORK
            partner = drawn if drawn != variable else partner
            if drawn != variable and walk.spins[drawn] == walk.spins[variable]:
                break
        if not is_encoded:  # The bits mend their own rows.
            break
    return partner


@inlined
def _encode(
    graph: Graph, rows: Rows, encodings: Encodings, walk: Walk, row: int, flipped: Ints, length: int
) -> tuple[int, float]:
    """Set the row's bits to make it as tight as they can. Returns the new length and the added violation."""
    first, end, added = encodings.starts[row], encodings.starts[row + 1], 0.0
    missing = (rows.upper[row] if rows.upper[row] < UNBOUNDED else rows.lower[row]) - walk.activities[row]
    if first == end or not missing:
        return length, added
    for bit in range(first, end):  # A bit with a negative weight counts when it is 0.
        if (walk.spins[encodings.variables[bit]] < 0) == (encodings.weights[bit] > 0):
            missing += abs(encodings.weights[bit])
    code = min(max(missing, 0), (1 << (end - first)) - 1)
    for bit in range(first, end):
        variable = encodings.variables[bit]
        if ((walk.spins[variable] < 0) == (encodings.weights[bit] > 0)) != (code >> (bit - first)) & 1:
            added += flip(graph, rows, walk, variable)
            flipped[length], length = variable, length + 1
    return length, added
