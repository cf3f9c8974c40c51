"""The rows that a linear program holds at present, and the bound that any multipliers prove from them.

For multipliers y on the rows, every feasible x has c'x >= (c + A'y)'x - y'b, where b has the side that each sign of y
calls for. The right-hand side is least at a corner of the box. Its rounding error is taken off (Neumaier and
Shcherbina, 2004), so the bound holds however poor the multipliers are.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bqpbb.jit.arrays import Floats, Ints, Marks
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.problem.numbers.allowances import EPSILON

_MOST_MULTIPLIER = 1e100  # It keeps all sums finite.


class Rows(NamedTuple):
    """lower <= matrix @ x <= upper, in integers."""

    matrix: Any  # It is a `csr_array`.
    lower: Ints
    upper: Ints


class DualBound(NamedTuple):
    """The cost is at least `value`, plus |reduced| for each free column that goes against the sign of that."""

    value: float
    reduced: Floats
    rows: Rows
    multipliers: Floats  # A positive one is on its row's upper side.

    def forced(self, room: float) -> Marks:
        """Mark the columns that cannot go against their sign in any point whose cost is at most `room`."""
        spare = max(room - self.value, 0) + 4 * EPSILON * (abs(room) + abs(self.value))
        return np.abs(self.reduced) > spare


def at_most(matrix: Any, upper: Ints) -> Rows:
    return Rows(sparse.csr_array(matrix), np.full(len(upper), -UNBOUNDED), upper)


def together(parts: list[Rows]) -> Rows:
    matrices, lowers, uppers = zip(*parts, strict=True)
    return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(lowers), np.concatenate(uppers))


class RowPool:
    """Rows join when they are violated, and leave once they have been idle for some rounds."""

    def __init__(self, columns: int) -> None:
        self.keys, self._idle_rounds = np.zeros((2, 0), np.int64)  # The owner knows each row by its key.
        self._hold(at_most(sparse.csr_array((0, columns), dtype=np.int64), self.keys))

    def add(self, rows: Rows, keys: Ints) -> None:
        self.keys, self._idle_rounds = np.append(self.keys, keys), np.pad(self._idle_rounds, (0, len(keys)))
        self._hold(together([self.rows, rows]))

    def age(self, is_idle: Marks) -> None:
        self._idle_rounds = np.where(is_idle, self._idle_rounds + 1, 0)

    def drop_idle(self, rounds: int) -> Marks:
        """Drop the rows that have been idle for so many rounds, and mark those that stay."""
        if not (stays := self._idle_rounds < rounds).all():
            self.keys, self._idle_rounds = self.keys[stays], self._idle_rounds[stays]
            self._hold(Rows._make(part[stays] for part in self.rows))
        return stays

    def dual_bound(self, costs: Floats, multipliers: Floats, lower: Floats, upper: Floats) -> DualBound:
        """Bound costs @ x for columns between these whole limits. A positive multiplier is on an upper side.

        Each reduced cost is a sum of at most `_depth` + 1 rounded terms, and the outer sum is exact.
        """
        multipliers = np.nan_to_num(multipliers).clip(-_MOST_MULTIPLIER, _MOST_MULTIPLIER)
        sides = np.where(multipliers > 0, self.rows.upper, self.rows.lower)
        multipliers[np.abs(sides) == UNBOUNDED] = 0
        reduced, charges = costs + self._transposed @ multipliers, (multipliers * sides)[multipliers != 0]
        corner, reach = np.where(reduced < 0, upper, lower), np.maximum(np.maximum(upper, -lower), 1)
        taken, masses = (reduced * corner)[corner != 0], self._masses
        if reach.max(initial=1) > 1:
            masses = abs(self._transposed).T @ reach
        mass = float(np.abs(costs) @ reach + np.abs(multipliers) @ masses + np.abs(charges).sum())
        value = math.fsum(np.append(taken, -charges).tolist()) - EPSILON * (self._depth + 8) * mass
        return DualBound(value, reduced, self.rows, multipliers)

    def state(self) -> dict[str, NDArray[Any]]:
        """Return the rows and their keys as plain arrays, which `stored_rows` reads."""
        matrix, lower, upper = self.rows
        terms = {"starts": matrix.indptr, "columns": matrix.indices, "weights": matrix.data}
        return terms | {"lower": lower, "upper": upper, "keys": self.keys}

    def _hold(self, rows: Rows) -> None:
        self.rows, floats = rows, rows.matrix.astype(float)
        self._masses, self._transposed = abs(floats) @ np.ones(floats.shape[1]), floats.T
        self._depth = int(np.bincount(floats.indices, minlength=1).max())


def stored_rows(state: dict[str, NDArray[Any]], columns: int) -> Rows:
    terms, shape = (state["weights"], state["columns"], state["starts"]), (len(state["upper"]), columns)
    return Rows(sparse.csr_array(terms, shape, copy=True), state["lower"], state["upper"])
