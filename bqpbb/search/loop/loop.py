"""The loop that every thread runs. The kernels release the GIL, so threads work side by side.

Threads share the tree at no cost worth saving, so each of their tasks is a single node. A node that is under way waits
between its slices, and any thread may continue it.
"""

import contextlib
import threading
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from bqpbb.jit.arrays import Flag
from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.effort import WAITING, Effort, charged_to, count_work, current_effort
from bqpbb.jit.random import new_state
from bqpbb.jit.stopping import Stopped, watched_flag, watching
from bqpbb.jit.waiting import current_waits, in_this_call, pause_while_others_wait, waiting_until
from bqpbb.memory import has_started
from bqpbb.search import tuning
from bqpbb.search.context import Workspace
from bqpbb.search.exploration import Exploration
from bqpbb.search.loop.heuristic_shares import HeuristicShares
from bqpbb.search.loop.job_pool import JobPool
from bqpbb.search.options import Options
from bqpbb.search.tree.frontier import Frontier
from bqpbb.search.tree.tree import Task, Tree


class _UnderWay(NamedTuple):
    task: Task
    exploration: Exploration


class Loop:
    def __init__(
        self,
        tree: Tree,
        heuristics: HeuristicShares,
        options: Options,
        poll: Callable[[], None] = lambda: None,
        accepts: Callable[[Frontier], bool] = lambda frontier: True,
    ) -> None:
        """`poll` is called between slices. The loop works only on the frontiers that it accepts."""
        self._tree, self._heuristics, self._options = tree, heuristics, options
        self._poll, self._accepts = poll, accepts
        self._jobs = JobPool(tree.stop)
        self._paused: list[_UnderWay] = []
        self._main_workspaces: list[Workspace] = []  # Main subsolvers share these, so that small blocks reuse arrays.
        self._waited: dict[Frontier, float] = {}
        self._concurrent_work = 0.0
        self._heuristic_lead = 0.0  # The heuristics have lately done this much more than the concurrent subsolvers.
        self._streams = count(1)
        self._threads: list[threading.Thread] = []
        self._unstarted, self._at_work = options.workers - 1, 1
        self._failures: list[BaseException] = []
        self._work_of_nodes = 0.0

    def run(self) -> None:
        """Work in this thread until the search ends. Further threads join once there is enough to share."""
        self._work_safely(is_first=True)
        with charged_to(WAITING):
            for thread in self._threads:
                thread.join()
        for task, exploration in self._paused:
            exploration.abandon(keeps_progress=not task.frontier.is_dropped)
            self._tree.finish(task, exploration.outcome)
        if self._failures:
            raise self._failures[0]

    def _work(self, is_first: bool) -> None:
        """Each pass hands out one slice, to the first of these that wants it."""
        while not self._tree.stop[0]:
            if not (is_first and self._may_end_soon):
                pause_while_others_wait()
            self._poll()
            if self._jobs.help():
                continue
            under_way = self._concurrent(is_idle=False) if self._heuristic_lead > tuning.HEURISTIC_LEAD else None
            if not under_way and self._search_if_due():
                continue
            under_way = under_way or self._concurrent(is_idle=False) or self._main()
            has_waited = not under_way and self._wait_for_setup()
            under_way = under_way or (None if has_waited else self._concurrent(is_idle=True))
            if is_first and self._unstarted and not (self._may_end_soon and current_waits().has_compiled):
                self._start_threads(under_way)
            if under_way:
                if not self._advance(under_way):
                    return
            elif not has_waited and not self._heuristics.search_while_idle():
                self._tree.pause()

    def _search_if_due(self) -> bool:
        before, has_searched = self._heuristics.work, self._heuristics.search_if_due()
        self._heuristic_lead = self._heuristic_lead + self._heuristics.work - before if has_searched else 0.0
        return has_searched

    def _wait_for_setup(self) -> bool:
        """A main subsolver that waits counts as having done a slice, so that the others go on. Says if one waits."""
        with self._tree.changed:
            if not (frontier := self._tree.next_main(self._must_wait)):
                return False
            self._waited[frontier] = self._waited.get(frontier, 0.0) + tuning.WAITED_WORK
            self._tree.wait(frontier, tuning.WAITED_WORK)
        self._heuristics.charge(frontier.block, tuning.WAITED_WORK, is_real=False)
        return True

    def _must_wait(self, frontier: Frontier) -> bool:
        """Before a long set-up, the heuristics and the cheaper bounds get as much work as it will take."""
        setup, steps = frontier.estimate.setup, frontier.block.steps
        if setup <= tuning.UNWAITED_SETUP or not steps.heuristics or not frontier.is_untouched:
            return False
        done = max(self._waited.get(frontier, 0.0), self._concurrent_work + self._heuristics.work)
        return self._accepts(frontier) and (setup > steps.setup_work or done < setup)

    def _concurrent(self, is_idle: bool) -> _UnderWay | None:
        with self._tree.changed:
            if frontier := self._tree.shares.due(is_idle, self._is_ready):
                return self._next_of(frontier)
            return None

    def _main(self) -> _UnderWay | None:
        """This also picks up the nodes of dropped frontiers, so that their memory is freed."""
        with self._tree.changed:
            if under_way := self._continued(lambda frontier: frontier.is_main or frontier.is_dropped):
                return under_way
            while frontier := self._tree.next_main(lambda one: self._is_ready(one) and not self._must_wait(one)):
                if under_way := self._next_of(frontier):  # One that has just taken over may have a node under way.
                    return under_way
            return None

    def _is_ready(self, frontier: Frontier) -> bool:
        has_node = frontier.can_start or any(task.frontier is frontier for task, _ in self._paused)
        return has_node and self._accepts(frontier)

    def _next_of(self, frontier: Frontier) -> _UnderWay | None:
        return self._continued(lambda other: other is frontier) or self._started(frontier)

    def _continued(self, is_chosen: Callable[[Frontier], bool]) -> _UnderWay | None:
        for place in reversed(range(len(self._paused))):
            if is_chosen(self._paused[place].task.frontier):
                return self._paused.pop(place)
        return None

    def _started(self, frontier: Frontier) -> _UnderWay | None:
        if not (task := self._tree.take(frontier)):
            return None
        spare = self._workspaces_of(frontier)
        workspace = spare.pop() if spare else self._new_workspace()
        return _UnderWay(task, Exploration(task.roots, task.most_nodes, workspace))

    def _workspaces_of(self, frontier: Frontier) -> list[Workspace]:
        return frontier.workspaces if frontier.estimate.seconds is None else self._main_workspaces

    def _new_workspace(self) -> Workspace:
        options = self._options
        first_slice = tuning.FIRST_SLICE_WORK[0 if options.workers == 1 else 1]
        first_slice = min(first_slice, tuning.FIRST_SLICE_SHARE * options.allowed_work * options.workers)
        return Workspace(new_state(options.seed, next(self._streams)), self._tree.stop, first_slice)

    def _advance(self, under_way: _UnderWay) -> bool:
        """Give the node one slice. Returns whether this thread is to go on."""
        (task, exploration), tree = under_way, self._tree
        frontier, work = task.frontier, 0.0
        if frontier.is_dropped:
            exploration.abandon(keeps_progress=False)
        elif frontier.estimate.uses_all_threads:
            with self._jobs.serving(exploration.context, frontier.subsolver.name):
                work = exploration.advance()
        else:
            work = exploration.advance()
        if not frontier.work and not exploration.is_over:
            work = max(work, frontier.estimate.setup)
        count_work(frontier.subsolver.name, work)
        if frontier.is_main:
            self._heuristics.expect(frontier.block, frontier.taken <= 1, tree.shares.is_sure_to_end(frontier.block))
            self._heuristics.charge(frontier.block, work, exploration.context.rounding_work)
        elif frontier.estimate.work is None and frontier.block.best:
            self._heuristics.charge(frontier.block, tuning.EARNING_CONCURRENT_WORK * work)
        with tree.changed:
            self._work_of_nodes += work
            if not frontier.is_main:
                frontier.estimate = exploration.outcome.report.estimate or frontier.estimate
                self._concurrent_work += work
                self._heuristic_lead -= work / tuning.CONCURRENT_PER_HEURISTIC
                tree.counts[frontier.subsolver.concurrent_counters[1]] += 1
            try:
                tree.charge(frontier, work, exploration.context.rounding_work)
            finally:  # Starting the concurrent subsolvers can be stopped, and the node must not be lost then.
                if exploration.is_over:
                    tree.finish(task, exploration.outcome)
                else:
                    self._paused.append(under_way)
                    tree.report(frontier.block, frontier)
            if exploration.outcome.lacks_memory:
                return self._make_room(frontier, exploration.outcome.open_nodes[-1][1].subsolver)
            if exploration.is_over:
                self._workspaces_of(frontier).append(exploration.context.workspace)
            if frontier.is_dropped:
                frontier.workspaces.clear()
            return True

    def _make_room(self, frontier: Frontier, name: str) -> bool:
        """A thread whose main node lacks memory leaves the work to the others. The last one drops the subsolver."""
        self._main_workspaces.clear()
        if frontier.is_main:
            self._unstarted = 0
        if frontier.is_main and self._at_work > 1:
            self._at_work -= 1
            self._tree.warnings.add("there was too little memory for all threads, so the run went on with fewer")
            return False
        self._tree.drop_for_memory(frontier, name)
        return True

    @property
    def _may_end_soon(self) -> bool:
        """Further threads call further kernels, and a short proof should not wait until those are compiled."""
        work = self._work_of_nodes + self._heuristics.work
        return work < min(tuning.SHORT_SEARCH_WORK, tuning.SHORT_SEARCH_SHARE * self._options.allowed_work)

    def _start_threads(self, under_way: _UnderWay | None) -> None:
        """A few spare nodes call for one more thread. Heuristics and concurrent subsolvers can keep all busy."""
        is_concurrent = under_way is not None and under_way.task.frontier.estimate.seconds is None
        wants_all = is_concurrent or self._heuristics.wants_threads
        for _ in range(self._unstarted if wants_all else int(self._tree.has_spare_nodes)):
            thread = threading.Thread(
                target=in_this_call(self._join), args=(watched_flag(), current_effort()), name="bqpbb"
            )
            with self._tree.changed:
                if not self._unstarted:
                    return
                if has_started(thread):
                    self._threads.append(thread)
                    self._unstarted, self._at_work = self._unstarted - 1, self._at_work + 1
                else:
                    self._unstarted = 0
                    self._tree.warnings.add("the system refused another thread, so the run went on with fewer")

    def _join(self, watched: Flag, effort: Effort) -> None:
        with one_blas_thread(), watching(watched), effort.recording(), waiting_until(self._tree.stop):
            self._work_safely(is_first=False)

    def _work_safely(self, is_first: bool) -> None:
        try:
            with contextlib.suppress(Stopped):
                self._work(is_first)
        except BaseException as failure:
            self._failures.append(failure)
            self._tree.halt(None)
