"""Recognising variables that stand for all pairs of some elements, and that form an order or a clustering.

Such a relation is transitive: a constraint on each three elements, or a penalty for it, links their three pairs. So two
variables are linked just if their pairs share an element, and the signs of the links say what the value 1 means. The
result only guides a search, so a mistake here costs time and nothing else.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix, Ints, Marks
from bqpbb.problem.constraints import UNBOUNDED, Constraints
from bqpbb.problem.spins.graph import Graph, order
from bqpbb.representations import tuning
from bqpbb.representations.rows import row_starts
from bqpbb.representations.terms import Sparse, as_sparse


class Relation(NamedTuple):
    is_order: bool
    variables: IntMatrix  # This is the variable of each two elements.
    spins: IntMatrix  # It has this spin if the first element precedes the second, or if the two share a cluster.


def transitivity_rows(constraints: Constraints) -> Marks:
    """Mark the rows that forbid one or two points of three variables, as transitivity does."""
    (_, firsts, seconds, weights), lower, upper = constraints
    starts = row_starts(constraints)
    is_unit = np.append((firsts == seconds) & (np.abs(weights) == 1), [False] * 3)
    positive, (first, second, third) = (
        np.append(weights > 0, [False] * 3).view(np.int8),
        (starts[:-1] + k for k in range(3)),
    )
    most = positive[first] + positive[second] + positive[third]
    is_triple = (np.diff(starts) == 3) & is_unit[first] & is_unit[second] & is_unit[third]
    return np.asarray(is_triple & (upper >= most - 1) & (lower <= most - 2))


def stated_relation(constraints: Constraints, size: int) -> Relation | None:
    """Look for a relation over all or most of so many variables."""
    if len(constraints.lower) < math.comb(math.isqrt(size), 3) or size < math.comb(tuning.FEWEST_ELEMENTS, 2):
        return None
    if not (is_chosen := transitivity_rows(constraints)).any():
        return None
    owners, variables, _, weights = constraints.terms
    is_term = is_chosen[owners]
    variables = variables[is_term].astype(np.int32)
    # These are the signs of a point that each row forbids.
    signs = weights[is_term].astype(np.int32) * np.where(constraints.upper[is_chosen] < UNBOUNDED, 1, -1).repeat(
        3
    ).astype(np.int32)
    clauses = sparse.csr_array(
        (signs, variables, np.arange(0, len(signs) + 1, 3, dtype=np.int32)), (len(signs) // 3, size)
    )

    def links(chosen: Ints) -> Sparse:
        is_wanted = np.zeros(size, bool)
        is_wanted[chosen] = True
        touched = clauses[np.flatnonzero(is_wanted[variables]) // 3]
        return sparse.csr_array(touched[:, chosen].T @ touched)

    return _relation(links, int(variables[0]), np.bincount(variables, signs, size))


def penalised_relation(graph: Graph, anchor: int) -> Relation | None:
    """Look for an order among all vertices but the anchor. A clustering has no penalty of degree 2."""
    size, degrees = order(graph), np.diff(graph.starts)
    elements = (1 + math.isqrt(8 * size - 7)) // 2
    if math.comb(elements, 2) != size - 1 or elements < tuning.FEWEST_ELEMENTS or np.median(degrees) > 2 * elements:
        return None
    matrix, is_variable = as_sparse(graph, size), np.arange(size) != anchor
    relation = _relation(
        lambda chosen: sparse.csr_array(matrix[chosen].multiply(is_variable)), (anchor + 1) % size, None
    )
    return relation if relation and relation.is_order else None


def _relation(links: Callable[[Ints], Sparse], seed: int, leanings: np.ndarray | None) -> Relation | None:
    """`links` gives the signed links of some variables. In a clustering, "together" has the sign of the leaning."""

    def row(variable: int) -> Ints:
        signs = np.sign(links(np.array([variable])).toarray()[0])
        signs[variable] = 0
        return np.asarray(signs)

    # The seed and one of its neighbours share an element, which is called 0. The star has the pairs of that element.
    if not (of_seed := row(seed)).any():
        return None
    second = int(np.flatnonzero(of_seed)[0])
    common = np.flatnonzero(of_seed * (of_second := row(second)))
    if len(common) < tuning.FEWEST_ELEMENTS - 2 or len(common) ** 2 > 2 * len(of_seed):
        return None
    is_third = np.count_nonzero(links(common)[:, common].toarray(), axis=1) <= 1
    if is_third.sum() != 1:
        return None
    third, star = int(common[is_third][0]), np.append([seed, second], common[~is_third])
    is_order = bool(of_seed[second] * of_seed[third] * of_second[third] > 0)

    # Any other pair is linked to the two members of the star that have its elements.
    to_star = sparse.csc_array(links(star))
    to_star.eliminate_zeros()
    to_star.sort_indices()
    others = np.flatnonzero(np.diff(to_star.indptr) == 2)
    places, count = to_star.indptr[others], len(star) + 1
    firsts = np.append(np.zeros(len(star), np.int64), to_star.indices[places] + 1)
    seconds = np.append(np.arange(1, count), to_star.indices[places + 1] + 1)
    variables, spins = np.full((count, count), -1), np.zeros((count, count), np.int64)
    variables[firsts, seconds] = variables[seconds, firsts] = pairs = np.append(star, others)
    if np.count_nonzero(variables >= 0) != count * (count - 1) or len(pairs) != math.comb(count, 2):
        return None
    if is_order:  # The cycle 0, j, k is forbidden, and so is its reverse.
        of_star = np.where(star == seed, 1, -of_seed[star])
        signs = np.append(of_star, of_star[to_star.indices[places]] * np.sign(to_star.data[places]))
    else:
        signs = np.ones(len(pairs), np.int64) if leanings is None else np.where(leanings[pairs] > 0, 1, -1)
    spins[firsts, seconds], spins[seconds, firsts] = -signs, signs if is_order else -signs
    return Relation(is_order, variables, spins)
