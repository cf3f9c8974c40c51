"""Cutting a graph into small connected regions that share no edge."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints
from bqpbb.jit.kernel import kernel
from bqpbb.problem.spins.graph import Graph, arcs, order, strengths


def pieces_of(graph: Graph, size: int) -> Iterator[Graph]:
    """Each piece also gets a copy of the strongest vertex, which often carries a linear term."""
    anchor, count = int(strengths(graph).argmax()), order(graph)
    arrangement, places = np.full((2, count), -1)
    arrangement[-1], places[anchor] = anchor, count - 1
    _grow_regions(graph, size, arrangement, places)
    matrix = sparse.csr_array((graph.weights, places[graph.neighbours], graph.starts), (count, count))[arrangement]
    for first in range(0, count - 1, size):
        rows = matrix[first : min(first + size, count - 1)]
        fields = rows[:, count - 1 :]
        piece = sparse.block_array([[rows[:, first : first + rows.shape[0]], fields], [fields.T, None]], format="csr")
        yield Graph(piece.indptr.astype(np.int64), piece.indices.astype(np.int32), piece.data)


@kernel
def _grow_regions(graph: Graph, size: int, arrangement: Ints, places: Ints) -> None:
    """Search breadth first, and start afresh after every `size` vertices."""
    done = placed = 0
    for seed in range(len(places)):
        if places[seed] >= 0:
            continue
        done, end = placed, (placed // size + 1) * size
        arrangement[placed], places[seed] = seed, placed
        placed += 1
        while done < placed < end:
            for arc in arcs(graph, arrangement[done]):
                if placed < end and places[graph.neighbours[arc]] < 0:
                    arrangement[placed], places[graph.neighbours[arc]] = graph.neighbours[arc], placed
                    placed += 1
            done += 1
