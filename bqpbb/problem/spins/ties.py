"""Tying variables along edges, with a union-find that tracks signs."""

import numpy as np

from bqpbb.jit.arrays import Indices
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.methods.semidefinite.subproblem import follow


def tie_in_turn(literals: Indices, firsts: Indices, seconds: Indices) -> Indices:
    """Make each pair of literals equal, except where earlier pairs have already decided between them."""
    leaders = np.arange(0, int(literals.max()) + 1, 2, dtype=np.int32)
    _unite(firsts, seconds, leaders)
    return follow(literals, leaders)


@inlined
def _root(leaders: Indices, literal: int) -> int:
    while leaders[literal >> 1] >> 1 != literal >> 1:
        parent = leaders[literal >> 1]
        leaders[literal >> 1] = leaders[parent >> 1] ^ (parent & 1)  # halves the path
        literal = leaders[literal >> 1] ^ (literal & 1)
    return literal


@kernel
def _unite(firsts: Indices, seconds: Indices, leaders: Indices) -> None:
    for pair in range(len(firsts)):
        first, second = _root(leaders, firsts[pair]), _root(leaders, seconds[pair])
        if first >> 1 != second >> 1:
            earlier, later = min(first, second), max(first, second)
            leaders[later >> 1] = earlier ^ (later & 1)
