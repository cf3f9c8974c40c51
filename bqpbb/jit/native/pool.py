"""The child processes that compile, and which kernel each of them gets next. One thread attends to each child.

A run needs its kernels one after the other. So while it waits for one, the other cores compile those that it will
probably need next.
"""

import atexit
import contextlib
import importlib
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator

from bqpbb.jit.native import cache, claims, tuning
from bqpbb.jit.native.child import Child
from bqpbb.jit.native.names import KernelName, Target
from bqpbb.jit.native.processor import tier
from bqpbb.limits import usable_cores
from bqpbb.memory import affordable, has_started


def compiled_here(kernel: KernelName) -> bytes:
    code: bytes = importlib.import_module("bqpbb.jit.compiler.backend").compiled(kernel)
    return code


class Pool:
    def __init__(self, forecast: Callable[[], Iterable[Target]] = tuple, size: int | None = None) -> None:
        """`forecast` gives the kernels that will probably be asked for, the most urgent first."""
        self._forecast = forecast
        room = affordable(usable_cores() * tuning.CHILD_BYTES) // tuning.CHILD_BYTES
        self._size = size or max(int(room), 1)
        self._changed = threading.Condition()
        self._asked: dict[Target, float] = {}  # Each has the time until which another process's claim is heeded.
        self._later: list[Target] = []
        self._running: set[Target] = set()
        self._done: dict[Target, bytes | Exception] = {}
        self._threads: set[threading.Thread] = set()
        self._children: set[Child] = set()
        self._idle = self._failures = 0
        self._is_closed = False
        _pools.append(self)

    def ask(self, target: Target) -> None:
        with self._changed:
            if target not in self._done:
                self._asked.setdefault(target, time.monotonic() + tuning.CLAIM_SECONDS)
                self._wake()

    def compile_later(self, targets: Iterable[Target]) -> None:
        """Compile these when nothing is more urgent, though nobody waits for them."""
        with self._changed:
            self._later = list(targets)
            self._wake()

    def code(self, target: Target, timeout: float) -> bytes | None:
        """Wait for a kernel, and return None if it is not ready in time."""
        with self._changed:
            if target not in self._asked:
                self.ask(target)
            if not (is_alone := not self._threads):
                self._changed.wait_for(lambda: target in self._done, timeout)
            is_alone &= target not in self._done
        if is_alone:  # The system has refused a thread.
            self._finish(target, self._stored(target, self._compiled(target)))
        with self._changed:
            if isinstance(outcome := self._done.get(target), Exception):
                del self._done[target]
                raise outcome
            return outcome

    def close(self) -> None:
        with self._changed:
            self._is_closed, threads = True, list(self._threads)
            for child in self._children:
                child.kill()
            self._changed.notify_all()
        for thread in threads:
            thread.join()
        _pools.remove(self)

    def disown(self) -> None:
        """In a forked process the threads are gone, and the children are another's."""
        for child in self._children:
            child.disown()
        self._changed = threading.Condition()
        self._asked, self._later, self._running, self._threads, self._children = {}, [], set(), set(), set()
        self._idle = 0

    def _wake(self) -> None:
        self._changed.notify_all()
        if not self._is_closed and not self._idle and len(self._threads) < self._size and any(self._candidates()):
            thread = threading.Thread(target=self._attend, name="bqpbb compiler", daemon=True)
            if has_started(thread):
                self._threads.add(thread)
                self._idle += 1

    def _candidates(self) -> Iterator[Target]:
        """One child is kept for what is asked for, so that a wrong guess holds nobody up."""
        yield from [target for target in self._asked if target not in self._running]
        if len(self._running - self._asked.keys()) < min(max(self._size - 1, 1), tuning.MOST_GUESSES):
            for target in (*(self._forecast() if self._asked else ()), *self._later):
                if target not in self._running and target not in self._done and target not in self._asked:
                    yield target

    def _take(self) -> Target | None:
        """Wait for a kernel to compile. Return None if the thread is no longer needed, and count it as gone."""
        with self._changed:
            leaving = time.monotonic() + tuning.IDLE_SECONDS
            while not self._is_closed and (self._asked or time.monotonic() < leaving):
                for target in self._candidates():
                    is_ours = claims.claim(target) or time.monotonic() > self._asked.get(target, float("inf"))
                    if is_ours and (code := cache.read(target)):
                        self._finish(target, code)
                    elif is_ours:
                        self._running.add(target)
                        self._idle -= 1
                        self._wake()
                        return target
                self._changed.wait(tuning.CLAIM_INTERVAL)
            self._idle -= 1
            self._threads.discard(threading.current_thread())
            return None

    def _attend(self) -> None:
        children: dict[str, Child] = {}
        while target := self._take():
            outcome = self._stored(target, self._compiled(target, children))
            with self._changed:
                self._idle += 1
                self._finish(target, outcome)
        self._dismiss(children)

    def _compiled(self, target: Target, children: dict[str, Child] | None = None) -> bytes | Exception:
        """Where no child can do it, this process compiles. That also shows the true error of a faulty kernel."""
        try:
            while children is not None and self._failures < tuning.MOST_FAILURES and not self._is_closed:
                try:
                    code = self._child_for(target.tier, children).compile(target.kernel)
                except OSError:
                    self._dismiss(children)
                    self._failures += 1
                else:
                    self._failures = 0
                    return code
            if self._is_closed or target.tier != tier():
                raise OSError(f"no child process could compile {target.kernel} for {target.tier} processors")
            return compiled_here(target.kernel)
        except Exception as error:
            return error

    def _child_for(self, tier: str, children: dict[str, Child]) -> Child:
        if tier not in children:
            self._dismiss(children)
            with self._changed:
                if self._is_closed:
                    raise OSError("the process is ending")
                children[tier] = Child(tier)
                self._children.add(children[tier])
        return children[tier]

    def _dismiss(self, children: dict[str, Child]) -> None:
        while children:
            (child := children.popitem()[1]).close()
            with self._changed:
                self._children.discard(child)

    def _stored(self, target: Target, outcome: bytes | Exception) -> bytes | Exception:
        if isinstance(outcome, bytes):
            with contextlib.suppress(OSError):  # The process can do without the cache.
                cache.write(target, outcome)
        return outcome

    def _finish(self, target: Target, outcome: bytes | Exception) -> None:
        with self._changed:
            claims.release(target)
            self._done[target] = outcome
            self._asked.pop(target, None)
            self._running.discard(target)
            self._changed.notify_all()


_pools: list[Pool] = []


@atexit.register
def _close_all() -> None:
    for pool in list(_pools):
        pool.close()


def _disown_all() -> None:
    for pool in _pools:
        pool.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
