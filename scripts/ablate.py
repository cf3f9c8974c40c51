"""Measure what is lost without each method, reduction and heuristic, on one thread.

Each instance is solved once with everything. It is then solved again without each name that its proof rests on, that
found its solution, or that took a tenth of its time. Exit 1 if an answer is wrong.
"""

import argparse
import csv
import statistics
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarking.checks import fault_of
from benchmarking.instances import Instance, chosen_instances

import bqpbb
from bqpbb.jit.kernel import load_kernels
from bqpbb.run.names import step_names

TRIED_SHARE = 0.1  # of the time, from which a name is left out in another run
LOST_FACTOR, LEAST_SECONDS = 5.0, 0.3  # a proof counts as lost if it takes so many times as long, and at least so long
NOISE_SECONDS = 0.01  # is added to both times of a ratio

Row = dict[str, Any]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", help="folders or families, as for benchmark.py")
    parser.add_argument("--match", default="", metavar="REGEX", help="only the instances whose names match")
    parser.add_argument("--names", nargs="+", help="leave out only these, and do so wherever they took any time")
    parser.add_argument("--time-limit", type=float, default=2.0, metavar="S")
    parser.add_argument("--processes", type=int, default=1, metavar="N", help="instances that run at once")
    parser.add_argument("--output", type=Path, metavar="CSV", help="write every run to this file")
    return parser.parse_args()


def measure(instance: Instance, time_limit: float, names: list[str] | None) -> list[Row]:
    """The run with everything comes first."""
    posed = instance.load()
    problem = getattr(posed, "problem", posed)
    bqpbb.solve(problem, time_limit=0, threads=1)  # so that no run pays for what the problem caches
    whole = bqpbb.solve(problem, time_limit=time_limit, threads=1)
    limit = min(max(LOST_FACTOR * whole.seconds, LEAST_SECONDS), 2 * time_limit) if whole.proved_by else time_limit
    results = {"": whole}
    for name in names or step_names():
        is_used = name in whole.proved_by or whole.stats.get(f"found_by_{name}") and name != "presolve"
        if is_used or whole.effort[name] > (0 if names else TRIED_SHARE * whole.seconds):
            results[name] = bqpbb.solve(problem, time_limit=limit, threads=1, without=[name])
    runs = [vars(result) for result in results.values()]
    sign = 1 if problem.sense == "min" else -1
    return [
        {
            "instance": instance.name,
            "without": name,
            "is_proved": result.status in ("optimal", "infeasible"),
            "seconds": result.seconds,
            "value": float("inf") if result.objective is None else sign * result.objective,
            "bound": sign * result.bound,
            "proved_by": " ".join(result.proved_by),
            "fault": fault_of(instance, problem, vars(result), runs) or "; ".join(filter(is_a_fault, result.warnings)),
        }
        for name, result in results.items()
    ]


def is_a_fault(warning: str) -> bool:
    return "fault of bqpbb" in warning


def print_table(rows: list[Row]) -> None:
    wholes, pairs = {row["instance"]: row for row in rows if not row["without"]}, defaultdict(list)
    for row in rows:
        pairs[row["without"]].append((wholes[row["instance"]], row))
    print(f"{len(wholes)} instances, of which {sum(row['is_proved'] for row in wholes.values())} are proved\n")
    print(
        "| without | proved, tried | proofs lost | time | open, tried | solution worse, better | bound worse, better |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name in step_names():
        proved = [(whole, row) for whole, row in pairs[name] if whole["is_proved"]]
        unproved = [(whole, row) for whole, row in pairs[name] if not whole["is_proved"]]
        ratios = [(row["seconds"] + NOISE_SECONDS) / (whole["seconds"] + NOISE_SECONDS) for whole, row in proved]
        cells = [
            f"`{name}`",
            len(proved),
            sum(not row["is_proved"] for _, row in proved),
            f"{statistics.geometric_mean(ratios):.2f}" if ratios else "",
            len(unproved),
            worse_and_better([row["value"] - whole["value"] for whole, row in unproved]),
            worse_and_better([whole["bound"] - row["bound"] for whole, row in unproved]),
        ]
        print("| " + " | ".join(map(str, cells)) + " |")


def worse_and_better(losses: list[float]) -> str:
    return f"{sum(loss > 0 for loss in losses)}, {sum(loss < 0 for loss in losses)}" if losses else ""


def main() -> int:
    arguments, rows = parse_arguments(), []
    instances = [each for suite in arguments.suites for each in chosen_instances(suite, arguments.match, Path())]
    with ProcessPoolExecutor(arguments.processes, initializer=load_kernels) as pool:
        for own in pool.map(partial(measure, time_limit=arguments.time_limit, names=arguments.names), instances):
            rows += own
            print(own[0]["instance"], *(row["fault"] for row in own if row["fault"]), file=sys.stderr, flush=True)
            if arguments.output:
                with arguments.output.open("w", newline="") as file:
                    (writer := csv.DictWriter(file, list(rows[0]))).writeheader()
                    writer.writerows(rows)
    print_table(rows)
    faults = sum(bool(row["fault"]) for row in rows)
    print(f"\n{faults} answers are wrong")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
