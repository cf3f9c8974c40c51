"""A seam: edges along which a surface can be cut open so that it lies flat. On a torus, two cycles round it."""

import numpy as np

from bqpbb.jit.arrays import Indices, Ints, Marks
from bqpbb.jit.kernel import kernel
from bqpbb.methods.matching.surface import Surface
from bqpbb.problem.spins.graph import Edges, Graph, arcs, order


def seam_around(surface: Surface, face: int) -> Marks:
    """Mark the edges where a wave from that face meets itself."""
    is_seam, faces = np.ones(len(surface.lefts), bool), order(surface.dual)
    _spread(surface.dual, face, np.zeros(faces, bool), np.empty(faces, np.int32), is_seam)
    size = int(max(surface.edges.tails.max(), surface.edges.heads.max())) + 1
    _prune(surface.edges, np.zeros(size, np.int64), np.zeros(size, np.int64), is_seam)
    return is_seam


@kernel
def _spread(dual: Graph, first: int, is_reached: Marks, queue: Indices, is_seam: Marks) -> None:
    done = count = 0
    for offset in range(len(queue)):
        seed = (first + offset) % len(queue)
        if not is_reached[seed]:
            is_reached[seed], queue[count], count = True, seed, count + 1
        while done < count:
            for arc in arcs(dual, queue[done]):
                other = dual.neighbours[arc]
                if not is_reached[other]:
                    is_reached[other], is_seam[dual.weights[arc]], queue[count], count = True, False, other, count + 1
            done += 1


@kernel
def _prune(edges: Edges, degrees: Ints, sums: Ints, is_seam: Marks) -> None:
    """It takes off the trees. The sum of a leaf's edges is its only edge."""
    for edge in range(len(is_seam)):
        for vertex in (edges.tails[edge], edges.heads[edge]):
            degrees[vertex], sums[vertex] = degrees[vertex] + is_seam[edge], sums[vertex] + is_seam[edge] * edge
    for vertex in range(len(degrees)):
        while degrees[vertex] == 1:
            edge, degrees[vertex] = sums[vertex], 0
            is_seam[edge], vertex = False, edges.tails[edge] + edges.heads[edge] - vertex
            degrees[vertex], sums[vertex] = degrees[vertex] - 1, sums[vertex] - edge
