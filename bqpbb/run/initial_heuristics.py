"""Points for a large graph before its search has begun: one at once, and better ones while it is presolved."""

import contextlib
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor

from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.landscape import Landscape
from bqpbb.heuristics.names import DESCENT, ONE_FLIP
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.heuristics.portfolio import Find, Portfolio, first_point
from bqpbb.jit.arrays import Flag, RandomState, new_flag
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.effort import Effort, charged_to, current_effort
from bqpbb.jit.random import random_spins
from bqpbb.jit.waiting import NotReady, in_this_call, pause_while_others_wait, waiting_until
from bqpbb.memory import submitted
from bqpbb.problem.spins.graph import Graph, energy


class InitialHeuristics:
    def __init__(self, graph: Graph, stop: Flag, show: Callable[[Find], None], without: Collection[str]) -> None:
        self._without = without
        self.best: Find | None = None
        self._graph, self._stop, self._show = graph, stop, show
        self._point: Point | None = None
        self._lock = threading.Lock()

    def begin(self, start: Find | None, random: RandomState) -> None:
        landscape = Landscape(self._graph, self._stop, without=self._without)
        self._offer(start or Find(random_spins(landscape.size, random), DESCENT))
        assert self.best
        if find := first_point(landscape, self.best.spins, 1.0, random):
            self._offer(find)

    @contextlib.contextmanager
    def searching(self, threads: int, seed: int) -> Iterator[None]:
        portfolio = Portfolio(Landscape(self._graph, recall := new_flag(), without=self._without), (seed,))
        threads = threads if portfolio.can_advance(has_point=True) else 0
        with ThreadPoolExecutor(max(threads, 1), "bqpbb") as pool:
            searches = [
                submitted(pool, in_this_call(self._search), portfolio, current_effort())
                for _ in range(min(threads, portfolio.most_threads))
            ]
            try:
                yield
            finally:
                recall[0] = 1
        for search in filter(None, searches):
            search.result()

    def _search(self, portfolio: Portfolio, effort: Effort) -> None:
        """It ends if memory is short, since presolve needs that more."""
        with (
            one_blas_thread(),
            effort.recording(),
            contextlib.suppress(MemoryError, NotReady),
            waiting_until(portfolio.landscape.stop),
        ):
            while not (self._stop[0] or portfolio.landscape.stop[0]):
                if find := portfolio.advance(self._point)[1]:
                    self._offer(find)
                pause_while_others_wait()

    def _offer(self, find: Find) -> None:
        if ONE_FLIP in self._without:
            point = Point(energy(self._graph, find.spins), find.spins)
        else:
            with charged_to(ONE_FLIP):
                point = Point(descend_by_flips(self._graph, find.spins), find.spins)
        with self._lock:
            if self._point is None or point.energy < self._point.energy:
                self._point, self.best = point, find
                self._show(find)
