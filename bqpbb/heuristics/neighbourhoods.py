"""Large-neighbourhood search: a few dozen related variables go free, and the engine solves them exactly."""

from collections.abc import Iterator

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point, differences
from bqpbb.heuristics.heuristic import Heuristic, Slice
from bqpbb.heuristics.landscape import Landscape
from bqpbb.jit.arrays import Ints, RandomState, Spins
from bqpbb.jit.random import generator_from
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, merged, sum_by
from bqpbb.problem.spins.graph import Edges, Graph, energy, graph_of


def _suits(landscape: Landscape) -> bool:
    return landscape.new_solver is not None and landscape.size >= 2 * tuning.FEWEST_FREED


def _neighbourhood_search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    assert landscape.new_solver
    choices, solve, count = generator_from(random), landscape.new_solver(random), float(tuning.FIRST_FREED)
    while True:
        is_best = choices.random() < tuning.BEST_AS_CENTRE
        centre = landscape.elite.points[0] if is_best else landscape.elite.any(choices)
        free = _related(landscape, centre.spins, int(count), choices)
        graph, start = _part(landscape.graph, centre.spins, free), np.append(centre.spins[free], np.int8(1))
        constraints = None
        if landscape.rules:  # these speak of the anchor's spin as 1
            graph, start = _part(landscape.graph, centre.spins * centre.spins[-1], free), start * centre.spins[-1]
            start[-1], constraints = 1, _rows_of_part(landscape.rules.stated, centre.spins != centre.spins[-1], free)
        found, work, is_proved = solve(graph, constraints, start, tuning.NEIGHBOURHOOD_WORK)
        spins = centre.spins.copy()
        spins[free] *= found[:-1] * found[-1] * start[:-1]
        count *= tuning.FREED_GROWTH ** (1 if is_proved and work < tuning.NEIGHBOURHOOD_WORK / 2 else -2)
        count = min(max(count, tuning.FEWEST_FREED), tuning.MOST_FREED, tuning.MOST_FREED_SHARE * landscape.size)
        point = Point(centre.energy + energy(graph, found) - energy(graph, start), spins)
        yield Slice(work + tuning.FREEING_WORK + tuning.SCAN_WORK * landscape.size, point)


NEIGHBOURHOODS = Heuristic("neighbourhoods", _suits, _neighbourhood_search, tuning.NEIGHBOURHOOD_SHARES)


def _related(landscape: Landscape, spins: Spins, count: int, choices: np.random.Generator) -> Ints:
    """Some in which another elite point differs, and then those that share a constraint or a heavy coupling."""
    doubtful = choices.permutation(differences(spins, landscape.elite.any(choices).spins))
    first = int(choices.integers(landscape.size))
    queue = (doubtful[: count // 2] if landscape.is_dense or landscape.rules else doubtful[:1]).tolist() or [first]
    chosen = dict.fromkeys([landscape.hub, *queue])
    rows = landscape.derived(_rows_by_variable) if landscape.rules else None
    for vertex in queue:
        if len(chosen) > count:
            break
        near = _sharing_a_row(rows, vertex, count, choices) if rows else _coupled(landscape.graph, vertex, choices)
        new = [other for other in near.tolist() if other not in chosen] if vertex != landscape.hub else []
        if not new and vertex == queue[-1]:
            new = [other for other in choices.integers(landscape.size, size=2).tolist() if other not in chosen]
        chosen |= dict.fromkeys(new)
        queue += new
    return np.sort(np.array([*chosen][1:], np.int64))


def _coupled(graph: Graph, vertex: int, choices: np.random.Generator) -> np.ndarray:
    span = slice(graph.starts[vertex], graph.starts[vertex + 1])
    pulls = np.abs(graph.weights[span]) * choices.random(span.stop - span.start)
    return graph.neighbours[span][np.argsort(-pulls)[: tuning.FREED_NEIGHBOURS]]


def _rows_by_variable(landscape: Landscape) -> tuple[Products, Ints, Ints]:
    assert landscape.rules
    terms = landscape.rules.stated.terms
    ranked = np.argsort(variables := np.append(terms.firsts, terms.seconds), kind="stable")
    return terms, variables[ranked], ranked % len(terms.owners)


def _sharing_a_row(rows: tuple[Products, Ints, Ints], vertex: int, count: int, choices: np.random.Generator) -> Ints:
    terms, variables, places = rows
    own = places[slice(*np.searchsorted(variables, (vertex, vertex + 1)))]
    if not len(own):
        return own
    term = own[choices.integers(len(own))]
    first, end = np.searchsorted(terms.owners, (terms.owners[term], terms.owners[term] + 1))
    others = (
        np.arange(first, end) if end - first <= count // 2 else choices.integers(first, end, tuning.FREED_NEIGHBOURS)
    )
    return np.unique([terms.firsts[term], terms.seconds[term], *terms.firsts[others], *terms.seconds[others]])


def _part(graph: Graph, spins: Spins, free: Ints) -> Graph:
    """On the free vertices, and a last one for the pull of all others."""
    degrees = graph.starts[free + 1] - graph.starts[free]
    tails = np.repeat(np.arange(len(free)), degrees)
    arcs = np.arange(len(tails)) + np.repeat(graph.starts[free + 1] - np.cumsum(degrees), degrees)
    others, weights = graph.neighbours[arcs], graph.weights[arcs]
    heads = np.searchsorted(free, others)
    is_inner = np.append(free, -1)[heads] == others
    fields = sum_by(tails, weights * spins[others] * ~is_inner, len(free))
    once, pulled = is_inner & (tails < heads), np.flatnonzero(fields)
    ends = np.append(tails[once], pulled), np.append(heads[once], np.full(len(pulled), len(free)))
    edges = Edges(ends[0].astype(np.int32), ends[1].astype(np.int32), np.append(weights[once], fields[pulled]))
    return graph_of(len(free) + 1, edges)


def _rows_of_part(constraints: Constraints, bits: np.ndarray, free: Ints) -> Constraints | None:
    """What the constraints ask of the free variables, while the others keep their bits."""
    places = np.full(len(bits), -1)
    places[free] = np.arange(len(free))
    owners, firsts, seconds, weights = constraints.terms
    factors = bits | (places >= 0)
    weights, firsts, seconds = weights * (factors[firsts] & factors[seconds]), places[firsts], places[seconds]
    highs = np.maximum(firsts, seconds)
    lows = np.where(np.minimum(firsts, seconds) < 0, highs, np.minimum(firsts, seconds))
    terms = merged(Products._make(column[highs >= 0] for column in (owners, lows, highs, weights)))
    count = len(constraints.lower)
    constants = sum_by(owners, weights * (highs < 0), count)
    lower, upper = constraints.lower - constants, constraints.upper - constants
    has_lower = lower > sum_by(terms.owners, np.minimum(terms.weights, 0), count)
    has_upper = upper < sum_by(terms.owners, np.maximum(terms.weights, 0), count)
    if not (binds := has_lower | has_upper).any():
        return None
    terms = Products._make(column[binds[terms.owners]] for column in terms)
    return Constraints(
        terms._replace(owners=(np.cumsum(binds) - 1)[terms.owners]),
        np.where(has_lower, lower, -UNBOUNDED)[binds],
        np.where(has_upper, upper, UNBOUNDED)[binds],
    )
