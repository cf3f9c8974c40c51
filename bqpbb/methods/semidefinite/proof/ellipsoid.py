"""Listing the points of a node that the dual matrix does not rule out (Fincke and Pohst, 1985).

With Z = U'U, a point that beats the cutoff has |Ux|^2 <= room. U is triangular, so once the last variables have
values, the last entries of Ux are known, and their squares alone must fit in the room. Each variable that is left must
also be able to keep every linear constraint. Energies and constraints are computed in integers.

A sample of the search shows beforehand how long it would be (Knuth, 1975). Nothing is claimed from a sample.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, FloatMatrix, Floats, IntMatrix, Ints, RandomState, Spins, aligned_zeros, round_up
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.lanes import load, store
from bqpbb.jit.random import random_bits
from bqpbb.methods.semidefinite.proof.prover import Prover
from bqpbb.problem.spins.spin_constraints import SpinConstraints

# The search is at that level, and its exact sums hold from that level upwards.
_LEVEL, _EXACT_FROM, _STEPS = range(3)


class _Levels(NamedTuple):
    """The variable of level k is order[k], and the highest level comes first. Row k of a sum includes that level."""

    order: Ints
    columns: FloatMatrix  # Row k is column k of U.
    rows: IntMatrix  # Row k has the variable's coefficient in each inequality g'x >= 0.
    images: FloatMatrix  # These are the parts of Ux.
    squares: Floats
    slacks: IntMatrix  # This is the most that each g'x can still reach.
    fields: IntMatrix
    energies: Ints
    tried: Ints
    shares: Floats  # In a sample, a partial point stands for so many.
    counts: Floats  # This is the sum of those shares at each level. The last entry is their total.
    spins: Spins  # They are in the node's own order.
    state: Ints


class _Limits(NamedTuple):
    room: float
    cutoff: int
    steps: int
    sample_size: float
    estimate: float


class Ellipsoid:
    def __init__(
        self, prover: Prover, weights: IntMatrix, inequalities: IntMatrix, sides: SpinConstraints, random: RandomState
    ) -> None:
        """The prover must hold a finished factor. Each row g of the inequalities says g'x >= 0 where x[0] = 1."""
        size = len(weights)
        self._prover, self._weights, self._sides = prover, weights, sides
        order, (work, columns, images) = (
            np.empty(size, np.int64),
            aligned_zeros((3, size + 1, round_up(size, LANE)), np.float64),
        )
        self.is_factorised = _factorise_in_order(prover.slack, order, work, columns)
        rows, slacks = np.ascontiguousarray(inequalities.T[order]), np.empty((size + 1, len(inequalities)), np.int64)
        slacks[size] = np.abs(inequalities).sum(axis=1)
        fields, (energies, tried) = np.zeros((size + 1, size), np.int64), np.zeros((2, size + 1), np.int64)
        (squares, shares, counts), spins = np.zeros((3, size + 1)), np.ones(size, np.int8)
        self._levels = _Levels(
            order,
            columns,
            rows,
            images,
            squares,
            slacks,
            fields,
            energies,
            tried,
            shares,
            counts,
            spins,
            np.empty(3, np.int64),
        )
        self._random, self._sample_size = random, 0.0

    def start(self, sample_size: float = 0.0) -> None:
        """Begin the whole search, or a sample that keeps about so many partial points as a level's count doubles."""
        size, levels, self._sample_size = len(self._weights), self._levels, sample_size
        levels.tried[:], levels.counts[:], levels.shares[size] = 0, 0, 1
        levels.state[:] = size - 1, size, 0

    @property
    def order(self) -> Ints:
        return self._levels.order

    @property
    def steps(self) -> int:
        """So many steps have been taken since the start."""
        return int(self._levels.state[_STEPS])

    @property
    def is_exhausted(self) -> bool:
        return bool(self._levels.state[_LEVEL] == len(self._weights))

    @property
    def estimate(self) -> float:
        """The whole search would take about so many steps to come as far as the sample has."""
        return float(self._levels.counts[-1])

    def next_point(self, cutoff: int, steps: int, most_estimate: float = np.inf) -> Spins | None:
        """Go on to the next point below the cutoff, but for no more than about so many steps."""
        limits = _Limits(
            self._prover.squared_radius(cutoff), cutoff, self.steps + steps, self._sample_size, most_estimate
        )
        is_found = _search(self._levels, self._weights, self._sides, limits, self._random)
        return self._levels.spins.copy() if is_found else None


@kernel
def _factorise_in_order(slack: FloatMatrix, order: Ints, work: FloatMatrix, columns: FloatMatrix) -> bool:
    """Factorise Z again with the least pivot first and variable 0 last, so that the search begins with firm variables.

    The rounding of any order is within the allowance that the prover has charged.
    """
    size = len(order)
    pivots = work[size]
    for variable in range(size):
        order[variable], pivots[variable] = size - 1 - variable, slack[variable, variable]
    for k in range(size):
        least = k
        for position in range(k + 1, size - 1):
            if pivots[order[position]] < pivots[order[least]]:
                least = position
        chosen = order[least]
        order[k], order[least] = chosen, order[k]
        if not 0 < pivots[chosen] < np.inf:
            return False
        root = np.sqrt(pivots[chosen])
        for variable in range(size):
            work[k, variable] = slack[min(variable, chosen), max(variable, chosen)]
        for earlier in range(k):
            columns[k, earlier] = work[earlier, chosen]
        columns[k, k] = root
        for column in range(0, size, LANE):
            lane = load(work, k, column)
            for earlier in range(k):
                lane -= load(work, earlier, column) * columns[k, earlier]
            lane = lane * (1 / root)
            store(work, k, column, lane)
            store(work, size, column, load(work, size, column) - lane * lane)
    return True


@inlined
def _keeps_rows(levels: _Levels, level: int, spin: int) -> bool:
    least = 0
    for row in range(levels.rows.shape[1]):
        coefficient = levels.rows[level, row]
        slack = levels.slacks[level, row] = levels.slacks[level + 1, row] - abs(coefficient) + spin * coefficient
        least = min(least, slack)
    return least == 0


@inlined
def _energy(levels: _Levels, weights: IntMatrix, exact_from: int) -> int:
    """Bring the exact sums down to level 0. Most partial points never need them."""
    for level in range(exact_from - 1, -1, -1):
        variable = levels.order[level]
        spin = levels.spins[variable]
        levels.energies[level] = levels.energies[level + 1] + spin * levels.fields[level + 1, level]
        for lower in range(level):
            levels.fields[level, lower] = (
                levels.fields[level + 1, lower] + spin * weights[variable, levels.order[lower]]
            )
    return int(levels.energies[0])


@inlined
def _keeps_sides(sides: SpinConstraints, spins: Spins) -> tuple[bool, int]:
    """Also returns how many terms it has looked at."""
    for constraint in range(len(sides.lower)):
        activity = 0
        for term in range(sides.starts[constraint], sides.starts[constraint + 1]):
            activity += sides.weights[term] * spins[sides.tails[term]] * spins[sides.heads[term]]
        if not sides.lower[constraint] <= activity <= sides.upper[constraint]:
            return False, sides.starts[constraint + 1]
    return True, len(sides.weights)


@inlined
def _is_sampled(levels: _Levels, level: int, sample_size: float, random: RandomState) -> bool:
    """Count a partial point, and say whether to follow it. The fuller its level is, the fewer are followed."""
    share = levels.shares[level + 1]
    levels.counts[level] += share
    levels.counts[-1] += share
    levels.shares[level] = max(share, levels.counts[level] / sample_size)
    return bool(levels.shares[level] == share or random_bits(random) * levels.shares[level] < share * 2.0**32)


@kernel
def _search(levels: _Levels, weights: IntMatrix, sides: SpinConstraints, limits: _Limits, random: RandomState) -> bool:
    """Search depth first, from where the last call ended. Returns True at a feasible point below the cutoff."""
    size, state, tried, images = len(weights), levels.state, levels.tried, levels.images
    level, exact_from, steps, is_found = state[_LEVEL], state[_EXACT_FROM], state[_STEPS], False
    while level < size and steps < limits.steps and levels.counts[size] <= limits.estimate and not is_found:
        if tried[level] == (2 if level < size - 1 else 1):  # Variable 0 takes one value only.
            tried[level] = 0
            level += 1
            continue
        nearer = 1 if images[level + 1, level] <= 0 else -1
        spin = -nearer if tried[level] else nearer
        tried[level] += 1
        entry = images[level + 1, level] + spin * levels.columns[level, level]
        levels.squares[level] = levels.squares[level + 1] + entry * entry
        if levels.squares[level] > limits.room or not _keeps_rows(levels, level, spin):
            continue
        steps += 1
        if limits.sample_size and not _is_sampled(levels, level, limits.sample_size, random):
            continue
        levels.spins[levels.order[level]], exact_from = spin, max(exact_from, level + 1)
        if level:
            for column in range(0, level, LANE):
                store(
                    images,
                    level,
                    column,
                    load(images, level + 1, column) + load(levels.columns, level, column) * float(spin),
                )
            level -= 1
            continue
        if _energy(levels, weights, exact_from) < limits.cutoff:
            is_found, terms = _keeps_sides(sides, levels.spins)
            steps += terms // LANE
        exact_from = 0
    state[_LEVEL], state[_EXACT_FROM], state[_STEPS] = level, exact_from, steps
    return is_found
