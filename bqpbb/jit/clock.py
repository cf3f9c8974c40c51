"""Time that stands still while kernels are compiled or loaded, so that this never counts against a limit."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from bqpbb.jit.forking import hold_during_fork


class _Pauses:
    """Those of the whole process, since compiling holds the GIL and so holds up every run."""

    lock = threading.Lock()
    under_way = 0
    since = seconds = 0.0


def _end_pauses() -> None:
    """In a forked child, the threads that have stopped the clock are gone and will never start it again."""
    if _Pauses.under_way:
        _Pauses.seconds += time.perf_counter() - _Pauses.since
        _Pauses.under_way = 0


hold_during_fork(_Pauses.lock, _end_pauses)


@contextlib.contextmanager
def clock_stopped() -> Iterator[None]:
    with _Pauses.lock:
        if not _Pauses.under_way:
            _Pauses.since = time.perf_counter()
        _Pauses.under_way += 1
    try:
        yield
    finally:
        with _Pauses.lock:
            _Pauses.under_way -= 1
            if not _Pauses.under_way:
                _Pauses.seconds += time.perf_counter() - _Pauses.since


def is_clock_stopped() -> bool:
    return _Pauses.under_way > 0


def seconds_stopped() -> float:
    """The length so far of the present pause."""
    return time.perf_counter() - _Pauses.since if is_clock_stopped() else 0.0


def now() -> float:
    with _Pauses.lock:
        return (_Pauses.since if _Pauses.under_way else time.perf_counter()) - _Pauses.seconds


class Clock:
    def __init__(self, limit: float | None) -> None:
        self._began, self._limit = now(), math.inf if limit is None else limit

    def seconds(self) -> float:
        return now() - self._began

    def leave_out(self, seconds: float) -> None:
        self._began += seconds

    def remaining(self) -> float:
        return self._limit - self.seconds()
