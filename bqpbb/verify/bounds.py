"""A lower bound on the energy at a node, from multipliers that nobody need trust.

To s'Ws add terms that are never positive at a feasible point, and call the result s'Zs + constant. For any integer
matrix L, s'Zs >= s'(Z - LL')s >= trace(Z - LL') - the sum of the other |entries|. Floating point only suggests L.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.verify.exact_problem import Big, ExactProblem, Integers
from bqpbb.verify.nodes import contracted, contracted_terms, signs_of
from bqpbb.verify.reader import Reader, require

_LIMB = 25  # bits: a sum of 8,191 products of two limbs fits into 64
_MOST_CUTS = 256  # of each length, for each variable
_ONE = 2**96  # Z and the multipliers are kept as multiples of 1 / _ONE


class Proof(NamedTuple):
    ties: Integers  # of a node that contains the one to be bounded, with variables numbered from 0
    diagonal: NDArray[np.float64]  # of Z, followed by the unit of the cuts' multipliers
    cuts: list[Integers]
    of_cuts: Integers
    rows: Integers
    of_rows: NDArray[np.float64]
    sides: Integers
    of_sides: NDArray[np.float64]


def read_proof(reader: Reader, problem: ExactProblem) -> Proof:
    size, count = problem.size, len(problem.constraints.lower)
    ties, diagonal = reader.integers(size, 2 * size), reader.reals(size + 1)
    most_cuts = _MOST_CUTS * (size + 16)
    cuts = [reader.integers(most_cuts * width, 2 * len(diagonal) - 2).reshape(-1, width) for width in (3, 5, 7)]
    of_cuts, rows = reader.integers(3 * most_cuts), reader.integers(3 * count, 3 * count)
    of_rows, sides = reader.reals(len(rows) * size), reader.integers(count, count)
    return Proof(ties, diagonal, cuts, of_cuts, rows, of_rows, sides, reader.reals(len(sides)))


def proved_bound(problem: ExactProblem, ties: Integers, proof: Proof) -> int:
    size = len(proof.diagonal) - 1
    require(len(proof.ties) == len(ties) and proof.ties.max() < 2 * size <= 2 * len(ties), "a proof has the wrong size")
    standing = np.zeros(size, np.int64)
    standing[proof.ties >> 1] = ties ^ (proof.ties & 1)
    require((standing[proof.ties >> 1] ^ (proof.ties & 1) == ties).all(), "a proof is about another node")

    matrix, constant = _cut_terms(proof, size)
    matrix += contracted(problem.weights, proof.ties, size).astype(object) * _ONE
    _add_rows(problem, proof, matrix)
    constant += _add_sides(problem, proof, matrix)
    diagonal = _fixed_point(proof.diagonal[:-1])
    constant += matrix.trace() - diagonal.sum()  # on {-1, 1} a diagonal is a constant
    np.fill_diagonal(matrix, diagonal)
    return -(-int(constant + _least_form(matrix)) // (2 * _ONE))


def _fixed_point(reals: NDArray[np.float64]) -> Big:
    return np.array([int(Fraction(real) * _ONE) for real in reals.ravel().tolist()], object).reshape(reals.shape)


def _cut_terms(proof: Proof, size: int) -> tuple[Big, int]:
    """u (1 - (b's)^2), which is never positive if u >= 0 and b is a sum of an odd number of literals."""
    (unit,) = _fixed_point(proof.diagonal[-1:])
    require(unit >= 0 and (proof.of_cuts >= 0).all(), "a multiplier is negative")
    require(len(proof.of_cuts) == sum(map(len, proof.cuts)), "the cuts do not match their multipliers")
    require(sum(proof.of_cuts.tolist()) < 2**56, "the multipliers are too large")
    sums = np.zeros(size * size, np.int64)
    for cuts, multipliers in zip(
        proof.cuts, np.split(proof.of_cuts, np.cumsum([len(cuts) for cuts in proof.cuts])), strict=False
    ):
        first, second = cuts[:, :, None], cuts[:, None, :]
        np.add.at(
            sums,
            ((first >> 1) * size + (second >> 1)).ravel(),
            (signs_of(first ^ second) * multipliers[:, None, None]).ravel(),
        )
    return sums.reshape(size, size).astype(object) * -unit, unit * int(proof.of_cuts.sum())


def _add_rows(problem: ExactProblem, proof: Proof, matrix: Big) -> None:
    """2 (g's) (N's), for a linear constraint written as g's = 0, or as (g's) s[0] >= 0 with N[0] <= -sum |N[1:]|."""
    owners, tails, heads, weights, lower, upper = problem.constraints
    for name, factors in zip(
        proof.rows, _fixed_point(proof.of_rows.reshape(len(proof.rows), len(matrix))), strict=True
    ):
        (constraint, kind), own = divmod(name, 3), owners == name // 3  # kinds: equality, lower side, upper side
        require(proof.ties[-1] == 0 and (heads[own] == problem.size - 1).all(), "a row is not linear")
        require(kind or lower[constraint] == upper[constraint], "a row is no equality")
        row = np.zeros(len(matrix), np.int64)
        np.add.at(row, proof.ties[tails[own]] >> 1, weights[own] * signs_of(proof.ties[tails[own]]))
        row[0] -= (upper if kind == 2 else lower)[constraint]
        if kind:
            factors[0] = min(factors[0], -np.abs(factors[1:]).sum())
        used = np.flatnonzero(row)
        products = np.outer(row[used].astype(object) * (-1 if kind == 2 else 1), factors)
        matrix[used] += products
        matrix[:, used] += products.T


def _add_sides(problem: ExactProblem, proof: Proof, matrix: Big) -> int:
    """2m (activity - side), with the upper side if m > 0 and else the lower. Returns the constant."""
    if not len(proof.sides):
        return 0
    (owners, tails, heads, weights, lower, upper), _ = contracted_terms(problem.constraints, proof.ties)
    halves = np.zeros(len(lower), object)
    halves[proof.sides] = _fixed_point(proof.of_sides / 2)
    for rows, columns in ((tails, heads), (heads, tails)):
        np.add.at(matrix, (rows, columns), halves[owners] * weights.astype(object))
    return -2 * int((halves * np.where(halves > 0, upper, lower).astype(object)).sum())


def _least_form(matrix: Big) -> int:
    """A lower bound on s'Zs, which is close to 0 if Z is positive semidefinite."""
    size, largest = len(matrix), max(matrix.diagonal().max(), 1)
    shift = 2 * (2 * _LIMB - 1) - largest.bit_length()  # L then has two limbs
    shift -= shift % 2
    scaled = matrix * 2 ** max(shift, 0)
    approximate = scaled.astype(np.float64) * 2.0 ** min(shift, 0)
    try:
        factor = np.linalg.cholesky(approximate + np.eye(size) * (approximate.trace() * 2.0**-54 + 1))
    except np.linalg.LinAlgError:
        factor = np.zeros_like(approximate)
    high, low = np.divmod(np.clip(np.nan_to_num(np.rint(factor)), -(2.0**49), 2.0**49).astype(np.int64), 2**_LIMB)
    mixed = (high @ low.T).astype(object)
    square = ((high @ high.T).astype(object) * 2**_LIMB + mixed + mixed.T) * 2**_LIMB + (low @ low.T).astype(object)
    residual = scaled - square * 2 ** max(-shift, 0)
    least = residual.trace() + np.abs(residual.diagonal()).sum() - np.abs(residual).sum()
    return int(least // 2 ** max(shift, 0))
