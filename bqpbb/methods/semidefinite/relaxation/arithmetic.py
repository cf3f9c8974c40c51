"""The numbers that a node's descent runs in: fixed point where that is fine enough, and float32 elsewhere."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import Singles
from bqpbb.jit.shorts import HAS_PAIR_PRODUCTS
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.relaxation import fixed_point, rounds
from bqpbb.methods.semidefinite.relaxation.precisions import Model
from bqpbb.methods.semidefinite.relaxation.rounds import Workspace
from bqpbb.methods.semidefinite.relaxation.tilt import Tilt
from bqpbb.methods.semidefinite.relaxation.workspaces import Workspaces


class Arithmetic:
    """This arithmetic is float32, which takes any weights and constraints."""

    def __init__(self, space: Workspace) -> None:
        self.space, self.regime = space, tuning.IN_FLOAT32
        self.model: Model = space.model
        self.advance: Any = rounds.advance

    def tilt(self, price: float, anew: bool = False) -> float:
        """Tilt the cost for about that price, around the present vectors if `anew`. Returns the price that is paid."""
        return 0.0

    def reduced_diagonal(self) -> NDArray[Any]:
        return self.space.model.reduced.diagonal()

    def unit_of(self, multipliers: Singles) -> float:
        """Return a unit such that rounding the multipliers to its multiples loses next to nothing."""
        return 2.0 ** (math.frexp(multipliers.max(initial=1e-20))[1] - tuning.MULTIPLIER_BITS)


class _InFixedPoint(Arithmetic):
    _tilt: Tilt

    def __init__(self, space: Workspace, fixed: fixed_point.FixedPoint) -> None:
        self.space, self.regime = space._replace(pool=space.pool._replace(pairing=1)), tuning.IN_FIXED_POINT
        if space.model.rows.number:
            fixed, self.regime = fixed._replace(rows=space.model.rows), tuning.WITH_ROWS_IN_FIXED_POINT
        self.model = self._fixed = fixed
        self.advance = rounds.advance_in_fixed_point
        np.copyto(fixed.single_cost, space.model.cost)
        fixed_point.load_cost(fixed)

    def tilt(self, price: float, anew: bool = False) -> float:
        if anew:
            self._tilt = Tilt(self.space)
        price = self._tilt.write(price, self._fixed.single_cost)
        fixed_point.load_cost(self._fixed)
        return price

    def reduced_diagonal(self) -> NDArray[Any]:
        return np.asarray(fixed_point.reduced_diagonal(self._fixed) - self._fixed.single_cost.diagonal())

    def unit_of(self, multipliers: Singles) -> float:
        return float(self._fixed.units[fixed_point.COST])


def fastest_arithmetic(space: Workspace, size: int, scale: float, workspaces: Workspaces) -> Arithmetic:
    """Choose the arithmetic for the cost that the space holds."""
    if HAS_PAIR_PRODUCTS and not len(space.model.sides.state):
        fixed = workspaces.fixed_point(size, len(space.vectors))
        if fixed_point.choose_units(fixed, space.model.cost, scale):
            return _InFixedPoint(space, fixed)
    return Arithmetic(space)
