"""What runs on a cluster's worker."""

import pickle
import threading
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from distributed import WorkerPlugin, get_worker

import bqpbb
from bqpbb.cluster.transport import Transport
from bqpbb.errors import InputError
from bqpbb.heuristics.portfolio import Find
from bqpbb.jit.arrays import Flag, Spins, new_flag
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.effort import Effort
from bqpbb.jit.random import new_state
from bqpbb.methods import METHODS
from bqpbb.problem.spins.graph import Graph
from bqpbb.search.block import Block, Findings, Setting
from bqpbb.search.goal import Reach
from bqpbb.search.options import Options
from bqpbb.search.sharing.part_solver import PartSolver
from bqpbb.search.sharing.scheduler import Scheduler
from bqpbb.search.tree.task import carry_out
from bqpbb.search.worker import Worker


class Briefing(NamedTuple):
    """All that a worker must know of the problem."""

    graphs: list[Graph]
    findings: list[Findings]
    settings: list[Setting]
    options: Options


@dataclass(frozen=True)
class Order:
    task: bytes
    incumbents: dict[int, Spins]  # of the task's blocks
    reach: Reach
    seconds: float
    serial: int


class Delivery(NamedTuple):
    outcome: bytes
    incumbents: dict[int, Find]
    floors: dict[int, float]
    counts: Counter[str]
    warnings: set[str]
    seconds: float
    effort: dict[str, float]


class _TaskOutlook:
    """A worker does not see the tree, so to its scheduler every bound stays as it is."""

    def __init__(self, stop: Flag) -> None:
        self.stop = stop

    def bound_of(self, block: Block) -> int:
        return -block.weight

    def report(self, block: Block) -> None: ...


class Station(WorkerPlugin):  # type: ignore[misc]
    """Dask hands this to each worker once, also to one that joins later, and takes it away when the run ends."""

    def __init__(self, name: str, briefing: Briefing) -> None:
        self.name, self._briefing = name, pickle.dumps(briefing, 4)  # arrays that Dask carries itself may be read-only

    def setup(self, worker: Any) -> None:
        self._stop, self._lock, self._own = new_flag(), threading.Lock(), threading.local()
        self._transport: Transport | None = None

    def teardown(self, worker: Any) -> None:
        self._stop[0] = 1

    def work(self, order: Order) -> Delivery:
        transport, began = self._prepared(order.serial), time.perf_counter()
        if not hasattr(self._own, "worker"):
            self._own.worker = Worker(
                new_state(0, 0), self._stop, self._setting.steps, lambda block: None, self._scheduler.charge
            )
        worker: Worker = self._own.worker
        worker.random[:], worker.counts = new_state(self._options.seed, order.serial), Counter()
        self._setting.goal.learn(order.reach)
        for index, spins in order.incumbents.items():
            transport.blocks[index].offer(spins.copy())
        task = transport.unpack(order.task)
        with one_blas_thread(), (effort := Effort()).recording():
            outcome = carry_out(task, worker, order.seconds)
        blocks = {transport.index[root.block]: root.block for root in task.roots}
        incumbents = {index: Find(best[1], block.finder) for index, block in blocks.items() if (best := block.best)}
        floors = {index: block.floor for index, block in blocks.items()}
        seconds = time.perf_counter() - began
        return Delivery(
            transport.pack(outcome), incumbents, floors, worker.counts, worker.warnings, seconds, effort.totals()
        )

    def _prepared(self, serial: int) -> Transport:
        """Not in `setup`, where compiling would silence the worker's heartbeat."""
        with self._lock:
            if self._transport is None:
                graphs, findings, settings, self._options = pickle.loads(self._briefing)
                blocks, self._setting = list(map(Block, graphs, settings)), settings[0]
                for block, own in zip(blocks, findings, strict=True):
                    block.findings = own
                self._transport = Transport(blocks)
                outlook, new_solver = _TaskOutlook(self._stop), partial(PartSolver, METHODS, self._options.without)
                self._scheduler = Scheduler(blocks, outlook, self._options, new_solver, stream=serial)
            return self._transport


def work_at(station: str, version: str, order: Order) -> Delivery | None:
    """None if the run's station has not reached this worker yet, or has left."""
    worker = get_worker()
    if bqpbb.__version__ != version:
        raise InputError(f"the worker {worker.address} has bqpbb {bqpbb.__version__}, but this is {version}")
    plugin: Station | None = worker.plugins.get(station)
    return plugin.work(order) if plugin else None
