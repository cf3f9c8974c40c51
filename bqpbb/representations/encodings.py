"""Finding the binary encodings of slacks and residuals: variables with weights 1, 2, 4, ... in one row and no other."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.problem.constraints import Constraints
from bqpbb.representations import tuning


class Encodings(NamedTuple):
    starts: Ints  # Each row's bits begin here, the lightest first.
    variables: Ints
    weights: Ints


def encodings_of(constraints: Constraints, degrees: Ints) -> Encodings:
    """Of several variables with the same weight, the one with the fewest couplings is taken as the bit."""
    (owners, firsts, seconds, weights), count = constraints.terms, len(constraints.lower)
    occurrences = np.bincount(np.append(firsts, seconds[firsts != seconds]), minlength=len(degrees))
    sizes = np.abs(weights)
    places = np.flatnonzero((firsts == seconds) & (occurrences[firsts] == 1) & (sizes & (sizes - 1) == 0))
    places = places[np.lexsort((degrees[firsts[places]], sizes[places], owners[places]))]
    places = places[(np.diff(owners[places], prepend=-1) != 0) | (np.diff(sizes[places], prepend=0) != 0)]
    ranks = np.arange(len(places)) - np.searchsorted(owners[places], owners[places])
    places = places[sizes[places] == 1 << ranks]
    lengths = np.bincount(owners[places], minlength=count)
    is_encoding = (lengths >= tuning.FEWEST_BITS) & (lengths < np.bincount(owners, minlength=count))
    places = places[is_encoding[owners[places]]]
    return Encodings(np.append(0, np.cumsum(lengths * is_encoding)), firsts[places], weights[places])
