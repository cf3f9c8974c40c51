"""Holding BLAS to one thread while ours work, since they fill the cores themselves."""

import contextlib
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from bqpbb.jit.forking import hold_during_fork

_lock = threading.Lock()
_holders: list[None] = []
_earlier: list[int] = []  # each library's threads before the first holder came
hold_during_fork(_lock)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """MKL's limit is per thread, so each of ours sets it. OpenBLAS has just one, so the last to leave lifts it."""
    with _lock:
        if not _holders:
            _earlier[:] = [library.get_num_threads() for library in _libraries()]
        _holders.append(None)
        for library in _libraries():
            _set_threads(library, 1)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            for library, threads in zip(_libraries(), [] if _holders else _earlier, strict=False):
                _set_threads(library, threads)


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_threads(library: Any, threads: int) -> None:
    """From threadpoolctl 3.8, the thread that set OpenBLAS's limit owns it, and what others ask is ignored."""
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(threads)
    release(force=True)
