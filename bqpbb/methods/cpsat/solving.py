"""A call of CP-SAT that can be stopped."""

import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from bqpbb.memory import submitted
from bqpbb.methods.cpsat import tuning


def solve_while(is_wanted: Callable[[], bool], solver: Any, model: Any, callback: Any = None) -> tuple[Any, bool]:
    """Solve in another thread, so that this one can ask and notice Ctrl-C.

    Returns the status, and whether Ctrl-C came.
    """
    solver.parameters.catch_sigint_signal = False  # CP-SAT would take Ctrl-C from Python for good.
    was_interrupted = False
    with ThreadPoolExecutor(1) as pool:
        if not (solving := submitted(pool, solver.solve, model, callback)):
            raise MemoryError("no thread can be started for CP-SAT")
        try:
            while not solving.done() and is_wanted():
                wait([solving], tuning.POLL_INTERVAL)
        except KeyboardInterrupt:
            was_interrupted = True
        finally:
            while not solving.done():  # A request that comes before the search has begun is lost.
                with contextlib.suppress(KeyboardInterrupt):
                    solver.stop_search()
                    wait([solving], tuning.POLL_INTERVAL)
    return solving.result(), was_interrupted
