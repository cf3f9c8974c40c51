"""A lower bound on s'Zs over spins, in 64-bit integers.

For any matrix L, s'Zs = |L's|^2 + s'Rs with R = Z - LL', and s'Rs is at least the trace of R less the sum of its other
|entries|. A floating-point Cholesky factorisation only suggests L.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, IntStack

ENTRY_BITS = 60  # Callers keep the diagonal within 2**60, and all other entries within 2**61.
_COARSE_BITS = 4  # L is 2**4 (high + low / 2**fine), for two matrices of integers.


class Factor(NamedTuple):
    """s'Zs >= rest + |F's|^2 / 4**bits, for the lower triangular F = high * 2**fine + low."""

    rest: int
    limbs: IntStack  # They are held as floats.
    fine: int

    @property
    def bits(self) -> int:
        return self.fine - _COARSE_BITS

    @property
    def whole(self) -> IntMatrix:
        return np.asarray((self.limbs[0].astype(np.int64) << self.fine) + self.limbs[1].astype(np.int64))


def factor_of(matrix: IntMatrix) -> Factor:
    """The rest is near 0 if the matrix is positive semidefinite. The matrix becomes R, to within 2 in each entry."""
    size = len(matrix)
    fine = (54 - size.bit_length()) // 2
    high, low = limbs = _limbs(matrix, fine)
    mixed = (high @ low.T).astype(np.int64)
    matrix -= (mixed + mixed.T) >> (fine - 2 * _COARSE_BITS)
    del mixed
    matrix -= (high @ high.T).astype(np.int64) << 2 * _COARSE_BITS
    matrix -= (low @ low.T).astype(np.int64) >> (2 * fine - 2 * _COARSE_BITS)
    magnitudes, diagonal = np.abs(matrix), matrix.diagonal().tolist()
    others = (int((magnitudes >> 32).sum()) << 32) + int((magnitudes & (2**32 - 1)).sum()) - sum(map(abs, diagonal))
    return Factor(sum(diagonal) - others - 2 * size**2, limbs, fine)


def _limbs(matrix: IntMatrix, fine: int) -> np.ndarray:
    """Return integers in float64, with rows whose squares sum to less than 2**53.

    By Cauchy and Schwarz, so does any part of a product of two rows. Hence BLAS multiplies them without rounding.
    """
    factor = matrix.astype(np.float64)
    factor.flat[:: len(matrix) + 1] += factor.trace() * 2.0**-54 + 4 * len(matrix)
    try:
        factor = np.linalg.cholesky(factor) * 2.0**-_COARSE_BITS
    except np.linalg.LinAlgError:
        factor[:] = 0
    limbs = np.empty((2, *factor.shape))
    np.rint(factor, out=limbs[0])
    np.rint((factor - limbs[0]) * 2.0**fine, out=limbs[1])
    return limbs if (np.einsum("lij,lij->li", limbs, limbs) < 2.0**53).all() else np.zeros_like(limbs)


def exact_product(left: IntMatrix, right: IntMatrix) -> np.ndarray:
    """Multiply in unbounded integers. BLAS does it on pieces of 19 bits, whose sums float64 holds exactly."""
    pieces = [[np.sign(own) * (np.abs(own) >> 19 * k & 2**19 - 1) * 1.0 for k in range(3)] for own in (left, right)]
    sums = np.zeros((5, len(left), right.shape[1]), np.int64)
    for place in range(9):
        sums[place // 3 + place % 3] += (pieces[0][place // 3] @ pieces[1][place % 3]).astype(np.int64)
    return np.asarray(sum(sums[k].astype(object) << 19 * k for k in range(5)))
