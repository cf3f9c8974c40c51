"""Watching a run from the caller's thread: the clock, the callback and Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from bqpbb.jit.clock import Clock, seconds_stopped
from bqpbb.memory import has_started
from bqpbb.run import tuning
from bqpbb.run.result import Status
from bqpbb.run.run import Run


def supervise(run: Run, clock: Clock, should_stop: Callable[[], bool]) -> Status | None:
    """Execute the run in another thread, and return why it had to be stopped, if it had. Its work has then ended."""
    failures: list[BaseException] = []
    finished = threading.Event()

    def execute() -> None:
        try:
            run.execute()
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    thread, reason = threading.Thread(target=execute, name="bqpbb"), None
    with _sigterm_as_interrupt(run.journal.is_checkpointing):
        try:
            if has_started(thread):
                while not (reason := _out_of_time(run, clock)) and not finished.wait(_pause(run, clock)):
                    if reason := _look(run, should_stop):
                        break
            else:
                reason = _execute_here(run, clock, should_stop)
        except KeyboardInterrupt:
            reason = Status.INTERRUPTED
        finally:
            run.halt()
            with contextlib.suppress(KeyboardInterrupt):  # A second Ctrl-C does not wait.
                _await_end(thread, run, is_interrupted=reason == Status.INTERRUPTED)
    if failures:
        raise failures[0]
    return reason


def _execute_here(run: Run, clock: Clock, should_stop: Callable[[], bool]) -> Status | None:
    """The system has refused a thread, so the run watches itself between its slices of work."""
    reason, due, caller = None, 0.0, threading.current_thread()

    def poll() -> None:
        nonlocal reason, due
        if not reason and clock.seconds() >= due and threading.current_thread() is caller:
            due = clock.seconds() + tuning.POLL_INTERVAL
            if reason := _out_of_time(run, clock) or _look(run, should_stop):
                run.halt()

    run.poll = poll
    run.execute()
    return reason


def _seconds_left(run: Run, clock: Clock) -> float:
    """A large problem stops so early that its last point can be brought in."""
    return clock.remaining() - max(run.answer_seconds - tuning.OVERTIME / 2, 0)


def _pause(run: Run, clock: Clock) -> float:
    return max(min(_seconds_left(run, clock), tuning.POLL_INTERVAL), 0)


def _out_of_time(run: Run, clock: Clock) -> Status | None:
    return Status.TIME_LIMIT if _seconds_left(run, clock) <= 0 else None


def _look(run: Run, should_stop: Callable[[], bool]) -> Status | None:
    with contextlib.suppress(MemoryError):  # The last checkpoint stays, and the next may fit.
        run.save_if_due()
    return Status.INTERRUPTED if should_stop() else None


def _await_end(thread: threading.Thread, run: Run, is_interrupted: bool) -> None:
    """Compiling cannot be stopped and may take a minute, so an interrupt does not wait for that."""
    patience = Clock(tuning.CLUSTER_GRACE if run.client else None)
    while thread.is_alive() and patience.remaining() > 0:
        thread.join(tuning.POLL_INTERVAL)
        if is_interrupted and seconds_stopped() > tuning.COMPILING_GRACE:
            return


@contextlib.contextmanager
def _sigterm_as_interrupt(wanted: bool) -> Iterator[None]:
    """Treat SIGTERM like Ctrl-C where it would otherwise kill the process. Only the main thread may do so."""
    is_main = threading.current_thread() is threading.main_thread()
    if not wanted or not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
