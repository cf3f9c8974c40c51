"""The bound on a T-join. It takes nothing of the flood on trust.

The regions form a tree in which each is a branch as long as its radius, and every vertex gets a place on that tree. If
no edge is shorter than the way between the places of its ends, a join is at least as long as its image there. That
image covers each branch that has an odd number of terminals below it.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.methods.matching.joins.regions import NONE, Flood, height_of, list_members, radius_of
from bqpbb.problem.spins.graph import Edges

_ROOM = 2**61


class Moats(NamedTuple):
    """Branch 0 is the root and has no length. Every other comes after its parent."""

    parents: Indices
    widths: Ints
    branches: Indices  # Each vertex lies on this branch.
    heights: Ints  # This is its distance from the root.


def moats_of(flood: Flood) -> Moats:
    branches, vertices = len(flood.regions) + 1, len(flood.vertices)
    moats = Moats._make(np.zeros(size, kind) for size in (branches, vertices) for kind in (np.int32, np.int64))
    _draw(flood, np.zeros(branches, np.int32), moats)
    return moats


@kernel
def _draw(flood: Flood, numbers: Indices, moats: Moats) -> None:
    count = 1
    for label in range(len(flood.labels) - 1):
        top = flood.labels[label].top
        for place in range(list_members(flood, top) if flood.regions[top].blossom == NONE else 0):
            region, numbers[flood.members[place]] = flood.regions[flood.members[place]], count
            moats.parents[count] = numbers[region.blossom] if place else 0
            moats.widths[count] = region.radius if place else radius_of(flood, region)
            count += 1
    for vertex in range(len(flood.vertices)):
        at_vertex = flood.vertices[vertex]
        if at_vertex.owner != NONE:
            moats.branches[vertex], moats.heights[vertex] = (
                numbers[at_vertex.owner],
                height_of(flood, at_vertex.label) - at_vertex.depth,
            )


def proved_by(moats: Moats, edges: Edges, terminals: Ints) -> tuple[int, Ints]:
    """A join without the edges of negative length is at least as long as the first, plus the second for its edges."""
    parents, widths = moats.parents, moats.widths
    nothing = 0, np.maximum(edges.weights, 0)
    is_tree = (parents >= 0).all() and (parents < np.maximum(np.arange(len(parents)), 1)).all()
    if not is_tree or widths[0] or widths.min() < 0 or widths.sum(dtype=float) > _ROOM:
        return nothing
    ends, counts = np.zeros((2, len(parents)), np.int64)
    counts += np.bincount(moats.branches[terminals], minlength=len(parents))
    levels, jumps = np.zeros((2, len(parents)), np.int32)
    _add_up(moats, ends, counts, levels, jumps)
    heights = np.clip(moats.heights, (ends - widths)[moats.branches], ends[moats.branches])
    heights[terminals] = ends[moats.branches[terminals]]
    forks = np.empty(len(edges.weights), np.int32)
    _find_forks(parents, levels, jumps, moats.branches[edges.tails], moats.branches[edges.heads], forks)
    at_tails, at_heads = heights[edges.tails], heights[edges.heads]
    turns = np.minimum(np.minimum(at_tails, at_heads), ends[forks])
    slacks = (edges.weights - (at_tails - turns) - (at_heads - turns)) * (edges.weights >= 0)
    return nothing if slacks.min(initial=0) < 0 else (int(widths[counts % 2 == 1].sum()), slacks)


@kernel
def _add_up(moats: Moats, ends: Ints, counts: Ints, levels: Indices, jumps: Indices) -> None:
    """The jumps lead to any ancestor in a logarithmic number of steps."""
    for branch in range(1, len(ends)):
        parent = moats.parents[branch]
        ends[branch], levels[branch], jump = ends[parent] + moats.widths[branch], levels[parent] + 1, jumps[parent]
        jumps[branch] = jumps[jump] if levels[parent] - levels[jump] == levels[jump] - levels[jumps[jump]] else parent
    for branch in range(len(ends) - 1, 0, -1):
        counts[moats.parents[branch]] += counts[branch]


@kernel
def _find_forks(
    parents: Indices, levels: Indices, jumps: Indices, firsts: Indices, seconds: Indices, forks: Indices
) -> None:
    for pair in range(len(forks)):
        low, high = firsts[pair], seconds[pair]
        low, high = (low, high) if levels[low] >= levels[high] else (high, low)
        while levels[low] > levels[high]:
            low = jumps[low] if levels[jumps[low]] >= levels[high] else parents[low]
        while low != high:
            low, high = (jumps[low], jumps[high]) if jumps[low] != jumps[high] else (parents[low], parents[high])
        forks[pair] = low
