"""The first call of a kernel: take its code from the cache, or wait for it to be compiled."""

import time
from collections.abc import Callable
from functools import cache as once
from typing import Any

from bqpbb.jit.clock import clock_stopped
from bqpbb.jit.native import cache, forecast, loader, stamps, tuning
from bqpbb.jit.native.names import KERNELS, KernelName, Target
from bqpbb.jit.native.notices import announce
from bqpbb.jit.native.pool import Pool, compiled_here
from bqpbb.jit.native.processor import tier
from bqpbb.jit.waiting import NotReady, wait_for

NOTICE = (
    "compiling the kernels that this problem needs, which can take a minute. They are kept for later runs. "
    "To compile all of them ahead, run `bqpbb prepare` or call `bqpbb.prepare()`"
)


class _Process:
    called: tuple[KernelName, ...] = ()
    waited = 0.0
    has_announced = False


def entry_point(kernel: KernelName, function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the compiled function. Raises `NotReady` if the call that needs it can wait no longer."""
    with clock_stopped():
        if not stamps.has_source(kernel):
            return loader.linked(compiled_here(kernel), function)
        if kernel not in _Process.called:
            _Process.called += (kernel,)
        target = Target(kernel, tier())
        return loader.linked(cache.read(target) or _compiled(target), function)


def _compiled(target: Target) -> bytes:
    def poll(timeout: float) -> bytes | None:
        began = time.monotonic()
        code = pool.code(target, timeout)
        _count_wait(time.monotonic() - began)
        return code

    (pool := _pool()).ask(target)
    try:
        return wait_for(poll, is_compiling=True)
    except NotReady as failure:
        if failure.is_late:  # Whoever has missed a deadline wants to miss no other.
            pool.compile_later(_targets([*forecast.chances(_Process.called), *KERNELS]))
        raise


@once
def _pool() -> Pool:
    cache.remove_unused(tier())
    return Pool(_likely)


def _likely() -> list[Target]:
    chances = forecast.chances(_Process.called)
    return _targets([kernel for kernel, chance in chances.items() if chance >= tuning.LEAST_CHANCE])


def _targets(kernels: list[KernelName]) -> list[Target]:
    return [Target(one, tier()) for one in dict.fromkeys(kernels) if one in KERNELS and stamps.has_source(one)]


def _count_wait(seconds: float) -> None:
    _Process.waited += seconds
    if _Process.waited > tuning.ANNOUNCED_SECONDS and not _Process.has_announced:
        _Process.has_announced = True
        announce(NOTICE)
