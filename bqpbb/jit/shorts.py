"""SIMD on 16-bit integers, of which a lane holds 32. Processors multiply them twice as fast as float32.

A pair is two of them in one int32, the first in its low half. Sums wrap around.
"""

from typing import Any

from bqpbb.jit.arrays import LANE
from bqpbb.jit.kernel import instruction
from bqpbb.jit.lanes import Lane
from bqpbb.jit.native.processor import AVX2, AVX512, tier

SHORT_LANE = 2 * LANE
HAS_PAIR_PRODUCTS = tier() in (AVX2, AVX512)  # Elsewhere they work, but slowly.


@instruction
def plus_product(sums: Lane, lane: Lane, scalar: Any) -> Lane:
    """Return sums + lane * scalar. Pairs multiply like vectors of length 2."""


@instruction
def zeros_like(matrix: Any) -> Lane:
    """Return a lane of zeros of the matrix's type."""


@instruction
def in_type_of(matrix: Any, scalar: Any) -> Any:
    """Convert the scalar to the type of the matrix's entries."""


@instruction
def store_sums(matrix: Any, row: int, column: int, first: Lane, second: Lane) -> None:
    """Write two rows, from an even one on. A matrix of pairs keeps their high halves, in its row `row // 2`."""


@instruction
def paired(first: Lane, second: Lane) -> Lane:
    """Round two lanes of float32, and return them as one lane of pairs."""


@instruction
def unpaired(pairs: Lane) -> Any:
    """Return the two halves of the pairs as lanes of float32."""


@instruction
def store_rounded(matrix: Any, row: int, column: int, lane: Lane, shift: int) -> None:
    """Write sixteen float32 into a matrix of int16, each times 2**shift after its rounding."""


@instruction
def largest(lane: Lane) -> Any:
    """Return the largest entry, which must not be negative, and its first place."""


@instruction
def mirror_pairs(matrix: Any, row: int, column: int, accumulate: bool) -> None:
    """Do as `mirror_tile`, for a square whose rows 2i and 2i + 1 are paired in row i."""
