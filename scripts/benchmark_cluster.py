"""One against two Dask workers on this machine, and a projection from the measured costs to larger clusters."""

import argparse
import math
import time
from pathlib import Path
from typing import NamedTuple

import bqpbb
from bqpbb import tuning
from bqpbb.cluster.connection import connected
from bqpbb.cluster.coordinator import task_seconds


class Measured(NamedTuple):
    result: bqpbb.Result
    coordinator_seconds: float  # processor time of this process, which holds the tree, the client and the scheduler


def measure(problem: bqpbb.Problem, workers: int) -> Measured:
    with connected("local", workers) as client:
        bqpbb.solve(problem, cluster=client, time_limit=2.5)  # lets every worker load its kernels
        before = time.process_time()
        return Measured(bqpbb.solve(problem, cluster=client), time.process_time() - before)


def project(work: float, task: float, cost: float, workers: int) -> float:
    """The speed-up when the busy workers double with every short task, and then the slower of two limits holds.

    Tasks are taken to use the same share of their time budget as they did here.
    """
    ramps = 2 * math.log2(workers) * (tuning.SHORT_TASK_SECONDS + cost)  # up at the start, down at the end
    task = max(task, min(task * task_seconds(workers) / task_seconds(2), work / workers / 10))
    return work / (ramps + work / task * max((task + cost) / workers, cost))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    for path in parser.parse_args().files:
        one, (two, coordinator) = (measure(bqpbb.read(path), workers) for workers in (1, 2))
        tasks, work = two.stats["cluster_tasks"], two.stats["cluster_milliseconds"] / 1000
        task, cost, megabytes = work / tasks, coordinator / tasks, two.stats["cluster_bytes"] / tasks / 1e6
        alone = one.result.seconds
        print(f"{path.name}: {alone:.1f} s, {two.seconds:.1f} s, ratio {alone / two.seconds:.2f}")
        print(f"  {tasks} tasks of {task:.2f} s, each {megabytes:.2f} MB and {1000 * cost:.0f} ms of the coordinator")
        for name, total in (("this tree", work), ("a tree of 100 hours", 360_000)):
            print(
                f"  projected for {name}:",
                ", ".join(f"{n} workers {project(total, task, cost, n):.0f}x" for n in (64, 256, 1024)),
            )


if __name__ == "__main__":
    main()
