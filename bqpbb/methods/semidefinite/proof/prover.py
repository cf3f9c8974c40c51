"""Bounds on a node's energy x'Wx / 2 as exact integers. Every semidefinite prune goes through this class."""

import math

import numpy as np

from bqpbb.jit.arrays import Flag, Floats, IntMatrix, aligned_square
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.proof.factorisation import (
    ConstraintMultipliers,
    Multipliers,
    assemble,
    factorise,
)
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.problem.numbers.allowances import EPSILON, cholesky_reserve
from bqpbb.problem.spins.spin_constraints import NO_SPIN_CONSTRAINTS

NO_MULTIPLIERS = Multipliers(
    np.zeros((0, LONGEST + 1), np.uint16),
    np.zeros(0, np.float32),
    1.0,
    ConstraintMultipliers(np.zeros((0, 0), np.int64), np.zeros((0, 0)), 0, NO_SPIN_CONSTRAINTS, np.zeros(0)),
)
_ROOM_USED = 0.999  # The rest is for the checker of a certificate, whose rounding differs.


def energy_bound(constant: float, charge: float) -> int:
    """Return the least integer energy that x'Wx >= constant - charge allows."""
    return math.ceil((constant - charge - EPSILON * (abs(constant) + abs(charge))) / 2)


class Prover:
    def __init__(self, width: int, stop: Flag) -> None:
        self.slack = aligned_square(width, np.float64)
        self.factor = aligned_square(width, np.float64)
        # These are kept from the last proof, for a certificate.
        self.multipliers, self.diagonal = NO_MULTIPLIERS, np.zeros(0)
        self.constant = 0.0
        self.charge = math.inf  # This is that of the last factorisation.
        self._stop = stop

    def assemble(self, weights: IntMatrix, multipliers: Multipliers) -> None:
        self.multipliers = multipliers
        self.constant = assemble(weights, multipliers, self.slack, self._stop)

    def bound(self, diagonal: Floats) -> int | None:
        """Return the bound that this diagonal proves, if it makes Z positive semidefinite."""
        self.diagonal = diagonal
        self.charge = (
            factorise(self.slack, diagonal, self.factor, self._stop) if self.constant > -math.inf else math.inf
        )
        return energy_bound(self.constant, self.charge) if self.charge < math.inf else None

    def reach(self, diagonal: Floats, cutoff: int, shape: Floats | float = 1.0) -> int | None:
        """Return a bound of at least `cutoff`, by raising the diagonal as far as that allows. `shape` has mean 1."""
        size = len(diagonal)
        allowed = self.constant - 2 * (cutoff - 1)
        allowed -= 2 * cholesky_reserve(size, abs(allowed)) + 4 * EPSILON * abs(self.constant)
        room = (allowed - diagonal.sum()) * _ROOM_USED
        if not room > 0:
            return None
        bound = self.bound(diagonal + room / size * shape)
        return bound if bound is not None and bound >= cutoff else None

    def squared_radius(self, cutoff: int) -> float:
        """Return the most that |Ux|^2, as computed, can be at a point below the cutoff, for a finished factor U."""
        size, room = len(self.diagonal), 2 * (cutoff - 1) - self.constant + self.charge
        room += 4 * EPSILON * (abs(2 * cutoff) + abs(self.constant) + self.charge)
        # A product or a solve is exact for a factor that is off by at most (n + 2) eps |U|, which moves |Ux| this much.
        radius = math.sqrt(max(room, 0.0)) + (size + 2) * EPSILON * math.sqrt(size * self.charge)
        return radius**2 * (1 + 5 * (size + 4) * EPSILON)

    def best_bound(self, diagonal: Floats, scale: float, shape: Floats | float = 1.0) -> int | None:
        """Return the bound at the first of a ladder of shifts that works."""
        shift = tuning.FIRST_SHIFT * scale
        while shift < len(diagonal) * scale and not self._stop[0]:
            if (bound := self.bound(diagonal + shift * shape)) is not None:
                return bound
            shift *= tuning.SHIFT_GROWTH
        return None
