"""Twins are neighbours whose other couplings are proportional, as those of two bits of one number are."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.presolve.structure.detection import Detection
from bqpbb.problem.spins.graph import Graph, arcs


class Twins(NamedTuple):
    vertices: Ints
    ratios: Floats  # These are the ratios of their couplings to the pivot's.
    errors: Floats


def twins_of(detection: Detection, graph: Graph, pivot: int, noise: float, outliers: float) -> Twins | None:
    """A coupling may be off by the share `noise`, and the share `outliers` of them by more."""
    table = np.zeros((5, detection.size))
    if not _find_twins(graph, pivot, noise, outliers, table):
        return None
    detection.has_twins = True
    vertices = np.flatnonzero(table[3])
    return Twins(vertices, table[3, vertices], table[4, vertices])


@kernel
def _find_twins(graph: Graph, pivot: int, noise: float, outliers: float, table: FloatMatrix) -> int:
    of_pivot, ratios, errors = table[0], table[3], table[4]
    first = second = pivot  # These become its heaviest neighbours, by whose couplings the ratios are measured.
    degree = found = 0
    for arc in arcs(graph, pivot):
        other = graph.neighbours[arc]
        of_pivot[other], degree = graph.weights[arc], degree + (graph.weights[arc] != 0)
        if abs(of_pivot[other]) > abs(of_pivot[second]):
            first, second = (other, first) if abs(of_pivot[other]) > abs(of_pivot[first]) else (first, other)
    for row, reference in ((1, first), (2, second)):
        for arc in arcs(graph, reference):
            table[row, graph.neighbours[arc]] = graph.weights[arc]
    for arc in arcs(graph, pivot):
        twin = graph.neighbours[arc]
        ratio = table[2, twin] / of_pivot[second] if twin == first else table[1, twin] / of_pivot[first]
        if of_pivot[twin] == 0 or ratio == 0 or degree < 3:
            continue
        matches, misses, error = 0, 0, 0.0
        for further in arcs(graph, twin):
            expected, weight = ratio * of_pivot[graph.neighbours[further]], graph.weights[further]
            if graph.neighbours[further] == pivot or (weight == 0 and expected == 0):
                continue
            is_match = abs(weight - expected) <= noise * abs(expected)
            matches, misses = matches + is_match, misses + 1 - is_match
            error += abs(weight - expected) / max(abs(weight), abs(expected))
            if misses > outliers * (matches + 30):
                break
        if misses <= outliers * degree and matches >= (1 - outliers) * (degree - 1):
            ratios[twin], errors[twin], found = ratio, error, found + 1
    return found
