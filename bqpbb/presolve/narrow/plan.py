"""An order made ready to run: where its tables lie, and which of them stay for the way back to a point."""

from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Spins, aligned_zeros
from bqpbb.jit.kernel import kernel
from bqpbb.presolve.narrow import tuning
from bqpbb.presolve.narrow.buckets import (
    NONE,
    Buckets,
    buckets_of,
    subtrees_together,
    towards_the_middle,
    width_of,
)
from bqpbb.presolve.narrow.tables import ZEROS, Job, Pass, fill, trace
from bqpbb.problem.spins.graph import Graph, arcs, energy, strengths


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
        self._is_traced = np.ones(len(vertices), bool)
        if sizes.sum() <= kept:
            self._places, self._entries = ZEROS + np.cumsum(sizes) - sizes, ZEROS + int(sizes.sum())
        else:
            self.buckets = of(subtrees_together(of(towards_the_middle(self.buckets))))
            self._stack_tables(kept, memory / entry_bytes)
        self.bytes, self.untraced = self._entries * entry_bytes, self.buckets.vertices[~self._is_traced]

    def _stack_tables(self, kept: float, room: float) -> None:
        """Those nearest to the roots stay. The others lie on two stacks, each opposite to its parent."""
        sizes, (depths, places) = self.buckets.sizes, np.zeros((2, len(self._is_traced)), np.int64)
        stacked = _stack(self.buckets, depths, places)
        totals = np.cumsum(np.bincount(depths, sizes))
        deepest = max(int(np.searchsorted(totals, min(kept, room - stacked - ZEROS), "right")) - 1, 1)
        staying = sizes * (depths <= deepest)
        places = np.where(depths % 2, stacked - places - sizes, places)
        self._places = ZEROS + np.where(staying, stacked + np.cumsum(staying) - staying, places)
        self._entries, self._is_traced = ZEROS + stacked + int(staying.sum()), depths < deepest

    def run(self, spins: Spins) -> Generator[Batch, None, int]:
        """Returns the least energy while the held vertices keep their spins. Sets all others but the `untraced`."""
        graph, buckets, unit = self._graph, self.buckets, max(int(np.gcd.reduce(self._graph.weights)), 1)
        spins[buckets.vertices] = 1
        own = Pass(
            buckets, self._places, np.zeros(buckets.starts[-1], np.int64), *np.zeros((2, len(self._places)), int)
        )
        _price(graph, spins, unit, own)
        entries, ends = aligned_zeros((self._entries,), self._kind), np.cumsum(buckets.works)
        is_large = buckets.works >= tuning.JOB_WORK / 4
        firsts = np.flatnonzero((np.diff(ends // tuning.JOB_WORK, prepend=-1) > 0) | is_large | np.roll(is_large, 1))
        for first, end in zip(firsts.tolist(), [*firsts[1:].tolist(), len(ends)], strict=True):
            parts = 2 * int(buckets.works[first] / tuning.JOB_WORK / 2 + 1) if is_large[first] else 1
            jobs = [partial(fill, own, entries, Job(first, end, part, parts)) for part in range(parts)]
            yield Batch([*jobs], float(buckets.works[first:end].sum()))
        least = energy(graph, spins) + 2 * unit * int(np.minimum(own.leads, 0).sum())
        trace(own, entries, self._is_traced, spins)
        return least


@kernel
def _stack(buckets: Buckets, depths: Ints, places: Ints) -> int:
    """Returns the most that the two stacks hold together."""
    for step in range(len(depths) - 1, -1, -1):
        depths[step] = 0 if buckets.parents[step] == NONE else depths[buckets.parents[step]] + 1
    heights, most = (0, 0), 0
    for step in range(len(depths)):
        side, child = depths[step] % 2, buckets.first_children[step]
        own, other, places[step] = heights[side] + (1 << width_of(buckets, step)), heights[1 - side], heights[side]
        most = max(most, own + other)
        while child != NONE:
            other, child = other - (1 << width_of(buckets, child)), buckets.siblings[child]
        heights = (other, own) if side else (own, other)
    return most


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
