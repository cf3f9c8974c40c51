"""The loop that every thread runs. The kernels release the GIL, so threads work side by side.

Threads share the tree at no cost worth saving, so each of their tasks is a single node.
"""

import threading
from collections import Counter

from bqpbb.heuristics.annealing import anneal
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.random import new_state
from bqpbb.methods.semidefinite import tuning
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.node import Bench
from bqpbb.search.options import Options
from bqpbb.search.steps import Steps
from bqpbb.search.task import Task, carry_out
from bqpbb.search.tree import Tree


class Workers:
    def __init__(self, tree: Tree, blocks: list[Block], options: Options, steps: Steps) -> None:
        self._tree, self._options, self._steps = tree, options, steps
        self._large = [
            block
            for block in blocks
            if steps.heuristics and block.size >= tuning.LARGE_VARIABLES and not block.constraints
        ]
        self._benches: list[Bench] = []
        self._helpers: list[threading.Thread] = []
        self.warnings: list[str] = []
        self._failures: list[BaseException] = []

    def run(self) -> None:
        """Work in this thread until the search ends. Helpers join once there is enough to share."""
        self._work(self._new_bench(), self._options.workers - 1)
        for helper in self._helpers:
            helper.join()
        if self._failures:
            raise self._failures[0]

    def counts(self) -> Counter[str]:
        return sum((Counter(dict(bench.counts)) for bench in self._benches), Counter())

    def _new_bench(self) -> Bench:
        random = new_state(self._options.seed, len(self._benches) + 1)
        self._benches.append(Bench(random, self._tree.stop, self._steps, self._tree.report))
        return self._benches[-1]

    def _help(self, bench: Bench) -> None:
        with one_blas_thread():
            self._work(bench, 0)

    def _work(self, bench: Bench, helpers: int) -> None:
        try:
            while task := self._next_task(bench):
                while len(self._helpers) < helpers and (self._large or self._tree.waiting > len(self._helpers)):
                    helper = threading.Thread(target=self._help, args=(self._new_bench(),), name="bqpbb")
                    self._helpers.append(helper)
                    helper.start()
                self._tree.finish(task, carry_out(task, bench))
        except BaseException as failure:
            self._failures.append(failure)
            self._tree.halt(None)

    def _next_task(self, bench: Bench) -> Task | None:
        """While others hold all the nodes, anneal the large blocks in ever longer runs."""
        sweeps = tuning.FIRST_SWEEPS
        while self._large and not bench.stop[0]:
            if task := self._tree.take(wait=False):
                return task
            sweeps = min(2 * sweeps, tuning.MOST_SWEEPS)
            for block in self._large:
                affordable = 1 + tuning.IDLE_SWEEP_WORK // (2 * edge_count(block.graph) + block.size)
                block.offer(anneal(block.graph, min(sweeps, affordable), bench.random, bench.stop))
        return self._tree.take()
