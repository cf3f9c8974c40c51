"""Feeding a cluster's workers from the tree. Dask places the tasks, moves them and repeats those of a dead worker."""

import contextlib
import importlib
import logging
import math
import pickle
import queue
import time
import uuid
from collections import defaultdict
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import count, zip_longest
from typing import Any

import dask
from distributed import KilledWorker

import bqpbb
from bqpbb.cluster import tuning
from bqpbb.cluster.remote import Plugin, ProblemData, RemoteOutcome, RemoteTask, Request, Response, work_at
from bqpbb.errors import InputError
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.clock import clock_stopped, is_clock_stopped, now
from bqpbb.jit.effort import WAITING, charged_to, current_effort
from bqpbb.jit.waiting import in_this_call
from bqpbb.memory import submitted
from bqpbb.search.exploration import Outcome
from bqpbb.search.loop.heuristic_shares import HeuristicShares
from bqpbb.search.loop.loop import Loop
from bqpbb.search.options import Options
from bqpbb.search.search import Search
from bqpbb.search.status import Status
from bqpbb.search.subsolver import Capability
from bqpbb.search.tree.frontier import Frontier
from bqpbb.search.tree.tree import Task
from bqpbb.search.tuning import WORK_PER_SECOND
from bqpbb.storage.snapshots import restored_node, stored_node

_log = logging.getLogger("bqpbb")
_WARNED_SIZE = "distributed.admin.large-graph-warning-threshold"


class Coordinator:
    def __init__(self, client: Any, search: Search, options: Options) -> None:
        self._client, self._tree, self._name = client, search.tree, f"bqpbb-{uuid.uuid4().hex}"
        blocks, self._options = search.blocks, options
        self._numbers = {block: number for number, block in enumerate(blocks)}
        graphs, findings = [block.graph for block in blocks], [block.findings for block in blocks]
        self._data = ProblemData(graphs, findings, [block.setting for block in blocks], options)
        self._effort, self._quiet_since, self._charged_at = current_effort(), time.perf_counter(), now()
        self._running: dict[Any, list[Task]] = {}
        self._patience: dict[Frontier, float] = defaultdict(lambda: tuning.FIRST_PATIENCE)
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._serials = count(2)
        self._slots, self._slots_expire = -1, 0.0

    def run(self) -> None:
        self._require_same_version()
        if self._tree.stop[0]:
            return
        with ThreadPoolExecutor(1, "bqpbb") as pool:
            if not (here := submitted(pool, in_this_call(self._work_here))):
                self._tree.warnings.add("the system refused another thread, so only the cluster's workers searched")
            with charged_to(WAITING):
                self._feed_workers()
        if here:
            here.result()

    def _work_here(self) -> None:
        """One thread of the caller runs the subsolvers whose nodes cannot travel."""
        options = replace(self._options, threads=1)
        no_heuristics = HeuristicShares([], [], options, self._tree.stop)
        with one_blas_thread(), self._effort.recording():
            Loop(self._tree, no_heuristics, options, accepts=lambda frontier: not _can_travel(frontier)).run()

    def _feed_workers(self) -> None:
        try:
            self._client.register_plugin(Plugin(self._name, self._data), name=self._name)
            while not self._tree.stop[0]:
                if self._client.status != "running":
                    raise ConnectionError("the connection was closed")
                self._dispatch()
                self._collect(tuning.POLL_INTERVAL)
                self._allow_for_compiling()
        except (OSError, CancelledError, AttributeError) as error:
            # A client that has just lost its connection has None in the place of its scheduler.
            if isinstance(error, AttributeError) and self._client.scheduler is not None:
                raise
            self._tree.warnings.add(f"the Dask scheduler was lost: {error}")
            self._tree.halt(Status.INTERRUPTED)
        finally:
            self._tree.halt(None)
            self._withdraw()

    def _require_same_version(self) -> None:
        # A lambda travels by value, so it also runs where bqpbb is missing or different.
        versions = self._client.run(lambda: importlib.import_module("bqpbb").__version__, on_error="return")
        for address, version in versions.items():
            if version != bqpbb.__version__ and not isinstance(version, OSError):
                found = f"has bqpbb {version}" if isinstance(version, str) else f"cannot import bqpbb ({version})"
                raise InputError(f"the worker {address} {found}, but this is {bqpbb.__version__}")

    def _allow_for_compiling(self) -> None:
        """While no task comes back, ask whether workers are compiling, which does not count against the time limit."""
        is_quiet = time.perf_counter() > self._quiet_since + tuning.QUIET_SECONDS
        if self._running and is_quiet and self._are_workers_compiling():
            with clock_stopped():
                while not self._tree.stop[0] and self._done.empty() and self._are_workers_compiling():
                    time.sleep(tuning.QUIET_SECONDS)
        if is_quiet:
            self._quiet_since = time.perf_counter()

    def _are_workers_compiling(self) -> bool:
        return True in self._client.run(is_clock_stopped, on_error="return").values()

    def _free_slots(self) -> int:
        if time.perf_counter() > self._slots_expire:
            slots = sum(self._client.nthreads().values())
            if not slots and self._slots:
                _log.info("waiting for a worker to join the cluster")
            self._slots, self._slots_expire = slots, time.perf_counter() + tuning.CENSUS_SECONDS
        return self._slots - len(self._running)

    def _charge_running(self) -> None:
        """The work of a task is known only at its end, so on a cluster the subsolvers share the time by the clock."""
        earlier, self._charged_at = self._charged_at, now()
        for tasks in self._running.values():
            for task in tasks:
                self._tree.charge(task.frontier, WORK_PER_SECOND * (self._charged_at - earlier) / len(tasks))

    def _dispatch(self) -> None:
        """Give each free worker a share of the open nodes. If few are left, it reports back sooner."""
        self._charge_running()
        tree = self._tree
        for free in range(self._free_slots(), 0, -1):
            with tree.changed:
                tasks = [task for _ in range(self._share_of(tree.open_blocks)) if (task := self._next_task())]
                is_scarce = (
                    tree.open_blocks == 1 and sum(len(task.frontier.waiting) for task in tasks) < free + self._slots - 1
                )
            if not tasks:
                return
            self._submit(tasks, tuning.SHORT_TASK_SECONDS if is_scarce else task_seconds(self._slots))

    def _share_of(self, total: int) -> int:
        return max(min(math.ceil(total / (tuning.SHARES_PER_WORKER * self._slots)), tuning.MOST_TASK_ROOTS), 1)

    def _next_task(self) -> Task | None:
        def is_ready(frontier: Frontier) -> bool:
            return bool(frontier.waiting) and _can_travel(frontier)

        tree = self._tree
        frontier = tree.shares.due(False, is_ready) or tree.next_main(is_ready) or tree.shares.due(True, is_ready)
        if not frontier:
            return None
        if frontier.estimate.uses_all_threads:  # Its nodes are few and long, so each may need a worker of its own.
            return tree.take(frontier)
        return tree.take(frontier, self._share_of(len(frontier.waiting)), tuning.MOST_TASK_NODES)

    def _submit(self, tasks: list[Task], seconds: float) -> None:
        payload = pickle.dumps([self._described(task, seconds) for task in tasks], tuning.PICKLE_PROTOCOL)
        request = Request(payload, self._tree.criterion.known, seconds, next(self._serials))
        work = partial(work_at, self._name, bqpbb.__version__, request)
        with dask.config.set({_WARNED_SIZE: 2 * len(payload) + (1 << 24)}):  # Large tables travel on purpose.
            self._running[future := self._client.submit(work, key=f"{self._name}-{request.serial}")] = tasks
        future.add_done_callback(self._done.put)
        with self._tree.changed:
            self._tree.counts.update(cluster_tasks=1, cluster_bytes=len(payload))

    def _described(self, task: Task, seconds: float) -> RemoteTask:
        frontier, block = task.frontier, task.frontier.block
        return RemoteTask(
            block=self._numbers[block],
            owner=frontier.subsolver.name if frontier.estimate.seconds is None else "",
            is_main=frontier.is_main,
            roots=list(map(stored_node, task.roots)),
            most_nodes=task.most_nodes,
            patience=math.inf if frontier.estimate.work else seconds + self._patience[frontier],
            best=block.best.spins if block.best else None,
            ceiling=block.collector.ceiling,
        )

    def _collect(self, timeout: float) -> None:
        try:
            future = self._done.get(timeout=timeout)
        except queue.Empty:
            return
        try:
            response: Response | None = future.result(timeout=tuning.CONNECT_SECONDS)
        except (KilledWorker, CancelledError, TimeoutError):  # Dask has given up, but the nodes are still ours.
            response = None
        self._charge_running()
        tasks = self._running.pop(future)
        future.release()
        with self._tree.changed:
            if response:
                self._effort.add(response.effort)
                self._quiet_since, milliseconds = time.perf_counter(), round(1000 * response.seconds)
                self._tree.counts.update(cluster_bytes=len(response.outcomes), cluster_milliseconds=milliseconds)
            for task, remote in zip_longest(tasks, pickle.loads(response.outcomes) if response else []):
                self._tree.finish(task, outcome := self._accepted(task, remote) if remote else _untouched(task))
                if outcome.lacks_memory:
                    self._tree.drop_for_memory(task.frontier, outcome.open_nodes[-1][1].subsolver)

    def _accepted(self, task: Task, remote: RemoteOutcome) -> Outcome:
        frontier, block = task.frontier, task.frontier.block
        for spins in remote.points:
            block.offer(spins.copy(), remote.finder)
        block.collector.has_overflowed |= remote.has_overflowed
        if not remote.outcome.steps:
            self._patience[frontier] *= 2
        if not frontier.is_main:
            self._tree.counts[frontier.subsolver.concurrent_counters[1]] += 1
        open_nodes = [(number, restored_node(block, node)) for number, node in remote.open_nodes]
        return replace(remote.outcome, open_nodes=open_nodes)

    def _withdraw(self) -> None:
        """Taking the plug-in away stops the tasks, which hand in what they have. The rest is cancelled.

        A checkpoint is worth a longer wait for them, unless the proof is complete.
        """
        is_paused = not self._tree.is_exhausted and self._data.settings[0].steps.saving
        with contextlib.suppress(Exception):  # Whatever went wrong with the cluster, the result so far stands.
            if self._client.status == "running":
                self._client.unregister_worker_plugin(self._name)
                deadline = time.perf_counter() + (tuning.HANDING_IN_SECONDS if is_paused else tuning.WITHDRAWAL_SECONDS)
                while self._running and (remaining := deadline - time.perf_counter()) > 0:
                    self._collect(remaining)
                self._client.cancel(list(self._running), force=True)
        for task in (task for tasks in self._running.values() for task in tasks):
            self._tree.finish(task, _untouched(task))
        self._running.clear()


def _can_travel(frontier: Frontier) -> bool:
    return Capability.DISTRIBUTE in frontier.subsolver.can


def task_seconds(workers: int) -> float:
    """The budget is longer on a large cluster, so that the coordinator keeps up."""
    return max(tuning.TASK_SECONDS, tuning.TASK_SECONDS_PER_WORKER * workers)


def _untouched(task: Task) -> Outcome:
    return Outcome(list(enumerate(task.roots)))
