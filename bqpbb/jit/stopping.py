"""Work that another thread can stop, by raising a flag."""

import contextlib
from collections.abc import Generator, Iterator
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import Flag, new_flag

Value = TypeVar("Value")
Sliced: TypeAlias = Generator[float, None, Value]  # Long work yields the work of each slice, and returns its result.

_SLICE_WORK = 1 << 30  # multiplications between two looks at the flag
_NEVER_RAISED, _watched = new_flag(), ContextVar[Flag]("watched")


class Stopped(Exception):
    """The run was stopped. A node that was under way stays open."""


def check(stop: Flag) -> None:
    if stop[0]:
        raise Stopped


@contextlib.contextmanager
def watching(stop: Flag) -> Iterator[None]:
    """Within this, `leave_if_stopped` looks at that flag, so that basic steps need not each be handed one."""
    token = _watched.set(stop)
    try:
        yield
    finally:
        _watched.reset(token)


def watched_flag() -> Flag:
    return _watched.get(_NEVER_RAISED)


def leave_if_stopped() -> None:
    """For steps that take a noticeable time on a large problem, and leave nothing half done."""
    if watched_flag()[0]:
        raise Stopped


def product(left: NDArray[Any], right: NDArray[Any], stop: Flag) -> NDArray[Any]:
    """left @ right, a slice of rows at a time."""
    if len(left) * right.size <= _SLICE_WORK:
        return np.asarray(left @ right)
    result = np.empty((len(left), right.shape[1]), np.result_type(left, right))
    right, rows = right.astype(result.dtype, copy=False), max(_SLICE_WORK // right.size, 64)
    for first in range(0, len(left), rows):
        check(stop)
        result[first : first + rows] = left[first : first + rows] @ right
    return result


def in_one_go(slices: Sliced[Value]) -> Value:
    """Run all the slices without a pause, and return their result."""
    while True:
        try:
            next(slices)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
