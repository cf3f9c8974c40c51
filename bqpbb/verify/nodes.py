"""A node holds the points in which each vertex v equals the literal ties[v]: 2i is variable i, 2i + 1 its negation."""

import numpy as np
from scipy import sparse

from bqpbb.verify.exact_problem import Integers, Terms
from bqpbb.verify.reader import require


def signs_of(literals: Integers) -> Integers:
    return 1 - 2 * (literals & 1)


def tied(ties: Integers, first: int, second: int) -> Integers:
    """The part of a node in which two literals of vertices are equal. They must still be independent."""
    kept, gone = ties[first >> 1] ^ (first & 1), ties[second >> 1] ^ (second & 1)
    require(kept >> 1 != gone >> 1, "a node ties a variable to itself")
    return np.where(ties >> 1 == gone >> 1, ties ^ gone ^ kept, ties)


def contracted(matrix: Integers, ties: Integers, size: int) -> Integers:
    """The matrix of the same quadratic form in the node's variables, diagonal and all."""
    merge = sparse.csr_array((signs_of(ties), (ties >> 1, np.arange(len(ties)))), (size, len(ties)))
    return np.asarray(merge @ (merge @ matrix).T)


def after_dominance(weights: Integers, ties: Integers, merges: Integers) -> Integers:
    """Where one weight of a variable is at least half of them all, flipping it to suit that weight never hurts."""
    matrix = contracted(weights, ties, len(ties)) if len(merges) else weights
    for first, second in merges.reshape(-1, 2):
        own, partner = ties[first >> 1] ^ (first & 1), ties[second >> 1] ^ (second & 1)
        ties = tied(ties, second, first)
        i, j, sign = own >> 1, partner >> 1, signs_of(own ^ partner)
        matrix[i, i] = 0
        require(-2 * sign * matrix[i, j] >= np.abs(matrix[i]).sum(), "a merge does not follow from dominance")
        matrix[j] += sign * matrix[i]
        matrix[:, j] += sign * matrix[:, i]
        matrix[i] = matrix[:, i] = 0
    return ties


def contracted_terms(constraints: Terms, ties: Integers) -> tuple[Terms, Integers]:
    """The constraints in the node's variables, and the sum of each one's magnitudes."""
    first, second = ties[constraints.tails], ties[constraints.heads]
    tails, heads, weights = (
        np.minimum(first, second) >> 1,
        np.maximum(first, second) >> 1,
        constraints.weights * signs_of(first ^ second),
    )
    constants, masses = np.zeros((2, len(constraints.lower)), np.int64)
    np.add.at(constants, constraints.owners, weights * (tails == heads))
    shape = len(constants), len(ties), len(ties)
    keys, places = np.unique(np.ravel_multi_index((constraints.owners, tails, heads), shape), return_inverse=True)
    sums = np.zeros(len(keys), np.int64)
    np.add.at(sums, places, weights * (tails != heads))
    owners, tails, heads = np.unravel_index(keys, shape)
    np.add.at(masses, owners, np.abs(sums))
    lower, upper = np.maximum(constraints.lower - constants, -masses), np.minimum(constraints.upper - constants, masses)
    return Terms(owners, tails, heads, sums, lower, upper), masses


def propagated(constraints: Terms, ties: Integers) -> Integers | None:
    """Tie every pair whose other value a constraint could not make up for. None if the node has no feasible point."""
    while len(constraints.lower):
        (owners, tails, heads, weights, lower, upper), masses = contracted_terms(constraints, ties)
        if (lower > upper).any():
            return None
        least_if_high = 2 * np.abs(weights) - masses[owners]
        must_be_low, must_be_high = least_if_high > upper[owners], -least_if_high < lower[owners]
        forced = np.flatnonzero(must_be_low | must_be_high)
        if not len(forced):
            break
        for term in forced:  # a variable is named after a vertex that equals it
            if ties[tails[term]] >> 1 != ties[heads[term]] >> 1:
                ties = tied(ties, 2 * tails[term], 2 * heads[term] + (must_be_low[term] == (weights[term] > 0)))
    return ties
