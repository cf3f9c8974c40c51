"""Putting all threads at the jobs of one node, for as long as its slice lasts."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from bqpbb.jit.arrays import Flag
from bqpbb.jit.effort import OTHER, WAITING, charged_to
from bqpbb.jit.stopping import Stopped
from bqpbb.search.context import Context, Job


class JobPool:
    def __init__(self, stop: Flag) -> None:
        self._stop, self._changed = stop, threading.Condition()
        self._jobs: deque[Job] = deque()
        self._failures: list[BaseException] = []
        self._running, self._name = 0, OTHER
        self._in_use = threading.Lock()

    @contextlib.contextmanager
    def serving(self, context: Context, name: str) -> Iterator[None]:
        """Within this, all threads run the context's jobs, unless they serve another. Their time goes to that name."""
        if not self._in_use.acquire(blocking=False):
            yield
            return
        context.job_pool, self._name = self._run, name
        try:
            yield
        finally:
            context.job_pool = None
            with self._changed:
                self._in_use.release()
                self._changed.notify_all()

    def help(self) -> bool:
        """Run jobs until the present slice ends. Returns False at once if there is none."""
        if was_in_use := self._in_use.locked():
            self._work_until(lambda: not self._in_use.locked())
        return was_in_use

    def _run(self, jobs: Sequence[Job]) -> None:
        """Return once all are done. `Stopped` is raised only if some job was left out."""
        with self._changed:
            self._jobs.extend(jobs)
            self._changed.notify(len(jobs) - 1)
        self._work_until(lambda: not self._running)
        if failures := self._failures:
            self._failures = []
            raise failures[0]

    def _work_until(self, is_over: Callable[[], bool]) -> None:
        while True:
            with charged_to(WAITING), self._changed:
                self._changed.wait_for(lambda: self._jobs or is_over())
                if not self._jobs:
                    return
                job, self._running = self._jobs.popleft(), self._running + 1
            try:
                if self._stop[0]:
                    raise Stopped
                with charged_to(self._name):
                    job()
            except BaseException as failure:
                self._failures.append(failure)
            with self._changed:
                self._running -= 1
                if not (self._running or self._jobs):
                    self._changed.notify_all()
