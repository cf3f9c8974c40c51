"""Dominance at a node: if one weight in a row outweighs all the others, some optimum gives it the sign it prefers."""

import numpy as np

from bqpbb.jit.arrays import Indices, IntMatrix
from bqpbb.jit.kernel import kernel
from bqpbb.literals import literal_of


def dominated_merges(weights: IntMatrix, only_empty_rows: bool) -> Indices | None:
    """For each variable the literal of an earlier one that it may follow, or its own. Spoils `weights` unless None."""
    leaders = np.arange(0, 2 * len(weights), 2, dtype=np.int32)
    return leaders if _merge_dominated(weights, only_empty_rows, leaders) else None


@kernel
def _merge_dominated(weights: IntMatrix, only_empty_rows: bool, leaders: Indices) -> int:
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
            if 2 * heaviest < strength or (only_empty_rows and strength > 0) or (i == 0 and strength == 0):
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
            merges += 1
    return merges
