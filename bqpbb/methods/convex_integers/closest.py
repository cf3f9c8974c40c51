"""A block without constraints as a closest-vector problem: number partitioning, market splits, planted least squares.

For spins s and any diagonal, twice the energy is s'Hs less the trace, where H has the weights and that diagonal. If H
is positive semidefinite and of low rank, then good points are short vectors under H + mI, which adds the same to all of
them. The vectors with odd entries form a shifted lattice, and an enumeration within a radius misses none of those
points.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, Indices, IntMatrix
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.lattice import Walk, advance_walk, begin, likely_steps, new_walk, radii_of, reduced
from bqpbb.methods.convex_integers.witnesses import of_closest
from bqpbb.presolve.reduction import Expansion
from bqpbb.presolve.structure.structure import Structure
from bqpbb.problem.spins.graph import matrix_of
from bqpbb.problem.spins.ties import both_ties, untied
from bqpbb.representations.terms import as_sparse
from bqpbb.representations.witnesses import Witness
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, State

_MOST_BITS = 50  # The entries of a Gram matrix have at most so many.


class _Form(NamedTuple):
    """A point's energy is at least the constant plus the unit times s'Hs / 2."""

    matrix: IntMatrix
    constant: int
    unit: int

    def height(self, energy: int) -> int:
        """Every point of at most this energy has s'Hs of at most the result."""
        return 2 * (energy - self.constant) // self.unit


def squared_rows(block: Block) -> IntMatrix | None:
    """Return the rows over spins, if the block is squared rows with unequal coefficients and nothing else."""
    structure = block.structure
    if not structure or not len(structure.weights) or np.abs(structure.coefficients).max() < 2:
        return None
    rest = structure.rest(block.graph)
    return None if rest.pairs.nnz or rest.linear.any() else _over_spins(structure)


def _over_spins(structure: Structure) -> IntMatrix:
    """Each row's a @ s is twice its distance from its side."""
    rows = structure.rows.matrix.toarray()
    columns = rows * structure.zeros
    columns[:, structure.anchor] = structure.sides - rows.sum(axis=1)
    return np.asarray(columns)


def _form(block: Block, literals: Indices, diagonal: Floats | None) -> _Form:
    """Without a diagonal, it is that of the squared rows, for which the variables may be tied."""
    size, signs = int(literals.max()) // 2 + 1, 1 - 2 * (literals & 1)
    tied = np.zeros((block.size, size), np.int64)
    tied[np.arange(block.size), literals >> 1] = signs
    weights = tied.T @ (as_sparse(block.graph, block.size) @ tied)
    twice_constant = int(weights.trace())
    if diagonal is None:
        rows, structure = block.derived(squared_rows), block.structure
        assert rows is not None and structure
        whole = structure.weights.astype(object) @ (rows @ tied).astype(object) ** 2
    else:
        whole = np.array([int(entry) + 1 for entry in diagonal], object)
    bits = max(int(max(whole)).bit_length() - _MOST_BITS + size.bit_length(), 0)
    np.fill_diagonal(weights, 0)
    matrix = weights >> bits
    lost = int((weights - (matrix << bits)).sum(dtype=object))
    np.fill_diagonal(matrix, [(entry >> bits) + size * (bits > 0) for entry in whole])
    return _Form(matrix, (twice_constant - lost - (int(matrix.trace(dtype=object)) << bits)) // 2, 1 << bits)


def _least_diagonal(weights: FloatMatrix) -> Floats:
    """Return about the least diagonal that makes the matrix positive semidefinite (Helmberg and others, 1996)."""
    size, scale = len(weights), np.abs(weights).sum(axis=1).max()
    costs, primal, diagonal = weights / scale, np.eye(size), np.full(size, 1.1)
    for _ in range(tuning.INTERIOR_STEPS):
        inverse = np.linalg.inv(slack := costs + np.diag(diagonal))
        if (barrier := (slack * primal).sum() / (4 * size)) < tuning.LEAST_BARRIER:
            break
        change = np.linalg.solve(inverse * primal, barrier * inverse.diagonal() - 1)
        step = barrier * inverse - primal - inverse * change @ primal
        primal = primal + _longest_step(primal, step := (step + step.T) / 2) * step
        diagonal = diagonal + _longest_step(slack, np.diag(change)) * change
    return np.asarray(diagonal * scale)


def _longest_step(matrix: FloatMatrix, step: FloatMatrix) -> float:
    root = np.linalg.inv(np.linalg.cholesky(matrix))
    return 0.9 / max(-float(np.linalg.eigvalsh(root @ step @ root.T)[0]), 0.9)


def _differenced(rows: IntMatrix, literals: Indices) -> Indices:
    """Tie the two heaviest variables so that they cancel, as Karmarkar and Karp do."""
    numbers = np.zeros((literals.max() // 2 + 1, len(rows)), np.int64)
    np.add.at(numbers, literals >> 1, (rows * (1 - 2 * (literals & 1))).T)
    first, second = np.argsort(-np.abs(numbers).sum(axis=1), kind="stable")[:2].tolist()
    return both_ties(literals, 2 * first, 2 * second + int(numbers[first].astype(float) @ numbers[second] > 0))[1]


class ClosestVectorNode(Node):
    """It holds the whole block, and seeks points below one level of energy after another.

    Its state has the last level, and the enumeration for it if that is under way.
    """

    subsolver, kind = "convex_integers", "closest"

    def explore(self, context: Context) -> Children:
        block, rows, whole = self.block, self.block.derived(squared_rows), untied(self.block.size)
        if rows is not None and not self.state:
            yield from self._search_parts(rows, context)
        if block.size > tuning.MOST_DIMENSIONS:
            return context.give_up(self, "its lattice has too many dimensions")
        if "matrix" in self.state:
            form = _Form(self.state["matrix"], *self.state["scale"].tolist())
        elif not (form := (yield from _whole_form(block, rows is not None))):  # type: ignore[assignment]
            return context.give_up(self, "its weights are not nearly of low rank")
        while self.bound < context.cutoff:
            least = block.round_up(max(self.bound, block.dual_bound, form.constant))
            reach = max(
                (least - form.constant) * tuning.LEVEL_GROWTH, (context.cutoff - form.constant) * tuning.FIRST_LEVEL
            )
            level = least if rows is not None and least < form.constant + block.step else form.constant + int(reach)
            level = int(self.state.get("energy", min(max(level, least), context.cutoff - 1)))
            if not (witness := (yield from self._search(form, whole, level, context, is_whole=True))):
                return context.give_up(self, "its enumeration would take too long")
            context.bound(self, bound := min(level + 1, context.cutoff), witness(bound))
            self.state = {"matrix": form.matrix, "scale": np.array(form[1:])}
        return []

    def _search_parts(self, rows: IntMatrix, context: Context) -> Sliced[None]:
        """With many numbers, a few of them mostly suffice to balance what differencing leaves of the others."""
        parts, literals = [], untied(self.block.size)
        while (size := int(literals.max()) // 2) >= tuning.PART_SIZES[0] and len(rows) == 1:
            literals = _differenced(rows, literals)
            parts += [literals] * (size in tuning.PART_SIZES)
            context.count(tuning.DIFFERENCING_WORK * (self.block.size + 1000))
        for literals in reversed(parts):
            level = self.block.round_up(self.block.dual_bound)
            yield from self._search(_form(self.block, literals, None), literals, level, context, is_whole=False)

    def _search(
        self, form: _Form, literals: Indices, level: int, context: Context, is_whole: bool
    ) -> Sliced[Callable[[int], Witness] | None]:
        """Offer the points of at most this energy, the likely ones first.

        If none has been missed, it returns what gives the witness of a bound.
        """
        size, height = len(form.matrix), form.height(level)
        wanted = max(height, tuning.RESIDUAL_SHARE * 2 * self.block.step / form.unit) / (tuning.RESIDUAL_SHARE * size)
        factor = int(min(max(1 / wanted, 1), (1 << _MOST_BITS + 2) // max(int(form.matrix.max()), 1) + 1))
        ridge, spins = max(int(wanted), 1), np.zeros(size, np.int64)

        def radius() -> int:
            return factor * form.height(min(level, context.cutoff - 1)) + ridge * size

        first = int(self.state["pass"]) if "pass" in self.state else None
        walk = Walk._make(self.state[field].copy() for field in Walk._fields) if first is not None else None
        gram = factor * form.matrix + ridge * np.eye(size, dtype=np.int64)
        if not (walk := walk or (yield from _prepared(gram, radius()))):
            return None
        is_quick = likely_steps(walk, radii_of(walk, radius(), 1.0)) < tuning.QUICK_STEPS
        for number in range(first or (len(tuning.SLACKS) - 1) * is_quick, len(tuning.SLACKS)):
            slack, most = tuning.SLACKS[number], tuning.MOST_WALK_STEPS if is_whole else tuning.PART_STEPS
            if number != first:
                begin(walk)
            if is_whole:
                context.keep_progress(partial(self._record, form, level, number, walk))
            while walk.level[0] < size - 1:
                if most <= 0 or (is_whole and likely_steps(walk, radii_of(walk, radius(), slack)) > most):
                    return None
                steps = tuning.WALK_SLICE - advance_walk(
                    walk, radii_of(walk, radius(), slack), tuning.WALK_SLICE, spins
                )
                if spins[0]:
                    context.offer(Expansion(literals).lift(spins.astype(np.int8)))
                most -= steps * (not is_whole)
                yield tuning.WALK_WORK[0] + tuning.WALK_WORK[1] * steps
        context.record_progress = None
        work = tuning.WALK_WORK[1] * likely_steps(walk, radii_of(walk, radius(), 1.0))
        return partial(of_closest, gram.astype(object) * form.unit, 2 * factor, walk.basis, work=work)

    def _record(self, form: _Form, level: int, number: int, walk: Walk) -> None:
        state: State = {
            "matrix": form.matrix,
            "scale": np.array(form[1:]),
            "energy": np.array(level),
            "pass": np.array(number),
        }
        self.state = state | {field: array.copy() for field, array in walk._asdict().items()}


def _whole_form(block: Block, has_rows: bool) -> Sliced[_Form | None]:
    """Without rows, the lower half of the eigenvalues must lie close together."""
    if has_rows:
        return _form(block, untied(block.size), None)
    values = np.linalg.eigvalsh(weights := matrix_of(block.graph).astype(np.float64))
    if np.median(values) - values[0] > tuning.LOW_RANK_SPREAD * (values[-1] - values[0]):
        return None
    try:
        diagonal = _least_diagonal(weights)
    except np.linalg.LinAlgError:
        return None
    yield tuning.INTERIOR_WORK * block.size**2
    return _form(block, untied(block.size), diagonal)


def _prepared(gram: IntMatrix, radius: int) -> Sliced[Walk | None]:
    """The basis is reduced more deeply as long as the enumeration would take far longer than that."""
    basis, walk = 2 * np.eye(len(gram), dtype=np.int64), None
    basis[-1] = 1
    for depth, worthwhile in tuning.REDUCTIONS:
        if walk and not worthwhile < likely_steps(walk, radii_of(walk, radius, 1.0)) < tuning.HOPELESS_STEPS:
            break
        yield from reduced(gram, basis, depth)
        if not (walk := new_walk(gram, basis)):
            break
    return walk
