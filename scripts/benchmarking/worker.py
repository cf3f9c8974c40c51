"""A contestant's own process, which runs one instance for each request. Its bqpbb may be that of any commit."""

import contextlib
import os
import pickle
import re
import sys
import time
from functools import cache, partial
from pathlib import Path
from typing import Any

import bqpbb
from benchmarking.instances import Instance

_OF_LISTS = ("time_limit", "threads", "seed", "without")


def run(instance: Instance, options: dict[str, Any]) -> dict[str, Any]:
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # starts the peak of memory afresh
    began = time.perf_counter()
    posed = instance.load()
    record = {"read_seconds": time.perf_counter() - began}
    if peer := options.pop("peer", None):
        from benchmarking.peers import PEERS

        result = PEERS[peer](posed, options["time_limit"], options["threads"], options["seed"])
        record["seconds"] = result.seconds
    else:
        result = _solve(posed, options, record)
    x = result.x if result.x is None or isinstance(result.x, dict) else result.x.tolist()
    record |= {name: getattr(result, name) for name in ("objective", "bound", "nodes", "stats")}
    return record | {"status": str(result.status), "x": x, "megabytes": _peak_megabytes()}


def _solve(posed: Any, options: dict[str, Any], record: dict[str, Any]) -> Any:
    solve = partial(bqpbb.solve, posed) if isinstance(posed, bqpbb.Problem) else posed.solve
    if count := options.pop("best", None):
        solve, options = (
            partial(bqpbb.best_solutions, posed, count),
            {name: options[name] for name in _OF_LISTS if name in options},
        )
    if options.get("cluster"):
        options["cluster"] = _cluster(options["threads"])
    began, before = time.perf_counter(), time.process_time()
    result = solve(**options)
    record |= {"seconds": time.perf_counter() - began, "processor_seconds": time.process_time() - before}
    record["rejection"] = "" if getattr(result, "is_complete", True) else "the list is not complete"
    if path := options.get("certificate"):
        began, threads = time.perf_counter(), options["threads"]
        verdict = bqpbb.verify(getattr(posed, "problem", posed), path, threads=threads)
        record |= {"check_seconds": time.perf_counter() - began, "certificate_bytes": Path(path).stat().st_size}
        record["rejection"] = "" if verdict else f"its certificate is rejected: {verdict.reason}"
    return result


@cache
def _cluster(workers: int) -> Any:
    from distributed import Client

    from bqpbb.cluster.connection import connected
    from bqpbb.models.random_instances import random_maxcut

    client: Client = _KEPT_OPEN.enter_context(connected("local", workers))
    bqpbb.solve(random_maxcut(200, 0.5, "unit", 0), cluster=client, time_limit=2.5)  # every worker loads its kernels
    return client


def _peak_megabytes() -> float | None:
    try:
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    except OSError:
        return None
    return int(peak[1]) / 1024 if peak else None


def _load_kernels() -> None:
    """So that no run pays for that, nor for importing HiGHS, igraph or CP-SAT."""
    import igraph  # noqa: F401
    import ortools.sat.python.cp_model  # noqa: F401

    from bqpbb.jit.kernel import load_kernels
    from bqpbb.models.random_instances import torus

    load_kernels()
    bqpbb.solve(torus(30, 2, "gaussian", 0), time_limit=1)


_KEPT_OPEN = contextlib.ExitStack()

if __name__ == "__main__":
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must not get among the replies
    with _KEPT_OPEN, contextlib.suppress(EOFError):
        _load_kernels()
        while True:
            fields, options = pickle.load(sys.stdin.buffer)
            pickle.dump(run(Instance(*fields), options), replies)
            replies.flush()
