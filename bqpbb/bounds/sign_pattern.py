"""Zhang's almost-OD-nonnegative class: one point gives every edge the sign that it prefers, and so is optimal."""

import numpy as np

from bqpbb.jit.arrays import Indices, IntMatrix, Spins
from bqpbb.jit.kernel import kernel


def satisfying_point(weights: IntMatrix) -> Spins | None:
    spins = np.zeros(len(weights), np.int8)
    return spins if _spread_signs(weights, spins, np.empty(len(weights), np.int32)) else None


@kernel
def _spread_signs(weights: IntMatrix, spins: Spins, queue: Indices) -> bool:
    done = reached = 0
    for seed in range(len(spins)):
        if spins[seed] == 0:
            spins[seed], queue[reached] = 1, seed
            reached += 1
        while done < reached:
            i = queue[done]
            done += 1
            for j in range(len(spins)):
                pull = weights[i, j] * spins[i]
                if pull * spins[j] > 0:
                    return False
                if pull != 0 and spins[j] == 0:
                    spins[j], queue[reached] = -1 if pull > 0 else 1, j
                    reached += 1
    return True
