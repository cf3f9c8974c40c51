"""Time and peak memory on generated problems that are far too large to prove. Each runs in a process of its own."""

import argparse
import resource
import subprocess
import sys
import time

import numpy as np

import bqpbb
from bqpbb.models.random_instances import random_qubo, torus

PROBLEMS = {
    "torus-100489": lambda: torus(317, 2, "gaussian", seed=0),
    "sparse-qubo-100000": lambda: random_qubo(100_000, 1e-4, seed=0),
    "dense-qubo-5000": lambda: bqpbb.Problem.qubo(np.random.default_rng(0).standard_normal((5000, 5000))),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", choices=PROBLEMS)
    parser.add_argument("--time-limit", type=float, default=10.0)
    arguments = parser.parse_args()
    if arguments.name is None:
        for name in PROBLEMS:
            subprocess.run([sys.executable, __file__, name, "--time-limit", str(arguments.time_limit)], check=True)
        return
    problem = PROBLEMS[arguments.name]()
    began = time.perf_counter()
    result = bqpbb.solve(problem, time_limit=arguments.time_limit)
    seconds, megabytes = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    answer = f"{result.objective:.0f}, bound {result.bound:.0f}, gap {result.gap:.1%}"
    print(f"{arguments.name}: {answer}, {seconds:.2f} s, {megabytes} MB")


if __name__ == "__main__":
    main()
