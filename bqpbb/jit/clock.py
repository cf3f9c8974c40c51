"""Time that stands still while a call waits for kernels or libraries, so that this never counts against `time_limit`.

Each call has a time of its own, so one that waits does not prolong the others. It may also have a deadline on the wall
clock, for which nothing stands still.
"""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

from bqpbb.jit.forking import hold_during_fork

_lock = threading.Lock()


@dataclass
class Pauses:
    under_way: int = 0
    since: float = 0.0
    seconds: float = 0.0

    def now(self) -> float:
        with _lock:
            return (self.since if self.under_way else time.perf_counter()) - self.seconds


class Timing(NamedTuple):
    pauses: Pauses
    deadline: float = math.inf  # This is a value of `time.perf_counter`.


_OUTSIDE_CALLS = Timing(Pauses())
timing = ContextVar("timing", default=_OUTSIDE_CALLS)


def _end_pauses() -> None:
    """In a forked child, the threads that have stopped the clock are gone and will never start it again."""
    for pauses in (_OUTSIDE_CALLS.pauses, timing.get().pauses):
        if pauses.under_way:
            pauses.seconds += time.perf_counter() - pauses.since
            pauses.under_way = 0


hold_during_fork(_lock, _end_pauses)


def timing_of_call(wall_seconds: float | None) -> Timing:
    """A call within another one shares its pauses, and cannot outlast its deadline."""
    outer, deadline = timing.get(), math.inf if wall_seconds is None else time.perf_counter() + wall_seconds
    return Timing(Pauses() if outer is _OUTSIDE_CALLS else outer.pauses, min(deadline, outer.deadline))


@contextlib.contextmanager
def clock_stopped() -> Iterator[None]:
    pauses = timing.get().pauses
    with _lock:
        if not pauses.under_way:
            pauses.since = time.perf_counter()
        pauses.under_way += 1
    try:
        yield
    finally:
        with _lock:
            pauses.under_way -= 1
            if not pauses.under_way:
                pauses.seconds += time.perf_counter() - pauses.since


def is_clock_stopped() -> bool:
    return timing.get().pauses.under_way > 0


def now() -> float:
    return timing.get().pauses.now()


def seconds_to_deadline() -> float:
    return timing.get().deadline - time.perf_counter()


class Clock:
    def __init__(self, limit: float | None) -> None:
        self._pauses, self._deadline = timing.get()
        self._began, self._limit = self._pauses.now(), math.inf if limit is None else limit

    def seconds(self) -> float:
        return self._pauses.now() - self._began

    def leave_out(self, seconds: float) -> None:
        self._began += seconds

    def remaining(self) -> float:
        """Return the seconds until the limit or the call's deadline, whichever comes first."""
        return min(self._limit - self.seconds(), self._deadline - time.perf_counter())
