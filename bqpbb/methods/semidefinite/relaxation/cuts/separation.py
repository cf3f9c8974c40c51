"""Finding violated cuts, on X in fixed point."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, FixedMatrix, Ints, RandomState, SingleMatrix, aligned_zeros, round_up
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.jit.lanes import load, local_array, magnitude, maximum, peek, splat, store
from bqpbb.jit.random import random_below
from bqpbb.jit.shorts import SHORT_LANE, largest, store_rounded, zeros_like
from bqpbb.methods.semidefinite.relaxation.cuts.pool import CutPool, add_cut
from bqpbb.methods.semidefinite.tuning import Rounds, Search
from bqpbb.problem.spins.literals import literal_of, sign_of

_ONE = 1 << 11
# This stands on the diagonal, so a sum is larger in the columns of its own rows than in any other.
_MEMBER = -(1 << 15)
_BIAS = (1 << 15) - 8 * _ONE  # With this added, such a sum wraps around and loses.
_BATCH = 8
_LEVELS = 128  # Violations are ranked on this many levels, in place of a sort.


class Tables(NamedTuple):
    gram: FixedMatrix
    rating: FixedMatrix
    sums: FixedMatrix  # Each search has the sum of its members' rows.
    scratch: Ints
    tag_bits: int  # These bits are zero in all entries, so that a sum can tell which lane it is from.


def new_tables(width: int) -> Tables:
    width = round_up(width, SHORT_LANE)
    gram, rating, sums = (aligned_zeros((rows, width | SHORT_LANE), np.int16) for rows in (width, width, _BATCH))
    scratch = np.empty(width * (width + LANE) // 2 + _LEVELS, np.int64)
    return Tables(gram, rating, sums, scratch, (width // SHORT_LANE - 1).bit_length())


@inlined
def _best_addition(tables: Tables, search: int, first: int, second: int, columns: int, is_new: bool) -> int:
    """Add two literals to a search's sum. Returns the literal that then shortens the sum of the vectors most."""
    gram, sums = tables.gram, tables.sums
    best, tag = zeros_like(gram), splat(np.int16(_BIAS))
    signs, rows = (sign_of(first), sign_of(second)), (first >> 1, second >> 1)
    for column in range(0, columns, SHORT_LANE):
        overlap = load(gram, rows[0], column) * signs[0] + load(gram, rows[1], column) * signs[1]
        if not is_new:
            overlap += load(sums, search, column)
        store(sums, search, column, overlap)
        best, tag = maximum(best, magnitude(overlap) + tag), tag + 1
    value, place = largest(best)
    variable = (value & ((1 << tables.tag_bits) - 1)) * SHORT_LANE + place
    return literal_of(variable, peek(sums, search, variable) > 0)


@inlined
def _is_violated(gram: FixedMatrix, members: Ints, size: int, variables: int, least: float) -> bool:
    products, is_proper = 0, True
    for first in range(size):
        is_proper &= members[first] >> 1 < variables
        for second in range(first):
            products += sign_of(members[first] ^ members[second]) * peek(
                gram, members[first] >> 1, members[second] >> 1
            )
            is_proper &= members[first] >> 1 != members[second] >> 1
    return is_proper & (1 - size - products * (2 / _ONE) > least)


@subroutine
def _rate_pairs(gram: FixedMatrix, size: int, rating: FixedMatrix) -> None:
    """Compute, for j < i, half the worst violation of a triangle that holds both."""
    for i in range(size):
        for column in range(0, i, SHORT_LANE):
            alike = unlike = zeros_like(gram)
            for k in range(min(column + SHORT_LANE, i)):  # Later k are met under another pair.
                lane, entry = load(gram, k, column), peek(gram, i, k)
                alike = maximum(alike, magnitude(lane + entry))
                unlike = maximum(unlike, magnitude(lane - entry))
            overlaps = load(gram, i, column)
            store(rating, i, column, maximum(alike - overlaps, unlike + overlaps) - _ONE)


@inlined
def _level(rating: FixedMatrix, pair: int) -> int:
    return int(min(peek(rating, pair >> 16, pair & 0xFFFF), _ONE - 1) // (_ONE // _LEVELS))


@subroutine
def _separate_triangles(tables: Tables, size: int, pool: CutPool, wanted: int, least: float) -> None:
    """Add about `wanted` of the most violated triangles, at most one for each pair."""
    gram, rating, _, scratch, _ = tables
    histogram, pairs = scratch[:_LEVELS], scratch[_LEVELS:]
    found, threshold = 0, int(least * _ONE)
    for i in range(size):
        for j in range(i):
            pairs[np.uint64(found)] = i << 16 | j
            found += peek(rating, i, j) > threshold
    for level in range(_LEVELS):
        histogram[level] = 0
    for pair in pairs[:found]:
        histogram[_level(rating, pair)] += 1
    lowest = _LEVELS - 1
    while lowest > 0 and wanted > histogram[lowest]:
        wanted -= histogram[lowest]
        lowest -= 1
    members = local_array(0)
    for pair in pairs[:found]:
        i, j = pair >> 16, pair & 0xFFFF
        level = _level(rating, pair)
        wanted -= level == lowest
        if level > lowest or (level == lowest and wanted >= 0):
            for negated in range(2):
                members[0], members[1] = 2 * i, 2 * j + negated
                members[2] = _best_addition(tables, 0, members[0], members[1], j + 1, True)
                if _is_violated(gram, members, 3, size, 2 * least):
                    add_cut(pool, members, 3, 0.0)


@inlined
def _seed(pool: CutPool, size: int, length: int, members: Ints, random: RandomState) -> None:
    """Choose all but one member of a search: most of an active cut of this length or the next shorter, and a random
    one.
    """
    family = length // 2 - 1
    cut = random_below(random, pool.counts[family - 1] + pool.counts[family])
    if cut < pool.counts[family - 1]:
        family -= 1
    else:
        cut -= pool.counts[family - 1]
    known = 2 * family + 3
    start = random_below(random, known)
    for position in range(length - 2):
        members[position] = pool.literals[family, cut, start + position - (known if start + position >= known else 0)]
    members[length - 2] = random_below(random, 2 * size)


@inlined
def _search_batch(tables: Tables, size: int, pool: CutPool, length: int, plan: Search, random: RandomState) -> None:
    """Replace each member in turn by the best literal. Searches advance side by side, to hide each step's latency."""
    scratch, steps = tables.scratch, plan.steps
    trail = length + steps  # A search appends its choices, and its cut is the last `length` of them.
    for search in range(_BATCH):
        members = scratch[search * trail :]
        _seed(pool, size, length, members, random)
        _best_addition(tables, search, members[0], members[1], size, True)
        for first in range(2, length - 1, 2):
            members[length - 1] = _best_addition(tables, search, members[first], members[first + 1], size, False)
    for step in range(steps):
        for search in range(_BATCH):
            oldest = np.uint64(search * trail + step)
            newest = oldest + np.uint64(length - 1)
            scratch[newest + np.uint64(1)] = _best_addition(
                tables, search, scratch[oldest] ^ 1, scratch[newest], size, False
            )
    for search in range(_BATCH):
        members = scratch[search * trail + steps :]
        if _is_violated(tables.gram, members, length, size, plan.least_violation):
            add_cut(pool, members, length, 0.0)


@subroutine
def _separate_longer(tables: Tables, size: int, pool: CutPool, length: int, plan: Search, random: RandomState) -> None:
    """Look for violated cuts of `length` 5 or 7 by local search from the active ones."""
    if size <= length or pool.counts[length // 2 - 2] == 0:
        return
    for _ in range(0, int(plan.starts * size), _BATCH):
        if length == 5:
            _search_batch(tables, size, pool, 5, plan, random)
        else:
            _search_batch(tables, size, pool, 7, plan, random)


@subroutine
def separate(gram: SingleMatrix, size: int, pool: CutPool, rounds: Rounds, tables: Tables, random: RandomState) -> None:
    """Add cuts that the whole matrix X violates."""
    for row in range(len(gram)):
        for column in range(0, len(gram), LANE):
            entries = load(gram, row, column) * (_ONE >> tables.tag_bits)
            store_rounded(tables.gram, row, column, entries, tables.tag_bits)
    _rate_pairs(tables.gram, size, tables.rating)
    for row in range(size):
        tables.gram[row, row] = _MEMBER
    _separate_triangles(tables, size, pool, int(rounds.triangles * size), rounds.least_triangle)
    _separate_longer(tables, size, pool, 5, rounds.pentagons, random)
    _separate_longer(tables, size, pool, 7, rounds.heptagons, random)
