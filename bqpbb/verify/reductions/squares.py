"""Taking squared rows off an objective. This is an identity whatever the rows are, since the rest is what is left.

With r = a'y over the bits, a square adds 2 w (r - floor(b / 2)) (r - ceil(b / 2)) to the energy, for a weight w > 0 and
a doubled side b. That is never negative.
"""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.verify.core.node import Model
from bqpbb.verify.core.rows import TOO_LARGE, Rows, Terms, over_bits, rows_of
from bqpbb.verify.core.step import Fields
from bqpbb.verify.reader import require


class Squares:
    """The rest is twice a sum of terms in the bits, plus a constant. A head at the anchor marks a linear term."""

    def __init__(self, model: Model, fields: Fields) -> None:
        (owners, count), self._size = fields.owners(), model.size
        members, entries = fields.integers(model.size - 1, len(owners)), fields.integers(count=len(owners))
        self.weights, self.sides = fields.integers(count=count), fields.integers(count=count)
        spans = np.bincount(owners, np.abs(entries * 1.0), count)
        require((self.weights > 0).all() and self.weights @ np.maximum(spans, 1) ** 2 <= 2.0**61, TOO_LARGE)
        self.rows = rows_of([(owners, 2 * members, 2 * model.size - 2, entries)], self.sides // 2, -(-self.sides // 2))
        least, most = (self.rows.sums(end(self.rows.weights, 0)) for end in (np.minimum, np.maximum))
        require(((least <= self.rows.lower) & (self.rows.upper <= most)).all(), "a square can never be 0")
        owners, firsts, seconds, weights = self.terms(np.ones(count, bool))
        rest = rows_of([model.objective.terms, (owners, firsts, seconds, -weights)], *model.objective[4:])
        self.rest, at_zero = over_bits(rest, model.size)
        self.constant = int(at_zero[0]) - int(rest.upper[0])

    def terms(self, is_wanted: Marks) -> Terms:
        """Return these squares over the spins. Each is w ((g's)^2 - b mod 2) / 2, where g's = 2r - b."""
        rows: Rows = self.rows.only(is_wanted)
        weights, sides, each = self.weights[is_wanted], self.sides[is_wanted], np.arange(len(rows.lower))
        places = np.append(rows.owners, each), np.append(rows.tails, np.full_like(each, self._size - 1))
        slopes = np.append(-rows.weights, rows.sums(rows.weights) - sides)
        matrix = sparse.csr_array((slopes, places), (len(each), self._size))
        require(np.diff(matrix.indptr) @ np.diff(matrix.indptr).astype(float) < 1e9, "the squares have too many terms")
        products = sparse.triu(matrix.T @ (matrix * weights[:, None]), 1, format="coo")
        constant = (weights * ((matrix * matrix).sum(axis=1) - sides % 2) // 2).sum()
        ends: Ints = 2 * np.array([np.append(products.row, 0), np.append(products.col, 0)], np.int64)
        return 0, ends[0], ends[1], np.append(products.data, constant)
