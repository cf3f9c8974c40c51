"""Which kernels a run will call, judged by recorded runs that began alike. A wrong forecast only wastes a core.

`forecast.txt` has a line for each kernel: its name, the seconds of compiling it, and in hexadecimal a bit for each
recorded run that called it. `scripts/record_forecast.py` writes the file.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats
from bqpbb.jit.native import tuning
from bqpbb.jit.native.names import KernelName

RECORDS = Path(__file__).with_suffix(".txt")


class _Record(NamedTuple):
    seconds: float
    calls: Floats  # This is 1 for each run that called the kernel, and 0 for the others.


def seconds_to_compile(kernel: KernelName) -> float:
    return _records()[kernel].seconds if kernel in _records() else tuning.USUAL_SECONDS


@lru_cache(1)
def chances(called: Sequence[KernelName]) -> dict[KernelName, float]:
    """Return the probability of each further kernel in a run that has called these, the most urgent first."""
    records = _records()
    lacking = np.sum([1 - records[kernel].calls for kernel in called if kernel in records], axis=0)
    if not np.ndim(lacking):
        return {}
    weights = tuning.UNLIKE_WEIGHT ** (lacking - lacking.min())
    further = {kernel: float(record.calls @ weights / weights.sum()) for kernel, record in records.items()}
    # Of kernels that are about equally likely, the longest must begin first.
    order = sorted(further.keys() - called, key=lambda one: (-round(further[one], 1), -records[one].seconds, one))
    return {kernel: further[kernel] for kernel in order}


@cache
def _records() -> dict[KernelName, _Record]:
    records = {}
    for line in RECORDS.read_text(encoding="utf-8").splitlines():
        name, seconds, bits = line.split()
        calls = np.unpackbits(np.frombuffer(bytes.fromhex(bits), np.uint8)).astype(float)
        records[KernelName.parse(name)] = _Record(float(seconds), calls)
    return records
