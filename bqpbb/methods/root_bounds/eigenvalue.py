"""The eigenvalue bound around a point: with y the flips from there, the energy rises by y'Qy >= n * min(eig(Q), 0)."""

import math

import numpy as np

from bqpbb.problem.numbers.allowances import EPSILON, cholesky_allowance
from bqpbb.representations.terms import Terms


def eigenvalue_bound(terms: Terms) -> int | None:
    """The eigenvalue is only proposed. A Cholesky factorisation, with its rounding error, is the proof."""
    size = len(terms.linear) - 1
    matrix = terms.pairs[:size, :size].toarray() + np.diag(2.0 * terms.linear[:size])
    mass = float(np.abs(matrix).sum())
    shift = max(-float(np.linalg.eigvalsh(matrix)[0]), 0) + 8 * EPSILON * mass + 1e-9
    matrix[np.diag_indices(size)] += shift
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    trace = float(matrix.trace())
    rounding = cholesky_allowance(size, trace) + 2 * EPSILON * (trace + mass)  # The entries were rounded too.
    return terms.constant - math.floor(size * shift + rounding)
