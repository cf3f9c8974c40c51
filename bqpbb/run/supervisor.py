"""Watching a run from the caller's thread: the clock, the callback and Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from bqpbb.jit.blas import one_blas_thread
from bqpbb.jit.clock import Clock
from bqpbb.jit.stopping import Stopped
from bqpbb.run import tuning
from bqpbb.run.result import Status
from bqpbb.run.run import Run


def supervise(run: Run, clock: Clock, should_stop: Callable[[], bool]) -> Status | None:
    """Execute the run in another thread, and return why it had to be stopped, if it had."""
    failures: list[BaseException] = []
    finished = threading.Event()

    def execute() -> None:
        try:
            with one_blas_thread(), contextlib.suppress(Stopped):
                run.execute()
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    with _sigterm_as_interrupt(run.journal.is_checkpointing):
        try:
            threading.Thread(target=execute, name="bqpbb").start()
            reason = _wait(run, finished, clock, should_stop)
        except KeyboardInterrupt:
            reason = Status.INTERRUPTED
        finally:
            run.halt()
            with contextlib.suppress(KeyboardInterrupt):
                finished.wait(_grace(run))
    if failures:
        raise failures[0]
    return reason


def _grace(run: Run) -> float:
    """How long to wait for the run once it is stopped."""
    if run.client:
        return tuning.CLUSTER_GRACE
    return tuning.CERTIFICATE_GRACE if run.journal.is_certifying else max(tuning.STOP_GRACE - run.answer_seconds, 0)


def _wait(run: Run, finished: threading.Event, clock: Clock, should_stop: Callable[[], bool]) -> Status | None:
    """A large problem stops so early that its last point can be brought in."""
    while (remaining := clock.remaining() - max(run.answer_seconds - tuning.OVERTIME / 2, 0)) > 0:
        if finished.wait(min(remaining, tuning.POLL_INTERVAL)):
            return None
        run.save_if_due()
        if should_stop():
            return Status.INTERRUPTED
    return Status.TIME_LIMIT


@contextlib.contextmanager
def _sigterm_as_interrupt(wanted: bool) -> Iterator[None]:
    """Only where the signal would otherwise kill the process, and only the main thread may."""
    is_main = threading.current_thread() is threading.main_thread()
    if not wanted or not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
