"""Large-neighbourhood search: a few dozen related variables go free, and the engine solves them exactly."""

from collections.abc import Iterator

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point, differences
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.parts import constraints_of_part, graph_of_part
from bqpbb.jit.arrays import Ints, RandomState, Spins
from bqpbb.jit.random import generator_from
from bqpbb.problem.constraints import Products
from bqpbb.problem.spins.graph import Graph, energy


def _suits(landscape: Landscape) -> bool:
    return landscape.new_solver is not None and landscape.size >= 2 * tuning.FEWEST_FREED and landscape.is_cached


def _neighbourhood_search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    assert landscape.new_solver
    choices, solve, count = generator_from(random), landscape.new_solver(random), float(tuning.FIRST_FREED)
    while True:
        is_best = choices.random() < tuning.BEST_AS_CENTRE
        centre = landscape.elite.points[0] if is_best else landscape.elite.any(choices)
        free = _related(landscape, centre.spins, int(count), choices)
        spins = centre.spins * centre.spins[-1]  # Constraints take the anchor's spin to be 1.
        graph, start = graph_of_part(landscape.graph, spins, free), np.append(spins[free], np.int8(1))
        constraints = constraints_of_part(landscape.constraints, spins < 0, free) if landscape.constraints else None
        found, work, is_proved = solve(graph, constraints, start, tuning.NEIGHBOURHOOD_WORK)
        spins[free] = found[:-1] * found[-1]
        count *= tuning.FREED_GROWTH ** (1 if is_proved and work < tuning.NEIGHBOURHOOD_WORK / 2 else -2)
        count = min(max(count, tuning.FEWEST_FREED), tuning.MOST_FREED, tuning.MOST_FREED_SHARE * landscape.size)
        point = Point(centre.energy + energy(graph, found) - energy(graph, start), spins)
        work += tuning.FREEING_WORK + tuning.FREED_ARC_WORK * len(free) * landscape.arcs / landscape.size
        yield Slice(work + tuning.FREED_TERM_WORK * landscape.constraint_terms, point)


def _setup(landscape: Landscape) -> float:
    return tuning.NEIGHBOURHOOD_SETUP_WORK * landscape.constraint_terms


NEIGHBOURHOODS = Heuristic("neighbourhoods", _suits, _neighbourhood_search, tuning.NEIGHBOURHOOD_SHARES, setup=_setup)


def _related(landscape: Landscape, spins: Spins, count: int, choices: np.random.Generator) -> Ints:
    """Choose some variables in which another elite point differs, and then those that share a constraint or a heavy
    coupling with them.
    """
    doubtful = choices.permutation(differences(spins, landscape.elite.any(choices).spins))
    first = int(choices.integers(landscape.size))
    queue = (doubtful[: count // 2] if landscape.is_dense or landscape.constraints else doubtful[:1]).tolist() or [
        first
    ]
    chosen = dict.fromkeys([landscape.hub, *queue])
    rows = landscape.derived(_rows_by_variable) if landscape.constraints else None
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
    assert landscape.constraints
    terms = landscape.constraints.terms
    ranked = np.argsort(variables := np.append(terms.firsts, terms.seconds), kind="stable")
    return terms, variables[ranked], ranked % len(terms.owners)


def _sharing_a_row(rows: tuple[Products, Ints, Ints], vertex: int, count: int, choices: np.random.Generator) -> Ints:
    terms, variables, places = rows
    of_vertex = places[slice(*np.searchsorted(variables, (vertex, vertex + 1)))]
    if not len(of_vertex):
        return of_vertex
    term = of_vertex[choices.integers(len(of_vertex))]
    first, end = np.searchsorted(terms.owners, (terms.owners[term], terms.owners[term] + 1))
    others = (
        np.arange(first, end) if end - first <= count // 2 else choices.integers(first, end, tuning.FREED_NEIGHBOURS)
    )
    return np.unique([terms.firsts[term], terms.seconds[term], *terms.firsts[others], *terms.seconds[others]])
