"""What runs on a cluster's worker."""

import threading
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from distributed import WorkerPlugin, get_worker

import bqpbb
from bqpbb.cluster.transport import Transport
from bqpbb.errors import InputError
from bqpbb.jit.arrays import Spins, new_flag
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.kernel import load_kernels
from bqpbb.jit.random import new_state
from bqpbb.methods.semidefinite.subproblem import Form
from bqpbb.presolve.restrict import restrictions_of
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph
from bqpbb.search.block import Block
from bqpbb.search.goal import Goal, Reach
from bqpbb.search.node import Bench
from bqpbb.search.steps import Steps
from bqpbb.search.task import carry_out


class Setting(NamedTuple):
    """All that a worker must know of the problem."""

    graphs: list[Graph]
    constraints: Constraints | None
    goal: Goal
    steps: Steps
    seed: int


@dataclass(frozen=True)
class Order:
    task: bytes
    incumbents: dict[int, Spins]  # of the task's blocks
    reach: Reach
    seconds: float
    serial: int


class Delivery(NamedTuple):
    outcome: bytes
    incumbents: dict[int, Spins]
    floors: dict[int, float]
    counts: Counter[str]
    seconds: float


class Station(WorkerPlugin):  # type: ignore[misc]
    """Dask hands this to each worker once, also to one that joins later, and takes it away when the run ends."""

    def __init__(self, name: str, setting: Setting) -> None:
        self.name, self._setting = name, setting

    def setup(self, worker: Any) -> None:
        self._stop, self._lock, self._own = new_flag(), threading.Lock(), threading.local()
        self._transport: Transport | None = None

    def teardown(self, worker: Any) -> None:
        self._stop[0] = 1

    def work(self, order: Order) -> Delivery:
        transport, began = self._prepared(), time.perf_counter()
        if not hasattr(self._own, "bench"):
            self._own.bench = Bench(new_state(0, 0), self._stop, self._setting.steps, lambda node: None)
        bench: Bench = self._own.bench
        bench.random[:], bench.counts = new_state(self._setting.seed, order.serial), Counter()
        self._setting.goal.learn(order.reach)
        for index, spins in order.incumbents.items():
            transport.blocks[index].offer(spins.copy())
        task = transport.unpack(order.task)
        with one_blas_thread():
            outcome = carry_out(task, bench, order.seconds)
        blocks = {transport.index[root.block]: root.block for root in task.roots}
        incumbents = {index: best[1] for index, block in blocks.items() if (best := block.best)}
        floors = {index: block.floor for index, block in blocks.items()}
        return Delivery(transport.pack(outcome), incumbents, floors, bench.counts, time.perf_counter() - began)

    def _prepared(self) -> Transport:
        """Not in `setup`, where compiling would silence the worker's heartbeat."""
        with self._lock:
            if self._transport is None:
                load_kernels()
                graphs, constraints, goal, steps, _ = self._setting
                graphs = [Graph._make(array.copy() for array in graph) for graph in graphs]  # Dask's may be read-only
                blocks = [Block(graph, goal, steps.heuristics, constraints) for graph in graphs]
                form = (
                    Form(graphs[0], 0, restrictions_of(graphs[0], constraints, steps.certifying, new_flag()))
                    if constraints
                    else None
                )
                self._transport = Transport(blocks, form)
            return self._transport


def work_at(station: str, version: str, order: Order) -> Delivery | None:
    """None if the run's station has not reached this worker yet, or has left."""
    worker = get_worker()
    if bqpbb.__version__ != version:
        raise InputError(f"the worker {worker.address} has bqpbb {bqpbb.__version__}, but this is {version}")
    plugin: Station | None = worker.plugins.get(station)
    return plugin.work(order) if plugin else None
