"""The shortest set of edges that meets the terminals, and no other vertex, an odd number of times."""

from collections.abc import Iterator

import numpy as np

from bqpbb.jit.arrays import Flag, Indices, Ints, Marks
from bqpbb.jit.heap import Heap, clear, is_empty, pop, push
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import check
from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.joins.blossoms import advance, find_mates
from bqpbb.methods.matching.joins.moats import Moats, moats_of, proved_by
from bqpbb.methods.matching.joins.regions import NONE, WORK, new_flood
from bqpbb.problem.spins.graph import Edges, Graph, arcs, order


class Join:
    def __init__(self, numbered: Graph, edges: Edges, terminals: Ints) -> None:
        """The "weights" of `numbered` are the numbers of its edges. One of negative length is closed."""
        self._numbered, self._terminals = numbered, terminals
        self._edges = edges._replace(weights=2 * edges.weights)  # With even lengths, regions meet at whole times.
        self._flood = new_flood(numbered._replace(weights=self._edges.weights[numbered.weights]), terminals)

    def slices(self, stop: Flag) -> Iterator[float]:
        """Solve it, and yield the work of each slice."""
        is_done, state = False, self._flood.state
        while not is_done:
            before = state[WORK]
            is_done = advance(self._flood, int(tuning.SLICE_WORK / tuning.ARC_WORK), stop)
            check(stop)
            yield tuning.ARC_WORK * (state[WORK] - before)

    def moats(self) -> Moats:
        return moats_of(self._flood)

    def bound(self) -> tuple[int, Ints]:
        """Return a bound and the slacks, which are valid at any time.

        A join is longer than the bound by at least half the slack of each of its edges.
        """
        doubled, slacks = proved_by(self.moats(), self._edges, self._terminals)
        return doubled // 2, slacks

    def edges(self) -> Marks:
        """Mark the edges of the join, once it is solved."""
        size, chosen = order(self._numbered), np.zeros(len(self._edges.weights), bool)
        find_mates(self._flood, mates := np.full(size, NONE, np.int32))
        distances, steps, stamps = np.full((3, size), NONE)
        _trace(self._flood.graph, self._numbered.weights, mates, self._flood.events, distances, steps, stamps, chosen)
        return chosen


@kernel
def _trace(
    graph: Graph, numbers: Ints, mates: Indices, heap: Heap, distances: Ints, steps: Ints, stamps: Ints, chosen: Marks
) -> None:
    """Toggle the edges of a shortest path between each pair."""
    for source in range(len(mates)):
        vertex = mates[source]
        if vertex < source:
            continue
        clear(heap)
        distances[source], stamps[source] = 0, source
        push(heap, source, 0)
        while not is_empty(heap):
            nearest, distance = pop(heap)
            if stamps[vertex] == source and distances[vertex] <= distance:
                break
            for arc in arcs(graph, nearest):
                other, further = graph.neighbours[arc], distance + graph.weights[arc]
                if further >= distance and (stamps[other] != source or further < distances[other]):
                    distances[other], steps[other], stamps[other] = further, nearest << 32 | numbers[arc], source
                    push(heap, other, further)
        while vertex != source and stamps[vertex] == source:
            chosen[steps[vertex] & 0xFFFFFFFF] ^= True
            vertex = steps[vertex] >> 32
