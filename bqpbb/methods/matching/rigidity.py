"""The edges on which all minimum T-joins agree."""

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.methods.matching.joins.join import Join

_ROOM = 2**60


def trial_scale(weights: Ints) -> tuple[int, int]:
    """The length of an edge in a trial is its weight in this unit times this scale, before its reward."""
    unit = int(np.gcd.reduce(weights))
    return unit, min(len(weights), _ROOM // (int(np.abs(weights).sum()) // unit))


class Rigidity:
    def __init__(self, weights: Ints, is_cut: Marks, slacks: Ints) -> None:
        """`is_cut` must come from a join that meets the bound which left these slacks."""
        self._weights, self._is_joined = weights, is_cut != (weights > 0)
        self.is_rigid: Marks = (slacks > 0) & ~self._is_joined  # These are proved to be rigid.
        self.is_suspect: Marks = ~self.is_rigid  # No minimum join so far differs on these.

    def trial_lengths(self) -> Ints | None:
        """Return lengths that give a small reward to each suspect edge that changes, or None if there are none."""
        unit, scale = trial_scale(self._weights)
        scaled = np.abs(self._weights) // unit * scale
        if not scaled.min() or not self.is_suspect.any():
            return None
        return np.where(self.is_rigid, -1, scaled + self.is_suspect * np.where(self._is_joined, 1, -1))

    def learn_from(self, join: Join, lengths: Ints) -> Marks | None:
        """If no join beats the known one despite the reward, all suspects are rigid.

        Otherwise this returns the cut edges of the new join, since that may well be a cut.
        """
        if join.bound()[0] >= lengths[self._is_joined].sum():
            self.is_rigid, self.is_suspect = self.is_rigid | self.is_suspect, np.zeros_like(self.is_suspect)
            return None
        differs = (other := join.edges()) != self._is_joined
        has_learnt = (self.is_suspect & differs).any()
        self.is_suspect = self.is_suspect & ~differs if has_learnt else np.zeros_like(self.is_suspect)
        return np.asarray((self._weights > 0) ^ other)
