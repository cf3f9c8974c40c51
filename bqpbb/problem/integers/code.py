"""One code for each value: binary digits, or two's complement where a range has both signs.

No code has an offset, so a coefficient is only ever multiplied by a power of two, and never rounded.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.problem.constraints import Products
from bqpbb.problem.input.coefficients import Matrix

NEARLY_WHOLE = 1e-9


class Ranges(NamedTuple):
    """Whole or infinite."""

    lower: Floats
    upper: Floats

    @classmethod
    def within(cls, lower: Floats, upper: Floats) -> "Ranges":
        return cls(np.ceil(lower - NEARLY_WHOLE) + 0.0, np.floor(upper + NEARLY_WHOLE) + 0.0)

    @property
    def magnitudes(self) -> Floats:
        return np.asarray(np.maximum(np.abs(self.lower), np.abs(self.upper)))


class Code(NamedTuple):
    ranges: Ranges
    starts: Ints  # of each variable's bits, the least of which comes first
    weights: Ints
    holds_only_optima: bool = False  # The objective gave some ranges, so there may be feasible points outside them.

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def matrix(self) -> Matrix:
        """Times the bits, it gives the variables."""
        shape = len(self.starts) - 1, len(self.weights)
        return sparse.csr_array(
            (self.weights, np.arange(shape[1], dtype=np.int32), self.starts.astype(np.int32)), shape
        )

    def bits(self, values: Ints) -> Ints:
        firsts = self.starts[owners := self.owners]
        return np.asarray(values[owners] * self.weights[firsts] >> np.arange(len(owners)) - firsts & 1)

    def on_bits(self, terms: Products) -> Products:
        for column in ("firsts", "seconds"):
            variables = getattr(terms, column)
            counts = np.where(variables < 0, 1, np.diff(self.starts, append=0)[variables])
            places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            terms = Products._make(np.repeat(own, counts) for own in terms)
            bits = np.where(getattr(terms, column) < 0, -1, self.starts[getattr(terms, column)] + places)
            terms = terms._replace(**{column: bits}, weights=terms.weights * np.append(self.weights, 1)[bits])
        return terms


def code_of(ranges: Ranges) -> Code:
    """A range that reaches further up than down is mirrored, if it has both signs: the last bit has the longer side."""
    lower, upper = np.sort(np.array(ranges, np.int64), axis=0)
    is_signed = (lower < 0) & (upper > 0)
    signs = np.where((lower < 0) & ((upper <= 0) | (upper > -lower)), -1, 1)
    lower, upper = np.sort([signs * lower, signs * upper], axis=0)
    counts = np.maximum(np.frexp(np.maximum(upper, -lower - 1))[1], 1) + is_signed
    starts = np.concatenate(([0], np.cumsum(counts)))
    weights = np.repeat(signs, counts) << np.arange(starts[-1]) - np.repeat(starts[:-1], counts)
    weights[starts[1:][is_signed] - 1] *= -1
    return Code(ranges, starts, weights)
