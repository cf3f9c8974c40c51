"""Accounting for a run's time: each moment of each of its threads is charged to the name of one step."""

import contextlib
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping
from contextvars import ContextVar
from typing import TypeVar

from bqpbb.jit.clock import now

Value = TypeVar("Value")

OTHER = "other"  # is charged with what no named step takes, such as keeping the tree
WAITING = "waiting"  # is charged like a step, but is left out of the totals


class _Ledger:
    """The account of one thread, which alone writes to it."""

    def __init__(self, name: str) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.name, self.since = name, now()
        self.is_locked = False  # whether inner steps are charged to the present name

    def switch_to(self, name: str) -> None:
        moment = now()
        self.seconds[self.name] += moment - self.since
        self.name, self.since = name, moment


class Effort:
    """The seconds of one run, summed over its threads."""

    def __init__(self) -> None:
        self._parts: list[Mapping[str, float]] = []
        self.work: dict[str, float] = defaultdict(float)  # The steps have counted this. It is only for the log.

    @contextlib.contextmanager
    def recording(self, name: str = OTHER) -> Iterator[None]:
        """Within this, the calling thread works for this run."""
        ledger = _Ledger(name)
        self.add(ledger.seconds)
        token = _current.set((self, ledger))
        try:
            yield
        finally:
            ledger.switch_to(name)
            _current.reset(token)

    def add(self, seconds: Mapping[str, float]) -> None:
        self._parts.append(seconds)

    def totals(self) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        for part in self._parts:
            for name, seconds in dict(part).items():
                totals[name] += seconds
        totals.pop(WAITING, None)
        return dict(totals)


_current: ContextVar[tuple[Effort, _Ledger] | None] = ContextVar("effort", default=None)


def current_effort() -> Effort:
    """That of the calling thread's run, to be handed to a further thread. Outside a run it is a new one."""
    current = _current.get()
    return current[0] if current else Effort()


def count_work(name: str, work: float) -> None:
    if current := _current.get():
        current[0].work[name] += work


class charged_to:
    """Within this, time goes to the given name rather than to the step around it.

    With `is_whole`, so does the time of the steps inside, as when a heuristic calls an exact method.
    """

    def __init__(self, name: str, is_whole: bool = False) -> None:
        self._name, self._is_whole = name, is_whole

    def __enter__(self) -> None:
        current = _current.get()
        self._ledger = None if current is None or current[1].is_locked else current[1]
        if self._ledger:
            self._outer = self._ledger.name
            self._ledger.switch_to(self._name)
            self._ledger.is_locked = self._is_whole

    def __exit__(self, *failure: object) -> None:
        if self._ledger:
            self._ledger.is_locked = False
            self._ledger.switch_to(self._outer)


def slices_charged_to(name: str, slices: Generator[float, None, Value]) -> Generator[float, None, Value]:
    """Pass the slices on, and charge their time to the name. `charged_to` must never stay open across a `yield`."""
    with contextlib.closing(slices):
        while True:
            with charged_to(name):
                try:
                    work = next(slices)
                except StopIteration as end:
                    return end.value  # type: ignore[no-any-return]
            yield work
