"""Climb each family of everyday models in steps of 1.5, on one thread, and flag what goes wrong at any size.

A run is flagged if its solution is behind that of a plain local search with a fifth of the time, if it ends late, or if
a step's counted work is off from the clock by more than a factor of 3. Exit 1 if any run is flagged.
"""

import argparse
import logging
import math
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from benchmarking.everyday import FAMILIES

import bqpbb
from bqpbb.jit.kernel import load_kernels
from bqpbb.search.tuning import WORK_PER_SECOND

GROWTH = 1.5
PLAIN_SHARE = 0.2  # The plain method has this share of the time limit.
MOST_WORK_ERROR = 3.0
LEAST_JUDGED_SECONDS, LEAST_JUDGED_SHARE = 0.1, 0.1  # A step with less time is too noisy to judge.
MOST_LATENESS = 0.5


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), help=f"of {', '.join(FAMILIES)}")
    parser.add_argument("--limits", type=float, nargs="+", default=[0.2, 1, 5], metavar="S")
    parser.add_argument("--sizes", type=int, nargs=2, default=[100, 300_000], metavar=("LEAST", "MOST"))
    parser.add_argument("--growth", type=float, default=GROWTH, metavar="FACTOR")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


class CountedWork(logging.Handler):
    """It keeps the work that the last run has logged for each step."""

    work: dict[str, float] = {}  # noqa: RUF012

    def emit(self, record: logging.LogRecord) -> None:
        if "work that was counted" in str(record.msg):
            self.work = dict(record.args)  # type: ignore[arg-type]


def flags_of(result: Any, plain: float, work: dict[str, float], limit: float) -> list[str]:
    flags = []
    if result.objective is None or result.objective > plain + 1e-9 * abs(plain):
        flags.append("behind")
    if result.seconds > limit + MOST_LATENESS:
        flags.append(f"late by {result.seconds - limit:.1f} s")
    for name, counted in work.items():
        seconds, expected = result.effort[name], counted / WORK_PER_SECOND
        is_judged = max(seconds, expected) > max(LEAST_JUDGED_SECONDS, LEAST_JUDGED_SHARE * limit)
        if is_judged and not 1 / MOST_WORK_ERROR <= seconds / max(expected, 1e-9) <= MOST_WORK_ERROR:
            flags.append(f"{name} counted {expected:.2f} s and took {seconds:.2f} s")
    return flags


def climb_one(family: str, size: int, limits: list[float], seed: int) -> list[bool]:
    """Print a line for each limit, and return whether each was flagged. The memory is what the solves have added."""
    if not (case := FAMILIES[family](np.random.default_rng([seed, size]), size)):
        return []
    log, counted, flagged = logging.getLogger("bqpbb"), CountedWork(), []
    log.addHandler(counted)
    log.setLevel(logging.DEBUG)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for limit in limits:
        result, plain = bqpbb.solve(case.problem, time_limit=limit, threads=1), case.plain(PLAIN_SHARE * limit)
        megabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
        flags = flags_of(result, plain, counted.work, limit)
        values = (
            f"{math.inf if result.objective is None else result.objective:12.1f} {plain:12.1f} {result.bound:12.1f}"
        )
        print(
            f"{family:12} {size:7} {case.terms:8} {limit:5} {values} {megabytes:5.0f}  {'; '.join(flags)}", flush=True
        )
        flagged.append(bool(flags))
    return flagged


def main() -> int:
    arguments, flagged = parse_arguments(), list[bool]()
    least, most = arguments.sizes
    steps = math.ceil(math.log(most / least, arguments.growth) - 1e-9)
    sizes = [min(round(least * arguments.growth**step), most) for step in range(steps + 1)]
    load_kernels()
    for family in arguments.families:  # The processes inherit what this has compiled and imported.
        case = FAMILIES[family](np.random.default_rng(0), 100)
        assert case
        case.plain(1e-3), bqpbb.solve(case.problem, time_limit=0.3, threads=1)
    print(
        f"{'family':12} {'size':>7} {'terms':>8} limit {'bqpbb':>12} {'plain':>12} {'bound':>12} {'MB':>5}", flush=True
    )
    for family in arguments.families:
        for size in sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as process:
                flagged += process.submit(climb_one, family, size, arguments.limits, arguments.seed).result()
    print(f"{sum(flagged)} of {len(flagged)} runs are flagged")
    return int(any(flagged))


if __name__ == "__main__":
    sys.exit(main())
