"""What runs on a cluster's worker."""

import pickle
import threading
import time
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

from distributed import WorkerPlugin, get_worker

import bqpbb
from bqpbb.cluster import tuning
from bqpbb.errors import InputError
from bqpbb.jit.arrays import Spins, new_flag
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.clock import now
from bqpbb.jit.effort import Effort
from bqpbb.jit.random import new_state
from bqpbb.methods import SUBSOLVERS
from bqpbb.problem.spins.graph import Graph
from bqpbb.search.block import Block, Findings, Setting
from bqpbb.search.context import Workspace
from bqpbb.search.exploration import Exploration, Outcome
from bqpbb.search.gap_criterion import KnownSize
from bqpbb.search.loop.heuristic_shares import HeuristicShares
from bqpbb.search.options import Options
from bqpbb.storage.snapshots import restored_node, stored_node
from bqpbb.storage.stored import StoredNode


class ProblemData(NamedTuple):
    """All that a worker must know of the problem."""

    graphs: list[Graph]
    findings: list[Findings]
    settings: list[Setting]
    options: Options


class RemoteTask(NamedTuple):
    block: int
    owner: str  # Tasks with the same owner pass a workspace on. All main subsolvers that were ranked have "".
    is_main: bool
    roots: list[StoredNode]
    most_nodes: int
    patience: float  # A node that is still under way after so many seconds is handed back with its progress.
    best: Spins | None
    ceiling: float  # The block's collector wants no energy from here on.


class RemoteOutcome(NamedTuple):
    outcome: Outcome  # Its open nodes stand in the next field.
    open_nodes: list[tuple[int, StoredNode]]
    points: list[Spins]
    finder: str
    has_overflowed: bool


@dataclass(frozen=True)
class Request:
    tasks: bytes  # Arrays that Dask carries itself may arrive read-only, so the tasks are pickled here.
    known: KnownSize
    seconds: float  # No node is begun after this time.
    serial: int


class Response(NamedTuple):
    outcomes: bytes
    seconds: float
    effort: dict[str, float]


class Plugin(WorkerPlugin):  # type: ignore[misc]
    """Dask hands this to each worker once, also to one that joins later, and takes it away when the run ends."""

    def __init__(self, name: str, data: ProblemData) -> None:
        self.name, self._data = name, pickle.dumps(data, tuning.PICKLE_PROTOCOL)

    def setup(self, worker: Any) -> None:
        self._stop, self._lock = new_flag(), threading.Lock()
        self._blocks: list[Block] = []
        self._workspace_of = lru_cache(tuning.WORKSPACES_KEPT)(lambda *key: Workspace(new_state(0, 0), self._stop))

    def teardown(self, worker: Any) -> None:
        self._stop[0] = 1

    def work(self, request: Request) -> Response:
        self._prepare(request.serial)
        began, deadline, outcomes = time.perf_counter(), now() + request.seconds, list[RemoteOutcome]()
        self._blocks[0].setting.criterion.learn(request.known)
        with one_blas_thread(), (effort := Effort()).recording():
            for task in pickle.loads(request.tasks):
                if not outcomes or now() < deadline:
                    outcomes.append(self._carry_out(task, deadline - now(), request.serial))
        return Response(pickle.dumps(outcomes, tuning.PICKLE_PROTOCOL), time.perf_counter() - began, effort.totals())

    def _carry_out(self, task: RemoteTask, seconds: float, serial: int) -> RemoteOutcome:
        block = self._blocks[task.block]
        collector = block.collector
        if task.best is not None:
            block.offer(task.best.copy())
        with collector.lock:
            collector.ceiling = min(collector.ceiling, task.ceiling)
        workspace = self._workspace_of(threading.get_ident(), task.owner, task.block if task.owner else None)
        workspace.random[:] = new_state(self._seed, serial)
        roots = [restored_node(block, root) for root in task.roots]
        exploration, end = Exploration(roots, task.most_nodes, workspace, seconds), now() + task.patience
        while not exploration.is_over:
            if not self._heuristics.search_if_due():
                work = exploration.advance()
                if task.is_main:
                    self._heuristics.charge(block, work, exploration.context.rounding_work)
            if not exploration.is_over and now() > end:
                exploration.abandon()
        outcome = exploration.outcome
        outcome.report.warnings |= block.warnings
        open_nodes = [(number, stored_node(node)) for number, node in outcome.open_nodes]
        points = [point.spins for point in collector.points() if point.energy < task.ceiling]
        return RemoteOutcome(
            replace(outcome, open_nodes=[]), open_nodes, points, block.finder, collector.has_overflowed
        )

    def _prepare(self, serial: int) -> None:
        """This is not done in `setup`, where compiling would silence the worker's heartbeat."""
        with self._lock:
            if not self._blocks:
                graphs, findings, settings, options = pickle.loads(self._data)
                blocks = [Block(graph, setting, self._stop) for graph, setting in zip(graphs, settings, strict=True)]
                for block, found in zip(blocks, findings, strict=True):
                    block.findings = found
                self._heuristics = HeuristicShares(blocks, SUBSOLVERS, options, self._stop, stream=serial)
                self._blocks, self._seed = blocks, options.seed


def work_at(plugin: str, version: str, request: Request) -> Response | None:
    """Returns None if the run's plug-in has not reached this worker yet, or has left."""
    worker = get_worker()
    if bqpbb.__version__ != version:
        raise InputError(f"the worker {worker.address} has bqpbb {bqpbb.__version__}, but this is {version}")
    found: Plugin | None = worker.plugins.get(plugin)
    return found.work(request) if found else None
