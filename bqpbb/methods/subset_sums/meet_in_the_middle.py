"""Squared rows without costs: complete differencing (Karmarkar and Karp; Korf), whose leaves meet in the middle.

Over spins a row is the square of a signed sum. Differencing ties the two heaviest numbers to be opposite, or else
equal. Several rows are hashed into one, which finds a point that satisfies them all or shows that there is none.
"""

from collections.abc import Iterator

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, Spins
from bqpbb.methods.subset_sums import tuning
from bqpbb.presolve.structure.structure import Structure
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, Declined
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    structure = block.structure
    if block.steps.listing:
        return NO_LISTS
    if not structure or not len(structure.weights) or np.abs(structure.coefficients).max() < 2:
        return Declined("the block has no squared constraint with unequal coefficients")
    rest, is_single = structure.rest(block.graph), len(structure.weights) == 1
    if rest.pairs.nnz or rest.linear.any() or not (is_single or (structure.sides % 2 == 0).all()):
        return Declined("the block is not squared equations alone")
    if is_single:  # with many numbers, the first leaf mostly balances
        return Bid(0.0, _leaf_work(min(block.size, tuning.FIRST_MET)))
    work = _leaf_work(min(block.size, tuning.MOST_MET)) * 2.0 ** min(max(block.size - tuning.MOST_MET, 0), 100)
    return Bid(0.0, work) if work < tuning.MOST_WORK else Declined("the block is too large")


def _leaf_work(size: int) -> float:
    return float(tuning.SUM_WORK * 2 ** (size / 2))


def _search(seat: Seat) -> Iterator[float]:
    """Ever larger leaves are tried once each, before the whole tree is searched with the largest."""
    block = seat.block
    structure = block.structure
    assert structure
    columns, base = _over_spins(structure), structure.rest(block.graph).constant
    mixers = np.random.default_rng(0).integers(1 << 62, size=len(columns)) * 2 + 1 if len(columns) > 1 else [1]
    least, is_sure = 1 << 62, True
    for met in [*range(tuning.FIRST_MET, min(block.size, tuning.MOST_MET), 4), tuning.MOST_MET]:
        for ties in _leaves(columns, met):
            residual, signs = _nearest_to_zero(np.array(mixers) @ (columns @ ties))
            spins = (ties @ signs).astype(np.int8)
            is_sure &= bool(residual) or not (columns @ spins).any()  # else hashes collided, and may hide a solution
            least = min(least, residual)
            block.offer(spins)
            if block.is_settled:
                return
            yield _leaf_work(met)
            if met < tuning.MOST_MET:
                break
    if len(columns) == 1:
        seat.claim(base + 2 * int(structure.weights[0]) * (least**2 // 4))
    elif least and is_sure:
        seat.claim(base + 2 * int(structure.weights.min()))


def _over_spins(structure: Structure) -> IntMatrix:
    """Each row's a @ s is twice its distance from its side."""
    rows = structure.rows.matrix.toarray()
    columns = rows * structure.zeros
    columns[:, structure.anchor] = structure.sides - rows.sum(axis=1)
    return np.asarray(columns)


def _leaves(columns: IntMatrix, met: int) -> Iterator[IntMatrix]:
    """Matrices that give each vertex's spin from those of `met` variables. Together they reach every point."""
    size = columns.shape[1]
    stack = [(np.arange(size), np.ones(size, np.int64), dict(enumerate(columns.T)))]
    while stack:
        leaders, signs, numbers = stack.pop()
        if len(numbers) <= met:
            yield (leaders[:, None] == np.array(list(numbers))) * signs[:, None]
            continue
        first, second = sorted(numbers, key=lambda leader: -int(np.abs(numbers[leader]).sum()))[:2]
        opposed = -1 if numbers[first].astype(float) @ numbers[second] > 0 else 1
        for sign in (-opposed, opposed):
            merged = {**numbers, first: numbers[first] + sign * numbers[second]}
            del merged[second]
            follows = leaders == second
            stack.append((np.where(follows, first, leaders), np.where(follows, sign * signs, signs), merged))


def _nearest_to_zero(numbers: Ints) -> tuple[int, Spins]:
    """The least magnitude of a signed sum, and its signs. Hashes wrap around, so for them only 0 means anything."""
    half = (len(numbers) + 1) // 2
    lefts, rights = _signed_sums(numbers[1:half]) + numbers[0], _signed_sums(numbers[half:])
    wanted, offered = np.sort(-lefts), np.sort(rights)
    places = np.searchsorted(offered, wanted)
    nearby = offered[np.stack((np.maximum(places - 1, 0), np.minimum(places, len(offered) - 1)))]
    side, place = np.unravel_index(np.abs(nearby - wanted).view(np.uint64).argmin(), nearby.shape)
    left, right = np.argmax(lefts == -wanted[place : place + 1]), np.argmax(rights == nearby[side, place])
    bits = (2 * int(left) + (int(right) << half)) >> np.arange(len(numbers)) & 1
    return abs(int(nearby[side, place]) - int(wanted[place])), (1 - 2 * bits).astype(np.int8)


def _signed_sums(numbers: Ints) -> Ints:
    """Bit k of a sum's place says that number k is subtracted."""
    sums = np.zeros(1, np.int64)
    for number in numbers:
        sums = np.concatenate((sums + number, sums - number))
    return sums


MEET_IN_THE_MIDDLE = Rival("meet_in_the_middle", _bid, _search, counter="halves")
