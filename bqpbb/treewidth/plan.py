"""An order made ready to run: where its tables lie, and which of them stay for the way back to a point."""

from collections.abc import Callable, Generator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Spins, aligned_zeros
from bqpbb.jit.forking import cached_property
from bqpbb.jit.kernel import kernel
from bqpbb.problem.spins.graph import Graph, arcs, energy, strengths
from bqpbb.treewidth import tuning
from bqpbb.treewidth.buckets import (
    NONE,
    Buckets,
    buckets_of,
    subtrees_together,
    towards_the_middle,
)
from bqpbb.treewidth.layout import layout_of
from bqpbb.treewidth.tables import Job, Pass, fill, trace


class Batch(NamedTuple):
    """Its jobs may run at once, and must have ended before the next batch is asked for."""

    jobs: list[Callable[[], None]]
    work: float


def entry_bytes_for(graph: Graph, free: Ints) -> int:
    """The fewest that are safe."""
    largest = int(strengths(graph)[free].max(initial=0)) // max(int(np.gcd.reduce(graph.weights)), 1)
    return next(count for count in (1, 2, 4, 8) if largest < 1 << (8 * count - 1))


class Plan:
    def __init__(self, graph: Graph, vertices: Ints, entry_bytes: int, memory: float) -> None:
        """The order must be no wider than `MOST_WIDTH`. `memory` limits only the tables that stay."""

        def of(ranked: Ints) -> Buckets:
            buckets = buckets_of(graph, ranked, entry_bytes)
            assert buckets
            return buckets

        self._graph, self._kind, self.buckets = graph, np.dtype(f"i{entry_bytes}"), of(vertices)
        sizes = self.buckets.sizes
        kept = min(max(tuning.LEAST_KEPT_BYTES / entry_bytes, tuning.KEPT_TABLES * sizes.max()), memory / entry_bytes)
        if sizes.sum() > kept:
            self.buckets = of(subtrees_together(of(towards_the_middle(self.buckets))))
        self._layout, self._entries = layout_of(self.buckets, entry_bytes, kept, memory / entry_bytes)
        self.bytes, self.untraced = self._entries * entry_bytes, self.buckets.vertices[~self._layout.is_traced]

    def run(self, spins: Spins) -> Generator[Batch, None, int]:
        """Returns the least energy while the held vertices keep their spins. Sets all others but the `untraced`."""
        graph, buckets, unit = self._graph, self.buckets, max(int(np.gcd.reduce(self._graph.weights)), 1)
        spins[buckets.vertices] = 1
        rises, leads = np.zeros((2, len(buckets.vertices)), np.int64)
        own = Pass(buckets, self._layout, np.zeros(buckets.starts[-1], np.int64), rises, leads)
        _price(graph, spins, unit, own)
        entries = aligned_zeros((self._entries,), self._kind)
        for first, end in self._stretches:
            work, parts = float(buckets.works[first:end].sum()), 1 << int(self._layout.part_bits[first]).bit_count()
            stride = max(min(int(parts * tuning.JOB_WORK / work), parts // tuning.LEAST_JOBS), 1)
            jobs = [Job(first, end, part, min(part + stride, parts)) for part in range(0, parts, stride)]
            yield Batch([partial(fill, own, entries, job) for job in jobs], work)
        least = energy(graph, spins) + 2 * unit * int(np.minimum(leads, 0).sum())
        trace(own, entries, spins)
        return least

    @cached_property
    def _stretches(self) -> list[tuple[int, int]]:
        """Of steps: a chain that is split into parts, or a job's worth of small ones."""
        is_split, jobs = self._layout.part_bits != 0, np.cumsum(self.buckets.works) // tuning.JOB_WORK
        is_last = (is_split | np.roll(is_split, -1) | (np.diff(jobs, append=np.inf) > 0)) & ~self._layout.is_passing
        return list(pairwise([0, *(np.flatnonzero(is_last) + 1).tolist()]))


@kernel
def _price(graph: Graph, spins: Spins, unit: int, own: Pass) -> None:
    buckets = own.buckets
    for step in range(len(buckets.vertices)):
        for arc in arcs(graph, buckets.vertices[step]):
            other, cost = buckets.steps[graph.neighbours[arc]], -graph.weights[arc] // unit
            if other == NONE or other > step:
                own.rises[step] += cost * spins[graph.neighbours[arc]]
            for place in range(buckets.starts[step], buckets.starts[step + 1]):
                own.costs[place] += cost * (buckets.scopes[place] == other)
