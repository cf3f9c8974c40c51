"""Which blocks are enumerated, and the tables for that."""

from collections.abc import Iterator

import numpy as np

from bqpbb.methods.gray_code import tuning
from bqpbb.methods.gray_code.sweep import ENERGY, LIMIT, STEP, Sums, Sweep, advance
from bqpbb.problem.constraints import UNBOUNDED, Constraints
from bqpbb.representations.terms import Terms, terms_of
from bqpbb.search.block import Block
from bqpbb.search.declined import Declined
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    terms = block.constraints.terms if block.constraints else None
    if block.size > tuning.MOST_VARIABLES or (terms and (terms.firsts != terms.seconds).any()):
        return Declined("the block is too large, or has a quadratic constraint")
    work = 2.0 ** (block.size - 1) * tuning.POINT_WORK * (1 + tuning.LIKELY_LOOKS * bool(terms))
    return Bid(tuning.LEAST_WAIT + tuning.WAITED_SHARE * work, work)


def _search(seat: Seat) -> Iterator[float]:
    block = seat.block
    size, terms = block.size - 1, terms_of(block.graph, block.size - 1)
    low = min(tuning.LOW_VARIABLES, size)
    sweep, hits = _sweep(terms, block.constraints, size, low), np.empty(2 << low, np.int64)
    passes = int(tuning.TURN_WORK / tuning.POINT_WORK) >> low
    while sweep.state[STEP] < 1 << (size - low):
        sweep.state[LIMIT] = min(-((terms.constant - block.energy) // 2), UNBOUNDED)
        count, done = advance(sweep, passes, block.steps.listing, hits)
        for code in hits[:count] if block.steps.listing else hits[:count][-1:]:
            block.offer((1 - 2 * (code >> np.arange(block.size) & 1)).astype(np.int8))
        if sweep.state[STEP] < 1 << (size - low):
            yield tuning.POINT_WORK * (done << low)
    seat.claim(block.energy)


def _sweep(terms: Terms, constraints: Constraints | None, size: int, low: int) -> Sweep:
    pairs, points = terms.pairs.toarray()[:size, :size], np.arange(1 << low)[:, None] >> np.arange(low) & 1
    energies = points @ terms.linear[:low] + (points @ np.triu(pairs[:low, :low]) * points).sum(axis=1)
    changes = np.repeat(pairs[low:, :low] @ points.T, 2, axis=0) * np.tile([1, -1], size - low)[:, None]
    lower, upper = (constraints.lower, constraints.upper) if constraints else np.zeros((2, 0), np.int64)
    rows = np.zeros((len(lower), size), np.int64)
    if constraints:
        rows[constraints.terms.owners, constraints.terms.firsts] = constraints.terms.weights
    of_low = rows[:, :low] @ points.T
    ends = np.column_stack((lower, upper, of_low.min(axis=1, initial=0), of_low.max(axis=1, initial=0)))
    sums = Sums(of_low, rows[:, low:].T.copy(), np.zeros(len(lower), np.int64), ends, np.arange(len(lower)))
    state = np.zeros(ENERGY + 1, np.int64)
    return Sweep(
        energies, changes, terms.linear[low:size].copy(), pairs[low:, low:].copy(), sums, energies.copy(), state
    )


GRAY_CODE = Rival("gray_code", _bid, _search)
