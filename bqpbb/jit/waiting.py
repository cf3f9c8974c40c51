"""Waiting for what is compiled or imported at its first use. A deadline or an interrupt ends the wait, not the work."""

import contextlib
import importlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextvars import ContextVar
from functools import cache
from typing import Any, ParamSpec, TypeVar

from bqpbb.jit.arrays import Flag, new_flag
from bqpbb.jit.clock import clock_stopped, seconds_to_deadline, timing, timing_of_call
from bqpbb.jit.forking import hold_during_fork
from bqpbb.jit.stopping import Stopped
from bqpbb.memory import has_started

Value = TypeVar("Value")
Parameters = ParamSpec("Parameters")

_POLL_INTERVAL = 0.02

_importing = threading.RLock()  # A fork waits for it, so that the child gets no half of a library.
hold_during_fork(_importing)


class NotReady(Stopped):
    """A wait was given up. Any call of a kernel can raise this, so the step under way may be left half done."""

    def __init__(self, is_late: bool) -> None:
        super().__init__()
        self.is_late = is_late  # The deadline has passed, rather than the caller interrupted.


class Waits:
    """The waits of one call, over all its threads."""

    def __init__(self) -> None:
        self.is_cancelled = self.has_given_up = self.has_compiled = False
        self.before_giving_up: Callable[[], None] = lambda: None  # It must take no lock.
        self.meanwhile: Callable[[], None] = lambda: None  # The caller's own thread calls this while it waits.
        self.caller, self.waiting = threading.current_thread(), list[threading.Thread]()


_waits: ContextVar[Waits | None] = ContextVar("waits", default=None)
_NEVER_RAISED, _needless = new_flag(), ContextVar[Flag]("needless")


@contextlib.contextmanager
def timed_call(wall_seconds: float | None) -> Iterator[Waits]:
    """Within this, the thread has a time of its own, and waits no longer than these seconds."""
    with _set(timing, timing_of_call(wall_seconds)), _set(_waits, waits := Waits()):
        try:
            yield waits
        finally:  # These refer to the run, whose arrays would otherwise stay until the garbage collector comes.
            waits.meanwhile = waits.before_giving_up = lambda: None


def waiting_until(stop: Flag) -> contextlib.AbstractContextManager[None]:
    """Within this, the thread also gives up a wait once the flag is raised. The rest of the call goes on."""
    return _set(_needless, stop)


def current_waits() -> Waits:
    return _waits.get() or Waits()


def in_this_call(function: Callable[Parameters, Value]) -> Callable[Parameters, Value]:
    """Return the function for a further thread, which then shares the time and the waits of this one."""
    own_timing, waits = timing.get(), _waits.get()

    def carried(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Value:
        with _set(timing, own_timing), _set(_waits, waits):
            return function(*arguments, **keywords)

    return carried


def wait_for(poll: Callable[[float], Value | None], is_compiling: bool = False) -> Value:
    """Call `poll` with a timeout until it returns something."""
    waits, thread = current_waits(), threading.current_thread()
    waits.has_compiled |= is_compiling
    waits.waiting.append(thread)
    try:
        while True:
            value = poll(0.0 if waits.is_cancelled else max(min(_POLL_INTERVAL, seconds_to_deadline()), 0.0))
            if value is not None:
                return value
            if waits.is_cancelled or seconds_to_deadline() <= 0:
                waits.has_given_up = True
                waits.before_giving_up()
                raise NotReady(is_late=seconds_to_deadline() <= 0)
            if _needless.get(_NEVER_RAISED)[0]:
                raise NotReady(is_late=False)
            if thread is waits.caller:
                waits.meanwhile()
    finally:
        waits.waiting.remove(thread)


def pause_while_others_wait() -> None:
    """The clock stands still while a thread waits, so the other threads leave their cores to the compiler."""
    while (waits := _waits.get()) and waits.waiting:
        time.sleep(_POLL_INTERVAL / 4)


@cache
def imported(name: str) -> Any:
    """Import a large library at its first use. As with compiling, only a deadline on the wall clock counts that."""
    outcome: Future[Any] = Future()

    def load() -> None:
        try:
            with _importing:
                outcome.set_result(importlib.import_module(name))
        except BaseException as failure:
            outcome.set_exception(failure)

    with clock_stopped():
        if not has_started(threading.Thread(target=load, name="bqpbb import", daemon=False)):
            load()
        return wait_for(lambda timeout: outcome.result() if wait([outcome], timeout).done else None)


@contextlib.contextmanager
def _set(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
