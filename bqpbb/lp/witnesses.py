"""A dual solution as the checker of a certificate takes it: the rows that have a multiplier, written out in full."""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import Floats, IntMatrix
from bqpbb.lp.rows import DualBound, Rows


def rows_in_use(dual: DualBound) -> tuple[Rows, Floats]:
    used = np.flatnonzero(dual.multipliers)
    return Rows._make(part[used] for part in dual.rows), dual.multipliers[used]


def linear_fields(rows: Rows, multipliers: Floats, factors: IntMatrix, in_bits: bool, cutoff: int) -> list[Any]:
    """Each column is the product of its two factors. A row keeps only the side that its multiplier needs."""
    matrix, sides = rows.matrix, np.where(multipliers > 0, rows.upper, rows.lower)
    beyond = 2 * int((abs(matrix) @ np.ones(matrix.shape[1])).max(initial=0)) + 2
    lower, upper = np.where(multipliers > 0, -beyond, sides), np.where(multipliers > 0, sides, beyond)
    terms = np.diff(matrix.indptr), *factors[:, matrix.indices], matrix.data
    return [in_bits, *terms, lower, upper, multipliers / (4 if in_bits else 1), cutoff]
