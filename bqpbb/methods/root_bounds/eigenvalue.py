"""The eigenvalue bound around a point: with y the flips from there, the energy rises by y'Qy >= n * min(eig(Q), 0)."""

import math

import numpy as np

from bqpbb.presolve.structure.terms import Terms

_EPSILON = 2.0**-52


def eigenvalue_bound(terms: Terms) -> int | None:
    """The eigenvalue is only proposed. A Cholesky factorisation, with its rounding error, is the proof."""
    size = len(terms.linear) - 1
    matrix = terms.pairs[:size, :size].toarray() + np.diag(2.0 * terms.linear[:size])
    mass = float(np.abs(matrix).sum())
    shift = max(-float(np.linalg.eigvalsh(matrix)[0]), 0) + 8 * _EPSILON * mass + 1e-9
    matrix[np.diag_indices(size)] += shift
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    rounding = _EPSILON * ((size + 3) ** 2 * float(matrix.trace()) + 2 * mass)
    return terms.constant - math.floor(size * shift + rounding)
