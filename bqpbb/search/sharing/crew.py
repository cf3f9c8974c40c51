"""All threads at the jobs of one, for as long as its turn lasts."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from bqpbb.jit.arrays import Flag
from bqpbb.jit.effort import OTHER, WAITING, charged_to
from bqpbb.jit.stopping import check

Job = Callable[[], None]


class Crew:
    def __init__(self, stop: Flag) -> None:
        self._stop, self._changed = stop, threading.Condition()
        self._jobs: deque[Job] = deque()
        self._failures: list[BaseException] = []
        self._running, self.is_called, self._name = 0, False, OTHER

    @contextlib.contextmanager
    def called(self, name: str) -> Iterator[None]:
        """The jobs are charged to that name."""
        self.is_called, self._name = True, name
        try:
            yield
        finally:
            with self._changed:
                self.is_called = False
                self._changed.notify_all()

    def share(self, jobs: Sequence[Job]) -> None:
        """Returns once all are done, or raises `Stopped`."""
        with self._changed:
            self._jobs.extend(jobs)
            self._changed.notify(len(jobs) - 1)
        self._work_until(lambda: not self._running)
        if failures := self._failures:
            self._failures = []  # a lack of memory ends only the rival whose jobs these were
            raise failures[0]
        check(self._stop)

    def help(self) -> bool:
        """False if no help is wanted."""
        if was_called := self.is_called:
            self._work_until(lambda: not self.is_called)
        return was_called

    def _work_until(self, is_over: Callable[[], bool]) -> None:
        while True:
            with charged_to(WAITING), self._changed:
                self._changed.wait_for(lambda: self._jobs or is_over())
                if not self._jobs:
                    return
                job, self._running = self._jobs.popleft(), self._running + 1
            try:
                if not self._stop[0]:
                    with charged_to(self._name):
                        job()
            except BaseException as failure:
                self._failures.append(failure)
            with self._changed:
                self._running -= 1
                if not (self._running or self._jobs):
                    self._changed.notify_all()
