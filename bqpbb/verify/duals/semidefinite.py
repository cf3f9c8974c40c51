"""The semidefinite bound, and fixing by its dual matrix.

To twice the energy add terms that are never positive at a feasible point, whatever their multipliers: cuts, products
of linear rows with the variables, and other rows. Call the result s'Zs + constant, for any diagonal of Z. Z is scaled
to fill 64-bit integers, each entry that this rounds is paid for, and `forms` bounds s'Zs.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, signs_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.duals.forms import ENTRY_BITS, Factor, exact_product, factor_of
from bqpbb.verify.duals.linear import BITS, fixed_point
from bqpbb.verify.objective import Big
from bqpbb.verify.reader import require


class Form(NamedTuple):
    """Twice the energy of a feasible point is at least the constant plus |F's|^2 / scale."""

    constant: Fraction
    scale: Fraction
    factor: Factor

    @property
    def bound(self) -> int:
        return math.ceil(self.constant / 2)

    def room(self, cutoff: int) -> int:
        """No feasible point below the cutoff has a larger |F's|^2."""
        return math.floor((2 * (cutoff - 1) - self.constant) * self.scale)


class Proof:
    """It names its own variables, by a literal of them for each vertex. With rows, variable 0 is the anchor."""

    def __init__(self, node: Node, fields: Fields) -> None:
        self.model, self.literals, count = node.model, fields.integers(2 * node.model.size), len(node.model.rows.lower)
        self.size = size = node.require_within(self.literals)
        require(size <= MOST_DENSE_VARIABLES + 1, "a matrix is too large")
        *self._diagonal, self._unit = fields.reals(size + 1).tolist()
        self._cuts = [fields.integers(2 * size).reshape(-1, width) for width in (3, 5, 7)]
        self._of_cuts = fields.integers(count=sum(map(len, self._cuts)))
        require(self._unit >= 0 and (self._of_cuts >= 0).all(), "a multiplier is negative")
        require(self._of_cuts.sum(dtype=float) < 2**56, "the multipliers are too large")
        self._rows = fields.integers(3 * count)
        self._of_rows, self._sides = fields.reals(len(self._rows) * size), fields.integers(count)
        self._of_sides = fields.reals(len(self._sides))

    def weights(self) -> tuple[IntMatrix, int]:
        """Return a symmetric matrix W without a diagonal, and a constant, with which twice the energy is s'Ws."""
        (_, tails, heads, weights, _, _), matrix = self.model.objective, np.zeros((self.size, self.size), np.int64)
        firsts, seconds = self.literals[tails], self.literals[heads]
        np.add.at(matrix.ravel(), (firsts >> 1) * self.size + (seconds >> 1), weights * signs_of(firsts ^ seconds))
        constant = 2 * (self.model.constant + int(matrix.trace()))
        np.fill_diagonal(matrix, 0)
        return matrix + matrix.T, constant

    def linear_rows(self, names: Ints) -> IntMatrix:
        """Return rows g with g's = 0 for a name 3r, and (g's) s[0] >= 0 for the lower or upper side, 3r + 1 or 2."""
        (numbers, kinds), rows = np.divmod(names, 3), self.model.rows
        require(
            len(names) <= 3 * self.model.size + 100 and (not len(names) or self.literals[-1] == 0),
            "a row is not linear",
        )
        is_named = np.isin(np.arange(len(rows.lower)), numbers)
        rows, places = rows.only(is_named), (np.cumsum(is_named) - 1)[numbers]
        require((rows.heads == self.model.size - 1).all(), "a row is not linear")
        require(((kinds > 0) | (rows.lower == rows.upper)[places]).all(), "a row is no equality")
        matrix, literals = np.zeros((len(rows.lower), self.size), np.int64), self.literals[rows.tails]
        np.add.at(matrix, (rows.owners, literals >> 1), rows.weights * signs_of(literals))
        matrix = matrix[places]
        matrix[:, 0] -= np.where(kinds == 2, rows.upper[places], rows.lower[places])
        return np.asarray(matrix * np.where(kinds == 2, -1, 1)[:, None])

    def form(self, order: Ints | None = None) -> Form:
        """The factor has the variables in this order."""
        matrix, constant, bits = *self.weights(), 0
        if len(self._rows) or len(self._sides):
            matrix, bits = matrix.astype(object) << BITS, BITS
            constant = Fraction((constant << bits) + self._add_constraints(matrix), 1 << bits)  # type: ignore[assignment]
        (cuts, of_cuts), diagonal = self._cut_terms(), np.array(self._diagonal)
        reaches = Fraction(_largest(matrix), 1 << bits), Fraction(self._unit) * _largest(cuts), np.abs(diagonal).max()
        exponent = ENTRY_BITS - math.ceil(max(reaches)).bit_length()
        scale, diagonal = Fraction(2) ** exponent, np.ldexp(diagonal, exponent).astype(np.int64)
        matrix = (matrix >> bits - exponent if bits > exponent else matrix << exponent - bits).astype(
            np.int64, copy=False
        )
        unit = _add_multiple(matrix, cuts, Fraction(self._unit) * scale)
        np.fill_diagonal(matrix, diagonal)  # On spins a diagonal is a constant.
        del cuts
        factor = factor_of(matrix if order is None else matrix[np.ix_(order, order)])
        rest = factor.rest - sum(diagonal.tolist()) + unit * of_cuts - 2 * self.size**2
        return Form(constant + rest / scale, scale * 4**factor.bits, factor)

    def _cut_terms(self) -> tuple[IntMatrix, int]:
        """Return u (1 - (b's)^2) as a matrix and a constant. It is not positive, as b's sums an odd number of spins."""
        sums, constant, start = np.zeros((self.size, self.size), np.int64), 0, 0
        for cuts in self._cuts:
            multipliers, start = self._of_cuts[start : start + len(cuts)], start + len(cuts)
            variables, signs = np.ascontiguousarray(cuts.T) >> 1, signs_of(np.ascontiguousarray(cuts.T))
            for last in range(1, len(signs)):
                places, products = variables[:last] + variables[last] * self.size, signs[:last] * signs[last]
                np.subtract.at(sums.ravel(), places.ravel(), (products * multipliers).ravel())
            constant += (1 - len(signs)) * int(multipliers.sum())
        constant += 2 * int(sums.trace())
        np.fill_diagonal(sums, 0)
        return sums + sums.T, constant

    def _add_constraints(self, matrix: Big) -> int:
        """Add 2 (g's)(N's), with N[0] <= -sum |N[1:]| for an inequality, and m (sum - side). Returns their constant."""
        halves, factors = np.zeros(matrix.shape, object), fixed_point(self._of_rows.reshape(-1, self.size))
        for row, own, name in zip(self.linear_rows(self._rows), factors, self._rows, strict=True):
            own[0] = min(own[0], -np.abs(own[1:]).sum()) if name % 3 else own[0]
            halves[row != 0] += np.outer(row[row != 0].astype(object), own)
        numbers, firsts = np.unique(self._sides, return_index=True)
        rows: Rows = self.model.rows.only(np.isin(np.arange(len(self.model.rows.lower)), numbers))
        rows, multipliers = rows.under(self.literals).clipped(), fixed_point(self._of_sides[firsts] / 2)
        np.add.at(halves, (rows.tails, rows.heads), multipliers[rows.owners] * rows.weights)
        constant = 2 * (halves.trace() - (multipliers * np.where(multipliers > 0, rows.upper, rows.lower)).sum())
        np.fill_diagonal(halves, 0)
        matrix += halves + halves.T
        return int(constant)


def bounded(node: Node, fields: Fields) -> Inference:
    proof = Proof(node, fields)
    return Inference(bound=lambda: proof.form().bound)


def fixed(node: Node, fields: Fields) -> Inference:
    """For v = the difference of two literals and any w, |v's| <= |w| |F's| + sum |v - Fw|. Below 2, they are equal."""
    proof, cutoff, pairs = Proof(node, fields), fields.number(), fields.pairs(2 * node.model.size)
    require(len(pairs) <= proof.size)

    def bound() -> int:
        form, differences, columns = proof.form(), np.zeros((proof.size, len(pairs)), np.int64), np.arange(len(pairs))
        for side, literals in enumerate((proof.literals[pairs >> 1] ^ (pairs & 1)).T):
            differences[literals >> 1, columns] += signs_of(literals ^ side)
        if len(pairs) and (room := form.room(cutoff)) >= 0:
            guesses = solve_triangular((factor := form.factor.whole) * 1.0, differences, lower=True)
            bits = 50 - math.frexp(np.abs(guesses).max())[1]
            whole = np.ldexp(guesses, bits).astype(np.int64).clip(-(2**51), 2**51)
            spare = (2 << bits) - np.abs((differences.astype(object) << bits) - exact_product(factor, whole)).sum(
                axis=0
            )
            is_tied = (spare > 0) & ((whole.astype(object) ** 2).sum(axis=0) * room < spare**2)
            require(is_tied.all(), "a tie does not follow from the dual matrix")
        return form.bound

    return Inference([node.tied(pairs, cutoff)], cutoff, bound=bound)


def _largest(matrix: Big) -> int:
    return int(max(matrix.max(), -matrix.min()))


def _add_multiple(matrix: IntMatrix, other: IntMatrix, factor: Fraction) -> Fraction:
    """Add the other matrix times a slightly lower factor, rounded down, and return that factor."""
    if not (largest := _largest(other)):
        return Fraction(0)
    bits = 62 - largest.bit_length()
    whole, part = divmod(math.floor(factor * 2**bits), 2**bits)
    matrix += other * whole + (other * part >> bits)
    return Fraction(whole * 2**bits + part, 2**bits)
