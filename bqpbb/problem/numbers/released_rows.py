"""The integers that earlier releases made of a constraint. Their certificates and checkpoints rest on these.

They may admit points that are infeasible. A bound over them is still valid, so such a file is of use as long as its
points are feasible.
"""

import numpy as np

from bqpbb.problem.numbers.feasibility import (
    FEASIBILITY_TOLERANCE,
    Row,
    are_big,
    limit_in_units,
    ordinary_scale,
    reading_of,
)
from bqpbb.problem.numbers.grid import FUZZ, as_read, fit_grid
from bqpbb.problem.numbers.rows import MOST_MASS, RealRow, Step, rounded_at_once, shortened

CHANGED = "the feasible set of this problem has changed since an earlier bqpbb, which misjudged a constraint, wrote it"


def _of_522f929(real: RealRow) -> list[Step]:
    """It read the coefficients of an integer's bits in place of the stated ones, and left a margin of one unit."""
    reals, reading = real.reals, reading_of(real.reals)
    most = FEASIBILITY_TOLERANCE * float(np.abs(reals / real.factors).max())
    if not reading.grid and not are_big(reals).any():
        return [rounded_at_once(real, most, most)]

    def tolerance(side: float) -> float:
        if not reading.grid:
            return min(FEASIBILITY_TOLERANCE * max(ordinary_scale(reals), 1.0), most) + FUZZ * abs(side)
        return float(reading._replace(least_tolerance=min(reading.least_tolerance, most)).tolerance(side))

    weights, unit = as_read(reals, reading.grid)
    low, high = (limit_in_units(side, tolerance(side), unit) for side in (-real.lower, real.upper))
    return shortened(real._replace(reading=reading), Row(weights, -low, high), unit, margin=1)[0]


def _of_a806c32(real: RealRow) -> list[Step]:
    """Its tolerance was relative to the largest coefficient, even if that was a big M."""
    (weights,), unit, error, _ = fit_grid([real.reals], MOST_MASS)
    tolerance = FEASIBILITY_TOLERANCE * float(np.abs(real.reals).max()) + error
    low, high = (limit_in_units(side, tolerance, unit) for side in (-real.lower, real.upper))
    return [Step(Row(weights, -low, high), weights, unit)]


RELEASED_ROUNDINGS = (_of_522f929, _of_a806c32)
