"""The steps by which the checker of a certificate gets from a block to the model that was recognised in it."""

from typing import Any

import numpy as np

from bqpbb.presolve.structure.structure import Structure
from bqpbb.representations.witnesses import Witness, reducing


def of_bits(structure: Structure) -> Witness:
    """The anchor comes last, and each other vertex is negated so that its bit is the structure's variable."""
    return reducing("rename", 2 * _numbers(structure) + (structure.zeros < 0))


def fields_of_squares(structure: Structure) -> list[Any]:
    members = _numbers(structure)[structure.members]
    return [np.diff(structure.starts), members, structure.coefficients, structure.weights, structure.sides]


def of_model(structure: Structure, ceiling: int) -> list[Witness]:
    """The model has the optimum if that is not above the ceiling."""
    numbers, is_kept, conflicts = _numbers(structure), structure.is_kept, structure.conflicts
    is_slack = np.delete(structure.is_slack, structure.anchor)
    limits = structure.excess[:, ~is_kept].ravel(), 2 * numbers[conflicts >> 1] + (conflicts & 1)
    fields = *fields_of_squares(structure), is_slack, is_kept, *limits, [structure.noise, ceiling]
    witnesses = [of_bits(structure), reducing("penalties", *fields)]
    if len(structure.replacements):
        stays = ~(structure.is_slack & np.isin(np.arange(len(numbers)), structure.rows.only(~is_kept).matrix.indices))
        stays[structure.anchor] = False
        pairs = (np.cumsum(stays) - 1)[structure.replacements]
        is_left = np.ones(np.count_nonzero(stays) + limits[0].sum() + 1, bool)
        is_left[pairs[:, 0]] = False
        literals = 2 * np.where(is_left, np.cumsum(is_left), is_left.sum()) - 2
        witnesses += [reducing("replacement", pairs), reducing("rename", literals)]
    return witnesses


def _numbers(structure: Structure) -> np.ndarray:
    numbers = np.arange(len(structure.zeros))
    return np.where(numbers == structure.anchor, len(numbers) - 1, numbers - (numbers > structure.anchor))
