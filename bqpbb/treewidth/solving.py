"""The optimum along an order, within a cap on memory."""

import os
from collections.abc import Generator
from itertools import product

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Ints, Spins
from bqpbb.memory import affordable
from bqpbb.problem.spins.graph import Graph
from bqpbb.treewidth import tuning
from bqpbb.treewidth.plan import Batch, Plan, entry_bytes_for

_MEMORY_SETTING = "BQPBB_TABLE_MEGABYTES"


def memory_cap() -> float:
    setting = os.environ.get(_MEMORY_SETTING, str(tuning.TABLE_MEGABYTES))
    if not (setting.isdecimal() and int(setting)):
        raise InputError(f"{_MEMORY_SETTING} must be a positive whole number, not {setting!r}")
    return 1e6 * int(setting)


class Elimination:
    """Where the tables would not fit, it tries all values of the few vertices that are in most of their entries."""

    def __init__(self, graph: Graph, vertices: Ints) -> None:
        self._graph, self._tried = graph, list[int]()
        entry_bytes, memory = entry_bytes_for(graph, vertices), memory_cap()
        plan = Plan(graph, vertices, entry_bytes, memory)
        if (spared := affordable(plan.bytes)) < min(plan.bytes, memory):
            plan = Plan(graph, vertices, entry_bytes, memory := spared)
        while plan.bytes > memory:
            buckets = plan.buckets
            shares = np.bincount(
                buckets.scopes[: buckets.starts[-1]], np.repeat(buckets.sizes, np.diff(buckets.starts))
            )
            self._tried.append(int(buckets.vertices[shares.argmax()]))
            vertices = vertices[vertices != self._tried[-1]]
            plan = Plan(graph, vertices, entry_bytes, memory)
        self._plan, self.work, self.untraced = plan, plan.buckets.work * 2 ** len(self._tried), plan.untraced

    def run(self, spins: Spins) -> Generator[Batch, None, int]:
        """Returns the least energy while the other vertices keep their spins. Sets all but the `untraced` for it."""
        least, trial = None, spins.copy()
        for values in product((1, -1), repeat=len(self._tried)):
            trial[self._tried] = values
            found = yield from self._plan.run(trial)
            if least is None or found < least:
                least, spins[:] = found, trial
        assert least is not None
        return least

    def improve(self, spins: Spins) -> None:
        """Sets them all, in this thread and without a pause."""
        for batch in self.run(spins):
            for job in batch.jobs:
                job()
        if len(self.untraced):
            Elimination(self._graph, self.untraced).improve(spins)
