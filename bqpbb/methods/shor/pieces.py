"""Cutting a graph into small connected regions that share no edge."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.methods.semidefinite.witnesses import plain_fields
from bqpbb.problem.spins.graph import Graph, arcs, order, strengths
from bqpbb.problem.spins.ties import untied
from bqpbb.representations.witnesses import Witness


def pieces_of(graph: Graph, size: int) -> Iterator[Graph]:
    """Each piece also gets a copy of the strongest vertex, which often carries a linear term."""
    arrangement, count = _arrangement(graph, size), order(graph)
    places = np.argsort(arrangement)
    matrix = sparse.csr_array((graph.weights, places[graph.neighbours], graph.starts), (count, count))[arrangement]
    for first in range(0, count - 1, size):
        rows = matrix[first : min(first + size, count - 1)]
        fields = rows[:, count - 1 :]
        piece = sparse.block_array([[rows[:, first : first + rows.shape[0]], fields], [fields.T, None]], format="csr")
        yield Graph(piece.indptr.astype(np.int64), piece.indices.astype(np.int32), piece.data)


def of_pieces(graph: Graph, size: int, diagonals: Floats) -> Witness:
    """Return the witness of the bounds on the first pieces, whose diagonals stand one after the other."""
    arrangement, count = _arrangement(graph, size), order(graph)
    ends = np.append(np.arange(size, count - 1, size), count - 1)
    origins = np.insert(arrangement[:-1], ends, arrangement[-1])
    boundaries = np.append(0, ends + 1 + np.arange(len(ends)))
    parts, homes = np.repeat(np.arange(len(ends)), np.diff(boundaries)), np.argsort(arrangement) // size
    proofs = [[of_diagonal(own)] if own.any() else [] for own in np.split(diagonals, boundaries[1:-1])]
    apart = Witness("blocks", lambda: [boundaries], of_parts=proofs)
    return Witness("copies", lambda: [origins, parts, homes], is_lasting=True, of_parts=[[apart]])


def of_diagonal(diagonal: Floats) -> Witness:
    return Witness("semidefinite", lambda: plain_fields(untied(len(diagonal)), diagonal), is_lasting=True)


def _arrangement(graph: Graph, size: int) -> Ints:
    """Return the vertices piece by piece, and the strongest last."""
    anchor, (arrangement, places) = int(strengths(graph).argmax()), np.full((2, order(graph)), -1)
    arrangement[-1], places[anchor] = anchor, order(graph) - 1
    _grow_regions(graph, size, arrangement, places)
    return np.asarray(arrangement)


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
