"""Finding the binary encodings of slacks and residuals: variables with weights 1, 2, 4, ... in one row.

They occur in no other row, unless that only limits the range of their integer.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.problem.constraints import Constraints
from bqpbb.representations import tuning


class Encodings(NamedTuple):
    starts: Ints  # Each row's bits begin here, the lightest first.
    variables: Ints
    weights: Ints


def encodings_of(constraints: Constraints, degrees: Ints) -> Encodings:
    """Of several variables with the same weight, the one with the fewest couplings is taken as the bit."""
    (owners, firsts, seconds, weights), count = constraints.terms, len(constraints.lower)
    sizes = np.abs(weights)
    is_bit = (firsts == seconds) & (sizes & (sizes - 1) == 0)
    counts = ~_are_ranges(constraints, is_bit)[owners]
    occurrences = np.bincount(np.append(firsts[counts], seconds[firsts != seconds]), minlength=len(degrees))
    places = np.flatnonzero(is_bit & counts & (occurrences[firsts] == 1))
    places = places[np.lexsort((degrees[firsts[places]], sizes[places], owners[places]))]
    places = places[(np.diff(owners[places], prepend=-1) != 0) | (np.diff(sizes[places], prepend=0) != 0)]
    ranks = np.arange(len(places)) - np.searchsorted(owners[places], owners[places])
    places = places[sizes[places] == 1 << ranks]
    lengths = np.bincount(owners[places], minlength=count)
    is_encoding = (lengths >= tuning.FEWEST_BITS) & (lengths < np.bincount(owners, minlength=count))
    places = places[is_encoding[owners[places]]]
    return Encodings(np.append(0, np.cumsum(lengths * is_encoding)), firsts[places], weights[places])


def _are_ranges(constraints: Constraints, is_bit: Marks) -> Marks:
    """Mark the inequalities whose weights are distinct powers of 2."""
    (owners, _, _, weights), lower, upper = constraints
    union = np.zeros(len(lower), np.int64)
    np.bitwise_or.at(union, owners, np.abs(weights) * is_bit)
    return np.asarray((lower < upper) & (np.bitwise_count(union) == np.bincount(owners, minlength=len(lower))))
