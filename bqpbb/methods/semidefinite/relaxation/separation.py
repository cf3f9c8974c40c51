"""Finding violated cuts. Both searches read X = V'V with NaN on its diagonal, which keeps a cut's members distinct."""

import numpy as np

from bqpbb.jit.arrays import LANE, Ints, RandomState, SingleMatrix
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.jit.lanes import load, local_array, magnitude, maximum, peek, splat, store, tagged, winning_tag
from bqpbb.jit.random import random_below
from bqpbb.methods.semidefinite.relaxation.cuts import CutPool, add_cut
from bqpbb.methods.semidefinite.tuning import Search
from bqpbb.problem.spins.literals import literal_of, single_sign_of

_BATCH = 8
_LEVELS = 128  # violations are ranked on this many levels, in place of a sort


@inlined
def _best_addition(gram: SingleMatrix, members: Ints, size: int, columns: int) -> int:
    """The literal that shortens the sum of the members' vectors most."""
    best = splat(np.float32(0))
    for lane in range((columns + LANE - 1) // LANE):
        column = lane * LANE
        overlap = load(gram, members[0] >> 1, column) * single_sign_of(members[0])
        for position in range(1, size):
            overlap += load(gram, members[position] >> 1, column) * single_sign_of(members[position])
        best = maximum(best, tagged(magnitude(overlap), column))
    variable = winning_tag(best)
    product = np.float32(0)
    for position in range(size):
        product += peek(gram, members[position] >> 1, variable) * single_sign_of(members[position])
    return literal_of(variable, bool(product > 0))


@inlined
def _violation(gram: SingleMatrix, members: Ints, size: int) -> np.float32:
    products = np.float32(0)
    for first in range(size):
        for second in range(first):
            sign = single_sign_of(members[first] ^ members[second])
            products += sign * peek(gram, members[first] >> 1, members[second] >> 1)
    return np.float32(1 - size) - products - products


@subroutine
def _rate_pairs(gram: SingleMatrix, size: int, rating: SingleMatrix) -> None:
    """For j < i, half the worst violation of a triangle that holds both."""
    for i in range(size):
        for column in range(0, i, LANE):
            alike = unlike = alike_odd = unlike_odd = splat(np.float32(0))
            for k in range(0, min(column + LANE, i), 2):  # later k are met under another pair
                lane, entry = load(gram, k, column), peek(gram, i, k)
                alike = maximum(alike, magnitude(lane + entry))
                unlike = maximum(unlike, magnitude(lane - entry))
                lane, entry = load(gram, k + 1, column), peek(gram, i, k + 1)
                alike_odd = maximum(alike_odd, magnitude(lane + entry))
                unlike_odd = maximum(unlike_odd, magnitude(lane - entry))
            own = load(gram, i, column)
            worst = maximum(maximum(alike, alike_odd) - own, maximum(unlike, unlike_odd) + own)
            store(rating, i, column, worst - 1)


@inlined
def _level(rating: SingleMatrix, pair: int) -> int:
    return int(min(peek(rating, pair >> 16, pair & 0xFFFF), 0.99) * _LEVELS)


@subroutine
def separate_triangles(
    gram: SingleMatrix, size: int, pool: CutPool, wanted: int, least: float, rating: SingleMatrix, scratch: Ints
) -> None:
    """Add about `wanted` of the most violated triangles, at most one for each pair."""
    _rate_pairs(gram, size, rating)
    histogram, pairs = scratch[:_LEVELS], scratch[_LEVELS:]
    found = 0
    for i in range(size):
        for j in range(i):
            pairs[found] = i << 16 | j
            found += peek(rating, i, j) > least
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
                members[2] = _best_addition(gram, members, 2, j + 1)
                if _violation(gram, members, 3) > 2 * least:
                    add_cut(pool, members, 3, 0.0)


@inlined
def _seed(pool: CutPool, size: int, length: int, members: Ints, random: RandomState) -> None:
    """All but one member of a search: most of an active cut of this length or the next shorter, and a random one."""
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
def _search_batch(
    gram: SingleMatrix,
    size: int,
    pool: CutPool,
    length: int,
    steps: int,
    least: float,
    scratch: Ints,
    random: RandomState,
) -> None:
    """Replace each member in turn by the best literal. Searches advance side by side, to hide each step's latency."""
    trail = length + steps  # a search appends its choices, and its cut is the last `length` of them
    for search in range(_BATCH):
        _seed(pool, size, length, scratch[search * trail :], random)
    for step in range(steps + 1):
        for search in range(_BATCH):
            members = scratch[search * trail + step :]
            members[length - 1] = _best_addition(gram, members, length - 1, len(gram))
    for search in range(_BATCH):
        members = scratch[search * trail + steps :]
        if _violation(gram, members, length) > least:
            add_cut(pool, members, length, 0.0)


@subroutine
def separate_longer(
    gram: SingleMatrix, size: int, pool: CutPool, length: int, search: Search, scratch: Ints, random: RandomState
) -> None:
    """Look for violated cuts of `length` 5 or 7 by local search from the active ones."""
    if size <= length or pool.counts[length // 2 - 2] == 0:
        return
    for _ in range(0, int(search.starts * size), _BATCH):
        if length == 5:
            _search_batch(gram, size, pool, 5, search.steps, search.least_violation, scratch, random)
        else:
            _search_batch(gram, size, pool, 7, search.steps, search.least_violation, scratch, random)
