"""The witnesses of a semidefinite node, in terms of the problem's own variables and constraints.

docs/certificates.md specifies their fields.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import IntMatrix, Ints, ShortMatrix, Singles
from bqpbb.methods.semidefinite.proof.prover import Prover
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.methods.semidefinite.subproblem import Subproblem
from bqpbb.search.context import Witness

OF_ENUMERATION = Witness("enumeration", lambda: [np.ones(1, np.uint8)])


def of_dominance(part: Subproblem, merges: IntMatrix) -> Witness:
    """Each row of `merges` has a variable, its partner, and whether they become opposite."""
    return Witness("dominance", lambda: [_pairs(part, merges)])


def of_branching(part: Subproblem, pair: tuple[int, int, bool]) -> Witness:
    """The second child has the pair opposite if the flag is set, and the first child the other way."""
    return Witness("branching", lambda: [_pairs(part, np.array([pair]))])


def of_factorisation(part: Subproblem, prover: Prover) -> Witness:
    return Witness("factorisation", lambda: _proof_of(part, prover))


def _pairs(part: Subproblem, ties: IntMatrix) -> NDArray[Any]:
    standing = _standing_for(part)
    return _compact(np.column_stack((standing[ties[:, 0]], standing[ties[:, 1]] ^ ties[:, 2])))


def _standing_for(part: Subproblem) -> Ints:
    """Return, for each variable, a literal of a vertex that equals it."""
    standing = np.empty(part.size, np.int64)
    standing[part.literals >> 1] = 2 * np.arange(len(part.literals)) + (part.literals & 1)
    return standing


def _compact(numbers: NDArray[Any]) -> NDArray[Any]:
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0))).ravel()


def _in_order(cuts: ShortMatrix, multipliers: Singles) -> tuple[NDArray[Any], Singles]:
    """Return the cuts in use, each with a positive first literal, in rising order. That packs best."""
    used = np.flatnonzero(multipliers > 0)
    used = used[np.argsort(cuts[used, 0] >> 1, kind="stable")]
    return cuts[used] ^ (cuts[used, :1] & 1), multipliers[used]


def _proof_of(part: Subproblem, prover: Prover) -> list[NDArray[Any]]:
    cuts, of_cuts, scale, (rows, of_rows, _, _, of_sides) = prover.multipliers
    families = [_in_order(cuts[:, :size], of_cuts * (cuts[:, LONGEST] == size)) for size in (3, 5, 7)]
    row_names = side_names = np.zeros(0, np.int64)
    if part.constraints and part.form.restrictions:
        names = part.form.restrictions.names
        row_names = np.concatenate((names.of_inequalities, names.of_equalities[part.constraints.equality_numbers]))
        side_names = names.of_sides[part.constraints.numbers]
    is_row, is_side = rows.any(axis=1) & of_rows.any(axis=1), of_sides != 0
    return [
        _compact(part.literals),
        np.append(prover.diagonal, scale),
        *(_compact(family).reshape(family.shape) for family, _ in families),
        _compact(np.concatenate([multiples for _, multiples in families]).astype(np.int64)),
        _compact(row_names[is_row]),
        of_rows[is_row].ravel(),
        _compact(side_names[is_side]),
        of_sides[is_side],
    ]
