"""Finding large costs that are multiples of one number, as penalties and "never" are, beside far smaller ones.

Write a sum of terms as M A + B, with A whole and M beyond the range of B. Then A decides first and B only breaks its
ties, so every M that is large enough orders the points alike. This module only proposes such M, in floating point.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats
from bqpbb.limits import LARGEST_INTEGER
from bqpbb.problem.numbers.grid import FUZZ, NOISE, Big, Extent, as_read

_HEADROOM = 4  # a shrunk period is so many times the magnitudes below it: twice their range
_LEAST_GAIN = 4  # by which a period must shrink
_LARGEST_MULTIPLE = 2.0**40
_NARROW = 2**24  # multiples of a grid that are too few to gain from shrinking
_SAMPLE = 8  # values of each array
_CARRIED = 1e-5  # the share of a period that may be small costs
_ROUND_BONUS = 4  # a round period may leave so many times more over


class Tier(NamedTuple):
    """Each coefficient period * a + b, with the nearest whole a, becomes shrunk * a + b."""

    period: Fraction
    shrunk: Fraction


class Tiers(NamedTuple):
    tiers: tuple[Tier, ...]  # the largest first
    rest: float  # about the sum of the magnitudes below the last one; infinite without any


def find_tiers(arrays: list[Floats], extent: Extent, grid: Fraction | None) -> Tiers:
    found: list[tuple[Fraction, float]] = []
    if extent.count_of_terms > 1 and not (grid and extent.largest < _NARROW * grid):
        largest = extent.largest
        while split := _split(arrays, largest, grid):
            period, arrays = split[0], [split[1]]
            found.append((period, float(np.abs(split[1]).sum())))
            largest = float(np.abs(split[1]).max())
    tiers: list[Tier] = []
    for period, rest in reversed(found):  # a shrunk period must be a multiple of the next one
        unit = tiers[0].period if tiers else grid or Fraction(2) ** (math.frexp(rest)[1] - 8)
        tiers.insert(0, Tier(period, math.ceil(_HEADROOM * Fraction(rest) / unit) * unit))
    return Tiers(tuple(tiers), found[-1][1] if found else math.inf)


def split_off(multiples: Big, period: int) -> tuple[Big, Big]:
    """Exactly: the nearest a, and the b."""
    counts = (2 * multiples + period) // (2 * period)
    return counts, multiples - counts * period


def remainders(values: Floats, period: float) -> Floats:
    """Of the division by the period, to the nearest multiple. These are exact."""
    left = np.fmod(values, period)
    return np.where(2 * np.abs(left) > period, left - np.copysign(period, left), left)


def _split(arrays: list[Floats], largest: float, grid: Fraction | None) -> tuple[Fraction, Floats] | None:
    """Euclid's algorithm on a sample, until what is left over is small beside the period."""
    sample = [largest, *(value for array in arrays for value in array[:: len(array) // _SAMPLE + 1].tolist() if value)]
    period, least = largest, max(largest / _LARGEST_MULTIPLE, float(grid or NOISE))
    while period > least:
        period, sampled = _roundest(sample, period)
        if _HEADROOM * _LEAST_GAIN * sum(sampled) > period:
            period = max(sampled)
            continue
        values = np.concatenate(arrays)
        magnitudes = np.abs(left := _meant_remainders(values, period, grid))
        if magnitudes.max() <= (0 if grid else NOISE):
            return None
        if _HEADROOM * _LEAST_GAIN * magnitudes.sum() <= period:
            multiples, unit = as_read(np.array([period]), grid)
            return multiples[0] * unit, left
        sample.append(float(values[magnitudes.argmax()]))
        period = float(magnitudes.max())
    return None


def _roundest(sample: list[float], period: float) -> tuple[float, list[float]]:
    """A period found this way carries some small costs; the user's own has few digits, in base 10 or 2.

    Returns it with the magnitudes that it leaves over.
    """
    mantissa, exponent = math.frexp(period)
    left = [abs(math.remainder(value, period)) for value in sample]
    for rounded in (float(f"{period:.3e}"), math.ldexp(round(mantissa * 256), exponent - 8)):
        if abs(rounded - period) < _CARRIED * period:
            other = [abs(math.remainder(value, rounded)) for value in sample]
            if sum(other) <= _ROUND_BONUS * (sum(left) + abs(rounded - period)):
                return rounded, other
    return period, left


def _meant_remainders(values: Floats, period: float, grid: Fraction | None) -> Floats:
    left = remainders(values, period)
    if grid:  # what is left of a decimal's last bits is not part of it
        is_whole = (values == np.rint(values)) & (np.abs(values) <= LARGEST_INTEGER) & period.is_integer()
        left[~is_whole & (np.abs(left) <= FUZZ * np.abs(values))] = 0
    return left
