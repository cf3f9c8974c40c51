"""Dominance at a node: if one weight in a row outweighs all the others, some optimum gives it the sign it prefers."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, IntMatrix
from bqpbb.jit.kernel import kernel
from bqpbb.problem.spins.literals import literal_of


class Merges(NamedTuple):
    leaders: Indices  # Each variable follows this literal of an earlier one, or has its own.
    order: IntMatrix  # Each row has a dominated variable, its partner, and whether they become opposite.


def dominated_merges(weights: IntMatrix, margin: int | None, empty_rows: bool) -> Merges | None:
    """Tie the variables that one weight dominates by the margin.

    This spoils `weights` unless it returns None. With a margin of None, no weight counts as dominant.
    """
    merges = Merges(np.arange(0, 2 * len(weights), 2, dtype=np.int32), np.empty((len(weights), 3), np.int64))
    count = _merge_dominated(weights, 1 << 62 if margin is None else margin, empty_rows, *merges)
    return Merges(merges.leaders, merges.order[:count]) if count else None


@kernel
def _merge_dominated(weights: IntMatrix, margin: int, empty_rows: bool, leaders: Indices, order: IntMatrix) -> int:
    size = len(weights)
    merges, before = 0, -1
    while merges > before:
        before = merges
        for i in range(size):
            if leaders[i] != 2 * i:
                continue
            strength = heaviest = 0
            for j in range(size):
                strength += abs(weights[i, j])
                heaviest = max(heaviest, abs(weights[i, j]))
            if (2 * heaviest - strength < margin) if strength else (i == 0 or not empty_rows):
                continue
            partner = 0
            while abs(weights[i, partner]) < heaviest:
                partner += 1
            kept, gone = min(i, partner), max(i, partner)
            sign = -1 if weights[i, partner] > 0 else 1
            for j in range(size):
                weights[kept, j] += sign * weights[gone, j]
                weights[j, kept] = weights[kept, j]
            for j in range(size):
                weights[gone, j] = weights[j, gone] = 0
            weights[kept, kept] = 0
            leaders[gone] = literal_of(kept, sign < 0)
            order[merges, 0], order[merges, 1], order[merges, 2] = i, partner, sign < 0
            merges += 1
    return merges
