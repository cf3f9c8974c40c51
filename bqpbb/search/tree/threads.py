"""The loop that every thread runs. The kernels release the GIL, so threads work side by side.

Threads share the tree at no cost worth saving, so each of their tasks is a single node.
"""

import threading
from collections import Counter

from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.random import new_state
from bqpbb.search.block import Block
from bqpbb.search.options import Options
from bqpbb.search.scheduler import Scheduler
from bqpbb.search.steps import Steps
from bqpbb.search.tree.task import Task, carry_out
from bqpbb.search.tree.tree import Tree
from bqpbb.search.worker import Worker


class ThreadPool:
    def __init__(self, tree: Tree, scheduler: Scheduler, options: Options, steps: Steps) -> None:
        self._tree, self._scheduler, self._options, self._steps = tree, scheduler, options, steps
        self._workers: list[Worker] = []
        self._helpers: list[threading.Thread] = []
        self._unborn = options.workers - 1
        self._failures: list[BaseException] = []

    def run(self) -> None:
        """Work in this thread until the search ends. Helpers join once there is enough to share."""
        self._work(self._new_worker())
        for helper in self._helpers:
            helper.join()
        for worker in self._workers:
            worker.dismiss()
        if self._failures:
            raise self._failures[0]

    def counts(self) -> Counter[str]:
        return sum((Counter(dict(worker.counts)) for worker in self._workers), Counter())

    def warnings(self) -> list[str]:
        return sorted({warning for worker in self._workers for warning in worker.warnings.copy()})

    def _new_worker(self) -> Worker:
        random = new_state(self._options.seed, len(self._workers) + 1)
        self._workers.append(Worker(random, self._tree.stop, self._steps, self._tree.report, self._charge))
        return self._workers[-1]

    def _help(self, worker: Worker) -> None:
        with one_blas_thread():
            self._work(worker)

    def _charge(self, block: Block, work: float) -> None:
        self._call_helpers()
        self._scheduler.charge(block, work)

    def _call_helpers(self) -> None:
        while self._unborn and threading.current_thread() not in self._helpers:
            if not self._scheduler.wants_threads and self._tree.waiting <= len(self._helpers):
                return
            self._unborn -= 1
            self._helpers.append(threading.Thread(target=self._help, args=(self._new_worker(),), name="bqpbb"))
            self._helpers[-1].start()

    def _work(self, worker: Worker) -> None:
        try:
            while task := self._next_task():
                self._call_helpers()
                self._tree.finish(task, carry_out(task, worker))
        except BaseException as failure:
            self._failures.append(failure)
            self._tree.halt(None)

    def _next_task(self) -> Task | None:
        """While others hold all the nodes, search for points."""
        while not (task := self._tree.take(wait=False)):
            if not (self._scheduler.wants_threads and self._scheduler.search_points()):
                return self._tree.take()
        return task
