"""Faces for a graph that is not planar: short cycles, the shortest first, with each edge in two at most.

At a vertex the faces link its edges into fans. A fan may close only once it holds all of them, which keeps out a cycle
that merely surrounds other faces.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bqpbb.jit.arrays import Indices, Ints
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.methods.matching import tuning
from bqpbb.problem.spins.graph import Edges, Graph, arcs, order

_NONE = -1


class _Tiling(NamedTuple):
    faces: Indices  # There are two for each edge.
    fan_ends: Indices  # For each half of an edge that ends a fan, this is the half at the fan's other end.
    open_corners: Indices  # Each vertex has so many.
    stamps: Ints  # The fields from here on serve the breadth-first search.
    steps: Indices
    queue: Indices


def short_faces(numbered: Graph, edges: Edges) -> Indices | None:
    """Return two faces for each edge, which are the same if it is in no cycle.

    Returns None if there are too few short cycles.
    """
    size, faces = order(numbered), np.full(2 * len(edges.tails), _NONE, np.int32)
    corners, halves = np.diff(numbered.starts).astype(np.int32), np.arange(len(faces), dtype=np.int32)
    tiling = _Tiling(faces, halves, corners, np.full(size, _NONE), *np.empty((2, size), np.int32))
    ends, count = np.column_stack((edges.tails, edges.heads)).ravel(), 0
    for length, least_share in tuning.FACE_LENGTHS:
        count = _tile(numbered, ends, length, tuning.FACE_SEARCH_WORK * len(faces), count, tiling)
        if (found := np.count_nonzero(faces != _NONE)) == len(faces):
            return faces
        if found < least_share * len(faces):
            return None
    # The edges with one face meet every vertex evenly, so each component of them will do as a face.
    firsts, seconds = faces[::2], faces[1::2]
    on_rim = (firsts != _NONE) & (seconds == _NONE)
    rims = sparse.coo_array((on_rim[on_rim], (edges.tails[on_rim], edges.heads[on_rim])), (size, size))
    components = connected_components(rims, directed=False)[1][edges.tails[on_rim]]
    seconds[on_rim] = count + np.unique(components, return_inverse=True)[1]
    return np.maximum(faces, 0)


@inlined
def _may_link(tiling: _Tiling, vertex: int, half: int, other: int) -> bool:
    is_free = half != other and tiling.faces[other | 1] == _NONE
    return bool(is_free and (tiling.fan_ends[half] != other or tiling.open_corners[vertex] == 1))


@subroutine
def _close(numbered: Graph, ends: Indices, first: int, length: int, tiling: _Tiling) -> tuple[int, int]:
    """Return the half by which a shortest cycle that leaves by `first` comes back, or _NONE; and the work done."""
    stamps, steps, queue = tiling.stamps, tiling.steps, tiling.queue
    goal, start, stamp = ends[first], ends[first ^ 1], length << 32 | first
    stamps[start], steps[start], queue[0] = stamp, first ^ 1, start
    done, count, work = 0, 1, 0
    for _ in range(length - 1):
        for place in range(done, count):
            vertex, done = queue[place], place + 1
            for arc in arcs(numbered, vertex):
                other, work = numbered.neighbours[arc], work + 1
                half = 2 * numbered.weights[arc] + (other < vertex)
                if stamps[other] == stamp or not _may_link(tiling, vertex, steps[vertex], half):
                    continue
                if other != goal:
                    stamps[other], steps[other], queue[count], count = stamp, half ^ 1, other, count + 1
                elif _may_link(tiling, goal, half ^ 1, first):
                    return half ^ 1, work
    return _NONE, work


@kernel
def _tile(numbered: Graph, ends: Indices, length: int, work: int, count: int, tiling: _Tiling) -> int:
    """It adds faces of up to this length, and returns the number of all."""
    faces, fan_ends = tiling.faces, tiling.fan_ends
    for first in range(len(faces)):
        if faces[first | 1] != _NONE or work < 0 or (first & 1 and faces[first ^ 1] == _NONE):
            continue
        arriving, done = _close(numbered, ends, first, length, tiling)
        leaving, work, count = first, work - done, count + (arriving != _NONE)
        while arriving != _NONE:
            one, other = fan_ends[arriving], fan_ends[leaving]
            fan_ends[one], fan_ends[other] = other, one
            tiling.open_corners[ends[arriving]] -= 1
            faces[(arriving & ~1) + (faces[arriving & ~1] != _NONE)], leaving = count - 1, arriving ^ 1
            arriving = _NONE if leaving == first else tiling.steps[ends[leaving]]
    return count
