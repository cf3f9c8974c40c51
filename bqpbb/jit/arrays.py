"""Array annotations. Each carries its rank, so that a kernel's annotations are also its numba signature."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Ints = Annotated[NDArray[np.int64], 1]
IntMatrix = Annotated[NDArray[np.int64], 2]
IntStack = Annotated[NDArray[np.int64], 3]
Indices = Annotated[NDArray[np.int32], 1]
IndexMatrix = Annotated[NDArray[np.int32], 2]
Floats = Annotated[NDArray[np.float64], 1]
FloatMatrix = Annotated[NDArray[np.float64], 2]
Singles = Annotated[NDArray[np.float32], 1]
SingleMatrix = Annotated[NDArray[np.float32], 2]
SingleStack = Annotated[NDArray[np.float32], 3]
Spins = Annotated[NDArray[np.int8], 1]  # entries -1 and 1
SpinMatrix = Annotated[NDArray[np.int8], 2]
Keys = Annotated[NDArray[np.uint32], 1]
KeyMatrix = Annotated[NDArray[np.uint32], 2]
ShortStack = Annotated[NDArray[np.uint16], 3]
ShortMatrix = Annotated[NDArray[np.uint16], 2]
Flag = Annotated[NDArray[np.uint8], 1]  # one byte that another thread may set
RandomState = Annotated[NDArray[np.uint64], 1]

PairMatrix = Annotated[NDArray[np.int32], 2]  # see shorts.py
FixedMatrix = Annotated[NDArray[np.int16], 2]  # numbers in fixed point
Marks = Annotated[NDArray[np.bool_], 1]
Record = Any  # in a kernel, an entry of `Annotated[Any, 1, dtype]`, whose fields are attributes

LANE = 16  # entries that one SIMD operation handles
CACHE_LINE = 64


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line: a lane that straddles two lines loads at half the speed."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def aligned_square(width: int, dtype: DTypeLike) -> NDArray[Any]:
    """A square of zeros whose rows hold an odd number of lanes, which spreads a column over all cache sets."""
    return aligned_zeros((width, width | LANE), dtype)


def record_type(narrow: str, wide: str = "") -> np.dtype[np.void]:
    """From the names of its fields of 32 bits, and of 64."""
    fields = [(name, np.int64) for name in wide.split()] + [(name, np.int32) for name in narrow.split()]
    return np.dtype(fields, align=True)


def new_flag() -> Flag:
    return np.zeros(1, np.uint8)
