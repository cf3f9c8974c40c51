"""Searching the points that a semidefinite bound leaves below a cutoff.

Such a point has |F's|^2 within the room. F is triangular, so the last entries of F's are known once the last variables
have values, and their squares alone must fit. The search skips only what that test or a linear row rules out, and
evaluates every other point exactly. So the order and the multipliers can only change how long it takes.
"""

import math

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, signs_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.duals.semidefinite import Proof
from bqpbb.verify.reader import require

_SLICE = 10**7


def searched(node: Node, fields: Fields) -> Inference:
    proof, cutoff = Proof(node, fields), fields.number()
    size, order = proof.size, fields.integers(proof.size, proof.size)
    names = fields.integers(3 * len(node.model.rows.lower))
    require(len(np.unique(order)) == size and order[-1] == 0)

    def bound() -> float:
        least: float = cutoff
        form, (weights, constant) = proof.form(order), proof.weights()
        if (room := form.room(cutoff)) < 0:
            return form.bound
        literals = 2 * np.argsort(order)[proof.literals >> 1] + (proof.literals & 1)
        rows, linear = node.model.rows.under(literals), proof.linear_rows(names)
        slopes = np.ascontiguousarray(np.vstack((linear, -linear[names % 3 == 0]))[:, order].T)
        shift = max(math.isqrt(room).bit_length() - 30, 0)
        sums = np.zeros((size + 1, size + 1 + slopes.shape[1]), np.int64)
        sums[size, size + 1 :] = np.abs(slopes).sum(axis=0)
        tried, state = np.zeros(size, np.int64), np.array([size - 1, 0])
        limits = np.array([room >> 2 * shift, shift, min(max(2 * cutoff - constant, -(2**62)), 2**62)])
        tables, spins = (form.factor.whole, slopes, weights[np.ix_(order, order)]), np.ones(size, np.int64)
        while state[0] < size:
            if _search(*tables, rows, limits, sums, tried, spins, state):
                energy = (int(spins @ tables[2] @ spins) + constant) // 2
                least = min(least, fields.bound_with(node, spins[literals >> 1] * signs_of(literals), energy))
            fields.spend(state[1])
        return max(least, form.bound)

    return Inference(bound=bound)


@kernel
def _search(
    factor: IntMatrix,
    slopes: IntMatrix,
    weights: IntMatrix,
    rows: Rows,
    limits: Ints,
    sums: IntMatrix,
    tried: Ints,
    spins: Ints,
    state: Ints,
) -> bool:
    """Go on to the next feasible point below the cutoff, or for a slice. The state has the level and the work.

    Each level's sums are the entries of F's so far, the sum of their squares, and the most that each row can reach.
    """
    size, level, work, is_found = len(spins), state[0], 0, False
    while level < size and work < _SLICE and not is_found:
        if tried[level] == (2 if level < size - 1 else 1):  # A point and its negative are the same.
            tried[level], level = 0, level + 1
            continue
        spin, above, own = 1 - 2 * tried[level], sums[level + 1], sums[level]
        tried[level], spins[level], work = tried[level] + 1, spin, work + 4
        entry = min(abs(above[level] + spin * factor[level, level]) >> limits[1], 2**31)
        own[size], slack = above[size] + entry * entry, 0
        if own[size] > limits[0]:
            continue
        for row in range(np.uint64(slopes.shape[1])):
            place = np.uint64(size + 1) + row
            own[place] = above[place] - abs(slopes[level, row]) + spin * slopes[level, row]
            slack = min(slack, own[place])
        for column in range(np.uint64(level if slack == 0 else 0)):
            own[column] = above[column] + spin * factor[level, column]
        work += (level + slopes.shape[1]) // 2
        if slack < 0 or level:
            level -= slack == 0
            continue
        twice = term = 0
        for first in range(size):
            field = 0
            for second in range(np.uint64(first)):
                field += weights[first, second] * spins[second]
            twice += 2 * field * spins[first]
        is_found, work = twice < limits[2], work + size * size // 4
        for row in range(len(rows.lower) if is_found else 0):
            total = 0
            while is_found and term < len(rows.owners) and rows.owners[term] == row:
                total, term = total + rows.weights[term] * spins[rows.tails[term]] * spins[rows.heads[term]], term + 1
            is_found = is_found and rows.lower[row] <= total <= rows.upper[row]
        work += term
    state[0], state[1] = level, work
    return is_found
