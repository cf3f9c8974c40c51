"""SIMD for kernels. A lane is 16 neighbours in a row of a matrix, or 32 of int16; LLVM maps it to registers.

Lanes add, subtract and multiply, with each other or with a scalar on the right. No operation assumes away NaN.
Offsets are never wrapped, and are checked only under NUMBA_BOUNDSCHECK=1.
"""

from typing import Any

from bqpbb.jit.arrays import Flag
from bqpbb.jit.kernel import instruction
from bqpbb.jit.native.processor import AVX512, tier

Lane = Any

HAS_WIDE_REGISTERS = tier() == AVX512  # One register then holds a whole lane.
TAG_LIMIT = 1 << 13  # `tagged` can tell so many columns apart.


@instruction
def load(matrix: Any, row: int, column: int) -> Lane:
    """Return the lane that begins at matrix[row, column]."""


@instruction
def store(matrix: Any, row: int, column: int, lane: Lane) -> None:
    """Write the lane from matrix[row, column] on."""


@instruction
def peek(matrix: Any, row: int, column: int) -> Any:
    """Return matrix[row, column], without numba's test for a negative index."""


@instruction
def add_at(matrix: Any, row: int, column: int, scalar: Any) -> None:
    """Add the scalar to matrix[row, column], without numba's test for a negative index."""


@instruction
def splat(scalar: Any) -> Lane:
    """Return a lane that has the scalar in every entry."""


@instruction
def magnitude(lane: Lane) -> Lane:
    """Return the absolute value of each entry."""


@instruction
def square_root(lane: Lane) -> Lane:
    """Return the square root of each entry."""


@instruction
def signs(lane: Lane) -> Lane:
    """Return 1 or -1 for each entry, also for a zero."""


@instruction
def maximum(kept: Lane, other: Lane) -> Lane:
    """Return the larger of each pair of entries. A NaN in `other` loses."""


@instruction
def total(lane: Lane) -> Any:
    """Return the sum of the entries, which are floats."""


@instruction
def greatest(lane: Lane) -> Any:
    """Return the largest entry."""


@instruction
def tagged(lane: Lane, column: int) -> Lane:
    """Write each float32 entry's column into its lowest bits, so that a maximum also tells where it lies."""


@instruction
def winning_tag(lane: Lane) -> Any:
    """Return the column of the largest tagged entry."""


@instruction
def mirror_tile(matrix: Any, row: int, column: int, accumulate: bool) -> None:
    """Transpose the 16 by 16 tile at (row, column) into the one at (column, row), or add it there."""


@instruction
def local_array(example: Any) -> Any:
    """Return room for 16 scalars of the argument's type, in the caller's frame or its registers."""


@instruction
def is_raised(flag: Flag) -> Any:
    """Read a flag anew each time, since another thread sets it."""
