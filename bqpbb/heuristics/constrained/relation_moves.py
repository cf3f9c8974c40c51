"""Annealing over an order or a clustering. One element at a time draws its place from all that it could take.

Each such move keeps the relation transitive, so those constraints are never looked at. Any others have a price.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained import flips
from bqpbb.heuristics.constrained.flips import ENERGY, LEAST, NOTHING, VIOLATED, WORK, Rows, Walk, flip
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import NO_HUB, Landscape, Slice
from bqpbb.heuristics.temperature import LOSSES, temperature_for
from bqpbb.jit.arrays import Floats, Ints, RandomState, SingleMatrix, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.random import generator_from, random_below
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.relation import Relation, penalised_relation, stated_relation, transitivity_rows
from bqpbb.representations.rows import subset


class _Arrangement(NamedTuple):
    labels: Ints  # For an order these are the elements in turn, and otherwise each element's cluster.
    best: Spins
    free: Ints  # These variables are no pairs. They flip singly.
    heads: Ints  # This is the first element of each cluster, or -1.
    nexts: Ints
    margins: Floats  # This is the least that a change of each element's place would have cost at its last move.


def _relation(landscape: Landscape) -> Relation | None:
    if landscape.constraints:
        return stated_relation(landscape.constraints, landscape.size - 1)
    return None if landscape.hub == NO_HUB else penalised_relation(landscape.graph, landscape.hub)


def _search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    relation, graph, choices = landscape.derived(_relation), landscape.graph, generator_from(random)
    assert relation
    stated = landscape.constraints
    others = subset(stated, ~transitivity_rows(stated)) if stated else flips.NO_CONSTRAINTS
    rows, elements = flips.rows_of(others, landscape.size), len(relation.variables)
    free = np.setdiff1d(np.arange(landscape.size), np.append(relation.variables, landscape.hub))
    labels = choices.permutation(elements)
    walk = flips.new_walk(graph, others, _spins_of(relation, labels, landscape.size))
    state = _Arrangement(labels, walk.spins.copy(), free, labels.copy(), labels.copy(), np.ones(elements))
    unshown = 0

    def moves(temperature: float, price: float, sweeps: float) -> Iterator[Slice]:
        nonlocal unshown
        left = int(sweeps * elements) + 1
        while left := _anneal(graph, rows, relation, walk, state, temperature, price, left, LOSSES, random):
            work, walk.tally[WORK] = int(walk.tally[WORK]), 0
            unshown += work
            is_shown = unshown > landscape.offer_spacing and all(
                walk.tally[LEAST] < best.energy for best in landscape.elite.points[:1]
            )
            unshown = 0 if is_shown else unshown
            yield Slice(work, _point(walk, state) if is_shown else None)

    yield from moves(0.0, 0.0, tuning.RELATION_DESCENT_SWEEPS)
    yield Slice(tuning.CALL_WORK, _point(walk, state))
    margins, sweeps = state.margins.copy(), tuning.FIRST_RELATION_SWEEPS
    for run in count():
        hot = temperature_for(margins, tuning.RELATION_HOT[run % len(tuning.RELATION_HOT)])
        cold, price = temperature_for(margins, tuning.RELATION_COLD), hot
        for temperature in np.geomspace(hot, cold, tuning.RELATION_STAGES).tolist():
            yield from moves(temperature, price, sweeps / tuning.RELATION_STAGES)
            price *= tuning.GATE_RISE if walk.tally[VIOLATED] else 1
        yield from moves(0.0, price, tuning.RELATION_DESCENT_SWEEPS)
        yield Slice(tuning.RELATION_STAGES * tuning.CALL_WORK, _point(walk, state))
        walk.tally[LEAST], sweeps = NOTHING, sweeps * tuning.RELATION_GROWTH


def _spins_of(relation: Relation, labels: Ints, size: int) -> Spins:
    firsts, seconds = np.triu_indices(len(labels), 1)
    places = np.argsort(labels)
    holds = places[firsts] < places[seconds] if relation.is_order else labels[firsts] == labels[seconds]
    spins = np.ones(size, np.int8)
    spins[relation.variables[firsts, seconds]] = relation.spins[firsts, seconds] * np.where(holds, 1, -1)
    return spins


def _point(walk: Walk, state: _Arrangement) -> Point | None:
    return None if walk.tally[LEAST] == NOTHING else Point(int(walk.tally[LEAST]), state.best.copy())


RELATION_MOVES = Heuristic(
    "relation_moves",
    lambda landscape: landscape.derived(_relation) is not None,
    _search,
    tuning.RELATION_SHARES,
    needs_a_point=False,
)


@kernel
def _anneal(
    graph: Graph,
    rows: Rows,
    relation: Relation,
    walk: Walk,
    state: _Arrangement,
    temperature: float,
    price: float,
    moves: int,
    losses: SingleMatrix,
    random: RandomState,
) -> int:
    """Returns the moves that are left at the end of a slice."""
    tally, elements = walk.tally, len(state.labels)
    while moves > 0 and tally[WORK] < tuning.SLICE_WORK:
        moves -= 1
        if relation.is_order:
            _reinsert(graph, rows, relation, walk, state, moves % elements, temperature, price, losses, random)
        else:
            _recluster(graph, rows, relation, walk, state, moves % elements, temperature, price, losses, random)
        for place in range(moves % elements, len(state.free), elements):
            before = tally[ENERGY]
            added = flip(graph, rows, walk, state.free[place])
            if tally[ENERGY] - before + price * added > _noise(temperature, losses, random):
                flip(graph, rows, walk, state.free[place])
        if not tally[VIOLATED] and tally[ENERGY] < tally[LEAST]:
            tally[LEAST], tally[WORK] = tally[ENERGY], tally[WORK] + len(walk.spins) // 16
            for variable in range(np.uint64(len(walk.spins))):
                state.best[variable] = walk.spins[variable]
    return moves


@inlined
def _noise(temperature: float, losses: SingleMatrix, random: RandomState) -> float:
    return float(temperature * losses[0, random_below(random, losses.shape[1])])


@inlined
def _reinsert(
    graph: Graph,
    rows: Rows,
    relation: Relation,
    walk: Walk,
    state: _Arrangement,
    place: int,
    temperature: float,
    price: float,
    losses: SingleMatrix,
    random: RandomState,
) -> None:
    """The element at this place passes all others, first to the front and then to the back, and stays where it pays."""
    ranked, before, added = state.labels, walk.tally[ENERGY], 0.0
    element, chosen, least, margin, at = ranked[place], place, 0.0, np.inf, place
    for leg in range(3):
        target = 0 if leg == 0 else len(ranked) - 1 if leg == 1 else chosen
        while at != target:
            passed = at + 1 if target > at else at - 1
            added += flip(graph, rows, walk, relation.variables[element, ranked[passed]])
            ranked[at], ranked[passed], at = ranked[passed], element, passed
            if leg == 0 or (leg == 1 and at > place):
                cost = walk.tally[ENERGY] - before + price * added
                margin = min(margin, cost) if cost > 0 else margin
                if (cost := cost - _noise(temperature, losses, random)) <= least:
                    chosen, least = at, cost
    state.margins[element] = margin


@inlined
def _recluster(
    graph: Graph,
    rows: Rows,
    relation: Relation,
    walk: Walk,
    state: _Arrangement,
    element: int,
    temperature: float,
    price: float,
    losses: SingleMatrix,
    random: RandomState,
) -> None:
    """The element leaves its cluster, tries each other one and an empty one, and stays where it pays."""
    labels, heads, nexts, home = state.labels, state.heads, state.nexts, state.labels[element]
    for cluster in range(len(heads)):
        heads[cluster] = -1
    for other in range(len(labels)):
        if other != element:
            nexts[other], heads[labels[other]] = heads[labels[other]], other
    before = walk.tally[ENERGY]
    added = _flip_pairs(graph, rows, relation, walk, state, element, home)
    chosen, least, margin, has_tried_alone = home, 0.0, np.inf, heads[home] < 0
    for cluster in range(len(heads)):
        if cluster == home or (heads[cluster] < 0 and has_tried_alone):
            continue
        has_tried_alone = has_tried_alone or heads[cluster] < 0
        violation = added + _flip_pairs(graph, rows, relation, walk, state, element, cluster)
        cost = walk.tally[ENERGY] - before + price * violation
        _flip_pairs(graph, rows, relation, walk, state, element, cluster)
        margin = min(margin, cost) if cost > 0 else margin
        if (cost := cost - _noise(temperature, losses, random)) <= least:
            chosen, least = cluster, cost
    _flip_pairs(graph, rows, relation, walk, state, element, chosen)
    labels[element], state.margins[element] = chosen, margin
    walk.tally[WORK] += 3 * len(labels)


@inlined
def _flip_pairs(
    graph: Graph, rows: Rows, relation: Relation, walk: Walk, state: _Arrangement, element: int, cluster: int
) -> float:
    """Let the element join the cluster or leave it."""
    member, added = state.heads[cluster], 0.0
    while member >= 0:
        added += flip(graph, rows, walk, relation.variables[element, member])
        member = state.nexts[member]
    return added
