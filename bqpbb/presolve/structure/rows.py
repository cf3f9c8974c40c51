"""Squared rows. With r = a @ y, one adds weight * (r - side // 2) * (r - (side + 1) // 2) to the terms.

An even side is an equality. An odd one allows two values, as "at most one" and the auxiliary variable of a product do.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints
from bqpbb.problem.constraints import sum_by
from bqpbb.representations.terms import Sparse, Terms


class Rows(NamedTuple):
    matrix: Sparse
    weights: Ints
    sides: Ints  # They are doubled, so that a range of two values has a whole side.

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.weights)), np.diff(self.matrix.indptr))

    def only(self, wanted: np.ndarray) -> "Rows":
        return Rows(self.matrix[np.flatnonzero(wanted)], self.weights[wanted], self.sides[wanted])

    def sums(self, values: Ints) -> Ints:
        """Sum a value for each entry over each row."""
        return sum_by(self.owners, values, len(self.weights))

    def reach(self) -> tuple[Ints, Ints]:
        """Return the least and the most that each row can be."""
        return self.sums(np.minimum(self.matrix.data, 0)), self.sums(np.maximum(self.matrix.data, 0))

    def taken_from(self, terms: Terms) -> Terms:
        weighted = sparse.csr_array(self.matrix.T * self.weights, dtype=np.int64)
        squares = sparse.csr_array(weighted @ self.matrix)
        diagonal = squares.diagonal()
        pairs = sparse.csr_array(terms.pairs - 2 * (squares - sparse.diags_array(diagonal, dtype=np.int64)))
        pairs.eliminate_zeros()
        at_zero = int(self.weights @ (self.sides // 2 * ((self.sides + 1) // 2)))
        return Terms(terms.constant - 2 * at_zero, terms.linear - diagonal + weighted @ self.sides, pairs)


class Ranges(NamedTuple):
    """The rows without their slack bits, which widen the values that cost nothing."""

    rows: Rows
    lower: Ints
    upper: Ints

    def cost(self, owners: Ints, activities: Ints) -> Ints:
        excess = np.maximum(np.maximum(activities - self.upper[owners], self.lower[owners] - activities), 0)
        return np.asarray(self.rows.weights[owners] * excess * (excess + self.rows.sides[owners] % 2))


def ranges_of(rows: Rows, is_slack: np.ndarray) -> Ranges:
    of_slack = rows.matrix.data * is_slack[rows.matrix.indices]
    matrix = rows.matrix.copy()
    matrix.data -= of_slack
    matrix.eliminate_zeros()
    lower = rows.sides // 2 - rows.sums(np.maximum(of_slack, 0))
    return Ranges(rows._replace(matrix=matrix), lower, (rows.sides + 1) // 2 - rows.sums(np.minimum(of_slack, 0)))


def encoding_bits(magnitudes: Ints) -> Ints:
    """Return the places of the most among these whose sums leave out no value, from the smallest."""
    ranked = np.argsort(magnitudes, kind="stable")
    return ranked[np.logical_and.accumulate(2 * magnitudes[ranked] <= np.cumsum(magnitudes[ranked]) + 1)]
