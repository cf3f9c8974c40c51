"""Seconds to read a quarter of a million and a million entries, in each format."""

import tempfile
import time
from pathlib import Path

import bqpbb
from bqpbb.models.random_instances import random_qubo


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for format in ("qubo", "orlib", "qbsolv", "mtx", "qplib", "lp", "mps", "bc", "matrix", "npy"):
            seconds = []
            for entries in (250_000, 1_000_000):
                is_dense, path = format in ("matrix", "npy"), Path(folder) / "file"
                size = round(entries**0.5) if is_dense else 20_000
                bqpbb.write(random_qubo(size, 1.0 if is_dense else 2 * entries / size**2, seed=0), path, format)
                began = time.perf_counter()
                bqpbb.read(path, format)
                seconds.append(time.perf_counter() - began)
            print(f"{format:<8}{seconds[0]:6.2f}{seconds[1]:6.2f}", flush=True)


if __name__ == "__main__":
    main()
