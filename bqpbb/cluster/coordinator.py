"""Feeding a cluster's workers from the tree. Dask places the tasks, moves them and repeats those of a dead worker."""

import contextlib
import importlib
import logging
import math
import queue
import time
import uuid
from collections import Counter
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from itertools import count
from typing import Any

from distributed import KilledWorker

import bqpbb
from bqpbb.cluster import tuning
from bqpbb.cluster.remote import Briefing, Delivery, Order, Station, work_at
from bqpbb.cluster.transport import Transport
from bqpbb.errors import InputError
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.clock import clock_stopped, is_clock_stopped
from bqpbb.jit.effort import WAITING, charged_to, current_effort
from bqpbb.jit.random import new_state
from bqpbb.memory import submitted
from bqpbb.methods import METHODS, RIVALS
from bqpbb.search import tuning as of_search
from bqpbb.search.node import ROOT
from bqpbb.search.options import Options
from bqpbb.search.search import Search
from bqpbb.search.sharing.part_solver import PartSolver
from bqpbb.search.sharing.scheduler import Scheduler
from bqpbb.search.status import Status
from bqpbb.search.tree.task import Outcome, Task, carry_out
from bqpbb.search.worker import Worker

_log = logging.getLogger("bqpbb")


class Coordinator:
    def __init__(self, client: Any, search: Search, options: Options) -> None:
        self._client, self._tree, self._name = client, search.tree, f"bqpbb-{uuid.uuid4().hex}"
        self._transport = Transport(search.blocks)
        graphs, findings = [block.graph for block in search.blocks], [block.findings for block in search.blocks]
        self._briefing = Briefing(graphs, findings, [block.setting for block in search.blocks], options)
        scheduler = Scheduler(
            search.blocks, search.tree, options, partial(PartSolver, METHODS, options.without), RIVALS
        )
        self._race = scheduler.race
        self._worker = Worker(
            new_state(options.seed, 1), search.stop, search.steps, search.tree.report, scheduler.charge
        )
        self._effort, self._quiet_since = current_effort(), time.perf_counter()
        self._running: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._serials = count(2)
        self._slots, self._slots_expire = -1, 0.0

    def counts(self) -> Counter[str]:
        return Counter(dict(self._worker.counts)) + Counter(dict(self._race.counts))

    def warnings(self) -> list[str]:
        return sorted(self._worker.warnings.copy())

    def run(self) -> None:
        self._require_same_version()
        with ThreadPoolExecutor(1, "bqpbb") as pool:
            if not (racing := submitted(pool, self._run_rivals)):
                self._worker.warnings.add("the system refused another thread, so the run went on without rivals")
            with charged_to(WAITING):
                self._feed_workers()
        if racing:
            racing.result()

    def _run_rivals(self) -> None:
        """Here, since they cannot be shared out. They wait for the tree by the clock."""
        with one_blas_thread(), self._effort.recording(WAITING):
            while not self._tree.stop[0] and self._race.has_entries:
                if self._race.take_turn(is_idle=True):
                    self._tree.end_if_proved()
                else:
                    time.sleep(tuning.POLL_INTERVAL)
                    for block in self._transport.blocks:
                        self._race.note(block, tuning.POLL_INTERVAL * of_search.WORK_PER_SECOND)

    def _feed_workers(self) -> None:
        try:
            self._client.register_plugin(Station(self._name, self._briefing), name=self._name)
            while not self._tree.stop[0]:
                if self._client.status != "running":
                    raise ConnectionError("the connection was closed")
                self._dispatch()
                self._collect(tuning.POLL_INTERVAL)
                self._tree.end_if_proved()
                self._allow_for_compiling()
        except (OSError, CancelledError) as error:
            self._worker.warnings.add(f"the Dask scheduler was lost: {error}")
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

    def _dispatch(self) -> None:
        """Share out the open nodes, keeping shares for whoever runs dry. If few are left, tasks report back sooner."""
        self._tree.settle()
        for free in range(self._free_slots(), 0, -1):
            share = min(
                math.ceil(self._tree.waiting / (tuning.SHARES_PER_WORKER * self._slots)), tuning.MOST_TASK_ROOTS
            )
            if not (task := self._tree.take(wait=False, roots=max(share, 1), most_nodes=tuning.MOST_TASK_NODES)):
                return
            if any(root.kind == ROOT for root in task.roots):  # their news should show at once
                self._finish(task, carry_out(task._replace(most_nodes=1), self._worker))
                return
            is_scarce = self._tree.waiting < free + self._slots - 1
            self._submit(task, tuning.SHORT_TASK_SECONDS if is_scarce else task_seconds(self._slots))

    def _submit(self, task: Task, seconds: float) -> None:
        incumbents = {self._transport.index[root.block]: best[1] for root in task.roots if (best := root.block.best)}
        order = Order(self._transport.pack(task), incumbents, self._tree.goal.reach, seconds, next(self._serials))
        future = self._client.submit(
            partial(work_at, self._name, bqpbb.__version__, order), key=f"{self._name}-{order.serial}"
        )
        self._running[future] = task
        future.add_done_callback(self._done.put)
        self._worker.counts.update(cluster_tasks=1, cluster_bytes=len(order.task))

    def _collect(self, timeout: float) -> None:
        try:
            future = self._done.get(timeout=timeout)
        except queue.Empty:
            return
        try:
            delivery: Delivery | None = future.result(timeout=tuning.CONNECT_SECONDS)
        except (KilledWorker, CancelledError, TimeoutError):  # Dask has given up, but the nodes are still ours
            delivery = None
        task = self._running.pop(future)
        future.release()
        self._finish(task, self._accept(delivery) if delivery else _untouched(task))

    def _finish(self, task: Task, outcome: Outcome) -> None:
        if outcome.lacks_memory:
            outcome.open_nodes[-1][1].block.has_lost_its_tree = True
        self._tree.finish(task, outcome)

    def _accept(self, delivery: Delivery) -> Outcome:
        for index, (spins, finder) in delivery.incumbents.items():
            self._transport.blocks[index].offer(spins.copy(), finder)
        for index, floor in delivery.floors.items():
            if floor < math.inf:
                self._transport.blocks[index].discard(int(floor))
        self._worker.counts.update(delivery.counts)
        self._worker.warnings |= delivery.warnings
        self._effort.add(delivery.effort)
        self._quiet_since = time.perf_counter()
        self._worker.counts.update(
            cluster_bytes=len(delivery.outcome), cluster_milliseconds=round(1000 * delivery.seconds)
        )
        outcome: Outcome = self._transport.unpack(delivery.outcome)
        return outcome

    def _withdraw(self) -> None:
        """Taking the station away stops the tasks, which hand in what they have. The rest is cancelled."""
        with contextlib.suppress(Exception):  # whatever went wrong with the cluster, the result so far stands
            if self._client.status == "running":
                self._client.unregister_worker_plugin(self._name)
                deadline = time.perf_counter() + tuning.WITHDRAWAL_SECONDS
                while self._running and (remaining := deadline - time.perf_counter()) > 0:
                    self._collect(remaining)
                self._client.cancel(list(self._running), force=True)
        for task in self._running.values():
            self._tree.finish(task, _untouched(task))
        self._running.clear()


def task_seconds(workers: int) -> float:
    """Longer on a large cluster, so that the coordinator keeps up."""
    return max(tuning.TASK_SECONDS, tuning.TASK_SECONDS_PER_WORKER * workers)


def _untouched(task: Task) -> Outcome:
    return Outcome([], list(enumerate(task.roots)))
