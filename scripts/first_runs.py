"""Time whole processes that solve one file: from an empty cache, from a full one, and under a deadline of 1 s."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarking.contestants import checkout

ROOT = Path(__file__).resolve().parents[1]
PROOF = "import sys, bqpbb; assert bqpbb.solve(bqpbb.read(sys.argv[1])).status == 'optimal'"
DEADLINE = """import sys, time, bqpbb
problem, began = bqpbb.read(sys.argv[1]), time.perf_counter()
bqpbb.solve(problem, wall_time_limit=1)
print(time.perf_counter() - began)"""


def run(program: str, file: Path, sources: Path, cache: str) -> tuple[float, str]:
    """Return the seconds of the process, and its output."""
    command, began = [sys.executable, "-c", program, file.resolve()], time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    done = subprocess.run(command, cwd=sources, env=environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - began, done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--beside", metavar="COMMIT", help="time this commit too")
    arguments = parser.parse_args()
    contestants = {"working tree": ROOT} | ({arguments.beside: checkout(arguments.beside)} if arguments.beside else {})
    for sources in contestants.values():  # An installed package has its bytecode.
        subprocess.run([sys.executable, "-m", "compileall", "-q", sources / "bqpbb"], check=True)
    for file in arguments.files:
        for name, sources in contestants.items():
            with tempfile.TemporaryDirectory() as cache:
                # On several threads, the second run may still meet a kernel that the first did not.
                empty, *full = (run(PROOF, file, sources, cache)[0] for _ in range(4))
            print(f"{file.name}, {name}: {empty:.1f} s from an empty cache, {min(full):.1f} s from a full one")
        with tempfile.TemporaryDirectory() as cache:
            print(f"{file.name}: the call with a deadline took {float(run(DEADLINE, file, ROOT, cache)[1]):.2f} s")


if __name__ == "__main__":
    main()
