"""The pool of cuts. A cut is an odd number of literals, and says that the square of their sum is at least 1.

Triangles, pentagons and heptagons are the families 0, 1 and 2, each with its own rows in the pool.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import (
    LANE,
    Indices,
    Ints,
    KeyMatrix,
    Keys,
    ShortMatrix,
    ShortStack,
    SingleMatrix,
    Singles,
    round_up,
)
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.jit.lanes import load, local_array, maximum, splat, store

FAMILIES = 3
LONGEST = 7  # A cut's row holds its literals in rising order, and their number in this last column.


class CutPool(NamedTuple):
    literals: ShortStack
    terms: KeyMatrix  # This holds each cut as places in a square matrix: see `_write_terms`.
    multipliers: SingleMatrix
    proposed: SingleMatrix  # This is what the multipliers would become at the point evaluated last.
    keys: KeyMatrix
    seen: Keys  # This is a lossy hash table: a collision only admits a cut twice or turns one away.
    counts: Ints
    row_stride: int  # This is the stride of that square matrix.
    pairing: int = 0  # It is 1 if that matrix has paired rows.


def new_pool(capacity: int, row_stride: int) -> CutPool:
    shape = FAMILIES, round_up(capacity, LANE)
    return CutPool(
        np.empty((*shape, LONGEST + 1), np.uint16),
        np.empty((FAMILIES, shape[1] * (LONGEST**2 // 2)), np.uint32),
        np.zeros(shape, np.float32),
        np.zeros(shape, np.float32),
        np.empty(shape, np.uint32),
        np.zeros(1 << capacity.bit_length(), np.uint32),
        np.zeros(FAMILIES, np.int64),
        row_stride,
    )


def gathered(pool: CutPool, table: NDArray[Any]) -> NDArray[Any]:
    """Return the rows of one of the pool's tables that are in use."""
    triangles, pentagons, heptagons = pool.counts.tolist()
    return np.concatenate((table[0, :triangles], table[1, :pentagons], table[2, :heptagons]))


@inlined
def term_width(size: int) -> int:
    return size * size // 2


@inlined
def _write_terms(pool: CutPool, cut: int, size: int) -> None:
    """List the places of a cut's products, positive ones first, and then the signs of their groups.

    With h = size // 2 and q <= h literals of the rarer sign, q (size - q) products are negative. So h * h are always
    positive, and the rest fall into groups of 2, 4, ..., 2 h that have one sign each.
    """
    family, half = size // 2 - 1, size // 2
    literals, terms = pool.literals[family, cut], pool.terms[family, cut * term_width(size) :]
    front, back = 0, size * half - 1
    for first in range(size):
        for second in range(first):
            negative = (literals[first] ^ literals[second]) & 1
            row, column = literals[first] >> 1, literals[second] >> 1
            place = (((row >> pool.pairing) * pool.row_stride + column) << pool.pairing) + (row & pool.pairing)
            terms[np.uint64(back if negative else front)] = place
            front, back = front + 1 - negative, back - negative
    for group in range(half):
        terms[size * half + group] = 1 - 2 * (front <= half * half + group * (group + 1))


@inlined
def _slot(pool: CutPool, key: int) -> int:
    return key & (len(pool.seen) - 1)


@inlined
def _add_cut(pool: CutPool, members: Ints, size: int, multiplier: float) -> None:
    family = size // 2 - 1
    cut, lowest = pool.counts[family], members[0]
    for position in range(1, size):
        lowest = min(lowest, members[position])
    key = 0
    for position in range(size):
        literal = members[position] ^ (lowest & 1)  # A cut and its negation are the same cut.
        mixed = (literal + 1) * 0x2545F4914F6CDD1D
        key += (mixed ^ (mixed >> 29)) * 0x1B03738712FAD5C9
    key = (key >> 32) & 0xFFFFFFFF
    if cut == pool.keys.shape[1] or (pool.seen[_slot(pool, key)] == key and multiplier == 0):
        return
    literals = pool.literals[family, cut]
    for position in range(size):
        place = 0
        for other in range(size):
            place += members[other] * 8 + other < members[position] * 8 + position
        literals[np.uint64(place)] = members[position]
    literals[LONGEST] = size
    _write_terms(pool, cut, size)
    pool.seen[_slot(pool, key)] = pool.keys[family, cut] = key
    pool.multipliers[family, cut] = pool.proposed[family, cut] = multiplier
    pool.counts[family] = cut + 1


@inlined
def add_cut(pool: CutPool, members: Ints, size: int, multiplier: float) -> None:
    """Append a cut if there is room, unless it is known and brings no multiplier."""
    if size == 3:  # A constant size lets each copy unroll.
        _add_cut(pool, members, 3, multiplier)
    elif size == 5:
        _add_cut(pool, members, 5, multiplier)
    elif size == 7:
        _add_cut(pool, members, 7, multiplier)


@subroutine
def adopt_multipliers(pool: CutPool, stride: float) -> None:
    """Move the multipliers towards the proposed ones, and drop the cuts whose proposal is zero."""
    for family in range(FAMILIES):
        for cut in range(0, pool.counts[family], LANE):
            old, new = load(pool.multipliers, family, cut), load(pool.proposed, family, cut)
            store(pool.multipliers, family, cut, maximum(splat(np.float32(0)), old + (new - old) * stride))
        literals, terms = pool.literals[family].view(np.uint64), pool.terms[family].view(np.uint64)
        keys, multipliers, proposed = pool.keys[family], pool.multipliers[family], pool.proposed[family]
        last, width = pool.counts[family] - 1, term_width(2 * family + 3) // 2
        for cut in range(last, -1, -1):
            if proposed[cut] > 0:
                continue
            pool.seen[_slot(pool, keys[cut])] = 0
            keys[cut], multipliers[cut], proposed[cut] = keys[last], multipliers[last], proposed[last]
            literals[cut, 0], literals[cut, 1] = literals[last, 0], literals[last, 1]
            for term in range(width):
                terms[np.uint64(cut * width + term)] = terms[np.uint64(last * width + term)]
            last -= 1
        pool.counts[family] = last + 1


@subroutine
def inherit_cuts(pool: CutPool, cuts: ShortMatrix, multipliers: Singles, images: Indices, scale: float) -> None:
    """Fill the pool with a parent's cuts, in which variable i has become the literal images[i]."""
    for family in range(FAMILIES):
        pool.counts[family] = 0
    for slot in range(len(pool.seen)):
        pool.seen[slot] = 0
    members = local_array(0)
    for cut in range(len(cuts)):
        size = 0
        for position in range(cuts[cut, LONGEST]):
            literal = members[size] = images[np.uint64(cuts[cut, position] >> 1)] ^ (cuts[cut, position] & 1)
            size += 1
            for earlier in range(size - 1):
                if members[earlier] == literal ^ 1:  # x - x drops out, and the size stays odd.
                    members[earlier] = members[size - 2]
                    size -= 2
                    break
        add_cut(pool, members, size, multipliers[cut] * scale)
