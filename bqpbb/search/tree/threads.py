"""The loop that every thread runs. The kernels release the GIL, so threads work side by side.

Threads share the tree at no cost worth saving, so each of their tasks is a single node.
"""

import threading
from collections import Counter
from collections.abc import Callable

from bqpbb.jit.arrays import Flag
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.effort import WAITING, Effort, charged_to, current_effort
from bqpbb.jit.random import new_state
from bqpbb.jit.stopping import watched_flag, watching
from bqpbb.memory import has_started
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.options import Options
from bqpbb.search.sharing.scheduler import Scheduler
from bqpbb.search.steps import Steps
from bqpbb.search.tree.task import Task, carry_out
from bqpbb.search.tree.tree import Tree
from bqpbb.search.worker import Worker


class ThreadPool:
    def __init__(
        self, tree: Tree, scheduler: Scheduler, options: Options, steps: Steps, poll: Callable[[], None]
    ) -> None:
        """`poll` is called every few milliseconds of work."""
        self._poll, self._warnings = poll, set[str]()
        self._at_work, self._lock = 0, threading.Lock()
        self._tree, self._scheduler, self._options, self._steps = tree, scheduler, options, steps
        self._workers: list[Worker] = []
        self._helpers: list[threading.Thread] = []
        self._unborn = options.workers - 1
        self._failures: list[BaseException] = []

    def run(self) -> None:
        """Work in this thread until the search ends. Helpers join once there is enough to share."""
        self._work(self._new_worker())
        with charged_to(WAITING):
            for helper in self._helpers:
                helper.join()
        for worker in self._workers:
            worker.dismiss()
        if self._failures:
            raise self._failures[0]

    def counts(self) -> Counter[str]:
        return sum(
            (Counter(dict(worker.counts)) for worker in self._workers), Counter(dict(self._scheduler.race.counts))
        )

    def warnings(self) -> list[str]:
        return sorted(self._warnings.union(*(worker.warnings for worker in self._workers)))

    def _new_worker(self) -> Worker:
        random = new_state(self._options.seed, len(self._workers) + 1)
        self._workers.append(Worker(random, self._tree.stop, self._steps, self._tree.report, self._charge))
        return self._workers[-1]

    def _help(self, worker: Worker, watched: Flag, effort: Effort) -> None:
        with one_blas_thread(), watching(watched), effort.recording():
            self._work(worker)

    def _charge(self, block: Block, work: float) -> None:
        """Where there are other threads, rivals run between nodes, so that a long turn holds none up."""
        self._poll()
        self._call_helpers()
        self._scheduler.charge(block, work)
        self._scheduler.race.crew.help()
        while self._at_work == 1 and not self._unborn and self._scheduler.race.take_turn():
            self._poll()

    def _call_helpers(self) -> None:
        while self._unborn and threading.current_thread() not in self._helpers:
            has_other_work = (
                self._scheduler.wants_threads or self._scheduler.race.is_due or self._scheduler.race.crew.is_called
            )
            if not has_other_work and self._tree.waiting <= len(self._helpers):
                return
            self._unborn -= 1
            self._helpers.append(
                threading.Thread(
                    target=self._help, args=(self._new_worker(), watched_flag(), current_effort()), name="bqpbb"
                )
            )
            if not has_started(self._helpers[-1]):
                self._helpers.pop()
                self._unborn = 0
                self._warnings.add("the system refused another thread, so the run went on with fewer")

    def _work(self, worker: Worker) -> None:
        with self._lock:
            self._at_work += 1
        try:
            while task := self._next_task():
                self._call_helpers()
                outcome = carry_out(task, worker)
                has_left = outcome.lacks_memory and self._make_room(worker, outcome.open_nodes[-1][1].block)
                self._tree.finish(task, outcome)
                if has_left:
                    return
        except BaseException as failure:
            self._failures.append(failure)
            self._tree.halt(None)

    def _make_room(self, worker: Worker, block: Block) -> bool:
        """A thread that lacks memory leaves the work to the others, and says so. The last one gives up the method."""
        worker.forget_own()
        with self._lock:
            self._unborn = 0
            if self._at_work == 1:
                block.has_lost_its_tree = True
                return False
            self._at_work -= 1
        self._warnings.add("there was too little memory for all threads, so the run went on with fewer")
        return True

    def _next_task(self) -> Task | None:
        """While others hold all the nodes, take a rival's turn or search for points."""
        scheduler, race = self._scheduler, self._scheduler.race
        while race.is_due:
            self._poll()
            self._call_helpers()
            if not race.take_turn():
                break
        while not (task := self._tree.take(wait=False)) and not self._tree.stop[0]:
            if (
                race.crew.help()
                or race.take_turn(is_idle=True)
                or (scheduler.wants_threads and scheduler.search_points())
            ):
                continue
            if not race.has_entries:
                return self._tree.take()
            self._tree.pause(tuning.IDLE_SECONDS)
        return task
