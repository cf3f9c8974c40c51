"""The sizes and magnitudes beyond which input is refused. The README states them."""

import os

from bqpbb.errors import InputError

MOST_VARIABLES = 10_000_000
MOST_DENSE_VARIABLES = 5000  # This limits whatever needs a dense matrix, such as a semidefinite bound.
MOST_THREADS = 1024
LARGEST_INTEGER = 2**53  # float64 holds every integer up to here
LARGEST_MAGNITUDE = 1e150
LARGEST_VALUE = 2**40  # of an integer variable, and of a product of them
MOST_DEGREE = 64
MOST_UNPACKED_BYTES = 1 << 30
MOST_NEAR_TIES = 20_000  # points that are compared one by one, where 64 bits cannot tell them apart


def require_dense_size(variables: int, feature: str = "this model") -> None:
    if variables > MOST_DENSE_VARIABLES:
        raise InputError(f"{variables:,} variables are beyond the limit of {MOST_DENSE_VARIABLES:,} with {feature}")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
