"""Each term at its best under one-hot and cardinality constraints.

A variable that is 1 pays its linear cost and half of each of its products. Its partners at 1 are, in each such
constraint, at least as dear as the cheapest that the constraint allows. The same holds for the variables themselves.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IndexMatrix, Indices, Ints
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.problem.constraints import sum_by
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.groups import Grouped, keep_disjoint
from bqpbb.representations.rows import is_linear, row_starts
from bqpbb.representations.terms import from_sparse

# These are the columns of a set: its variables, how many of them must and may be 1, and its place among the buckets.
_SIZE, _LEAST, _MOST, _LENGTH, _END = range(5)


class _Sets(NamedTuple):
    """Disjoint sets that cover the variables, with room to sort some weights into a bucket for each."""

    numbers: Indices  # This is the set of each variable.
    table: IndexMatrix  # It is narrow, since its rows are read at random.
    buckets: Ints
    met: Indices  # This is the set of each weight that is being sorted.
    touched: Indices


def termwise_bound(model: Grouped) -> int:
    size = len(model.groups)
    costs, variables = 2 * model.terms.linear[:size], np.arange(size, dtype=np.int32)
    return model.terms.constant + _least(from_sparse(model.terms.pairs), _sets_of(model), costs, variables)


def _sets_of(model: Grouped) -> _Sets:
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
    least, most = np.where(sums[rows] > 0, (lower[rows], upper[rows]), (-upper[rows], -lower[rows]))
    table = np.zeros((groups + len(rows) + 1, 5), np.int32)
    table[:, _SIZE] = np.bincount(sets, minlength=len(table))
    table[:, _LEAST] = np.concatenate((model.is_exact, least.clip(0, size + 1), [0]))
    table[:, _MOST] = np.concatenate((np.ones(groups, np.int64), most.clip(-1, size), [size]))
    return _Sets(sets.astype(np.int32), table, np.empty(size, np.int64), *np.empty((2, size), np.int32))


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
def _cheapest(sets: _Sets, variables: Indices, weights: Ints, chosen_set: int) -> int:
    """Return the least sum of the weights of the variables at 1. One further variable of `chosen_set` is 1 already."""
    table, touched, filled, total = sets.table, 0, 0, 0
    for place in range(len(variables)):
        sets.met[place] = sets.numbers[np.uint32(variables[place])]
    for number in sets.met[: len(variables)]:
        sets.touched[touched] = number
        touched += table[number, _LENGTH] == 0
        table[number, _LENGTH] += 1
    for number in sets.touched[:touched]:
        table[number, _END], filled = filled, filled + table[number, _LENGTH]
    for place in range(len(variables)):
        sets.buckets[table[sets.met[place], _END]] = weights[place]
        table[sets.met[place], _END] += 1
    for number in sets.touched[:touched]:
        length, end, taken = table[number, _LENGTH], table[number, _END], int(number == chosen_set)
        negative = of_negative = 0
        for entry in range(end - length, end):
            negative, of_negative = negative + (sets.buckets[entry] < 0), of_negative + min(sets.buckets[entry], 0)
        free = table[number, _SIZE] - taken - length  # These variables have no weight here.
        count = max(min(negative, table[number, _MOST] - taken), table[number, _LEAST] - taken - free, 0)
        total += (
            of_negative if count == negative else _sum_of_smallest(sets.buckets, end - length, end, min(count, length))
        )
        table[number, _LENGTH] = 0
    return total


@kernel
def _least(pairs: Graph, sets: _Sets, costs: Ints, variables: Indices) -> int:
    for variable in variables:
        first, end = pairs.starts[variable], pairs.starts[variable + 1]
        costs[variable] += _cheapest(
            sets, pairs.neighbours[first:end], pairs.weights[first:end], sets.numbers[variable]
        )
    return _cheapest(sets, variables, costs, -1)
