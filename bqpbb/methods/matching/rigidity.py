"""The edges on which all minimum T-joins agree."""

from collections.abc import Callable, Iterator

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.methods.matching.joins.join import Join

_ROOM = 2**60


class Rigidity:
    def __init__(self, weights: Ints, is_cut: Marks, slacks: Ints) -> None:
        """`is_cut` must come from a join that meets the bound which left these slacks."""
        self._weights, self._is_joined = weights, is_cut != (weights > 0)
        self.is_rigid: Marks = (slacks > 0) & ~self._is_joined  # as far as is proved

    def other_joins(self, solved: Callable[[Marks, Ints], Join]) -> Iterator[Marks]:
        """A small reward goes to each suspect edge that changes. Once no join then beats the known one, all are rigid.

        Yields the cut edges of those that do, since one may well be a cut.
        """
        weights, is_joined, is_suspect = self._weights, self._is_joined, ~self.is_rigid
        units = np.abs(weights) // np.gcd.reduce(weights)
        scaled = units * min(len(weights), _ROOM // int(units.sum()))
        while scaled.min():
            lengths = np.where(self.is_rigid, -1, scaled + is_suspect * np.where(is_joined, 1, -1))
            join = solved(weights > 0, lengths)
            if join.bound()[0] >= lengths[is_joined].sum():
                self.is_rigid |= is_suspect
                return
            yield (weights > 0) ^ (other := join.edges())
            if not (is_suspect & (other != is_joined)).any():
                return
            is_suspect &= other == is_joined
