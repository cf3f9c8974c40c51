"""A family of cycles, the faces, with each edge in two at most. Every cut meets each of them evenly.

The best set of edges that does so is a minimum T-join between the faces. It is a cut if the faces span all cycles, as
those of a planar graph do, and otherwise it gives a bound.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bqpbb.jit.arrays import Indices, Ints, Marks
from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.joins.join import Join
from bqpbb.methods.matching.planarity import planar_faces
from bqpbb.methods.matching.short_cycles import short_faces
from bqpbb.problem.spins.graph import Edges, Graph, edge_count, edges_of, numbered, order


class Surface(NamedTuple):
    edges: Edges
    lefts: Indices  # These two have the faces on either side of each edge.
    rights: Indices
    dual: Graph  # This is the graph of the faces, with the numbers of the edges between them.
    handles: int  # The faces fail to span so many independent cycles, which is 2 on a torus.

    def join(self, is_cut: Marks, lengths: Ints) -> Join:
        """Return the join of the edges that must differ from `is_cut`, at those costs.

        An edge with a negative cost may not differ.
        """
        meetings = np.bincount(np.concatenate((self.lefts[is_cut], self.rights[is_cut])))
        return Join(self.dual, Edges(self.lefts, self.rights, lengths), np.flatnonzero(meetings % 2))


def may_be_surface(graph: Graph) -> bool:
    """Test the number of edges by Euler's formula."""
    return 0 < edge_count(graph) <= tuning.MOST_EDGES_PER_VERTEX * order(graph)


def surface_of(graph: Graph) -> Surface | None:
    """Return the surface, or None unless its faces span nearly all cycles."""
    size, edges = order(graph), edges_of(graph)
    primal = numbered(size, edges)
    if (faces := planar_faces(primal)) is None and (faces := short_faces(primal, edges)) is None:
        return None
    lefts, rights = faces[::2].copy(), faces[1::2].copy()
    dual = numbered(int(faces.max()) + 1, Edges(lefts, rights, edges.weights))
    handles = len(lefts) - _rank(primal) - _rank(dual)
    if handles > max(tuning.MOST_HANDLES * size, 2) or not _are_cycles(edges, lefts, rights):
        return None
    return Surface(edges, lefts, rights, dual, handles)


def _rank(graph: Graph) -> int:
    pattern = sparse.csr_array((np.ones(len(graph.weights)), graph.neighbours, graph.starts), (order(graph),) * 2)
    return order(graph) - int(connected_components(pattern, directed=False)[0])


def _are_cycles(edges: Edges, lefts: Indices, rights: Indices) -> bool:
    """Check all that the bound needs of the faces, however they were found: each meets every vertex evenly."""
    ends = np.array((edges.tails, edges.heads), np.int64)
    corners = np.sort(np.concatenate((ends << 32 | lefts, ends << 32 | rights), axis=None))
    return bool((corners[::2] == corners[1::2]).all())
