"""The edges on which all minimum T-joins agree."""

from collections.abc import Callable

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.joins.join import Join

_ROOM = 2**60


def rigid_edges(weights: Ints, is_cut: Marks, slacks: Ints, solved: Callable[[Marks, Ints], Join]) -> Marks:
    """`is_cut` must come from a join that meets the bound which left these slacks.

    A small reward goes to each suspect edge that changes. If even then no join beats the known one, all are rigid.
    """
    is_joined = is_cut != (weights > 0)
    is_certain: Marks = (slacks > 0) & ~is_joined
    units = np.abs(weights) // np.gcd.reduce(weights)
    scaled, is_suspect = units * min(len(weights), _ROOM // int(units.sum())), ~is_certain
    for _ in range(tuning.RIGIDITY_ROUNDS if scaled.min() else 0):
        lengths = np.where(is_certain, -1, scaled + is_suspect * np.where(is_joined, 1, -1))
        join = solved(weights > 0, lengths)
        if join.bound()[0] >= lengths[is_joined].sum():
            return np.asarray(is_certain | is_suspect)
        if not (is_moved := is_suspect & (join.edges() != is_joined)).any():
            break
        is_suspect &= ~is_moved
    return is_certain
