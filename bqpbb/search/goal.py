"""How close to the incumbent a bound must come."""

from dataclasses import dataclass


@dataclass
class Goal:
    """All in energy, summed over the blocks."""

    gap: float  # the relative gap at which the caller is content
    weight: int  # of all blocks, which share the margin in proportion
    prunes_by_gap: bool = True
    zero: float = 0.0  # the energy at which the caller's objective is 0
    least_tolerance: float = 0.0  # for data on no grid
    relative_tolerance: float = 0.0
    magnitude: float = 0.0  # never more than the final objective's

    @property
    def tolerance(self) -> float:
        """The distance between incumbent and bound that still counts as optimal."""
        return max(self.least_tolerance, self.relative_tolerance * min(self.magnitude, self.weight))

    @property
    def margin(self) -> float:
        return max(self.tolerance, self.prunes_by_gap * self.gap * self.magnitude * (1 - 1e-6))

    def update(self, energy: float, bound: int) -> None:
        self.magnitude = max(self.magnitude, self.zero - energy, bound - self.zero)

    def is_within_gap(self, energy: int, bound: int) -> bool:
        return self.gap > 0 and energy - bound <= self.gap * abs(energy - self.zero) * (1 - 1e-9)
