"""What a float stands for: an integer or a short decimal, which lie on a grid, or else just itself."""

import math
from collections.abc import Iterator
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import Floats, Ints, Marks
from bqpbb.limits import LARGEST_INTEGER

Big = NDArray[Any]  # of Python's unbounded integers

MOST_MASS = 2**57  # of the integers' magnitudes together, which leaves the engine room in 64 bits
FUZZ = 2.0**-50  # how far, relatively, a float may lie from the decimal that it stands for
NOISE = 1e-6  # and how far absolutely: a larger difference may be meant
_FUZZY_DIGITS = 12  # beyond these, being within the fuzz of a multiple may be chance
_LARGEST_MULTIPLE = 10.0**_FUZZY_DIGITS
_FLOAT_DIGITS = 15  # every decimal of so many digits has a float of its own
_SHORT_PLACES, _SHORT_DIGITS = 6, 4  # a decimal is short if it keeps to one of these
_LEAST_POWER = -300  # of ten that a float holds with all its bits
_CHUNK = 1 << 16  # entries handled at a time: a wrong unit fails at once, and no large temporary arises


class Extent(NamedTuple):
    """Of the magnitudes that are not zero."""

    count_of_terms: int
    mass: float
    largest: float
    smallest: float


class Rounded(NamedTuple):
    integers: list[Ints]
    unit: Fraction
    error: float  # at least the sum of |float - unit * integer|
    is_exact: bool  # whether that error is only the one of writing decimals in binary


def extent_of(arrays: list[Floats]) -> Extent:
    count, mass, largest, smallest = 0, 0.0, 0.0, math.inf
    for chunk in chunks(arrays):
        magnitudes = np.abs(chunk)
        count, mass = count + int(np.count_nonzero(magnitudes)), mass + float(magnitudes.sum())
        largest = max(largest, float(magnitudes.max()))
        smallest = min(smallest, float(magnitudes.min(where=magnitudes > 0, initial=math.inf)))
    return Extent(count, mass, largest, smallest)


def is_whole(arrays: list[Floats], extent: Extent) -> bool:
    """Whether the values are integers that fit the engine as they are."""
    return extent.mass <= MOST_MASS and all((chunk == np.rint(chunk)).all() for chunk in chunks(arrays))


def grid_of(arrays: list[Floats], extent: Extent) -> Fraction | None:
    """A unit of which every value stands for a multiple."""
    if is_whole(arrays, extent):
        return Fraction(1)
    for unit in _likely_units(extent):
        if all(_are_multiples(chunk, unit).all() for chunk in chunks(arrays)):
            return unit
    return None if None in map(_last_place, (extent.largest, extent.smallest)) else _decimal_grid(arrays)


def fit_grid(arrays: list[Floats], most_mass: int = MOST_MASS) -> Rounded:
    """Integers whose magnitudes add up to about `most_mass` at most: exactly if they can, else with a known error."""
    extent = extent_of(arrays)
    grid = grid_of(arrays, extent)
    if grid and extent.mass <= most_mass * grid:
        error = 0.0 if is_whole(arrays, extent) else 2 * FUZZ * extent.mass
        return Rounded([_on_grid(array, grid) for array in arrays], grid, error, True)
    unit = binary_unit(extent.mass, most_mass)
    return Rounded([nearest(array, unit) for array in arrays], unit, sum(map(len, arrays)) * float(unit) / 2, False)


def binary_unit(mass: float, most_mass: int) -> Fraction:
    """`most_mass` must be a power of two."""
    return Fraction(2) ** math.frexp(mass)[1] / most_mass


def nearest(values: Floats, unit: Fraction) -> Ints:
    """In floating point, which is exact for a power of two, and for a grid up to `safe_magnitude`."""
    boost = 2**600 if unit * 2**900 < 1 else 1  # for a unit whose inverse is beyond the floats
    values = values * float(boost) if boost > 1 else values
    integers, factor = np.empty(len(values), np.int64), float(1 / (unit * boost))
    for start in range(0, len(values), _CHUNK):
        integers[start : start + _CHUNK] = np.rint(values[start : start + _CHUNK] * factor)
    return integers


def safe_magnitude(grid: Fraction) -> float:
    return float(MOST_MASS if grid == 1 else 2**46 * grid)


def as_read(values: Floats, grid: Fraction | None) -> tuple[Big, Fraction]:
    """The numbers that the values stand for, as multiples of a unit, which is the grid if there is one."""
    if grid is None:
        mantissas, exponents = np.frexp(values)
        least = int(exponents.min(initial=0))
        whole = np.ldexp(mantissas, 53).astype(np.int64).astype(object)
        return whole << (exponents - least).astype(object), Fraction(2) ** (least - 53)
    is_large = np.abs(values) > safe_magnitude(grid)
    multiples = nearest(np.where(is_large, 0, values), grid).astype(object)
    if is_large.any():
        distinct, places = np.unique(values[is_large], return_inverse=True)
        multiples[is_large] = _large_multiples(distinct, grid)[places]
    return multiples, grid


def _large_multiples(values: Floats, grid: Fraction) -> Big:
    digits, places, are_plain = _plain_decimals(np.abs(values))
    powers = np.array([10**place for place in range(int(np.abs(places).max()) + 1)], object)
    above = (np.sign(values).astype(np.int64) * digits).astype(object) * powers[np.maximum(places, 0)]
    below = powers[np.maximum(-places, 0)]
    for other in np.flatnonzero(~are_plain):
        above[other], below[other] = _decimal_of(float(values[other])).as_integer_ratio()
    return np.asarray((2 * above * grid.denominator // (below * grid.numerator) + 1) // 2)


def chunks(arrays: list[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    return (array[start : start + _CHUNK] for array in arrays for start in range(0, len(array), _CHUNK))


def _on_grid(values: Floats, grid: Fraction) -> Ints:
    if np.abs(values).max(initial=0) <= safe_magnitude(grid):
        return nearest(values, grid)
    return as_read(values, grid)[0].astype(np.int64)


def _likely_units(extent: Extent) -> Iterator[Fraction]:
    """Powers of ten, then small fractions of the smallest coefficient; but only those that suit the largest."""
    _, mass, largest, smallest = extent
    finest = max(largest / _LARGEST_MULTIPLE, mass / MOST_MASS)
    powers = range(math.floor(math.log10(smallest) + 1e-9), math.floor(math.log10(finest)) - 1, -1)
    ratios = [(10**power, 1) if power >= 0 else (1, 10**-power) for power in powers]
    above, below = smallest.as_integer_ratio()
    for numerator, denominator in ratios + [(above, below * parts) for parts in range(1, 11) if smallest >= finest]:
        scaled = largest * (denominator / numerator)
        if abs(math.remainder(scaled, 1)) <= FUZZ * scaled and (unit := Fraction(numerator, denominator)) >= finest:
            yield unit


def _are_multiples(values: Floats, unit: Fraction) -> Marks:
    scaled = np.abs(values) * float(1 / unit)
    multiples = np.rint(scaled)
    are_close = np.abs(scaled - multiples) <= FUZZ * scaled
    doubtful = np.flatnonzero(are_close & (FUZZ * np.abs(values) > NOISE) & (np.abs(values) <= LARGEST_INTEGER))
    if len(doubtful):  # such as 4e15 + 1, which must not pass for 4e15
        if max(int(multiples[doubtful].max()) * unit.numerator, unit.denominator) < LARGEST_INTEGER:
            meant = multiples[doubtful] * unit.numerator / unit.denominator  # which is rounded only once
        else:
            meant = (multiples[doubtful].astype(np.int64).astype(object) * unit.numerator / unit.denominator).astype(
                float
            )
        are_close[doubtful] = np.abs(np.abs(values[doubtful]) - meant) <= NOISE
    return are_close


def _decimal_grid(arrays: list[Floats]) -> Fraction | None:
    """The last place of any value, if all are integers or short decimals, whatever their magnitudes."""
    last_place, seen = math.inf, set[float]()
    for chunk in chunks(arrays):
        chunk = np.abs(chunk[chunk != 0])
        for places in range(_SHORT_PLACES + 1):  # the common values, quickly
            unit = Fraction(1, 10**places)
            are_done = chunk <= float(_LARGEST_MULTIPLE * unit)
            are_done[are_done] = _are_multiples(chunk[are_done], unit)
            last_place, chunk = min(last_place, -places) if are_done.any() else last_place, chunk[~are_done]
        _, own_places, are_plain = _plain_decimals(chunk)
        last_place = min(last_place, int(own_places[are_plain].min())) if are_plain.any() else last_place
        for value in set(chunk[~are_plain].tolist()) - seen:
            if (place := _last_place(value)) is None:
                return None
            last_place = min(last_place, place)
            seen.add(value)
    return Fraction(10) ** int(last_place)


def _plain_decimals(magnitudes: Floats) -> tuple[Ints, Ints, Marks]:
    """Digits and last places, for many values at once, and which values are beyond doubt such a short decimal.

    It agrees with `_decimal_of` and `_last_place`, which settle the others one by one.
    """
    places = np.floor(np.log10(magnitudes)).astype(np.int64) - _SHORT_DIGITS + 1
    units = 10.0 ** np.maximum(places, _LEAST_POWER)
    digits = np.rint(magnitudes / units)
    are_plain = (np.abs(digits * units - magnitudes) <= FUZZ / 2 * magnitudes) & (places > _LEAST_POWER)
    are_plain &= (FUZZ * magnitudes < NOISE) | (magnitudes > LARGEST_INTEGER)
    for place in range(_SHORT_PLACES + 1):
        own = np.rint(magnitudes * 10**place)
        fits = (own / 10**place == magnitudes) & (own <= (10**_FLOAT_DIGITS - 1 if place else LARGEST_INTEGER))
        if place:  # one unit from a decimal of 12 digits, it may stand for that one
            fits &= (own < 10 ** (_FLOAT_DIGITS - 1)) | (np.abs(own % 1000 - 500) != 499)
        fits &= ~are_plain
        digits[fits], places[fits], are_plain[fits] = own[fits], -place, True
    whole = np.where(are_plain, digits, 1).astype(np.int64)
    while (has_zero := whole % 10 == 0).any():
        whole[has_zero], places[has_zero] = whole[has_zero] // 10, places[has_zero] + 1
    return whole, places, are_plain


def _last_place(value: float) -> int | None:
    """As a power of ten. None unless the value stands for an integer or a short decimal."""
    decimal = _decimal_of(value)
    _, digits, place = decimal.normalize(Context(prec=20)).as_tuple()  # the caller's context may have few digits
    assert isinstance(place, int)
    is_short = len(digits) <= _SHORT_DIGITS or (place >= -_SHORT_PLACES and value <= LARGEST_INTEGER)
    is_meant = float(decimal) == value or (len(digits) <= _FUZZY_DIGITS and _is_close(value, decimal))
    return place if is_short and is_meant else None


def _decimal_of(value: float) -> Decimal:
    if abs(value) <= LARGEST_INTEGER and value.is_integer():
        return Decimal(value)
    short = Decimal(f"{value:.{_FUZZY_DIGITS}g}")
    return short if _is_close(value, short) else Decimal(f"{value:.{_FLOAT_DIGITS}g}")


def _is_close(value: float, decimal: Decimal) -> bool:
    distance = abs(float(decimal) - value)
    return distance <= FUZZ * abs(value) and (distance <= NOISE or abs(value) > LARGEST_INTEGER)
