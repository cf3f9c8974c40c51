"""Constraints, sorted by what the search can make of them."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, IntMatrix, Ints
from bqpbb.problem.spins.spin_constraints import SpinConstraints


class Names(NamedTuple):
    """What a certificate calls the rows: 3r for the equality r of the sides, plus 1 or 2 for a lower or an upper side.

    An inequality that counts the items of a knapsack comes after all the sides.
    """

    of_equalities: Ints
    of_inequalities: Ints
    squared: Ints  # The last sides are the squares of these ranges.


class Restrictions(NamedTuple):
    """A block's constraints, over its vertices."""

    equalities: IntMatrix  # a's = 0
    inequalities: IntMatrix  # (g's) s[anchor] >= 0, each of which is among `sides` too
    sides: SpinConstraints
    is_relaxed: Flag  # which of them the relaxation takes; all of them propagate
    searched: SpinConstraints  # an equivalent few for the heuristics, which may name one more vertex that is always 1
    names: Names = Names._make(np.zeros((3, 0), np.int64))
