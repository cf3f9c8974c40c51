"""Violated cuts of a large graph. Their variables lie close together, so the dense separation seeks them in patches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Indices, Ints, RandomState, SingleMatrix, aligned_square, round_up
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.lanes import local_array
from bqpbb.jit.random import generator_from
from bqpbb.methods.semidefinite.relaxation.cuts.pool import FAMILIES, LONGEST, CutPool, add_cut, new_pool
from bqpbb.methods.semidefinite.relaxation.cuts.separation import Tables, new_tables, separate
from bqpbb.methods.semidefinite.tuning import Rounds
from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.lagrangian import Cuts, in_use
from bqpbb.problem.spins.graph import Graph, arcs, order

_OUTSIDE = -1


class _Patch(NamedTuple):
    members: Indices
    places: Ints  # Each vertex has this place among the members.
    gram: SingleMatrix
    tables: Tables
    pool: CutPool
    known: Ints  # The pool began with so many cuts of each family.


class Patches:
    def __init__(self, graph: Graph) -> None:
        size, degrees = min(tuning.PATCH, order(graph)), np.diff(graph.starts)
        width = round_up(size, LANE)
        gram = aligned_square(width, np.float32)
        members, places = np.empty(size, np.int32), np.full(order(graph), _OUTSIDE)
        pool = new_pool(tuning.PATCH_CUTS * width, gram.shape[1])
        self._graph = graph
        self._patch = _Patch(members, places, gram, new_tables(width), pool, np.zeros(FAMILIES, np.int64))
        self._hub = int(degrees.argmax()) if degrees.max() > tuning.HUB_LEAD * degrees.mean() else _OUTSIDE

    def violated(self, vectors: SingleMatrix, cuts: Cuts, random: RandomState) -> Iterator[Cuts]:
        """Yield the violated cuts of one patch after another, until all vertices have been in one."""
        patch, is_covered = self._patch, np.zeros(len(vectors), bool)
        cuts = cuts[np.argsort(cuts[:, 1], kind="stable")]
        starts, size = np.searchsorted(cuts[:, 1] >> 1, np.arange(len(vectors) + 1)), len(patch.members)
        for centre in generator_from(random).permutation(len(vectors)).tolist():
            if is_covered[centre] or centre == self._hub:
                continue
            _grow(self._graph, centre, self._hub, patch.places, patch.members)
            patch.members.sort()
            is_covered[patch.members], of_patch = True, vectors[patch.members]
            patch.gram[:size, :size] = of_patch @ of_patch.T
            _separate(patch, cuts, starts, tuning.ROUNDS, random)
            spans = map(slice, patch.known, patch.pool.counts)
            new = np.concatenate([patch.pool.literals[family, span] for family, span in enumerate(spans)]).astype(
                np.int32
            )
            literals = 2 * patch.members.take(new >> 1, mode="clip") + ((new ^ new[:, :1]) & 1)
            yield np.where(in_use(new), literals, new * (np.arange(LONGEST + 1) == LONGEST)).astype(np.int32)


@kernel
def _grow(graph: Graph, centre: int, hub: int, places: Ints, members: Indices) -> None:
    """Grow a patch breadth first. The hub belongs to it, but leads nowhere."""
    done = count = 0
    if hub != _OUTSIDE:
        members[0], places[hub], done, count = hub, 0, 1, 1
    while count < len(members):
        if done == count:
            while places[centre] != _OUTSIDE:
                centre = (centre + 1) % len(places)
            members[count], places[centre], count = centre, 0, count + 1
        for arc in arcs(graph, members[done]):
            if places[graph.neighbours[arc]] == _OUTSIDE and count < len(members):
                members[count], places[graph.neighbours[arc]], count = graph.neighbours[arc], 0, count + 1
        done += 1


@inlined
def _load_known(patch: _Patch, cuts: Cuts, starts: Ints) -> None:
    """Load the known cuts of the patch, since the longer cuts are sought near those."""
    pool, literals = patch.pool, local_array(0)
    for family in range(FAMILIES):
        pool.counts[family] = 0
    for slot in range(len(pool.seen)):
        pool.seen[slot] = 0
    for vertex in patch.members:
        for cut in range(starts[vertex], starts[vertex + 1]):
            least = 0
            for position in range(cuts[cut, LONGEST]):
                literals[position] = 2 * patch.places[cuts[cut, position] >> 1] + (cuts[cut, position] & 1)
                least = min(least, literals[position])
            if least >= 0:
                add_cut(pool, literals, cuts[cut, LONGEST] + 0, 0.0)
    for family in range(FAMILIES):
        patch.known[family] = pool.counts[family]


@kernel
def _separate(patch: _Patch, cuts: Cuts, starts: Ints, rounds: Rounds, random: RandomState) -> None:
    members, places, gram, tables, pool, _ = patch
    size = len(members)
    for place in range(size):
        places[members[place]] = place
    _load_known(patch, cuts, starts)
    separate(gram, size, pool, rounds, tables, random)
    for vertex in members:
        places[vertex] = _OUTSIDE
