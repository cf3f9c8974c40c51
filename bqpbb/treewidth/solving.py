"""The optimum along an order, within a cap on memory."""

import os
from itertools import product

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Ints, Spins
from bqpbb.memory import affordable
from bqpbb.problem.spins.graph import Graph
from bqpbb.treewidth import tuning
from bqpbb.treewidth.plan import Plan, Tables, entry_bytes_for

_MEMORY_SETTING = "BQPBB_TABLE_MEGABYTES"


def memory_cap() -> float:
    setting = os.environ.get(_MEMORY_SETTING, str(tuning.TABLE_MEGABYTES))
    if not (setting.isdecimal() and int(setting)):
        raise InputError(f"{_MEMORY_SETTING} must be a positive whole number, not {setting!r}")
    return 1e6 * int(setting)


def replay_work(plan: Plan, graph: Graph) -> float:
    """The checker of a certificate takes about this for the same tables, which it fills plainly."""
    entries = float(plan.buckets.sizes.sum(dtype=float))
    return tuning.REPLAYED_ENTRY_WORK * entries + tuning.REPLAYED_ARC_WORK * len(graph.weights)


class Elimination:
    """Where the tables would not fit, it conditions on the few vertices that are in most of their entries."""

    def __init__(self, graph: Graph, vertices: Ints) -> None:
        """It takes the memory that the cap allows and the process can spare."""
        self._graph, self.conditioned = graph, list[int]()
        entry_bytes, self.memory = entry_bytes_for(graph, vertices), memory_cap()
        plan = Plan(graph, vertices, entry_bytes, self.memory)
        if (spared := affordable(plan.bytes)) < min(plan.bytes, self.memory):
            self.memory, plan = spared, Plan(graph, vertices, entry_bytes, spared)
        while plan.bytes > self.memory:
            buckets = plan.buckets
            entries = np.repeat(buckets.sizes, np.diff(buckets.starts))
            shares = np.bincount(buckets.scopes[: buckets.starts[-1]], entries)
            self.conditioned.append(int(buckets.vertices[shares.argmax()]))
            vertices = vertices[vertices != self.conditioned[-1]]
            plan = Plan(graph, vertices, entry_bytes, self.memory)
        self.plan, self.work = plan, plan.buckets.work * 2 ** len(self.conditioned)

    def improve(self, spins: Spins) -> None:
        """Give its vertices their best spins while the others keep theirs, in this thread and without a pause."""
        optima = []
        for values in product((1, -1), repeat=len(self.conditioned)):
            spins[self.conditioned] = values
            tables = Tables(self.plan, spins)
            for job in (job for batch in tables.batches() for job in batch.jobs):
                job()
            optima.append(tables.optimum())
        spins[:] = min(optima, key=lambda optimum: optimum[0])[1]
        if len(self.plan.untraced):
            Elimination(self._graph, self.plan.untraced).improve(spins)
