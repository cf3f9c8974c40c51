"""Solve the instances that an index.csv lists, check every value, and time other solvers beside bqpbb.

The index lies in the folder or in its parent, with the columns file, format, sense, value and known. Exit 1 if an
answer contradicts the index.
"""

import argparse
import csv
import json
import math
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import bqpbb
from bqpbb.formats.reading import READERS
from bqpbb.interop.cpsat import solve_with_cpsat
from bqpbb.result import format_value

PRINTED_DECIMALS = 1e-6  # to which an index rounds real optima


class Instance(NamedTuple):
    path: Path
    format: str
    sense: str
    value: float | None
    known: str

    @property
    def family(self) -> str:
        """Only groups the report: g05_100.3 is in g05, and gka10b.sparse in gka*b."""
        if lettered := re.match(r"([a-z]+)\d+([a-z])\.", self.path.name):
            return "*".join(lettered.groups())
        return re.split(r"[-_]|(?<=[a-z]{2})\d+[-.]", self.path.name)[0]


class Timing(NamedTuple):
    instance: str
    family: str
    solver: str
    status: str
    objective: float | None
    bound: float | None
    nodes: int
    seconds: float


def listed_instances(folder: Path, pattern: str) -> list[Instance]:
    index = next((place / "index.csv" for place in (folder, folder.parent) if (place / "index.csv").exists()), None)
    if index is None:
        sys.exit(f"no index.csv in {folder} or its parent")
    with index.open(newline="") as file:
        instances = [
            Instance(
                index.parent / row["file"],
                row["format"],
                row["sense"],
                float(row["value"]) if row["value"] else None,
                row["known"],
            )
            for row in csv.DictReader(file)
        ]
    chosen = [each for each in instances if each.path.is_relative_to(folder) and re.search(pattern, each.path.name)]
    for instance in chosen:
        if instance.format not in READERS:
            print(f"skipping {instance.path.name}: no reader for {instance.format}")
    return sorted((each for each in chosen if each.format in READERS), key=lambda each: each.family)


def time_library(instance: Instance, solver: str, arguments: argparse.Namespace) -> Timing:
    problem = bqpbb.read(instance.path, instance.format)
    if solver == "cp-sat":
        result = solve_with_cpsat(problem, arguments.cpsat, arguments.threads).result
        seconds = result.seconds
    else:
        began = time.perf_counter()
        result = bqpbb.solve(
            problem,
            time_limit=arguments.time_limit,
            threads=arguments.threads,
            order=arguments.order,
            heuristics=not arguments.blind,
        )
        seconds = time.perf_counter() - began
    objective = None if result.x is None else problem.evaluate(result.x)
    return Timing(
        instance.path.name, instance.family, solver, result.status, objective, result.bound, result.nodes, seconds
    )


def time_spike(instances: list[Instance], arguments: argparse.Namespace) -> Iterator[Timing]:
    command = [
        sys.executable,
        arguments.spike,
        "--limit",
        str(arguments.time_limit),
        *(each.path for each in instances),
    ]
    for line in subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines():
        run = json.loads(line)
        yield Timing(
            run["file"],
            instances[0].family,
            "spike",
            run["status"],
            run["objective"],
            None,
            run["nodes"],
            run["seconds"],
        )


def fault_of(instance: Instance, timing: Timing) -> str:
    if instance.value is None:
        return ""
    sign = 1 if instance.sense == "min" else -1
    lead = -math.inf if timing.objective is None else sign * (instance.value - timing.objective)
    if timing.bound is not None and sign * (timing.bound - instance.value) > PRINTED_DECIMALS:
        return f"WRONG: the bound excludes {format_value(instance.value)}"
    if timing.status == "optimal" and lead < -PRINTED_DECIMALS:
        return f"WRONG: {format_value(instance.value)} is better"
    if instance.known == "optimal" and lead > PRINTED_DECIMALS:
        return f"WRONG: better than the optimum {format_value(instance.value)}"
    return ""


def print_summary(timings: list[Timing]) -> None:
    """A run that hit its limit counts with that time, which flatters it."""
    print(f"\n{'family':<14}{'solver':<8}{'proved':>10}{'geo. mean':>11}{'longest':>10}{'over bqpbb':>12}")
    for family in [*dict.fromkeys(timing.family for timing in timings), "all"]:
        means = {}
        for solver in dict.fromkeys(timing.solver for timing in timings):
            runs = [timing for timing in timings if timing.solver == solver and family in (timing.family, "all")]
            means[solver] = geometric_mean(max(run.seconds, 1e-4) for run in runs)
            proved = f"{sum(run.status == 'optimal' for run in runs)}/{len(runs)}"
            longest = max(run.seconds for run in runs)
            ratio = means[solver] / means["bqpbb"]
            print(f"{family:<14}{solver:<8}{proved:>10}{means[solver]:>11.4f}{longest:>10.2f}{ratio:>12.1f}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--match", default="", metavar="REGEX", help="only the file names that match")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="S")
    parser.add_argument("--order", choices=("depth", "best"), default="depth")
    parser.add_argument("--blind", action="store_true", help="turn bqpbb's heuristics off")
    parser.add_argument("--spike", metavar="RUN_PY", help="also run the prototype, through this script of its")
    parser.add_argument("--cpsat", type=float, metavar="S", help="also run CP-SAT, with this time limit")
    parser.add_argument("--output", type=Path, metavar="CSV", help="write every run to this file")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    instances = listed_instances(arguments.folder.resolve(), arguments.match)
    if not instances:
        sys.exit("the index lists no such instance")
    bqpbb.solve(bqpbb.Problem.qubo([[1]]))  # loads the kernels
    by_name = {instance.path.name: instance for instance in instances}
    timings, faults = [], 0
    # Solvers take turns family by family, so that a slow spell of the machine hits all of them.
    for _, group in groupby(instances, key=lambda instance: instance.family):
        family = list(group)
        runs = [time_library(instance, "bqpbb", arguments) for instance in family]
        runs += time_spike(family, arguments) if arguments.spike else []
        runs += [time_library(instance, "cp-sat", arguments) for instance in family if arguments.cpsat]
        for run in runs:
            fault = fault_of(by_name[run.instance], run)
            faults += bool(fault)
            values = (
                f"{format_value(run.objective):>18}{format_value(run.bound):>18}{run.nodes:>10}{run.seconds:>10.3f}"
            )
            print(f"{run.instance:<31}{run.solver:<8}{run.status:<11}{values}  {fault}".rstrip(), flush=True)
        timings += runs
        if arguments.output:
            with arguments.output.open("w", newline="") as file:
                csv.writer(file).writerows([Timing._fields, *timings])
    print_summary(timings)
    print(f"\n{faults} answers contradict the index")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
