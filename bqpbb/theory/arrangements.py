"""The cells of an arrangement of hyperplanes through the origin, in any dimension and however degenerate."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, SpinMatrix
from bqpbb.methods.semidefinite.proof.cells import LARGEST_ENTRY, cell_signs
from bqpbb.theory.common import magnitude

_RESOLUTION = 2.0**40


def cells(normals: FloatMatrix, budget: int) -> SpinMatrix:
    """The sign vectors of all cells, perhaps with repeats, found in exact arithmetic on the rounded normals."""
    count, dimension = normals.shape
    most = 2 * sum(math.comb(count - 1, k) for k in range(dimension))
    if most > budget:
        raise InputError(
            f"{count} hyperplanes in dimension {dimension} can have {most:,} cells, beyond the budget of {budget:,}"
        )
    if dimension <= 3 and 4 * count**3 <= 100 * budget:
        half = cell_signs(np.rint(normals / magnitude(normals) * LARGEST_ENTRY).astype(np.int64))
        return np.concatenate((half, -half))
    integers = np.rint(normals / magnitude(normals) * _RESOLUTION).astype(np.int64).astype(object)
    found = np.array(list(_visit(integers, count)), np.int8)
    return np.where(found == 0, np.int8(1), found)


def _visit(normals: NDArray[Any], among: int) -> Iterator[NDArray[Any]]:
    """A point's signs, 0 for a zero normal, for each cell of the first `among` hyperplanes.

    A cell whose last facet lies on hyperplane k borders on a cell that the earlier ones cut out of that hyperplane.
    """
    orientation = _leading_signs(normals)
    walls = np.flatnonzero(orientation[:among])
    if not len(walls) or normals.shape[1] == 1:
        yield from (orientation, -orientation) if len(walls) else (orientation,)
        return
    for wall in walls:
        axis = np.flatnonzero(normals[wall])[0]
        restricted = np.delete(normals * normals[wall, axis] - np.outer(normals[:, axis], normals[wall]), axis, axis=1)
        restricted //= np.maximum(np.gcd.reduce(restricted, axis=1), 1)[:, None]
        for signs in _visit(restricted, int(wall)):
            yield from (np.where(signs == 0, side * orientation, signs) for side in (1, -1))


def _leading_signs(normals: NDArray[Any]) -> NDArray[np.int8]:
    signs = (normals > 0).astype(np.int8) - (normals < 0)
    return np.asarray(signs[np.arange(len(signs)), (signs != 0).argmax(axis=1)])
