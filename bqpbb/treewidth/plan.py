"""An order made ready to run: where its tables lie, and which of them stay for the way back to a point."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    steps: slice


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

        self.graph, self.kind, self.buckets = graph, np.dtype(f"i{entry_bytes}"), of(vertices)
        sizes = self.buckets.sizes
        kept = min(max(tuning.LEAST_KEPT_BYTES / entry_bytes, tuning.KEPT_TABLES * sizes.max()), memory / entry_bytes)
        if sizes.sum() > kept:
            self.buckets = of(subtrees_together(of(towards_the_middle(self.buckets))))
        self.layout, self.entries = layout_of(self.buckets, entry_bytes, kept, memory / entry_bytes)
        self.bytes, self.untraced = self.entries * entry_bytes, self.buckets.vertices[~self.layout.is_traced]

    def halves(self) -> tuple[int, int] | None:
        """Return `middle` and `end`, such that the steps up to the one and from there to the other are independent.

        The smaller of the two has as much work as can be. Returns None if that is too little to be worth a worker.
        """
        firsts, counts = list(range(len(self.buckets.vertices))), [1] * len(self.buckets.vertices)
        for step, parent in enumerate(self.buckets.parents.tolist()):
            if parent != NONE:
                firsts[parent], counts[parent] = min(firsts[parent], firsts[step]), counts[parent] + counts[step]
        ends, totals = np.arange(1, len(firsts) + 1), np.append(0, np.cumsum(self.buckets.works))
        is_subtree = (ends - firsts == counts) & ~self.layout.is_passing
        smaller = np.where(is_subtree, np.minimum(totals[firsts], totals[ends] - totals[firsts]), 0)
        best = int(smaller.argmax())
        return (firsts[best], best + 1) if smaller[best] >= tuning.LEAST_HALF_WORK else None

    @cached_property
    def stretch_ends(self) -> Ints:
        """A stretch of steps is a chain that is split into parts, or a job's worth of small steps."""
        is_split, jobs = self.layout.part_bits != 0, np.cumsum(self.buckets.works) // tuning.JOB_WORK
        is_last = (is_split | np.roll(is_split, -1) | (np.diff(jobs, append=np.inf) > 0)) & ~self.layout.is_passing
        return np.flatnonzero(is_last) + 1


class Tables:
    """One pass over a plan, while the vertices that it does not eliminate keep their spins."""

    def __init__(self, plan: Plan, spins: Spins) -> None:
        self._plan, self._spins, buckets = plan, spins.copy(), plan.buckets
        self._spins[buckets.vertices], self._unit = 1, max(int(np.gcd.reduce(plan.graph.weights)), 1)
        rises, leads = np.zeros((2, len(buckets.vertices)), np.int64)
        self._pass = Pass(buckets, plan.layout, np.zeros(buckets.starts[-1], np.int64), rises, leads)
        _price(plan.graph, self._spins, self._unit, self._pass)
        self._entries = aligned_zeros((plan.entries,), plan.kind)
        self.is_done = np.zeros(len(leads), bool)  # The caller marks the steps of each batch whose jobs have all run.

    def batches(self, first: int = 0, end: int | None = None) -> Iterator[Batch]:
        """Yield the work of the steps in this range that are not done. A batch that was cut short can be run again."""
        plan, end = self._plan, len(self.is_done) if end is None else end
        first += int(np.count_nonzero(self.is_done[first:end]))
        inner = plan.stretch_ends[(first < plan.stretch_ends) & (plan.stretch_ends < end)].tolist()
        for start, stop in pairwise([first, *inner, end] if first < end else []):
            work, parts = (
                float(plan.buckets.works[start:stop].sum()),
                1 << int(plan.layout.part_bits[start]).bit_count(),
            )
            stride = max(min(int(parts * tuning.JOB_WORK / work), parts // tuning.LEAST_JOBS), 1)
            jobs = [Job(start, stop, part, min(part + stride, parts)) for part in range(0, parts, stride)]
            yield Batch([partial(fill, self._pass, self._entries, job) for job in jobs], work, slice(start, stop))

    def optimum(self) -> tuple[int, Spins]:
        """Once all steps are done, return the least energy, and spins that have it but for the plan's `untraced`."""
        spins = self._spins.copy()
        least = energy(self._plan.graph, spins) + 2 * self._unit * int(np.minimum(self._pass.leads, 0).sum())
        trace(self._pass, self._entries, spins)
        return least, spins

    def progress(self) -> dict[str, NDArray[Any]]:
        """Return copies of the tables that a later step or the way back still needs."""
        parents, layout = self._plan.buckets.parents, self._plan.layout
        is_needed = (parents != NONE) & (layout.is_traced[parents] | ~self.is_done[parents])
        steps = np.flatnonzero(self.is_done & is_needed & ~layout.is_passing)
        tables = np.concatenate([self._entries[:0], *self._tables_of(steps)])
        return {
            "is_done": self.is_done.copy(),
            "leads": self._pass.leads * self.is_done,
            "steps": steps,
            "tables": tables,
        }

    def resume(self, progress: dict[str, NDArray[Any]]) -> None:
        self.is_done[:], self._pass.leads[:], read = progress["is_done"], progress["leads"], 0
        for table in self._tables_of(progress["steps"]):
            table[:] = progress["tables"][read : (read := read + len(table))]

    def _tables_of(self, steps: Ints) -> list[NDArray[Any]]:
        places, sizes = self._plan.layout.places[steps].tolist(), self._plan.buckets.sizes[steps].tolist()
        return [self._entries[place : place + size] for place, size in zip(places, sizes, strict=True)]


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
