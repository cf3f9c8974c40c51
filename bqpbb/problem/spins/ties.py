"""Tying variables to be equal or opposite. A node gives each vertex a literal of the variables that are left."""

import numpy as np

from bqpbb.jit.arrays import Indices, Spins
from bqpbb.jit.kernel import inlined, kernel


def untied(size: int) -> Indices:
    return np.arange(0, 2 * size, 2, dtype=np.int32)


def follow(literals: Indices, leaders: Indices) -> Indices:
    """The literals once each variable has been tied to its leader: the literal of an earlier variable, or its own."""
    tied = np.empty_like(literals)
    _follow(literals, leaders, np.empty_like(leaders), tied)
    return tied


def both_ties(literals: Indices, first: int, second: int) -> list[Indices]:
    """The two branches on a pair of literals: opposite, then equal. Just one if they are of the same variable."""
    if first >> 1 == second >> 1:
        return [literals]
    first, second = sorted((first, second))
    leaders = np.arange(0, int(literals.max()) + 1, 2, dtype=np.int32)
    branches = []
    for opposite in (1, 0):
        leaders[second >> 1] = first ^ (second & 1) ^ opposite
        branches.append(follow(literals, leaders))
    return branches


@kernel
def _follow(literals: Indices, leaders: Indices, images: Indices, tied: Indices) -> None:
    survivors = 0
    for variable in range(len(leaders)):
        leader = leaders[variable]
        if leader == 2 * variable:
            images[variable] = 2 * survivors
            survivors += 1
        else:
            images[variable] = images[leader >> 1] ^ (leader & 1)
    for vertex in range(len(literals)):
        tied[vertex] = images[literals[vertex] >> 1] ^ (literals[vertex] & 1)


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


def fixing(values: Spins) -> Indices:
    """The literals that tie each vertex with a value of 1 or -1 to variable 0, and leave those with 0 free."""
    return np.where(values == 0, 2 * np.cumsum(values == 0), values < 0).astype(np.int32)


def fixed_values(literals: Indices) -> Spins:
    """The inverse of `fixing`."""
    return np.where(literals > 1, 0, 1 - 2 * literals).astype(np.int8)
