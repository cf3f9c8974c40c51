"""The integers that the variables of a model encode, as far as presolve has left them whole."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, Marks
from bqpbb.problem.constraints import sum_by


class Integers(NamedTuple):
    """Each variable is a bit of one integer, perhaps the only one. The weights of an integer are 1, 2, 4 and so on,
    with any signs but for the first.
    """

    leaders: Ints  # This is the bit with the weight 1 in each variable's integer. The integer is known by it.
    weights: Ints

    @classmethod
    def single(cls, size: int) -> "Integers":
        return cls(np.arange(size), np.ones(size, np.int64))

    @property
    def is_shared(self) -> Marks:
        """This marks the variables whose integer has several bits."""
        return np.asarray(np.bincount(self.leaders, minlength=len(self.leaders))[self.leaders] > 1)

    def only(self, is_kept: Marks) -> "Integers":
        """Take each integer apart into its bits, unless all of those are marked."""
        is_whole = np.bincount(self.leaders[~is_kept], minlength=len(is_kept))[self.leaders] == 0
        return Integers(np.where(is_whole, self.leaders, np.arange(len(is_kept))), np.where(is_whole, self.weights, 1))

    def reach(self, can_be_zero: Marks, can_be_one: Marks) -> tuple[Ints, Ints]:
        """Return the least and the most value of each integer, under its leader."""
        ends = self.weights * ~can_be_zero, self.weights * can_be_one
        return sum_by(self.leaders, np.minimum(*ends), len(ends[0])), sum_by(
            self.leaders, np.maximum(*ends), len(ends[0])
        )

    def bits(self, values: Ints) -> Marks:
        """Return the bits of these values, which stand under the leaders."""
        digits = values - sum_by(self.leaders, np.minimum(self.weights, 0), len(values))
        return np.asarray((digits[self.leaders] & np.abs(self.weights) > 0) ^ (self.weights < 0))


def integers_of(stated: IntMatrix) -> Integers:
    """`stated` has each variable's integer and its weight there. One that has lost a middle bit is taken apart."""
    (owners, weights), size = stated, stated.shape[1]
    ranked = np.lexsort((np.abs(weights), owners))
    firsts, leaders, ranks = np.searchsorted(owners[ranked], owners), np.empty(size, np.int64), np.empty(size, np.int64)
    leaders[:], ranks[ranked] = ranked[firsts], np.arange(size)
    integers = Integers(leaders, weights // weights[leaders])
    return integers.only(np.abs(integers.weights) == 1 << (ranks - firsts))
