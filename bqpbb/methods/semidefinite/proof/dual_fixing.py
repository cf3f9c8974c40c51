"""Fixing by the dual matrix.

With Z = U'U, a point that beats the cutoff has |Ux|^2 <= room. If U'w = e[i] - s e[j], then |x[i] - s x[j]| = |w'Ux|
is at most |w| sqrt(room); where that is below 2, every such point has x[i] = s x[j].
"""

import numpy as np

from bqpbb.jit.arrays import LANE, FloatMatrix, Indices, SingleMatrix
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.lanes import load, store
from bqpbb.methods.semidefinite.proof.prover import Prover
from bqpbb.problem.spins.literals import literal_of

_ROOM_USED = 0.9999  # The rest is for the checker of a certificate, whose factor differs a little.


def dual_merges(prover: Prover, size: int, gram: SingleMatrix, cutoff: int, overlap: float) -> Indices | None:
    """Return for each variable the literal of an earlier one that it must follow, or its own.

    The prover must hold a finished factor.
    """
    leaders = np.arange(0, 2 * size, 2, dtype=np.int32)
    longest = _ROOM_USED * 4 / prover.squared_radius(cutoff)
    work = np.empty((1, prover.factor.shape[1]))
    return leaders if _merge_pairs(prover.factor, gram, overlap, longest, work, leaders) else None


@inlined
def _is_short(factor: FloatMatrix, size: int, first: int, longest: float, work: FloatMatrix) -> bool:
    """Say whether the solution of U'w = work, which is zero before `first`, has a squared length below `longest`."""
    length = 0.0
    for k in range(first, size):
        entry = work[0, k] / factor[k, k]
        length += entry * entry
        if not length < longest:
            return False
        for column in range(k & -LANE, size, LANE):
            store(work, 0, column, load(work, 0, column) - load(factor, k, column) * entry)
    return True


@kernel
def _merge_pairs(
    factor: FloatMatrix, gram: SingleMatrix, overlap: float, longest: float, work: FloatMatrix, leaders: Indices
) -> int:
    size, merges = len(leaders), 0
    for j in range(1, size):
        i = 0  # The variable of the linear term is held most firmly, so it is the best partner.
        if abs(gram[j, 0]) < overlap:
            for other in range(j):
                if abs(gram[j, other]) > abs(gram[j, i]):
                    i = other
        if abs(gram[j, i]) < overlap:
            continue
        for column in range(work.shape[1]):
            work[0, column] = 0
        work[0, i], work[0, j] = 1, 1 if gram[j, i] < 0 else -1
        if _is_short(factor, size, i, longest, work):
            leaders[j] = literal_of(i, gram[j, i] < 0)
            merges += 1
    return merges
