"""From multipliers to a bound. The cuts are taken off the weights in integers, and Shor's bound does the rest."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from bqpbb.jit.arrays import Floats, Indices, Ints, Spins
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.methods.semidefinite.witnesses import plain_fields
from bqpbb.methods.shor.bound import bound_by
from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.lagrangian import Cuts, Lagrangian, in_use
from bqpbb.problem.numbers.allowances import cholesky_reserve
from bqpbb.problem.spins.graph import Graph, order, owners
from bqpbb.representations.witnesses import Witness

_BITS = 50  # All terms together have so many bits.


class Proved(NamedTuple):
    """A bound, with its dual solution in the units of the weights."""

    value: int
    diagonal: Floats
    cuts: Cuts
    counts: Ints  # Each cut's multiplier is so many units.
    unit: float

    def witness(self, literals: Indices) -> Witness:
        return Witness("semidefinite", lambda: plain_fields(literals, *self[1:]), is_lasting=True)


class Proof:
    def __init__(self, model: Lagrangian, scale: float, shape: Floats) -> None:
        """The model's costs are its graph's weights over `scale`. A shift is spread over the diagonal by `shape`."""
        graph, size, used = model.graph, order(model.graph), in_use(model.cuts)
        multipliers = np.nan_to_num(model.proposed.astype(float), posinf=0).clip(0) * scale
        mass = np.abs(graph.weights).sum(dtype=float) + LONGEST**2 * multipliers.sum()
        self._resolution = 2.0 ** (_BITS - math.frexp(mass)[1])
        weights, counts = (
            np.rint(values * self._resolution).astype(np.int64) for values in (graph.weights, multipliers)
        )
        literals, starts = model.cuts[used], np.append(0, np.cumsum(used.sum(axis=1)))
        signs = sparse.csr_array((1 - 2 * (literals & 1).astype(np.int64), literals >> 1, starts), (len(counts), size))
        squares = sparse.csr_array(signs.T @ (signs * counts[:, None]))
        diagonal = squares.diagonal()
        rest = sparse.csr_array((weights, graph.neighbours, graph.starts), (size, size)) - squares
        rest = sparse.csr_array(rest + sparse.diags_array(diagonal, dtype=np.int64))
        self._rest = Graph(rest.indptr.astype(np.int64), rest.indices.astype(np.int32), rest.data)
        # Of twice the energy: each square is at least 1, and each weight has been rounded by less than 1.
        self._constant = int(counts.sum()) - int(diagonal.sum()) - len(weights)
        self._diagonal: Floats = -scale * self._resolution * model.duals - diagonal
        self._cuts, self._counts = model.cuts, counts
        self._shape = scale * self._resolution * shape

    def centre_on(self, spins: Spins) -> None:
        """Take the diagonal that makes the bound meet that point, if it satisfies all cuts that count with equality."""
        pulls = np.bincount(owners(self._rest), self._rest.weights * spins[self._rest.neighbours], len(spins))
        self._diagonal = -pulls * spins.astype(float)

    def shift_for(self, cutoff: int) -> float:
        """Return the largest shift with which the bound would reach the cutoff."""
        room = self._constant - self._diagonal.sum() - 2 * (cutoff - 1) * self._resolution
        trace = abs(self._diagonal.sum()) + abs(room)
        room -= cholesky_reserve(len(self._diagonal), trace)
        return float(0.999 * room / self._shape.sum())

    def likely_shift(self, choices: np.random.Generator) -> Sliced[float]:
        """Estimate the shift that is needed by Lanczos' method, which errs on the low side."""
        size, scales = len(self._diagonal), 1 / np.sqrt(self._shape)
        entries = self._rest.weights * scales[owners(self._rest)] * scales[self._rest.neighbours]
        matrix = sparse.csr_array((entries, self._rest.neighbours, self._rest.starts), (size, size))
        matrix = (matrix + sparse.diags_array(self._diagonal / self._shape)).astype(np.float32)
        vector, last = choices.standard_normal(size, np.float32), np.zeros(size, np.float32)
        middle, beside = np.zeros((2, tuning.LANCZOS_STEPS))
        for step in range(tuning.LANCZOS_STEPS):
            beside[step] = length = float(np.linalg.norm(vector)) + 1e-20
            image = matrix @ (unit := vector / length) - length * last
            middle[step] = product = float(image @ unit)
            vector, last = image - product * unit, unit
        yield tuning.LANCZOS_STEPS * matrix.nnz
        least = eigvalsh_tridiagonal(np.nan_to_num(middle), np.nan_to_num(beside[1:]), "i", (0, 0))[0]
        return max(-float(least), tuning.LEAST_SHIFT)

    def bound(self, shift: float) -> Sliced[Proved | None]:
        """Return the bound, if raising the diagonal by so much is enough."""
        diagonal, unit = self._diagonal + shift * self._shape, 1 / self._resolution
        if (bound := (yield from bound_by(diagonal, self._rest))) is None:
            return None
        value = math.ceil(Fraction(2 * bound + self._constant, 2) * Fraction(unit))
        return Proved(value, diagonal * unit, self._cuts, self._counts, unit)
