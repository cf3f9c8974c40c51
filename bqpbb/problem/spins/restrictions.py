"""Constraints, sorted by what the search can make of them."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, IntMatrix, Ints
from bqpbb.problem.spins.spin_constraints import SpinConstraints


class Names(NamedTuple):
    """What a certificate calls the restrictions."""

    of_equalities: Ints
    of_inequalities: Ints
    of_sides: Ints
    conflicts: IntMatrix


class Restrictions(NamedTuple):
    """A block's constraints, over its vertices."""

    equalities: IntMatrix  # a's = 0
    inequalities: IntMatrix  # (g's) s[anchor] >= 0, each of which is among `sides` too
    sides: SpinConstraints
    is_relaxed: Flag  # which of them the relaxation takes; all of them propagate
    searched: SpinConstraints  # an equivalent few for the heuristics, which may name one more vertex that is always 1
    equalities_propagate: bool = True  # by rules of their own, which a certificate cannot express
    names: Names = Names(*np.zeros((3, 0), np.int64), np.zeros((0, 2), np.int64))  # type: ignore[call-arg]
