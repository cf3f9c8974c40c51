"""Annealing over an order or a clustering. One element at a time draws its place from all that it could take.

Each such move keeps the relation transitive, so those constraints are never looked at. Any others have a price.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained import flips
from bqpbb.heuristics.constrained.flips import ENERGY, LEAST, NOTHING, VIOLATED, WORK, Rows, Walk, flip, keep_if_best
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import NO_HUB, Landscape, Slice
from bqpbb.heuristics.temperature import LOSSES, temperature_for
from bqpbb.jit.arrays import FloatMatrix, Floats, Ints, RandomState, SingleMatrix, Spins
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.random import generator_from, random_below
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.relation import Relation, penalised_relation, stated_relation, transitivity_rows
from bqpbb.representations.rows import NO_CONSTRAINTS, subset
from bqpbb.representations.terms import linear_costs


class _Arrangement(NamedTuple):
    labels: Ints  # For an order these are the elements in turn, and otherwise each element's cluster.
    free: Ints  # These variables are no pairs. They flip singly.
    heads: Ints  # This is the first element of each cluster, or -1.
    nexts: Ints
    # Where moves can be priced without flipping, this is what each pair gains if its relation holds. Else it is empty.
    gains: FloatMatrix
    costs: Floats  # The present element would cost this much more in each place or cluster.
    margins: Floats  # This is the least that a change of each element's place would have cost at its last move.


def _relation(landscape: Landscape) -> Relation | None:
    if landscape.constraints:
        return stated_relation(landscape.constraints, landscape.size - 1)
    return None if landscape.hub == NO_HUB else penalised_relation(landscape.graph, landscape.hub)


def _search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    relation, graph, choices = landscape.derived(_relation), landscape.graph, generator_from(random)
    assert relation
    stated = landscape.constraints
    others = subset(stated, ~transitivity_rows(stated)) if stated else NO_CONSTRAINTS
    rows, elements = flips.rows_of(others, landscape.size), len(relation.variables)
    free = np.setdiff1d(np.arange(landscape.size), np.append(relation.variables, landscape.hub))
    labels = choices.permutation(elements)
    walk = flips.new_walk(graph, others, _spins_of(relation, labels, landscape.size))
    gains = np.zeros((0, 0))
    if landscape.model and landscape.model.is_linear and stated and not len(others.lower):
        gains = 2.0 * linear_costs(graph)[relation.variables] * relation.spins
    state = _Arrangement(labels, free, labels.copy(), labels.copy(), gains, *np.ones((2, elements)))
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
            yield Slice(work, _point(walk) if is_shown else None)

    yield from moves(0.0, 0.0, tuning.RELATION_DESCENT_SWEEPS)
    yield Slice(tuning.CALL_WORK, _point(walk))
    margins, sweeps, price = state.margins.copy(), tuning.FIRST_RELATION_SWEEPS, 0.0
    for run in count():
        hot = temperature_for(margins, tuning.RELATION_HOT[run % len(tuning.RELATION_HOT)])
        cold, price = temperature_for(margins, tuning.RELATION_COLD), max(hot, tuning.RELATION_RELIEF * price)
        for temperature in np.geomspace(hot, cold, tuning.RELATION_STAGES).tolist():
            yield from moves(temperature, price, sweeps / tuning.RELATION_STAGES)
            price = min(price * (tuning.RELATION_RISE if walk.tally[VIOLATED] else 1), NOTHING)
        yield from moves(0.0, price, tuning.RELATION_DESCENT_SWEEPS)
        yield Slice(tuning.RELATION_STAGES * tuning.CALL_WORK, _point(walk))
        walk.tally[LEAST], sweeps = NOTHING, sweeps * tuning.RELATION_GROWTH


def _spins_of(relation: Relation, labels: Ints, size: int) -> Spins:
    firsts, seconds = np.triu_indices(len(labels), 1)
    places = np.argsort(labels)
    holds = places[firsts] < places[seconds] if relation.is_order else labels[firsts] == labels[seconds]
    spins = np.ones(size, np.int8)
    spins[relation.variables[firsts, seconds]] = relation.spins[firsts, seconds] * np.where(holds, 1, -1)
    return spins


def _point(walk: Walk) -> Point | None:
    return None if walk.tally[LEAST] == NOTHING else Point(int(walk.tally[LEAST]), walk.best.copy())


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
    tally, labels, elements = walk.tally, state.labels, len(state.labels)
    while moves > 0 and tally[WORK] < tuning.SLICE_WORK:
        moves -= 1
        turn = moves % elements
        if relation.is_order:
            _price_places(graph, rows, relation, walk, state, turn, price)
            _shift(graph, rows, relation, walk, labels, turn, _drawn(state, turn, turn, temperature, losses, random))
        else:
            _price_clusters(graph, rows, relation, walk, state, turn, price)
            cluster = _drawn(state, turn, labels[turn], temperature, losses, random)
            if cluster != labels[turn]:
                _flip_pairs(graph, rows, relation, walk, state, turn, labels[turn])
                _flip_pairs(graph, rows, relation, walk, state, turn, cluster)
                labels[turn] = cluster
        tally[WORK] += tuning.PLACE_WORK * elements
        for place in range(turn, len(state.free), elements):
            before = tally[ENERGY]
            added = flip(graph, rows, walk, state.free[place])
            if tally[ENERGY] - before + price * added > temperature * losses[0, random_below(random, losses.shape[1])]:
                flip(graph, rows, walk, state.free[place])
        keep_if_best(walk)
    return moves


@inlined
def _drawn(
    state: _Arrangement, turn: int, present: int, temperature: float, losses: SingleMatrix, random: RandomState
) -> int:
    """Return the place whose cost is least, once noise has been taken off all but the present one."""
    chosen, least, margin = present, 0.0, np.inf
    for place in range(len(state.costs)):
        cost = state.costs[place]
        margin = min(margin, cost if cost > 0 else np.inf)
        if cost <= least + tuning.MOST_NOISE * temperature and place != present:
            cost -= temperature * losses[0, random_below(random, losses.shape[1])]
            if cost <= least:
                chosen, least = place, cost
    state.margins[turn] = margin
    return chosen


@inlined
def _price_places(
    graph: Graph, rows: Rows, relation: Relation, walk: Walk, state: _Arrangement, place: int, price: float
) -> None:
    """Work out what it costs to move the element at this place to each other one."""
    ranked, costs, element = state.labels, state.costs, state.labels[place]
    costs[place] = 0.0
    if len(state.gains):
        for later in range(place + 1, len(ranked)):
            costs[later] = costs[later - 1] + state.gains[element, np.uint64(ranked[later])]
        for earlier in range(place - 1, -1, -1):
            costs[earlier] = costs[earlier + 1] - state.gains[element, np.uint64(ranked[earlier])]
        return
    before, added = walk.tally[ENERGY], _shift(graph, rows, relation, walk, ranked, place, 0)
    for target in range(len(ranked)):
        added += _shift(graph, rows, relation, walk, ranked, max(target - 1, 0), target)
        costs[target] = walk.tally[ENERGY] - before + price * added
    _shift(graph, rows, relation, walk, ranked, len(ranked) - 1, place)


@subroutine
def _shift(graph: Graph, rows: Rows, relation: Relation, walk: Walk, ranked: Ints, place: int, target: int) -> float:
    """The element at this place passes the others up to the target. Returns by how much that adds to the violations."""
    element, step, added = ranked[place], 1 if target > place else -1, 0.0
    for passed in range(place + step, target + step, step):
        added += flip(graph, rows, walk, relation.variables[element, ranked[passed]])
        ranked[passed - step] = ranked[passed]
    ranked[target] = element
    return added


@inlined
def _price_clusters(
    graph: Graph, rows: Rows, relation: Relation, walk: Walk, state: _Arrangement, element: int, price: float
) -> None:
    """Work out what it costs to move the element to each other cluster, and to one that is empty."""
    labels, heads, costs, home = state.labels, state.heads, state.costs, state.labels[element]
    for cluster in range(len(heads)):
        heads[cluster], costs[cluster] = -1, 0.0
    for other in range(len(labels)):
        if other != element:
            state.nexts[other], heads[labels[other]] = heads[labels[other]], other
            costs[labels[other]] -= state.gains[element, other] if len(state.gains) else 0
    before, at_home, has_empty_one = walk.tally[ENERGY], costs[home], heads[home] < 0
    added = 0.0 if len(state.gains) else _flip_pairs(graph, rows, relation, walk, state, element, home)
    for cluster in range(len(heads)):
        if heads[cluster] < 0 and has_empty_one:
            costs[cluster] = np.inf
        elif len(state.gains):
            costs[cluster] -= at_home
        else:
            violation = added + _flip_pairs(graph, rows, relation, walk, state, element, cluster)
            costs[cluster] = walk.tally[ENERGY] - before + price * violation
            _flip_pairs(graph, rows, relation, walk, state, element, cluster)
        has_empty_one = has_empty_one or heads[cluster] < 0
    if not len(state.gains):
        _flip_pairs(graph, rows, relation, walk, state, element, home)


@subroutine
def _flip_pairs(
    graph: Graph, rows: Rows, relation: Relation, walk: Walk, state: _Arrangement, element: int, cluster: int
) -> float:
    """Let the element join the cluster or leave it. Returns by how much that adds to the violations."""
    member, added = state.heads[cluster], 0.0
    while member >= 0:
        added += flip(graph, rows, walk, relation.variables[element, member])
        member = state.nexts[member]
    return added
