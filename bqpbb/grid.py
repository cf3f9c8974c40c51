"""Writing real coefficients as integers times one unit: exactly if they lie on a grid, else with a known error."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, Ints

MOST_MASS = 2**57  # of the integers' magnitudes together, which leaves the engine room in 64 bits
_LARGEST_MULTIPLE = 1e12  # beyond this a decimal cannot be told from an arbitrary float
_FUZZ = 2.0**-50  # how far, relatively, a float may lie from the decimal that it stands for
_CHUNK = 1 << 16  # entries handled at a time: a wrong unit fails at once, and no large temporary arises


class Grid(NamedTuple):
    integers: list[Ints]
    unit: Fraction
    error: float  # at least the sum of |coefficient - unit * integer|
    is_exact: bool  # whether that error is only the one of writing decimals in binary


def fit_grid(arrays: list[Floats], most_mass: int = MOST_MASS) -> Grid:
    mass, largest, smallest = 0.0, 0.0, math.inf
    for array in arrays:
        for chunk in _chunks(array):
            magnitudes = np.abs(array[chunk])
            mass, largest = mass + magnitudes.sum(), max(largest, magnitudes.max())
            smallest = min(smallest, magnitudes.min(where=magnitudes > 0, initial=math.inf))
    if mass <= most_mass and (integers := _multiples(arrays, 1.0, 0.0)) is not None:
        return Grid(integers, Fraction(1), 0.0, True)
    for unit in _likely_units(smallest, max(largest / _LARGEST_MULTIPLE, mass / most_mass)):
        if (integers := _multiples(arrays, float(1 / unit), _FUZZ)) is not None:
            return Grid(integers, unit, 2 * _FUZZ * mass, True)
    unit = Fraction(2) ** math.frexp(mass / most_mass)[1]
    integers = _multiples(arrays, float(1 / unit), 1.0)
    assert integers is not None
    return Grid(integers, unit, sum(map(len, arrays)) * float(unit) / 2, False)


def _chunks(array: Floats) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, len(array), _CHUNK))


def _likely_units(smallest: float, finest: float) -> Iterator[Fraction]:
    """Powers of ten, then small fractions of the smallest coefficient."""
    unit = Fraction(10) ** math.floor(math.log10(smallest) + 1e-9)
    while unit >= finest:
        yield unit
        unit /= 10
    yield from (Fraction(smallest) / parts for parts in range(1, 11) if smallest / parts >= finest)


def _multiples(arrays: list[Floats], factor: float, fuzz: float) -> list[Ints] | None:
    results = [np.empty(len(array), np.int64) for array in arrays]
    for array, result in zip(arrays, results, strict=True):
        for chunk in _chunks(array):
            scaled = array[chunk] * factor
            result[chunk] = nearest = np.rint(scaled)
            if (np.abs(scaled - nearest) > fuzz * np.abs(scaled)).any():
                return None
    return results
