"""Constraints in the engine's form: sums of products of two spins, the last vertex standing for the constant 1."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, IntMatrix, Ints
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, divided, merged, stacked, sum_by


class SpinConstraints(NamedTuple):
    """lower[k] <= the sum of weight * s[tail] * s[head] over the terms from starts[k] <= upper[k], with tail < head."""

    starts: Ints
    tails: Indices
    heads: Indices
    weights: Ints
    lower: Ints
    upper: Ints

    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.lower)), np.diff(self.starts))


def from_products(terms: Products, lower: Ints, upper: Ints) -> SpinConstraints:
    """The terms must be merged."""
    starts = np.searchsorted(terms.owners, np.arange(len(lower) + 1))
    return SpinConstraints(
        starts, terms.firsts.astype(np.int32), terms.seconds.astype(np.int32), terms.weights, lower, upper
    )


def from_equalities(rows: IntMatrix) -> SpinConstraints:
    """a's = 0, with one more vertex for the constant 1."""
    (owners, vertices), zeros = np.nonzero(rows), np.zeros(len(rows), np.int64)
    terms = Products(owners, vertices, np.full_like(vertices, rows.shape[1]), rows[owners, vertices])
    return from_products(terms, zeros, zeros)


def on_spins(constraints: Constraints, anchor: int) -> SpinConstraints:
    """By 4 y y' = 1 - s - s' + s s'. A side that cannot be reached becomes the sum of the magnitudes."""
    owners, firsts, seconds, weights = constraints.terms
    count, anchors, is_pair = len(constraints.lower), np.full(len(owners), anchor), firsts != seconds
    pairs = Products._make(column[is_pair] for column in constraints.terms)
    parts = [
        Products(owners, firsts, anchors, -weights * (2 - is_pair)),
        Products(pairs.owners, pairs.seconds, anchors[is_pair], -pairs.weights),
        pairs,
    ]
    terms, constants = merged(stacked(parts)), sum_by(owners, weights * (2 - is_pair), count)
    mass = sum_by(terms.owners, np.abs(terms.weights), count)
    lower = np.where(
        constraints.lower > -UNBOUNDED, 4 * np.maximum(constraints.lower, -UNBOUNDED // 4) - constants, -mass
    )
    upper = np.where(constraints.upper < UNBOUNDED, 4 * np.minimum(constraints.upper, UNBOUNDED // 4) - constants, mass)
    return from_products(*divided(terms, lower, upper))


NO_SPIN_CONSTRAINTS = from_products(
    Products._make(np.zeros((4, 0), np.int64)), np.zeros(0, np.int64), np.zeros(0, np.int64)
)
