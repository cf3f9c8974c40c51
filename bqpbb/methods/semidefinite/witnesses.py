"""The witnesses of a semidefinite node, in terms of the vertices of its form. The rows are those of `of_rows`."""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import Floats, Indices, IntMatrix, Ints
from bqpbb.methods.semidefinite.proof.prover import Prover
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.methods.semidefinite.subproblem import Subproblem
from bqpbb.problem.spins.restrictions import Restrictions
from bqpbb.problem.spins.spin_constraints import SpinConstraints
from bqpbb.representations.witnesses import Witness, fields_of_spin_rows, standing_for

_NOTHING = np.zeros(0, np.int64)


def of_rows(restrictions: Restrictions) -> list[Witness]:
    """The checker takes the rows of the relaxation in the place of the model's own."""
    sides, names = restrictions.sides, restrictions.names

    def ranges() -> list[Any]:
        is_kept = np.isin(sides.owners(), names.squared)
        terms = (column[is_kept] for column in sides[1:4])
        return [0, np.diff(sides.starts)[names.squared], *terms, sides.lower[names.squared], sides.upper[names.squared]]

    def rows() -> list[Any]:
        counts = restrictions.inequalities[names.of_inequalities >= 3 * len(sides.lower)]
        owners, tails = np.nonzero(counts[:, :-1])
        ends, anchors = sides.starts[-1] + np.cumsum(np.bincount(owners)), np.full_like(tails, counts.shape[1] - 1)
        added = ends, tails, anchors, counts[owners, tails], -counts[:, -1], np.abs(counts).sum(axis=1)
        columns: Any = zip(sides, added, strict=True)
        return fields_of_spin_rows(SpinConstraints._make(np.append(*pair) for pair in columns))

    return [*[Witness("ranges", ranges, parts=1)] * bool(len(names.squared)), Witness("rows", rows, parts=1)]


def of_dominance(part: Subproblem, merges: IntMatrix) -> Witness:
    """Each row of `merges` has a variable, its partner, and whether they become opposite."""
    return Witness("dominance", lambda: [pairs_of(part.literals, merges)], parts=1)


def of_branching(literals: Indices, ties: list[tuple[int, int, bool]]) -> Witness:
    """Each child but the last goes against one of these ties, and keeps those before it."""
    return Witness("branch", lambda: [pairs_of(literals, np.array(ties))], parts=len(ties) + 1)


def of_factorisation(part: Subproblem, prover: Prover) -> Witness:
    return Witness("semidefinite", lambda: _proof_of(part, prover), includes=prover.diagonal)


def of_dual_fixing(part: Subproblem, prover: Prover, cutoff: int, leaders: Indices) -> Witness:
    def fields() -> list[Any]:
        tied = np.flatnonzero(leaders != 2 * np.arange(part.size))
        ties = np.column_stack((tied, leaders[tied] >> 1, leaders[tied] & 1))
        return [*_proof_of(part, prover), cutoff, pairs_of(part.literals, ties)]

    return Witness("dual_fixing", fields, parts=1, includes=prover.diagonal)


def of_ellipsoid(part: Subproblem, prover: Prover, cutoff: int, order: Ints, work: float) -> Witness:
    def fields() -> list[Any]:
        rows = part.constraints
        names = _row_names(part)[np.vstack((rows.inequalities, rows.equalities)).any(axis=1)] if rows else _NOTHING
        return [*_proof_of(part, prover), cutoff, order, names]

    return Witness("ellipsoid", fields, work=work)


def pairs_of(literals: Indices, ties: IntMatrix) -> IntMatrix:
    standing = standing_for(literals)
    return np.column_stack((standing[ties[:, 0]], standing[ties[:, 1]] ^ ties[:, 2]))


def plain_fields(
    literals: Indices, diagonal: Floats, cuts: Any = None, counts: Any = None, unit: float = 0
) -> list[Any]:
    """Return the fields of a proof without rows. Each cut has its length last, and so many units as its multiplier."""
    families, multiples = list[Any](), [_NOTHING]
    for size in (3, 5, 7):  # In rising order and with a positive first literal, they pack best.
        used = _NOTHING if cuts is None else np.flatnonzero((counts > 0) & (cuts[:, LONGEST] == size))
        if len(used):
            used = used[np.argsort(cuts[used, 0] >> 1, kind="stable")]
            multiples.append(counts[used].astype(np.int64))
        families.append(cuts[used, :size] ^ (cuts[used, :1] & 1) if len(used) else _NOTHING)
    return [literals, np.append(diagonal, unit), *families, np.concatenate(multiples), *[_NOTHING] * 4]


def _row_names(part: Subproblem) -> Ints:
    assert part.constraints and part.form.restrictions
    names = part.form.restrictions.names
    return np.concatenate((names.of_inequalities, names.of_equalities[part.constraints.equality_numbers]))


def _proof_of(part: Subproblem, prover: Prover) -> list[Any]:
    cuts, of_cuts, scale, (rows, of_rows, _, _, of_sides) = prover.multipliers
    fields = plain_fields(part.literals, prover.diagonal, cuts, of_cuts, scale)
    if not part.constraints:
        return fields
    is_row, is_side = rows.any(axis=1) & of_rows.any(axis=1), of_sides != 0
    of_constraints = _row_names(part)[is_row], of_rows[is_row].ravel(), part.constraints.numbers[is_side]
    return [*fields[:-4], *of_constraints, of_sides[is_side]]
