"""Splitting into components and biconnected blocks. Blocks that share one vertex can be flipped to agree on it."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.presolve.reduction import Joining, Reduction
from bqpbb.problem.spins.graph import Edges, Graph, edges_of, graph_of, order
from bqpbb.representations.witnesses import reducing


class _Forest(NamedTuple):
    """A depth-first forest."""

    visits: Indices  # These are the vertices in the order in which they were reached.
    times: Indices  # This is the inverse of `visits`.
    parents: Indices
    lowest: Indices  # This is the earliest time that a vertex's subtree has an edge to.
    blocks: Indices  # This is the block of the edge to the parent, or -1 at a root.
    heads: Indices  # Each block hangs from this vertex.


def split(graph: Graph) -> tuple[Reduction | None, Ints]:
    """Return the blocks side by side, each with its own copy of a shared vertex, and where each begins."""
    leave_if_stopped()
    size = order(graph)
    forest = _Forest(*np.full((6, size), -1, np.int32))
    count = _find_blocks(graph, forest, graph.starts.copy())
    members = np.flatnonzero(forest.blocks >= 0)
    if count == 1 and len(members) == size - 1:
        return None, np.array([0, size])

    block_of = np.concatenate((np.arange(count), forest.blocks[members]))  # Heads come first in their blocks.
    arrangement = np.argsort(block_of, kind="stable")
    origins = np.concatenate((forest.heads[:count], members))[arrangement].astype(np.int32)
    boundaries = np.searchsorted(block_of[arrangement], np.arange(count + 1))
    places = np.zeros(size, np.int32)
    places[members] = np.argsort(arrangement)[count:]

    edges = edges_of(graph)
    later = forest.times[edges.tails] > forest.times[edges.heads]
    lower, upper = np.where(later, edges.tails, edges.heads), np.where(later, edges.heads, edges.tails)
    blocks = forest.blocks[lower]
    upper_places = np.where(forest.blocks[upper] == blocks, places[upper], boundaries[blocks]).astype(np.int32)

    joining = Joining(forest.visits, forest.blocks, forest.heads[:count], places, boundaries)
    separated = graph_of(len(origins), Edges(places[lower], upper_places, edges.weights))
    witness = reducing("copies", origins, block_of[arrangement], forest.blocks.clip(0))
    return Reduction(separated, origins, joining, (witness,) if count else ()), boundaries


@kernel
def _find_blocks(graph: Graph, forest: _Forest, cursors: Ints) -> int:
    visits, times, parents, lowest, blocks, heads = forest
    clock = 0
    for root in range(len(times)):
        vertex = root if times[root] < 0 else -1
        while vertex >= 0:
            if times[vertex] < 0:
                visits[clock] = vertex
                times[vertex] = lowest[vertex] = clock
                clock += 1
            if cursors[vertex] == graph.starts[vertex + 1]:
                child, vertex = vertex, parents[vertex]
                if vertex >= 0:
                    lowest[vertex] = min(lowest[vertex], lowest[child])
                continue
            other = graph.neighbours[cursors[vertex]]
            cursors[vertex] += 1
            if times[other] < 0:
                parents[other], vertex = vertex, other
            else:
                lowest[vertex] = min(lowest[vertex], times[other])
    count = 0
    for vertex in visits:
        parent = parents[vertex]
        if parent >= 0 and lowest[vertex] >= times[parent]:
            blocks[vertex], heads[count] = count, parent
            count += 1
        elif parent >= 0:
            blocks[vertex] = blocks[parent]
    return count
