"""A node's constraints in the relaxation: loading them, and handing their multipliers on to proofs and children.

An equality a'x = 0 enters as a'X = 0, which is its square and all its products with variables at once.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, FloatMatrix, Floats, Indices, IntMatrix, Ints, SingleMatrix, Singles
from bqpbb.jit.kernel import kernel
from bqpbb.jit.stopping import check, product
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.proof.factorisation import ConstraintMultipliers
from bqpbb.methods.semidefinite.relaxation.rounds import Workspace
from bqpbb.methods.semidefinite.relaxation.row_terms import (
    ADOPTED_ROWS,
    EXCESS,
    FOLDED,
    PROPOSED_ROWS,
    ROWS,
    RowTerms,
    fold_into_cost,
)
from bqpbb.methods.semidefinite.relaxation.side_terms import ADOPTED, LOWER, PROPOSED, UPPER, SideTerms
from bqpbb.problem.spins.spin_constraints import NO_SPIN_CONSTRAINTS, SpinConstraints

_DEPENDENT = 1e-9  # An eigenvalue of AA' this far below the largest belongs to a redundant equality.
_RIDGE = 1e-4  # It lets inequalities be parallel, or rows of zeros.
_PANEL = 256  # So many equalities are made orthonormal at a time.


class NodeConstraints(NamedTuple):
    equalities: IntMatrix  # Each row a says a'x = 0.
    inequalities: IntMatrix  # Each row g says (g'x) x[0] >= 0. One that always holds is a row of zeros.
    sides: SpinConstraints = NO_SPIN_CONSTRAINTS
    numbers: Ints = np.zeros(0, np.int64)  # These are the numbers of the sides, among those of the block.
    equality_numbers: Ints = np.zeros(0, np.int64)

    @property
    def rows(self) -> int:
        return len(self.equalities) + len(self.inequalities)

    @property
    def has_sides(self) -> bool:
        return len(self.numbers) > 0


class ConstraintState(NamedTuple):
    """Where a parent's multipliers ended, in the units of the weights."""

    basis: SingleMatrix
    of_basis: SingleMatrix
    of_products: SingleMatrix
    numbers: Ints
    of_sides: Singles


class LoadedConstraints:
    """The relaxation works with an orthonormal basis of the equalities and with unit rows; proofs use the integers."""

    def __init__(self, constraints: NodeConstraints, space: Workspace, scale: float, stop: Flag) -> None:
        """`scale` is that of the loaded cost. Equalities change it, since only the cost on their null space counts."""
        self._constraints, self.scale, self._times = constraints, scale, partial(product, stop=stop)
        equalities, inequalities, sides, *_ = constraints
        size = equalities.shape[1]
        # Variable 0 hardly moves. At full weight its large coefficients would make every row too soft for the others.
        self._mobility = np.ones(size)
        self._mobility[0] = 1 / size
        self._row_lengths = np.sqrt(np.maximum(np.square(inequalities, dtype=float) @ self._mobility, 1))[:, None]
        self._to_basis = _orthonormaliser(np.sqrt(self._mobility) * equalities, stop)
        self._basis = self._times(self._to_basis, equalities)
        self._squares: Floats = np.square(self._basis).sum(axis=0)
        rows, number = space.model.rows, len(inequalities) + len(self._basis)
        rows.blocks[:] = rows.images[:] = 0
        self._blocks = rows.blocks[:, :number, :size]
        self._blocks[ROWS] = np.concatenate((inequalities / self._row_lengths, self._basis))
        self._products = np.zeros((2, len(inequalities), 2 * size), np.float32)
        constant = self._neutralise(space, stop) if number else 0.0
        rows = RowTerms(rows.blocks, rows.images, self._products, number, constant)

        terms = len(sides.weights)
        self._sides = SideTerms(
            sides.starts.astype(np.uint32),
            np.empty(terms, np.uint32),
            np.empty(terms, np.float32),
            np.zeros((len(sides.lower), 4), np.float32),
        )
        self._side_lengths = np.empty(len(sides.lower))
        share = tuning.IN_FLOAT32.rounds.cut_stiffness * tuning.SIDE_PENALTY
        _load_sides(sides, space.pool.row_stride, share, self._sides, self._side_lengths, space.row_lengths)
        self.space = space._replace(model=space.model._replace(rows=rows, sides=self._sides))

    def _neutralise(self, space: Workspace, stop: Flag) -> float:
        """Leave in the cost only what acts on the null space of the rows, and scale that. Returns the constant."""
        size, cost, blocks = len(self._mobility), space.model.cost, space.model.rows.blocks
        # A few inequalities are likely to be nearly tight. Many would leave no null space.
        first = len(self._row_lengths) if len(self._row_lengths) > tuning.TIGHT_INEQUALITIES * size else 0
        rows = self._blocks[ROWS, first:]
        directions = rows * self._mobility.astype(np.float32)
        if first < len(self._row_lengths):
            overlaps = directions @ rows.T + _RIDGE * np.eye(len(rows), dtype=np.float32)
            directions = np.linalg.solve(overlaps, directions)
        along = self._times(directions, cost[:size, :size])
        self._blocks[FOLDED, first:] = self._times(self._times(along, directions.T), rows) / 2 - along
        used, lengths = slice(first, first + len(rows)), space.row_lengths
        trace = fold_into_cost(blocks[ROWS, used], blocks[FOLDED, used], cost, lengths, stop)
        check(stop)
        typical = max(math.sqrt(lengths[1:size] @ lengths[1:size] / (size - 1)), tuning.LEAST_RESCALING)
        cost *= np.float32(1 / typical)
        self._blocks[FOLDED] *= np.float32(1 / typical)
        self.scale *= typical
        conditioning = tuning.EQUALITY_CONDITIONING[self._constraints.has_sides]
        lengths[:size] = lengths[:size] / typical + conditioning * self._squares
        return trace / typical

    def start_cold(self) -> None:
        """The squares of the equalities must outweigh the most negative curvature, or the vectors would leave them."""
        equalities, size = slice(len(self._row_lengths), None), len(self._mobility)
        stiffness = tuning.EQUALITY_STIFFNESS
        if 0 < len(self._basis) <= tuning.FEW_EQUALITIES * size:
            stiffness = max(stiffness, -_least_eigenvalue(self.space.model.cost[:size, :size]))
        self._blocks[ADOPTED_ROWS, equalities] = self._blocks[FOLDED, equalities] + stiffness / 2 * self._basis

    def lean(self, vectors: SingleMatrix) -> None:
        """Turn random vectors towards that of variable 0, by the least means of the spins that keep the equalities.

        From vectors at right angles, the rounds would need long to choose few of many variables.
        """
        of_anchor, size = self._basis[:, 0], len(self._mobility)
        means = -of_anchor @ self._basis / max(1 - of_anchor @ of_anchor / size, _DEPENDENT)
        means = means.clip(-tuning.MOST_FIRST_MEAN, tuning.MOST_FIRST_MEAN)
        means[0] = 1
        vectors[1:, :size] *= np.sqrt((1 - means**2) / np.square(vectors[1:, :size]).sum(axis=0))
        vectors[0, :size] = means

    def start_from(self, parent: ConstraintState, images: Indices) -> None:
        merge = np.zeros((len(images), self._basis.shape[1]), np.float32)
        merge[np.arange(len(images)), images >> 1] = 1 - 2 * (images & 1)
        overlaps = self._times(self._basis * self._mobility, self._times(parent.basis, merge).T)
        of_basis = self._times(overlaps, self._times(parent.of_basis, merge))
        self._blocks[ADOPTED_ROWS, len(self._row_lengths) :] = of_basis / self.scale
        if 0 < (count := len(parent.of_products)) <= len(self._row_lengths):  # A checkpoint's rows may differ.
            literals = np.column_stack((images, images ^ 1)).ravel()
            np.add.at(
                self._products[0, :count].T, literals, (parent.of_products * (self._row_lengths[:count] / self.scale)).T
            )
        if len(parent.numbers):  # A child's sides are among its parent's.
            inherited = parent.of_sides[np.searchsorted(parent.numbers, self._constraints.numbers)]
            self._sides.state[:, ADOPTED] = inherited * self._side_lengths / self.scale

    def state(self) -> ConstraintState:
        equalities = slice(len(self._row_lengths), None)
        return ConstraintState(
            self._blocks[ROWS, equalities].copy(),
            self._blocks[ADOPTED_ROWS, equalities] * np.float32(self.scale),
            (self._products[0] * (self.scale / self._row_lengths)).astype(np.float32),
            self._constraints.numbers,
            (self._sides.state[:, ADOPTED] * self.scale / self._side_lengths).astype(np.float32),
        )

    def multipliers(self) -> ConstraintMultipliers:
        """Return the multipliers for the proof.

        A large multiple of A'A is free there, and leaves Z to be tested on the null space of A.
        """
        equalities, inequalities, sides, *_ = self._constraints
        proposed, count = self._blocks[PROPOSED_ROWS], len(inequalities)
        of_equalities = self._times(
            self._to_basis.T, proposed[count:] + tuning.EQUALITY_PROOF_STIFFNESS / 2 * self._basis
        )
        of_rows = np.concatenate((proposed[:count] / self._row_lengths, of_equalities)) * self.scale
        of_sides = self._sides.state[:, PROPOSED] * (self.scale / self._side_lengths)
        return ConstraintMultipliers(np.concatenate((inequalities, equalities)), of_rows, count, sides, of_sides)

    def added_diagonal(self) -> Floats:
        """Return the diagonal of that multiple of A'A, and of the terms that are applied to V."""
        of_excess = np.einsum("ij,ij->j", self._blocks[ROWS], self._blocks[EXCESS])
        diagonal: Floats = self.scale * (tuning.EQUALITY_PROOF_STIFFNESS * self._squares + 2 * of_excess)
        return diagonal


def _least_eigenvalue(matrix: SingleMatrix) -> float:
    """Estimate it from a small Krylov space."""
    vectors = [np.random.default_rng(0).standard_normal(len(matrix), np.float32)]
    for _ in range(tuning.KRYLOV_STEPS):
        vectors.append(matrix @ vectors[-1] / max(float(np.linalg.norm(vectors[-1])), 1.0))
    basis = np.linalg.qr(np.transpose(vectors))[0]
    return float(np.linalg.eigvalsh(basis.T @ matrix @ basis)[0])


def _orthonormaliser(rows: FloatMatrix, stop: Flag) -> FloatMatrix:
    """Return the T for which T @ rows is an orthonormal basis of their span. By panels, so that it can be stopped."""
    lengths = np.linalg.norm(rows, axis=1)
    basis, combinations, rank = np.empty(rows.shape), np.zeros((len(rows), len(rows))), 0
    for first in range(0, len(rows), _PANEL):
        check(stop)
        units = rows[first : first + _PANEL] / lengths[first : first + _PANEL, None]
        transform = np.eye(len(units), len(rows), first)
        for _ in range(2 if rank else 0):  # The second pass removes what the first one's rounding left.
            overlaps = product(units, basis[:rank].T, stop)
            units, transform = (
                units - product(overlaps, basis[:rank], stop),
                transform - product(overlaps, combinations[:rank], stop),
            )
        values, vectors = np.linalg.eigh(units @ units.T)
        independent = values > _DEPENDENT * values.max(initial=1)
        mixture = (vectors[:, independent] / np.sqrt(values[independent])).T
        found = slice(rank, rank := rank + len(mixture))
        combinations[found] = mixture @ transform if len(rows) > _PANEL else mixture
        if first + _PANEL < len(rows):
            basis[found] = mixture @ units
    return np.asarray(combinations[:rank] / lengths)


@kernel
def _load_sides(
    sides: SpinConstraints, row_stride: int, share: float, loaded: SideTerms, lengths: Floats, stiffness: Singles
) -> None:
    for constraint in range(len(lengths)):
        terms = range(np.uint64(sides.starts[constraint]), np.uint64(sides.starts[constraint + 1]))
        squares = 0.0
        for term in terms:
            squares += float(sides.weights[term]) ** 2
        length = lengths[constraint] = np.sqrt(squares)
        loaded.state[constraint, LOWER] = sides.lower[constraint] / length
        loaded.state[constraint, UPPER] = sides.upper[constraint] / length
        for term in terms:
            tail, head, weight = sides.tails[term], sides.heads[term], sides.weights[term] / length
            loaded.places[term], loaded.weights[term] = head * row_stride + tail, weight
            stiffness[tail] += share * weight * weight
            stiffness[head] += share * weight * weight
