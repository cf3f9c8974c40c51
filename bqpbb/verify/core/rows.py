"""Sums of products of two spins, in 64-bit integers. An objective and all constraints have this form.

The literal 2v is the spin of the vertex v, and 2v + 1 is its negation. The last vertex is the anchor. A literal holds
where it differs from the anchor, and the bit of a vertex says whether its own literal holds.
"""

from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.verify.reader import require

MOST_MASS, MOST_SIDE = 2.0**60, 2**62  # Within these, no sum of the checker leaves 64 bits.
TOO_LARGE = "a step makes a number too large"

Terms = tuple[Any, Any, Any, Any]  # These are the row, the two literals and the weight of each term.


class Rows(NamedTuple):
    """Each row says lower <= the sum of weight * s[tail] * s[head] <= upper. Its terms are distinct, with tail < head.

    An objective is one row, whose value is that sum less its upper side.
    """

    owners: Ints
    tails: Ints
    heads: Ints
    weights: Ints
    lower: Ints
    upper: Ints

    @property
    def terms(self) -> Terms:
        return self.owners, 2 * self.tails, 2 * self.heads, self.weights

    @property
    def starts(self) -> Ints:
        return np.searchsorted(self.owners, np.arange(len(self.lower) + 1))

    def sums(self, values: Any) -> Ints:
        """Add up a value of each term over each row."""
        return sums_by(self.owners, values, len(self.lower))

    def only(self, is_kept: Marks) -> "Rows":
        owners, *others = (column[is_kept[self.owners]] for column in self[:4])
        return Rows._make([(np.cumsum(is_kept) - 1)[owners], *others, self.lower[is_kept], self.upper[is_kept]])

    def without(self, is_dropped: Marks) -> "Rows":
        """Leave these terms out, and widen the sides by all that they could add."""
        lost, kept = self.sums(np.abs(self.weights) * is_dropped), (column[~is_dropped] for column in self[:4])
        return Rows._make([*kept, self.lower - lost, self.upper + lost])

    def clipped(self) -> "Rows":
        """Bring the sides of constraints within what their sums can reach, or one beyond if they cannot hold."""
        mass = self.sums(np.abs(self.weights))
        return self._replace(lower=self.lower.clip(-mass, mass + 1), upper=self.upper.clip(-mass - 1, mass))

    def under(self, literals: Ints) -> "Rows":
        """Put a literal in the place of each vertex."""
        return rows_of([(self.owners, literals[self.tails], literals[self.heads], self.weights)], *self[4:])


NO_ROWS = Rows._make(np.zeros((6, 0), np.int64))


def signs_of(literals: Ints) -> Ints:
    return 1 - 2 * (literals & 1)


def sums_by(places: Ints, values: Any, count: int) -> Ints:
    sums = np.zeros(count, np.result_type(values, np.int64))
    np.add.at(sums, places, values)
    return sums


def rows_of(parts: list[Terms], lower: Ints, upper: Ints) -> Rows:
    """Add up like terms, and move the products of a vertex with itself to the sides."""
    owners, firsts, seconds, weights = map(np.concatenate, zip(*(np.broadcast_arrays(*p) for p in parts), strict=True))
    require(np.bincount(owners, np.abs(weights * 1.0)).max(initial=0) < 7 * MOST_MASS, TOO_LARGE)
    tails, heads = np.minimum(firsts, seconds) >> 1, np.maximum(firsts, seconds) >> 1
    ranked = np.lexsort((tails << 31 | heads, owners))
    owners, tails, heads, weights = (
        part[ranked] for part in (owners, tails, heads, weights * signs_of(firsts ^ seconds))
    )
    starts = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(tails, prepend=-1) | np.diff(heads, prepend=-1))
    owners, tails, heads, weights = owners[starts], tails[starts], heads[starts], np.add.reduceat(weights, starts)
    is_product = (tails != heads) & (weights != 0)
    constants = sums_by(owners, weights * (tails == heads), len(lower))
    require(np.bincount(owners, np.abs(weights * 1.0) * is_product).max(initial=0) < MOST_MASS, TOO_LARGE)
    require(np.abs(np.array([lower, upper]) - 1.0 * constants).max(initial=0) < MOST_SIDE, TOO_LARGE)
    return Rows._make(
        [*(part[is_product] for part in (owners, tails, heads, weights)), lower - constants, upper - constants]
    )


def joined(first: Rows, second: Rows) -> Rows:
    return Rows._make(map(np.append, first, second._replace(owners=second.owners + len(first.lower))))


def over_spins(owners: Any, firsts: Ints, seconds: Ints, weights: Any, anchor: int) -> list[Terms]:
    """Return terms for 4 * weight where both literals hold. The literal 2 * anchor + 1 always does."""
    pairs = (2 * anchor, 2 * anchor), (firsts ^ 1, 2 * anchor), (seconds ^ 1, 2 * anchor), (firsts, seconds)
    return [np.broadcast_arrays(owners, *pair, weights, firsts)[:4] for pair in pairs]


def over_bits(rows: Rows, size: int) -> tuple[Rows, Ints]:
    """Return terms in the bits, where a head at the anchor marks a linear term, and the sums where all bits are 0.

    A row's sum is that, plus twice the weights of the terms whose bits are set. The sides stay as they are.
    """
    owners, tails, heads, weights = rows[:4]
    ends, is_pair = np.append(owners * size + tails, owners * size + heads), heads < size - 1
    keys, places = np.unique(ends, return_inverse=True)
    linear = -sums_by(places, np.tile(weights, 2), len(keys))
    is_linear = (linear != 0) & (keys % size < size - 1)
    parts = (
        (keys[is_linear] // size, keys[is_linear] % size, np.full(is_linear.sum(), size - 1), linear[is_linear]),
        (owners[is_pair], tails[is_pair], heads[is_pair], 2 * weights[is_pair]),
    )
    ranked = np.argsort(np.append(parts[0][0], parts[1][0]), kind="stable")
    return Rows._make([*(np.append(*pair)[ranked] for pair in zip(*parts, strict=True)), *rows[4:]]), rows.sums(weights)


def places_in(keys: Ints, wanted: Ints) -> Ints:
    """Return a place of each wanted key among the keys, or -1."""
    ranked = np.append(np.argsort(keys, kind="stable"), -1)
    places = ranked[np.searchsorted(keys[ranked[:-1]], wanted)]
    return np.where(np.append(keys, 0)[places] == wanted, places, -1)
