"""Solve each instance of a folder without and with a certificate, check it, and report times and sizes."""

import argparse
import sys
import tempfile
import time
from itertools import groupby
from pathlib import Path

import numpy as np
from benchmark import Instance, listed_instances

import bqpbb


def measure(instance: Instance, threads: int, path: Path) -> tuple[bool, float, float, float, float]:
    problem = bqpbb.read(instance.path, instance.format)
    plain = bqpbb.solve(problem, threads=threads)
    certified = bqpbb.solve(problem, threads=threads, certificate=path)
    began = time.perf_counter()
    verdict = bqpbb.verify(problem, path)
    is_right = verdict.status == "optimal" and (
        instance.known != "optimal" or abs(verdict.objective - instance.value) <= 1e-6
    )
    if not is_right:
        print(f"{instance.path.name}: {verdict}")
    return is_right, plain.seconds, certified.seconds, time.perf_counter() - began, path.stat().st_size / 1e6


def report(name: str, runs: list[tuple[bool, float, float, float, float]]) -> None:
    right, plain, certified, check, megabytes = np.sum(runs, axis=0)
    times = f"{plain:>9.2f}{certified:>11.2f}{check:>9.2f}{certified / plain:>14.2f}{check / plain:>14.1f}"
    print(
        f"{name:<12}{f'{right:.0f}/{len(runs)}':>9}{times}{megabytes:>9.1f}{max(run[-1] for run in runs):>9.1f}",
        flush=True,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--match", default="", metavar="REGEX", help="only the file names that match")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    bqpbb.solve(bqpbb.Problem.qubo([[1]]))  # loads the kernels
    print("family       verified  solve s  certify s  check s  certify/solve  check/solve       MB  largest")
    everything = []
    with tempfile.TemporaryDirectory() as folder:
        for family, instances in groupby(
            listed_instances(arguments.folder.resolve(), arguments.match), lambda each: each.family
        ):
            runs = [measure(instance, arguments.threads, Path(folder) / "proof") for instance in instances]
            report(family, runs)
            everything += runs
    report("all", everything)
    return int(not all(run[0] for run in everything))


if __name__ == "__main__":
    sys.exit(main())
