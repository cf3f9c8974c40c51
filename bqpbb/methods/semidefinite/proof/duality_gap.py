"""The bound nu = v(D) + xi delta^2 of Sun, Liu, Li and Gao, in a form that needs no exact null space.

Let Z have eigenvalues xi[0] <= xi[1] <= ..., and let A hold its first r eigenvectors, each times sqrt(xi[r] - xi[i]).
Then Z + AA' - xi[r] I is positive semidefinite, so x'Zx >= n xi[r] - max |A'x|^2. With equal weights that is
n xi[0] + (xi[r] - xi[0]) delta^2, for delta the distance from {-1, 1}^n to the span of A; unequal weights only add.

The eigenvectors merely propose: A is rounded to integers, its maximum is exact, and a factorisation checks the rest.
"""

import math

import numpy as np

from bqpbb.jit.arrays import Floats
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.proof.cells import LARGEST_ENTRY, cell_signs
from bqpbb.methods.semidefinite.proof.prover import Prover
from bqpbb.problem.numbers.allowances import EPSILON

_SAFETY = 1e-9  # This share of the largest eigenvalue leaves the factorisation some room.


def nu_bound(prover: Prover, diagonal: Floats, cutoff: float = -math.inf) -> int | None:
    """Return the bound for the multipliers that the prover has assembled, or None if it is below the cutoff.

    This uses them up.
    """
    size = len(diagonal)
    rank = min(tuning.NU_RANK, size - 1)
    slack = prover.slack[:size, :size]
    np.fill_diagonal(slack, diagonal)
    values, vectors = np.linalg.eigh(slack, UPLO="U")
    directions = vectors[:, :rank] * np.sqrt(values[rank] - values[:rank])
    guess = (np.sign(directions).T @ directions) ** 2
    if prover.constant - diagonal.sum() + size * values[rank] - guess.sum(axis=1).max() <= 2 * (cutoff - 1):
        return None  # Even these few cells are too close.

    unit = 2.0 ** math.frexp(np.abs(directions).max())[1] / LARGEST_ENTRY
    normals = np.rint(directions / unit).astype(np.int64)
    farthest = int(((cell_signs(normals) @ normals.astype(float)) ** 2).sum(axis=1).max()) * unit**2
    slack += (normals @ normals.T) * unit**2
    lifted = np.triu(slack) + np.triu(slack, 1).T
    least = np.linalg.eigvalsh(lifted)[0] - _SAFETY * np.abs(values).max()
    spent = farthest - int((normals**2).sum()) * unit**2  # This is the largest x'AA'x, less its diagonal.
    prover.constant -= spent + 4 * EPSILON * (np.abs(lifted).sum() + size * farthest + abs(prover.constant))
    bound = prover.bound(lifted.diagonal() - least)
    return bound if bound is not None and bound >= cutoff else None
