"""Descent over subgraphs of low width, each solved exactly, as Hamze, de Freitas and Selby do on Chimera."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.heuristics.restarts import next_start
from bqpbb.jit.arrays import RandomState
from bqpbb.jit.random import generator_from
from bqpbb.problem.spins.graph import Graph, energy
from bqpbb.treewidth.greedy import all_but_the_hub, greedy_order
from bqpbb.treewidth.solving import Elimination
from bqpbb.treewidth.sweeps import pattern_of


def _suits(landscape: Landscape) -> bool:
    least, most = tuning.SUBGRAPH_VARIABLES
    is_sparse = landscape.arcs <= tuning.SUBGRAPH_MOST_DEGREE * landscape.size
    return not landscape.constraints and is_sparse and least <= landscape.size <= most


def _search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    graph, choices, pool = landscape.graph, generator_from(random), list[Elimination]()
    subgraphs = _subgraphs(graph, choices)
    while True:
        is_polish = choices.random() < tuning.POLISHED_SHARE
        spins = landscape.elite.any(choices).spins.copy() if is_polish else next_start(landscape, choices)
        least, failures = energy(graph, spins), 0
        while failures < tuning.SUBGRAPH_PATIENCE:
            if len(pool) < tuning.SUBGRAPH_PATIENCE or choices.random() < tuning.NEW_SUBGRAPHS:
                pool = [next(subgraphs), *pool[: tuning.KEPT_SUBGRAPHS]]
                yield Slice(tuning.SUBGRAPH_WORK * landscape.arcs)
            pool.append(subgraph := pool.pop(0))
            subgraph.improve(spins)
            found = energy(graph, spins)
            least, failures = found, failures + 1 if found == least else 0
            yield Slice(subgraph.work + tuning.SUBGRAPH_CALL_WORK)
        yield Slice(0.0, Point(least, spins))


def _subgraphs(graph: Graph, choices: np.random.Generator) -> Iterator[Elimination]:
    """Yield bands round a random vertex, as thick as the width allows."""
    free, thickness = all_but_the_hub(graph), tuning.FIRST_THICKNESS
    pattern = pattern_of(graph, free)
    while True:
        levels = csgraph.dijkstra(pattern, indices=choices.integers(len(free)), unweighted=True)
        is_wall = (levels.clip(max=len(free)) + choices.integers(len(free))) % round(thickness) == 0
        bands = choices.permutation(free[~is_wall | np.isinf(levels)])
        vertices = greedy_order(graph, bands, tuning.SUBGRAPH_WIDTH, by_fill=True, may_skip=True)
        assert vertices is not None
        is_thin = len(bands) - len(vertices) < tuning.SKIPPED_SHARE * np.count_nonzero(is_wall)
        thickness = max(thickness * tuning.THICKENING ** (1 if is_thin else -1), 2)
        if len(vertices):
            yield Elimination(graph, vertices)


SUBGRAPHS = Heuristic("subgraphs", _suits, _search, tuning.SUBGRAPH_SHARES)
