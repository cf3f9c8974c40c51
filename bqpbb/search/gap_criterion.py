"""How close to the incumbent a bound must come, for the tolerance of real data and for the caller's gaps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from bqpbb.problem.spins.normalise import Gauge, Normalised
from bqpbb.problem.spins.scaling import Scaled
from bqpbb.problem.tolerance import SHORTFALLS, TOLERANCE
from bqpbb.search.options import Gaps

_SEARCH_SHARE = 0.49  # The search has this share of the tolerance. The rest is for writing the data as integers.
_FAR = Fraction(2**200)  # This is far from any energy, yet within the range of floats.


class KnownSize(NamedTuple):
    """What is known so far of the size of the optimum. Both numbers only grow."""

    magnitude: float = 0.0  # It is never more than that of the final objective.
    scale: float = 0.0  # It is never more than the one to which the tolerance is relative.


@dataclass
class GapCriterion:
    """All numbers but the gaps are energies, summed over the blocks. The defaults ask for an exact proof."""

    weight: int  # This is the weight of all blocks together.
    gaps: Gaps = Gaps()
    values_at: Callable[[int], tuple[Fraction, Fraction]] | None = None  # It gives the range of the true objective.
    prunes_by_gap: bool = True
    absolute_margin: float = 0.0  # Pruning with this margin keeps within the absolute gap.
    zero: float = 0.0  # At this energy the caller's objective is 0.
    ideal: int = 0  # At this energy every term has its best value.
    least_tolerance: float = 0.0  # Only data on no grid have a tolerance.
    relative_tolerance: float = 0.0
    shortfalls: float = 0.0  # The scale is at most so many times the distance from the ideal.
    too_coarse_below: float = -math.inf  # A point below this ends the search, in favour of one on finer weights.
    known: KnownSize = KnownSize()

    @property
    def tolerance(self) -> float:
        """A bound this far below the incumbent still proves it optimal."""
        return max(self.least_tolerance, self.relative_tolerance * self.known.scale)

    def tolerance_near(self, energy: int) -> float:
        """Return about what the tolerance will be once the bound is near this energy."""
        return max(self.least_tolerance, self.relative_tolerance * min(abs(self.zero - energy), self.weight))

    @property
    def margin(self) -> float:
        """A node may be pruned if its bound is this far below the incumbent."""
        if not self.prunes_by_gap:
            return self.tolerance
        return max(self.tolerance, max(self.gaps.relative * self.known.magnitude, self.absolute_margin) * (1 - 1e-6))

    def update(self, energy: float, bound: int) -> None:
        magnitude = max(self.zero - energy, bound - self.zero)
        self.learn(KnownSize(magnitude, min(magnitude, self.weight, self.shortfalls * (bound - self.ideal))))

    def learn(self, size: KnownSize) -> None:
        self.known = KnownSize(max(self.known.magnitude, size.magnitude), max(self.known.scale, size.scale))

    def is_within_gap(self, energy: int, bound: int) -> bool:
        if not any(self.gaps) or not self.values_at:
            return False
        least, most = self.values_at(energy)
        relative = self.gaps.relative * float(max(least, -most, Fraction(0))) * (1 - 1e-9)
        return most - self.values_at(bound)[0] <= max(self.gaps.absolute, relative)


def criterion_of(form: Normalised, shift: int, weight: int, gaps: Gaps, prunes_by_gap: bool) -> GapCriterion:
    """`shift` is the energy of a lifted point, less the energies of its blocks."""
    scaled, gauge = form.scaled, form.gauge._replace(zero=form.gauge.zero - shift)
    criterion = GapCriterion(weight, gaps, partial(_values_at, scaled, gauge))
    criterion.ideal = gauge.energy(scaled.ideal)
    if math.isfinite(scaled.too_coarse_below):
        criterion.too_coarse_below = gauge.energy(int(scaled.too_coarse_below))
    is_linear = not scaled.scaling.tiers  # With tiers, a distance in energy says little of one in the objective.
    criterion.prunes_by_gap = prunes_by_gap and is_linear
    absolute_gap = Fraction(min(gaps.absolute, 1e300)) - 2 * scaled.error
    criterion.absolute_margin = float(min(gauge.ratio * absolute_gap / scaled.unit, _FAR))
    at_zero = gauge.zero - gauge.ratio * (scaled.constant + scaled.capped) / scaled.unit
    criterion.zero = float(min(max(at_zero, -_FAR), _FAR))
    if scaled.grid is None:
        share = _SEARCH_SHARE * TOLERANCE
        ceilings = [*scaled.rests, Fraction(min(form.stated_largest, 1e300))]
        scale = min([Fraction(scaled.largest), *(ceiling / scaled.unit for ceiling in ceilings)])
        criterion.least_tolerance = share * gauge.ratio * float(scale)
        criterion.relative_tolerance, criterion.shortfalls = share if is_linear else 0.0, SHORTFALLS
    return criterion


def _values_at(scaled: Scaled, gauge: Gauge, energy: int) -> tuple[Fraction, Fraction]:
    return scaled.least_value(gauge.total(energy)), scaled.most_value(gauge.total(energy))
