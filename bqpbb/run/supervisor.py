"""Watching a run from the caller's thread: the clock, the callback and Ctrl-C."""

import contextlib
import math
import signal
import threading
from collections.abc import Callable, Iterator

from bqpbb.jit.clock import Clock, now
from bqpbb.jit.waiting import NotReady, Waits, current_waits, in_this_call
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

    thread, reason, waits = threading.Thread(target=in_this_call(execute), name="bqpbb"), None, current_waits()
    waits.before_giving_up = run.raise_stop_flags
    with _sigterm_as_interrupt(run.journal.is_checkpointing):
        try:
            if has_started(thread):
                while not (reason := _out_of_time(run, clock)) and not finished.wait(_pause(run, clock)):
                    if reason := _look(run, should_stop):
                        break
            else:
                reason = _execute_here(run, clock, should_stop)
        except KeyboardInterrupt:
            reason, waits.is_cancelled = Status.INTERRUPTED, True
        except BaseException:
            waits.is_cancelled = True
            raise
        finally:
            with contextlib.suppress(KeyboardInterrupt):  # A second Ctrl-C does not wait.
                _await_end(thread, run, waits)
    if failures:
        raise failures[0]
    return why_given_up(waits) or reason


def why_given_up(waits: Waits) -> Status | None:
    if waits.is_cancelled:
        return Status.INTERRUPTED
    return Status.TIME_LIMIT if waits.has_given_up else None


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
    """A run that waits for the compiler has nothing new, and may hold locks."""
    waits = current_waits()
    if waits.waiting:
        waits.meanwhile()
    elif run.can_answer(tuning.POLL_INTERVAL):
        with contextlib.suppress(MemoryError, NotReady):  # The last checkpoint stays, and the next may succeed.
            run.save_if_due()
        waits.is_cancelled |= should_stop()
    return Status.INTERRUPTED if waits.is_cancelled else None


def _await_end(thread: threading.Thread, run: Run, waits: Waits) -> None:
    """A run whose time is up may still wait for kernels, with which it sets up its search. Ctrl-C ends that."""
    latest = now() + (tuning.CLUSTER_GRACE if run.client else math.inf)
    try:
        run.halt()
        while thread.is_alive() and now() < latest:
            thread.join(tuning.POLL_INTERVAL)
            if waits.waiting:
                waits.meanwhile()
    except BaseException:
        waits.is_cancelled = True
        raise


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
