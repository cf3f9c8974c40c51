"""One constraint from real numbers to integers that fit 64 bits.

No step loses a feasible point, and the checker of certificates confirms that for each one. Only rounding gains points:
those that miss the tolerance by less than its error. The solver never returns such a point.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Floats
from bqpbb.problem.numbers.feasibility import (
    FEASIBILITY_TOLERANCE,
    Reading,
    Row,
    are_big,
    limit_in_units,
    ordinary_scale,
)
from bqpbb.problem.numbers.grid import Big, binary_unit, extent_of, grid_of, nearest
from bqpbb.problem.numbers.tiers import find_tiers, split_off

UNBOUNDED = 1 << 61  # a side that no point can reach
MOST_MASS = 1 << 53  # of one constraint's integers, which grow when they change form
_MOST_MASS_ON_BITS = 1 << 56  # they grow less if the variables are 0 or 1
_MARGIN = 4  # times the error of rounding, by which a point stays infeasible when a large coefficient is cut down


class RealRow(NamedTuple):
    """A constraint over binary variables."""

    reals: Floats
    factors: Floats  # powers of two: each real is a stated coefficient times this, where bits encode an integer
    reading: Reading
    lower: float
    upper: float
    on_spins: bool


class Step(NamedTuple):
    """A row that follows from the one before it, with a hint for the checker.

    Up to small remainders, the earlier weights are `period * counts` and the new ones `new_period * counts`. Before the
    first step stands the constraint in the caller's units.
    """

    row: Row
    counts: Big
    period: Fraction | int = 1
    new_period: int = 1


def steps_to_integers(real: RealRow) -> list[Step]:
    """The last step holds the result."""
    reals, factors, reading, lower, upper, _ = real
    if not reading.grid and not are_big(reals).any():
        return [rounded_at_once(real, float(reading.tolerance(lower)), float(reading.tolerance(upper)))]
    exact, unit = reading.exact_row(reals / factors, lower, upper)
    exact = exact._replace(weights=exact.weights * factors.astype(np.int64).astype(object))
    steps, error = shortened(real, exact, unit, margin=1)
    if error:  # which would swallow a margin of one unit, and so let in points that miss a side by far
        try:
            return shortened(real, exact, unit, _MARGIN * error)[0]
        except InputError:  # the first result is still valid
            return steps
    return steps


def rounded_at_once(real: RealRow, lower_tolerance: float, upper_tolerance: float) -> Step:
    """For reals of one order of magnitude. The sides give way by all that the rounding can add up to."""
    unit = binary_unit(extent_of([real.reals]).mass, MOST_MASS)
    weights, error = nearest(real.reals, unit), len(real.reals) * float(unit) / 2
    lower = -limit_in_units(-real.lower, lower_tolerance + error, unit)
    return Step(Row(weights, lower, limit_in_units(real.upper, upper_tolerance + error, unit)), weights, unit)


def shortened(real: RealRow, exact: Row, unit: Fraction, margin: int) -> tuple[list[Step], int]:
    """The steps, and the most by which their rounding moves a sum, in units.

    A point that violates the constraint by far still violates it by `margin` units before that rounding.
    """
    reals, grid, mass = real.reals, real.reading.grid, _mass(exact)
    most_mass = MOST_MASS if real.on_spins or not grid else _MOST_MASS_ON_BITS
    lower, upper = min(max(exact.lower, -mass), mass + margin), max(min(exact.upper, mass), -mass - margin)
    steps = [Step(Row(exact.weights, lower, upper), exact.weights, unit)]
    if mass <= most_mass:
        return steps, 0
    extent = extent_of([reals])
    for period, shrunk in find_tiers([reals], extent, grid).tiers:
        steps += _shrunk(steps[-1].row, math.ceil(period / unit), math.ceil(shrunk / unit), margin)
    steps += [Step(row, row.weights) for row in _capped(steps[-1].row, real.on_spins, margin)]
    if grid:
        steps.append(_divided(steps[-1].row))
        unit *= steps[-1].period
    if _mass(row := steps[-1].row) <= most_mass:
        return steps, 0
    divisor = _mass(row) // (most_mass - len(reals)) + 1
    is_exact_data = grid and grid_of([reals], extent)  # the bits of a wide integer may have too many digits for that
    if is_exact_data or len(reals) * divisor * unit > FEASIBILITY_TOLERANCE * ordinary_scale(reals):
        raise InputError(
            f"the coefficients {extent.largest:.17g} and {extent.smallest:.15g} of one constraint are too far "
            "apart, or too large together, to be kept exactly"
        )
    weights, spare = split_off(row.weights, divisor)[0], len(reals) // 2 + 1
    steps.append(Step(Row(weights, row.lower // divisor - spare, row.upper // divisor + spare), weights, divisor))
    return steps, (2 * spare + 1) * divisor


def _mass(row: Row) -> int:
    return int(np.abs(row.weights).sum())


def _shrunk(row: Row, period: int, shrunk: int, margin: int) -> list[Step]:
    """A period beyond the range of the remainders can shrink without changing which points are feasible."""
    counts, left = split_off(row.weights, period)
    reach = int(np.abs(left).sum()) + margin
    if not period >= shrunk >= 2 * reach:
        return []
    side_counts, side_left = split_off(np.array(row[1:], object), period)
    lower, upper = side_counts * shrunk + np.clip(side_left, -reach, reach)
    return [Step(Row(counts * shrunk + left, lower, upper), counts, period, shrunk)]


def _capped(row: Row, on_spins: bool, margin: int) -> list[Row]:
    """A term that decides the constraint by itself needs to weigh no more than it takes for that."""
    for_upper = _capped_for_upper(row, on_spins, margin)
    return for_upper + [own.negated() for own in _capped_for_upper(for_upper[-1].negated(), on_spins, margin)]


def _capped_for_upper(row: Row, on_spins: bool, margin: int) -> list[Row]:
    def least(weights: Big) -> int:
        return int(-np.abs(weights).sum() if on_spins else np.minimum(weights, 0).sum())

    room = max(row.upper - least(row.weights), 0) + margin  # a heavier term must take its lower value
    weights = np.clip(row.weights, -room, room)
    change = least(weights) - least(row.weights)
    first = Row(weights, row.lower + change, row.upper + change)
    if first.lower > least(weights):
        return [first]
    excess = max(-least(-weights) - first.upper, 0) + margin  # a heavier term satisfies it at its lower value
    capped = np.clip(weights, -excess, excess)
    return [first, Row(capped, least(capped), first.upper + least(-weights) - least(-capped))]


def _divided(row: Row) -> Step:
    divisor = math.gcd(*row.weights) or 1
    weights = row.weights // divisor
    return Step(Row(weights, -(-row.lower // divisor), row.upper // divisor), weights, divisor)
