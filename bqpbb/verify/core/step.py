"""What a rule is given, and what it answers. A rule derives new problems from one, and says how they bound it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import Floats, IntMatrix, Ints, Marks
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import MOST_SIDE, Rows, over_spins, rows_of
from bqpbb.verify.reader import require

_MOST_OVERRUN = 1000  # A replay may take so many times the work that it has stated.


class Inference(NamedTuple):
    """The problem's least energy is at least `bound`. If it has parts, that is also at least the floor or the least of
    theirs, whichever is lower; with a sum, it is at least that number plus all of theirs.

    A bound may be a function, which another thread then works out. It raises if the step turns out to be wrong.
    """

    parts: Sequence[Node | None] = ()
    floor: float = math.inf
    sum: int | None = None
    bound: float | Callable[[], float] = -math.inf


class Found(dict[bytes, int]):
    """Points of the stated problem, with their energies. The bound of a faithful node need not hold for them."""

    room = 0


class Fields:
    """The arrays of a step, which a rule takes in turn."""

    def __init__(self, arrays: list[NDArray[Any]], work: int, report: Callable[[float], None], found: Found) -> None:
        self.left, self._stated, self._spent, self._report = arrays[::-1], work, 0.0, report
        self._found = found

    def integers(self, below: int | None = None, count: int | None = None) -> Ints:
        array = self.left.pop()
        require(array.dtype.kind in "iu" and count in (None, len(array)))
        array = array.astype(np.int64)
        require(below is None or ((array >= 0) & (array < below)).all(), "an index is out of range")
        require(((array > -MOST_SIDE) & (array < MOST_SIDE)).all(), "a number is too large")
        return array

    def number(self) -> int:
        return int(self.integers(count=1)[0])

    def marks(self, count: int) -> Marks:
        return self.integers(2, count) > 0

    def pairs(self, below: int) -> IntMatrix:
        return self.integers(below).reshape(-1, 2)

    def reals(self, count: int | None = None) -> Floats:
        array = self.left.pop().astype(np.float64)
        require(count in (None, len(array)))
        require(np.isfinite(array).all(), "a multiplier is not finite")
        return array

    def owners(self, count: int | None = None) -> tuple[Ints, int]:
        """Take the lengths of some lists. Returns the list of each entry of the next array, and the number of lists."""
        lengths = self.integers(len(self.left[-2]) + 1, count)
        require(lengths.sum() == len(self.left[-1]))
        return np.repeat(np.arange(len(lengths)), lengths), len(lengths)

    def rows(self, size: int) -> tuple[Rows, bool]:
        """Also says whether they were written in bits. Their sums and sides are then four times the written ones."""
        is_in_bits, (owners, count) = bool(self.number()), self.owners()
        tails, heads, weights = (self.integers(below, len(owners)) for below in (size, size, None))
        sides = (self.integers(count=count).clip(-(2**58), 2**58) * (4 if is_in_bits else 1) for _ in range(2))
        terms = owners, 2 * tails, 2 * heads, weights
        return rows_of(over_spins(*terms, size - 1) if is_in_bits else [terms], *sides).clipped(), is_in_bits

    def plan(self, work: float) -> None:
        """Refuse a replay at once if it would take far more work than it has stated."""
        require(work <= _MOST_OVERRUN * self._stated, "a replay takes more work than it has stated")

    def spend(self, work: float = 0.0) -> None:
        """Count work in about nanoseconds, show the progress, and let the caller stop the check."""
        self._spent += work
        self.plan(self._spent)
        self._report(min(self._spent, self._stated))

    def bound_with(self, node: Node, spins: Ints, energy: int) -> float:
        """Take a feasible point that a replay has found below its cutoff, and return the bound that it still allows."""
        if not node.is_faithful or len(self._found) >= self._found.room:
            return energy
        self._found[(spins[:-1] != spins[-1]).tobytes()] = energy
        return math.inf


Rule = Callable[[Node, Fields], Inference]
