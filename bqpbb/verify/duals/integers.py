"""A problem as a quadratic function of integers t = Ts, and the bound from its tangent at any point p.

The checker takes t'Ht + 2g't off a multiple of the energy, and counts the terms that are left at their best. It also
shows that H less a diagonal K has no negative eigenvalue. With d = t - p, the function is then at least its value at p,
plus its slopes times d, plus d'Kd. That is least for each integer by itself. All of this is exact, for any fields.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, joined, rows_of, signs_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.duals.forms import ENTRY_BITS, factor_of
from bqpbb.verify.duals.linear import BITS, fixed_point
from bqpbb.verify.objective import Big
from bqpbb.verify.reader import require

_MOST_INTEGERS, _MOST_BITS = 400, 3100


class IntegerForm(NamedTuple):
    """At a feasible point, multiple * energy >= constant + t'Ht + 2g't. All reals are in units of 2**-BITS."""

    sums: Rows  # These are the integers, within their ranges.
    multiple: int
    constant: int
    hessian: Big
    linear: Big
    curvatures: Big
    rows: Rows  # The sum of each is within its misfit of slopes @ t + offset.
    slopes: Big
    offsets: Big
    misfits: Big


def with_form(node: Node, fields: Fields) -> Inference:
    """The part has the form attached. A multiple of (sum - lower)(sum - upper) may be added for each linear row."""
    model, (sums, _), (rows, _) = copy.copy(node.model), fields.rows(node.model.size), fields.rows(node.model.size)
    count, size, multiple, both = len(sums.lower), model.size, fields.number(), joined(sums, rows)
    require(0 < count <= _MOST_INTEGERS and size <= _MOST_BITS and len(rows.lower) <= _MOST_INTEGERS and multiple > 0)
    require((both.heads == size - 1).all(), "a row is not linear")
    require_implied(model.rows, 2 * np.arange(size), both, fields.spend)
    hessian = fixed_point(np.triu(fields.reals(count * count).reshape(count, count)))
    hessian += np.triu(hessian, 1).T
    linear, curvatures = (fixed_point(fields.reals(count)) for _ in range(2))
    slopes, stiffnesses = (fixed_point(fields.reals(len(rows.lower) * length)) for length in (count, 1))
    require((stiffnesses >= 0).all(), "a multiplier is negative")

    rest, dense = -_times(sums, _times(sums, hessian, size).T, size), np.zeros((len(rows.lower), size), object)
    rest[:, -1] -= 2 * _times(sums, linear[:, None], size)[:, 0]
    rest[model.objective.tails, model.objective.heads] += model.objective.weights.astype(object) * (multiple << BITS)
    dense[rows.owners, rows.tails] = rows.weights
    for row in np.flatnonzero(stiffnesses):
        below, above = (np.append(dense[row, :-1], -int(side[row])) for side in rows[4:])
        rest += np.outer(stiffnesses[row] * below, above)
    constant = (multiple * model.constant << BITS) + rest.trace() - np.abs(np.triu(rest + rest.T, 1)).sum()
    slopes = slopes.reshape(-1, count)
    offsets = fixed_point(fields.reals(len(rows.lower)))
    misfits = (dense << BITS) - _times(sums, slopes.T, size).T
    misfits[:, -1] -= offsets
    proved = curvatures - _lacking(hessian - np.diag(curvatures))
    model.form = IntegerForm(
        sums, multiple, constant, hessian, linear, proved, rows, slopes, offsets, np.abs(misfits).sum(axis=1)
    )
    return Inference([replace(node, model=model)])


def _times(sums: Rows, matrix: Big, size: int) -> Big:
    """Return T' times the matrix."""
    product = np.zeros((size, matrix.shape[1]), object)
    for owner, tail, weight in zip(sums.owners.tolist(), sums.tails.tolist(), sums.weights.tolist(), strict=True):
        product[tail] += weight * matrix[owner]
    return product


def _lacking(matrix: Big) -> Big:
    """Return a diagonal with which the matrix is positive semidefinite. What a factor leaves of it then dominates."""
    size, bits = len(matrix), max(int(np.abs(matrix).max()).bit_length() - ENTRY_BITS, 0)
    factor_of(residual := (matrix >> bits).astype(np.int64))
    magnitudes = np.abs(residual.astype(object)).sum(axis=1)
    return np.asarray(magnitudes - np.abs(residual.diagonal()) - residual.diagonal() + 3 * size << bits)


class Tangent:
    """Its values are in units of 2**-(3 BITS), as multiples of the energy."""

    def __init__(self, node: Node, fields: Fields) -> None:
        require(isinstance(form := node.model.form, IntegerForm), "a problem has no integers")
        self.form: IntegerForm = form
        self.point, self.prices = (fixed_point(fields.reals(len(own.lower))) for own in (form.sums, form.rows))
        lower, upper = ((side.astype(object) << BITS) - form.offsets for side in form.rows[4:])
        self.sides = np.array([lower - form.misfits, upper + form.misfits])  # These limit slopes @ t.
        pulls, held = form.hessian @ self.point, np.where(self.prices > 0, self.sides[1], self.sides[0])
        self.slopes = 2 * (pulls + (form.linear << BITS) + self.prices @ form.slopes)
        self.value = (form.constant << 2 * BITS) + self.point @ (self.slopes - pulls) - (2 * self.prices @ held << BITS)

    def box(self, ties: Ints) -> IntMatrix:
        """Return the least and the most value of each integer, which moves in steps of 2."""
        sums, is_fixed = self.form.sums, ties[self.form.sums.tails] >> 1 == len(ties) - 1
        centres = sums.sums(sums.weights * signs_of(ties[sums.tails]) * is_fixed)
        radii = sums.sums(np.abs(sums.weights) * ~is_fixed)
        lower, upper = np.maximum(centres - radii, sums.lower), np.minimum(centres + radii, sums.upper)
        return np.array([lower + (lower + centres + radii) % 2, upper - (upper + centres + radii) % 2])

    def rises(self, box: IntMatrix) -> Big:
        """Return the least that each integer adds: at an end, or next to the lowest point of its parabola."""
        (lower, upper), curvatures = box.astype(object), self.form.curvatures
        lowest = self.point - self.slopes // np.maximum(2 * curvatures, 1) >> BITS
        below = np.minimum(np.maximum(lowest - (lowest - lower) % 2, lower), upper)
        steps = (np.array([lower, below, np.minimum(below + 2, upper), upper]) << BITS) - self.point
        return np.asarray((steps * (self.slopes + curvatures * steps)).min(axis=0))

    def bound(self, ties: Ints) -> float:
        box = self.box(ties)
        ends = self.form.slopes * box[0], self.form.slopes * box[1]
        is_out = (np.minimum(*ends).sum(axis=1) > self.sides[1]) | (np.maximum(*ends).sum(axis=1) < self.sides[0])
        if (box[0] > box[1]).any() or is_out.any():
            return np.inf
        return int(-(-(self.value + self.rises(box).sum()) // (self.form.multiple << 3 * BITS)))


def bounded(node: Node, fields: Fields) -> Inference:
    """With a cutoff, the part has some literals equal to the anchor, if the bound reaches that wherever one is not."""
    tangent, cutoffs, anchor = Tangent(node, fields), fields.integers().tolist(), 2 * node.model.size - 2
    literals = fields.integers(anchor)
    for literal in literals[node.ties[literals >> 1] ^ (literals & 1) != anchor].tolist():
        (ties := node.ties.copy())[literal >> 1] = anchor + 1 - (literal & 1)
        require(tangent.bound(ties) >= cutoffs[0], "a tie does not follow from the tangent")
    parts = [node.tied(np.column_stack((literals, np.full_like(literals, anchor))), cutoff) for cutoff in cutoffs[:1]]
    return Inference(parts, min(cutoffs[:1], default=np.inf), bound=tangent.bound(node.ties))


def with_values(node: Node, form: IntegerForm, values: Ints) -> Node | None:
    """Return the part of the node in which the integers have these values."""
    sums = form.slopes @ values + form.offsets
    sides = (
        np.array(side.clip(-(2**61), 2**61), np.int64)
        for side in (-(form.misfits - sums >> BITS), sums + form.misfits >> BITS)
    )
    fixed = joined(form.sums._replace(lower=values, upper=values), rows_of([form.rows.terms], *sides))
    return node.with_rows(joined(node.model.rows, fixed))
