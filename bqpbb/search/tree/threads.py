"""The loop that every thread runs. The kernels release the GIL, so threads work side by side.

Threads share the tree at no cost worth saving, so each of their tasks is a single node.
"""

import threading
from collections import Counter

from bqpbb.heuristics.tuning import FIRST_SWEEPS, MOST_SWEEPS
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.random import new_state
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.options import Options
from bqpbb.search.steps import Steps
from bqpbb.search.tree.task import Task, carry_out
from bqpbb.search.tree.tree import Tree
from bqpbb.search.worker import Worker


class ThreadPool:
    def __init__(self, tree: Tree, blocks: list[Block], options: Options, steps: Steps) -> None:
        self._tree, self._options, self._steps = tree, options, steps
        self._large = [
            block
            for block in blocks
            if steps.heuristics and block.size >= tuning.IDLE_VARIABLES and not block.constraints
        ]
        self._workers: list[Worker] = []
        self._helpers: list[threading.Thread] = []
        self._failures: list[BaseException] = []

    def run(self) -> None:
        """Work in this thread until the search ends. Helpers join once there is enough to share."""
        self._work(self._new_worker(), self._options.workers - 1)
        for helper in self._helpers:
            helper.join()
        if self._failures:
            raise self._failures[0]

    def counts(self) -> Counter[str]:
        return sum((Counter(dict(worker.counts)) for worker in self._workers), Counter())

    def warnings(self) -> list[str]:
        return sorted({warning for worker in self._workers for warning in worker.warnings.copy()})

    def _new_worker(self) -> Worker:
        random = new_state(self._options.seed, len(self._workers) + 1)
        self._workers.append(Worker(random, self._tree.stop, self._steps, self._tree.report))
        return self._workers[-1]

    def _help(self, worker: Worker) -> None:
        with one_blas_thread():
            self._work(worker, 0)

    def _work(self, worker: Worker, helpers: int) -> None:
        try:
            while task := self._next_task(worker):
                while len(self._helpers) < helpers and (self._large or self._tree.waiting > len(self._helpers)):
                    helper = threading.Thread(target=self._help, args=(self._new_worker(),), name="bqpbb")
                    self._helpers.append(helper)
                    helper.start()
                self._tree.finish(task, carry_out(task, worker))
        except BaseException as failure:
            self._failures.append(failure)
            self._tree.halt(None)

    def _next_task(self, worker: Worker) -> Task | None:
        """While others hold all the nodes, search the large blocks for points in ever longer runs."""
        sweeps = FIRST_SWEEPS
        while self._large and not worker.stop[0]:
            if task := self._tree.take(wait=False):
                return task
            sweeps = min(2 * sweeps, MOST_SWEEPS)
            for block in self._large:
                affordable = 1 + tuning.IDLE_SWEEP_WORK // (2 * edge_count(block.graph) + block.size)
                block.search_points(min(sweeps, affordable), worker.random, worker.stop)
        return self._tree.take()
