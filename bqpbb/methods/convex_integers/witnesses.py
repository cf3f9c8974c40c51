"""The witnesses of the convex method: a quadratic form of integers, its tangents, and searches of its lattice."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, IntMatrix, Ints, Spins
from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.objective import Objective
from bqpbb.methods.convex_integers.relaxation import Minimum
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM
from bqpbb.representations.rows import NO_CONSTRAINTS, subset
from bqpbb.representations.witnesses import Witness, aside, fields_of_rows, reducing


class Witnesses:
    """The checker has the anchor last, and takes the rows across integers as the block states them."""

    def __init__(self, objective: Objective, constraints: Constraints | None) -> None:
        self._objective, size, rows = objective, objective.bits.shape[1], constraints or NO_CONSTRAINTS
        self._literals = 2 * np.argsort(np.append(np.delete(np.arange(size), objective.anchor), objective.anchor))
        (owners, firsts, _, _), numbers = rows.terms, np.abs(objective.bits).argmax(axis=0)
        kinds = np.unique(owners * size + numbers[firsts]) // size
        self._rows = subset(rows, np.bincount(kinds, minlength=len(rows.lower)) > 1)
        weights = np.zeros((len(self._rows.lower), size))
        weights[self._rows.terms.owners, self._rows.terms.firsts] = self._rows.terms.weights
        # The checker's sum of a row is -2 times its weights on the spins.
        self._slopes = -2 * weights @ objective.bits.T / np.square(objective.bits).sum(axis=1)
        self._scales = -np.linalg.norm(self._slopes, axis=1)

    def of_form(self) -> list[Witness]:
        objective = self._objective
        sums = np.delete(objective.bits, objective.anchor, axis=1).astype(np.int64)
        weight = tuning.EQUALITY_STIFFNESS * objective.plain_diagonal * objective.rows.is_equality
        curvatures = objective.curvatures - ROUNDING_PER_TERM * len(sums) * np.abs(objective.hessian).max()
        form = 2, objective.hessian.ravel(), objective.linear, curvatures, self._slopes.ravel()
        ranges = _fields_of_sums(sums, objective.lower.astype(np.int64), objective.upper.astype(np.int64))
        fields = *ranges, *fields_of_rows(self._rows), *form, weight / self._scales**2, 0 * weight
        return [reducing("rename", self._literals), reducing("integers", *fields)]

    def of_tangent(self, relaxed: Minimum | None, cutoff: int | None = None, fixed: Spins | None = None) -> Witness:
        """With a cutoff, it shows that the points below that have these spins, where those are not 0."""
        literals = [] if fixed is None else (self._literals + (fixed < 0))[fixed != 0]
        fields = [] if cutoff is None else [cutoff], literals
        return Witness("tangent", lambda: [*self._point(relaxed), *fields], int(cutoff is not None), is_lasting=True)

    def of_enumeration(self, relaxed: Minimum, cutoff: int, free: Ints, work: float) -> Witness:
        order = np.append(free, np.setdiff1d(np.arange(len(relaxed.point)), free))
        return Witness("lattice", lambda: [*self._point(relaxed), cutoff, order], work=work + tuning.REPLAYED_WORK)

    def of_branching(self, vertex: int, first_spin: int) -> Witness:
        return Witness("branch", lambda: [[self._literals[vertex] + (first_spin > 0), self._literals.max()]], parts=2)

    def _point(self, relaxed: Minimum | None) -> list[Floats]:
        if relaxed is None:
            return [0 * self._objective.linear, 0 * self._scales]
        return [_in_few_bits(relaxed.point), relaxed.prices / self._scales]


def of_closest(gram: IntMatrix, multiple: int, basis: IntMatrix, cutoff: int, work: float) -> Witness:
    """The spins are a sum of the basis's rows, of which the last counts once. The integers are twice the other counts.

    The form s'Gs of the Gram matrix is about so many times the energy, less a constant.
    """
    lattice, count = cache(partial(_lattice_of, gram, basis)), len(basis) - 1

    def form() -> list[Any]:
        (sums, target, hessian, linear), ones = lattice(), np.ones(count, np.int64)
        reach, curvatures = np.abs(sums).sum(axis=1), tuning.CURVATURE_SHARE * np.linalg.eigvalsh(hessian)[0] * ones
        # The rows say that twice each spin, which the integers give, is 2 or -2.
        rows = *_fields_of_sums(sums, -reach, reach), *_fields_of_sums(2 * np.diag(ones), -2 * ones, 2 * ones)
        return [
            *rows,
            4 * multiple,
            hessian.ravel(),
            linear,
            curvatures,
            basis[:-1, :-1].T.ravel(),
            0 * ones,
            target[:-1],
        ]

    def search() -> list[Any]:
        point = -np.linalg.solve(lattice().hessian, lattice().linear)
        return [_in_few_bits(point), np.zeros(count), cutoff, np.arange(count)]

    return aside(Witness("integers", form), Witness("lattice", search, work=work + tuning.REPLAYED_WORK))


class _Lattice(NamedTuple):
    """Twice the spins are the target plus t @ basis, where t = sums @ s. The form is t'Ht + 2g't and a constant."""

    sums: IntMatrix
    target: Floats
    hessian: FloatMatrix
    linear: Floats


def _lattice_of(gram: IntMatrix, basis: IntMatrix) -> _Lattice:
    """An integer has no term at the anchor, so the part of it that the anchor gives is moved into the target."""
    inverse, vectors = _twice_the_inverse(basis), basis[:-1].astype(object)
    target = 2 * basis[-1] + inverse[-1, :-1].astype(object) @ vectors
    reals = (own.astype(float) for own in (target, vectors @ gram @ vectors.T, vectors @ gram @ target))
    return _Lattice(inverse[:-1, :-1].T, *reals)


def _in_few_bits(point: Any) -> Floats:
    """The checker keeps only so many bits after the point."""
    return np.where(np.abs(point) < tuning.LEAST_COORDINATE, 0.0, point)


def _twice_the_inverse(basis: IntMatrix) -> IntMatrix:
    """It is whole. Each round of Newton's method, in exact integers, doubles the digits that are right."""
    exact, twice = basis.astype(object), 2 * np.eye(len(basis), dtype=object)
    inverse = np.rint(2 * np.linalg.inv(basis * 1.0)).astype(np.int64)
    for _ in range(tuning.INVERSE_ROUNDS):
        inverse += np.rint(np.linalg.solve(basis * 1.0, (twice - exact @ inverse).astype(float))).astype(np.int64)
    return np.asarray(inverse)


def _fields_of_sums(matrix: IntMatrix, lower: Ints, upper: Ints) -> list[Any]:
    """Return rows over the spins, with the anchor after the matrix's columns."""
    owners, tails = np.nonzero(matrix)
    lengths = np.bincount(owners, minlength=len(matrix))
    return [0, lengths, tails, np.full_like(tails, matrix.shape[1]), matrix[owners, tails], lower, upper]
