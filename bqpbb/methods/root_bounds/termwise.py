"""Each term at its best under one-hot and cardinality constraints.

A variable that is 1 pays its linear cost and half of each of its products. Its partners at 1 are, in each such
constraint, at least as dear as the cheapest that the constraint allows. The same holds for the variables themselves.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, Ints
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.problem.constraints import sum_by
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.groups import Grouped, keep_disjoint
from bqpbb.representations.rows import is_linear, row_starts
from bqpbb.representations.terms import from_sparse


class _Counts(NamedTuple):
    """Disjoint sets that cover the variables, with how many of each may be 1."""

    sets: Ints  # This is the set of each variable.
    sizes: Ints
    least: Ints
    most: Ints


class _Buckets(NamedTuple):
    """Room to sort some weights by the sets of their variables."""

    weights: Ints
    lengths: Ints
    ends: Ints
    touched: Ints


def termwise_bound(model: Grouped) -> int:
    counts, size = _counts_of(model), len(model.groups)
    buckets = _Buckets(np.empty(size, np.int64), *np.zeros((3, len(counts.sizes)), np.int64))
    costs, variables = 2 * model.terms.linear[:size], np.arange(size, dtype=np.int32)
    return model.terms.constant + _least(from_sparse(model.terms.pairs), counts, buckets, costs, variables)


def _counts_of(model: Grouped) -> _Counts:
    """The one-hot groups come first, then cardinality constraints, the longest first, and then one set for the rest."""
    (owners, firsts, _, weights), lower, upper = others = model.others
    starts, size, groups = row_starts(others), len(model.groups), len(model.is_exact)
    lengths, sums = np.diff(starts), sum_by(owners, weights, len(lower))
    is_unit = is_linear(others) & (np.bincount(owners[np.abs(weights) != 1], minlength=len(lower)) == 0)
    rows = np.flatnonzero(is_unit & (np.abs(sums) == lengths))
    rows = rows[np.argsort(-lengths[rows], kind="stable")]
    rows = rows[: keep_disjoint(rows, starts, np.ascontiguousarray(firsts), model.groups >= 0)]
    numbers = np.full(len(lower), -1)
    numbers[rows] = groups + np.arange(len(rows))
    sets, is_member = np.where(model.groups >= 0, model.groups, groups + len(rows)), numbers[owners] >= 0
    sets[firsts[is_member]] = numbers[owners[is_member]]
    least, most = np.where(sums > 0, (lower, upper), (-upper, -lower))[:, rows]
    return _Counts(
        sets,
        np.bincount(sets, minlength=groups + len(rows) + 1),
        np.concatenate((model.is_exact, least, [0])),
        np.concatenate((np.ones(groups, np.int64), most, [size])),
    )


@subroutine
def _sum_of_smallest(weights: Ints, first: int, end: int, count: int) -> int:
    """Return the sum of so many of these weights, which Hoare's selection moves to the front."""
    low, high, last = first, end - 1, first + count - 1
    while low < high and count:
        pivot, left, right = weights[(low + high) >> 1], low, high
        while left <= right:
            while weights[left] < pivot:
                left += 1
            while weights[right] > pivot:
                right -= 1
            if left <= right:
                weights[left], weights[right] = weights[right], weights[left]
                left, right = left + 1, right - 1
        low, high = left if last > right else low, right if last < left else high
    total = 0
    for place in range(first, first + count):
        total += weights[place]
    return total


@subroutine
def _cheapest(counts: _Counts, buckets: _Buckets, variables: Indices, weights: Ints, chosen_set: int) -> int:
    """Return the least sum of the weights of the variables at 1. One further variable of `chosen_set` is 1 already."""
    touched = filled = total = 0
    for variable in variables:
        number = counts.sets[variable]
        if not buckets.lengths[number]:
            buckets.touched[touched], touched = number, touched + 1
        buckets.lengths[number] += 1
    for place in range(touched):
        number = buckets.touched[place]
        buckets.ends[number], filled = filled, filled + buckets.lengths[number]
    for place in range(len(variables)):
        number = counts.sets[variables[place]]
        buckets.weights[buckets.ends[number]] = weights[place]
        buckets.ends[number] += 1
    for place in range(touched):
        number = buckets.touched[place]
        length, end, taken, negative = buckets.lengths[number], buckets.ends[number], int(number == chosen_set), 0
        for entry in range(end - length, end):
            negative += buckets.weights[entry] < 0
        free = counts.sizes[number] - taken - length  # These variables have no weight here.
        count = max(min(negative, counts.most[number] - taken), counts.least[number] - taken - free, 0)
        total += _sum_of_smallest(buckets.weights, end - length, end, min(count, length))
        buckets.lengths[number] = 0
    return total


@kernel
def _least(pairs: Graph, counts: _Counts, buckets: _Buckets, costs: Ints, variables: Indices) -> int:
    for variable in variables:
        first, end = pairs.starts[variable], pairs.starts[variable + 1]
        partners, weights = pairs.neighbours[first:end], pairs.weights[first:end]
        costs[variable] += _cheapest(counts, buckets, partners, weights, counts.sets[variable])
    return _cheapest(counts, buckets, variables, costs, -1)
