"""The reduction that solves the blocks whose treewidth is plainly low, and ties each to one vertex."""

import numpy as np

from bqpbb.jit.arrays import Flag, Ints
from bqpbb.presolve import tuning
from bqpbb.presolve.contraction import contract
from bqpbb.presolve.reduction import Reduction
from bqpbb.problem.spins.graph import Graph, order, slice_of
from bqpbb.representations.witnesses import Witness, keeping
from bqpbb.treewidth.greedy import all_but_the_hub, greedy_order
from bqpbb.treewidth.solving import Elimination, replay_work


def solve_low_treewidth_blocks(graph: Graph, boundaries: Ints, stop: Flag) -> Reduction | None:
    sizes, arcs = np.diff(boundaries), np.diff(graph.starts[boundaries])
    is_tried = (tuning.EASY_VARIABLES[0] <= sizes) & (sizes <= tuning.EASY_VARIABLES[1])
    spins, is_first = np.ones(order(graph), np.int8), np.ones(order(graph), bool)
    orders, work = [], 0.0
    for place in np.flatnonzero(is_tried & (arcs <= 2 * tuning.EASY_WIDTH * sizes)):
        first, end = boundaries[place : place + 2]
        block = slice_of(graph, first, end)
        if not stop[0] and (vertices := greedy_order(block, all_but_the_hub(block), tuning.EASY_WIDTH)) is not None:
            (elimination := Elimination(block, vertices)).improve(spins[first:end])
            orders += [first + vertices, first + np.setdiff1d(np.arange(end - first), vertices)]
            work += replay_work(elimination.plan, block)
            spins[first:end] *= spins[first]
            is_first[first + 1 : end] = False
    if is_first.all():
        return None
    literals, kept = (2 * np.cumsum(is_first) - 2 + (spins < 0)).astype(np.int32), np.flatnonzero(is_first)
    eliminated = Witness("elimination", lambda: [np.concatenate(orders), kept[:0]], parts=1, work=work)
    return contract(graph, literals, kept)._replace(witnesses=(eliminated, keeping(kept, order(graph))))
