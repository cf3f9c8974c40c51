"""The objective in integers that fit the engine, and the way back to a bound.

Three steps lead there, and each keeps a bound valid whatever its numbers: tiers shrink, costs are capped, and the rest
is rounded. Chosen well, the first two change no optimum, and the third is exact or far below the tolerance.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.problem.numbers.grid import (
    FUZZ,
    MOST_MASS,
    Big,
    as_read,
    binary_unit,
    chunks,
    extent_of,
    nearest,
    safe_magnitude,
)
from bqpbb.problem.numbers.tiers import Tier, split_off
from bqpbb.problem.quadratic import Quadratic

_COARSENESS = 8  # a cost of more than so many shortfalls is capped; this must stay below `tolerance.SHORTFALLS`
_SUM_MARGIN = 1 + 1e-9  # covers the rounding of a floating-point sum of magnitudes


class Scaling(NamedTuple):
    """Certificates and checkpoints store this."""

    tiers: tuple[Tier, ...] = ()
    cap: Fraction | None = None
    unit: Fraction | None = None  # None for the finest that fits

    def as_fields(self) -> dict[str, Any]:
        """For JSON, without the unit, and empty if nothing shrinks."""
        fields = {"tiers": [list(map(str, tier)) for tier in self.tiers], "cap": self.cap and str(self.cap)}
        return fields if self.tiers or self.cap else {}

    @classmethod
    def from_fields(cls, fields: dict[str, Any], unit: Fraction) -> "Scaling":
        tiers = tuple(Tier._make(map(Fraction, tier)) for tier in fields.get("tiers", ()))
        return cls(tiers, fields.get("cap") and Fraction(fields["cap"]), unit)


@dataclass(frozen=True)
class Scaled:
    """Values here are sign times the objective, which is minimised."""

    scaling: Scaling
    unit: Fraction
    constant: Fraction
    grid: Fraction | None
    rests: tuple[Fraction, ...]  # for each tier, at least the magnitudes below it
    capped: Fraction  # what the capped terms lose of their best values
    error: Fraction  # at least the sum of the roundings
    smallest: Fraction  # of the coefficients
    largest: int  # of the integers; this and the next are known only if those are rounded
    ideal: int  # their sum if every term could take its best value

    @property
    def is_exact(self) -> bool:
        """Whether the integers order the points that pay no capped cost as the objective does."""
        return self.grid is not None and not self.error

    @property
    def too_coarse_below(self) -> float:
        """A feasible point with a smaller total shows that no optimum pays the largest cost, or anything near it."""
        if self.is_exact or self.largest * self.unit <= _COARSENESS * self.smallest:
            return -math.inf
        return self.ideal + self.largest // _COARSENESS - math.ceil(2 * self.error / self.unit)

    def capped_for(self, total: int) -> Scaling:
        """Any point that pays a capped cost is then worse than one with this total."""
        shortfall, base = self.unit * (total - self.ideal) + 2 * self.error, self.grid or Fraction(1)
        least = max(2 * shortfall, self.smallest, self.grid or 0) / base
        doublings = least.numerator.bit_length() - least.denominator.bit_length()
        return Scaling(self.scaling.tiers, base * Fraction(2) ** (doublings + (Fraction(2) ** doublings < least)))

    def least_value(self, total: int) -> Fraction:
        """Of a point whose terms add up to at least `total` in the integers."""
        return self.constant + self._lifted(self.unit * total + self.capped - self.error)

    def most_value(self, total: int) -> Fraction:
        """Of a point with this total that pays no capped cost."""
        return self.constant - self._lifted(-self.unit * total - self.capped - self.error)

    def _lifted(self, least: Fraction) -> Fraction:
        for (period, shrunk), rest in zip(self.scaling.tiers[::-1], self.rests[::-1], strict=True):
            least += (period - shrunk) * math.ceil((least - rest) / shrunk)
        return math.ceil(least / self.grid) * self.grid if self.grid else least


def scale(objective: Quadratic, sign: int, scaling: Scaling) -> tuple[list[Ints], Scaled]:
    """The integers stand for the coefficients as they are, without the sign."""
    grid, arrays = objective.grid, objective.coefficients
    limits = [tier.period / 4 for tier in scaling.tiers] + ([scaling.cap / 2] if scaling.cap else [])
    threshold = min([*map(float, limits), safe_magnitude(grid) if grid else math.inf])
    if grid and scaling.unit not in (None, grid):  # the checker must arrive at the very same integers
        threshold = 0.0 if limits else math.inf
    are_large, small, mass = [], arrays, objective.extent.mass
    if objective.largest > threshold:
        are_large = [np.abs(array) > threshold for array in arrays]
        small = [np.where(is_large, 0, array) for array, is_large in zip(arrays, are_large, strict=True)]
        mass = extent_of(small).mass
    large = _Shrunk(np.zeros(0, object), Fraction(1), (), Fraction(0))
    if are_large or limits:
        values = np.concatenate([np.zeros(0), *(array[mask] for array, mask in zip(arrays, are_large, strict=False))])
        large = _shrink(objective, sign, scaling, values, Fraction(mass * _SUM_MARGIN))
    if not scaling.unit and any(3 * rest > tier.shrunk for rest, tier in zip(large.rests, scaling.tiers, strict=True)):
        return scale(objective, sign, Scaling())  # they were proposed in floating point, and would not keep the order

    whole_mass = Fraction(mass) + large.unit * int(np.abs(large.multiples).sum())
    unit = scaling.unit or (
        grid if grid and whole_mass <= MOST_MASS * grid else binary_unit(float(whole_mass), MOST_MASS)
    )
    if grid and unit != grid and not scaling.unit:
        return scale(objective, sign, scaling._replace(unit=unit))
    integers = [nearest(array, unit) for array in small]
    if are_large:
        pieces = np.split(_rounded(large.multiples, large.unit / unit), [np.count_nonzero(are_large[0])])
        for own, is_large, piece in zip(integers, are_large, pieces, strict=True):
            own[is_large] = piece

    error, ideal, largest = Fraction(0), 0, 0
    if unit != grid:
        is_float_exact = grid is None and (unit.numerator * unit.denominator).bit_count() == 1
        error = objective.extent.count_of_terms * unit / 2 + Fraction(0 if is_float_exact else 2 * FUZZ * mass)
        ideal = sum(int(objective.best_terms(chunk, sign).sum()) for chunk in chunks(integers))
        largest = max(max(int(own.max(initial=0)), -int(own.min(initial=0))) for own in integers)
    constant, smallest = sign * Fraction(objective.constant), Fraction(objective.extent.smallest if largest else 0)
    scaling = scaling._replace(unit=unit)
    return integers, Scaled(scaling, unit, constant, grid, large.rests, large.capped, error, smallest, largest, ideal)


def _rounded(multiples: Big, factor: Fraction) -> Big:
    """Halves go to the even neighbour, as in floating point."""
    whole, left = split_off(multiples * factor.numerator, factor.denominator)
    return np.asarray(whole - (2 * left == -factor.denominator) * (whole % 2))


class _Shrunk(NamedTuple):
    multiples: Big
    unit: Fraction
    rests: tuple[Fraction, ...]
    capped: Fraction


def _shrink(objective: Quadratic, sign: int, scaling: Scaling, values: Floats, other_mass: Fraction) -> _Shrunk:
    """The tiers and the cap, in unbounded integers, for the few values that they can reach."""
    multiples, coarse = as_read(values, objective.grid)
    numbers = [coarse, *(number for tier in scaling.tiers for number in tier), scaling.cap or coarse]
    unit = Fraction(math.gcd(*(n.numerator for n in numbers)), math.lcm(*(n.denominator for n in numbers)))
    multiples, rests, capped = multiples * int(coarse / unit), [], Fraction(0)
    for period, shrunk in scaling.tiers:
        counts, left = split_off(multiples, int(period / unit))
        multiples = counts * int(shrunk / unit) + left
        rests.append(other_mass + unit * int(np.abs(left).sum()))
    if scaling.cap:
        uncapped, multiples = multiples, np.clip(multiples, -int(scaling.cap / unit), int(scaling.cap / unit))
        capped = unit * int(objective.best_terms(uncapped - multiples, sign).sum())
    return _Shrunk(multiples, unit, tuple(rests), capped)
