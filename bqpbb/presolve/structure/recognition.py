"""The steps of recognition. Each reads the detection and adds to it, and gives up at once where there is nothing."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, IntMatrix, new_flag
from bqpbb.jit.stopping import check
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection, KnownBounds
from bqpbb.presolve.structure.domination import find_dominated
from bqpbb.presolve.structure.exchange import bound_the_excess
from bqpbb.presolve.structure.finders.conflicts import find_heavy_pairs
from bqpbb.presolve.structure.finders.groups import find_groups
from bqpbb.presolve.structure.finders.integers import find_integers
from bqpbb.presolve.structure.finders.low_rank import find_rows_of_low_rank
from bqpbb.presolve.structure.finders.products import find_products
from bqpbb.presolve.structure.finders.weighted_rows import find_weighted_rows
from bqpbb.presolve.structure.rows import Rows
from bqpbb.presolve.structure.sides import find_slack_bits, fit_sides
from bqpbb.presolve.structure.structure import Structure
from bqpbb.problem.spins.graph import Graph, order, strengths

STEPS: list[Callable[[Detection], None]] = [
    find_weighted_rows,
    find_products,
    find_groups,
    find_rows_of_low_rank,
    fit_sides,
    find_slack_bits,
    bound_the_excess,
    find_heavy_pairs,
    find_dominated,
    find_integers,
]


def anchor_of(graph: Graph, stated: int | None) -> int | None:
    """Return the vertex of the linear term, if there is one that penalties could have made."""
    if len(graph.weights) > tuning.MOST_ARCS:
        return None
    for vertex in (stated, int(strengths(graph).argmax())):
        if vertex is not None and graph.starts[vertex + 1] - graph.starts[vertex] >= tuning.ANCHOR_REACH * order(graph):
            return vertex
    return None


def integers_in(graph: Graph, anchor: int) -> IntMatrix:
    """This one step, for a block with constraints of its own. Empty if there are none."""
    if order(graph) > tuning.INTEGER_MOST_VARIABLES or len(graph.weights) > tuning.MOST_ARCS:
        return np.zeros((2, 0), np.int64)
    detection = Detection(graph, anchor, KnownBounds(np.ones(order(graph), np.int8), 0, 0, 0), new_flag())
    detection.has_twins = True
    find_integers(detection)
    return detection.integers


def recognise(graph: Graph, anchor: int, known: KnownBounds, stop: Flag) -> Structure | None:
    detection = Detection(graph, anchor, known, stop)
    for step in STEPS:
        check(stop)
        step(detection)
    if not (detection.rows or detection.conflicts.size or detection.integers.size):
        return None
    nothing = np.zeros(0, np.int64)
    matrix, weights, sides = detection.rows or Rows(
        sparse.csr_array((0, detection.size), dtype=np.int64), nothing, nothing
    )
    is_loose = detection.excess.sum(axis=0) > np.maximum(tuning.EXCESS_PER_MEMBER * np.diff(matrix.indptr), 2)
    return Structure(
        np.array(anchor),
        detection.zeros,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        weights,
        sides,
        detection.is_slack,
        detection.excess,
        (np.maximum(*detection.excess) > tuning.MOST_EXCESS) | is_loose,
        detection.conflicts,
        detection.is_dominated,
        np.array(detection.noise),
        detection.integers,
        detection.replacements,
    )
