"""Record which kernels are called together, and how long each takes to compile, in bqpbb/jit/native/forecast.txt.

Give it instance files of many kinds. A first run then compiles ahead what recorded runs like it went on to call.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import bqpbb
from bqpbb.jit.kernel import Kernel
from bqpbb.jit.native.child import Child
from bqpbb.jit.native.forecast import RECORDS
from bqpbb.jit.native.names import KernelName
from bqpbb.jit.native.preparing import all_kernels
from bqpbb.jit.native.processor import tier

CHECKED_EVERY = 10  # One run in so many writes a certificate, whose check is then recorded too.


def recorded_runs(files: list[str], seconds: float) -> list[set[KernelName]]:
    runs: list[set[KernelName]] = []
    call = Kernel.__call__

    def recording(kernel: Kernel, *arguments: object) -> object:
        runs[-1].add(kernel.name)
        return call(kernel, *arguments)

    Kernel.__call__ = recording
    with tempfile.TemporaryDirectory() as folder:
        for number, file in enumerate(files):
            runs.append(set())
            problem, certificate = bqpbb.read(file), None if number % CHECKED_EVERY else Path(folder, "proof")
            result = bqpbb.solve(problem, time_limit=seconds, threads=1, certificate=certificate)
            if certificate and result.status == "optimal":
                runs.append(set())
                bqpbb.verify(problem, certificate)
            print(f"{Path(file).name}: {result.status}, {len(runs[-1])} kernels")
    return runs


def compile_times() -> dict[KernelName, float]:
    """A process compiles a subroutine once, so of two kernels that share one, only the first is charged with it."""
    kernels, seconds, child = all_kernels(), {}, Child(tier())
    child.compile(kernels[0])  # This waits for the start of the process.
    for kernel in kernels:
        began = time.perf_counter()
        child.compile(kernel)
        seconds[kernel] = max(time.perf_counter() - began, 0.1)
    child.close()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--time-limit", type=float, default=1.0)
    arguments = parser.parse_args()
    bqpbb.prepare()
    runs, seconds = recorded_runs(arguments.files, arguments.time_limit), compile_times()
    with RECORDS.open("w", encoding="utf-8") as file:
        for kernel in sorted(seconds):
            print(
                kernel,
                f"{seconds[kernel]:.1f}",
                np.packbits([kernel in run for run in runs]).tobytes().hex(),
                file=file,
            )


if __name__ == "__main__":
    main()
