"""Keeping a process usable that is forked while another thread solves. Only the forking thread lives on in it."""

import contextlib
import functools
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any


def hold_during_fork(lock: Any, in_child: Callable[[], None] = lambda: None) -> None:
    """A fork waits for the lock, so the child never inherits it from a thread that is gone.

    `in_child` puts right what the lock guards. A lock that is registered later is taken earlier.
    """

    def resume_in_child() -> None:
        in_child()
        lock.release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=resume_in_child)


if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """As from Python 3.12, without the lock that all instances of a class share and that a child could inherit."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            super().__init__(function)
            self.lock = contextlib.nullcontext()
