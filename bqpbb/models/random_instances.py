"""Seeded random instances."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.limits import MOST_VARIABLES
from bqpbb.problem import Problem
from bqpbb.problem.input.coefficients import Matrix, matrix_of

MAXCUT_WEIGHTS = ("unit", "pm1", "uniform", "gaussian")
_MOST_ENTRIES = 200_000_000
_PENALTY = 10_000
_GAUSSIAN_SCALE = 100_000  # as in the Biq Mac library, whose Gaussian weights are rounded to integers


def random_maxcut(size: int, density: float, weights: str, seed: int) -> Problem:
    random = _generator(seed)
    rows, columns = _random_pairs(size, density, random)
    return Problem.maxcut(_symmetric(rows, columns, _weights(weights, len(rows), random), size))


def random_qubo(size: int, density: float, seed: int) -> Problem:
    """As Billionnet and Elloumi's: integers up to 100 on the diagonal and up to 50 off it, of either sign."""
    random = _generator(seed)
    rows, columns = _random_pairs(size, density, random)
    couplings = random.integers(1, 51, len(rows)) * random.choice([-1.0, 1.0], len(rows))
    return Problem.qubo(_symmetric(rows, columns, couplings, size), random.integers(-100, 101, size))


def penalty_qubo(size: int, density: float, group: int, chosen: int, seed: int) -> Problem:
    """Costs up to 10 of either sign, and a penalty 1,000 times that unless each group has `chosen` ones.

    The penalty's constant is left out.
    """
    random = _generator(seed)
    rows, columns = _random_pairs(size, density, random)
    if not 1 <= chosen <= group or size % group or size * group > _MOST_ENTRIES:
        raise InputError(f"cannot choose {chosen} from each group of {group} among {size} variables")
    costs = _symmetric(rows, columns, _weights("uniform", len(rows), random), size)
    together = sparse.kron(sparse.eye_array(size // group), np.ones((group, group)))
    return Problem.qubo(costs + _PENALTY * together, _weights("uniform", size, random) - 2 * _PENALTY * chosen)


def torus(side: int, dimensions: int, weights: str, seed: int) -> Problem:
    """A spin glass on a periodic grid, as max-cut."""
    if side < 3 or not 1 <= dimensions <= 16 or side**dimensions > MOST_VARIABLES:
        raise InputError(
            f"a torus needs a side of at least 3, 1 to 16 dimensions and at most {MOST_VARIABLES:,} vertices"
        )
    grid = np.arange(side**dimensions).reshape((side,) * dimensions)
    rows = np.tile(grid.ravel(), dimensions)
    columns = np.concatenate([np.roll(grid, 1, axis).ravel() for axis in range(dimensions)])
    return Problem.maxcut(_symmetric(rows, columns, _weights(weights, len(rows), _generator(seed)), grid.size))


def _generator(seed: int) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    return np.random.default_rng(seed)


def _random_pairs(
    size: int, density: float, random: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    if not 1 <= size <= MOST_VARIABLES:
        raise InputError(f"the size must lie from 1 to {MOST_VARIABLES:,}, not {size}")
    if not 0 <= density <= 1:
        raise InputError(f"the density must lie from 0 to 1, not {density}")
    pairs = size * (size - 1) // 2
    if density * pairs > _MOST_ENTRIES:
        raise InputError(f"that would be more than {_MOST_ENTRIES:,} entries; lower the size or the density")
    chosen = random.choice(pairs, round(density * pairs), replace=False)
    row_starts = np.cumsum(np.arange(size))  # pairs are numbered along the rows of the lower triangle
    rows = np.searchsorted(row_starts, chosen, side="right")
    return rows, chosen - row_starts[rows - 1]


def _weights(kind: str, count: int, random: np.random.Generator) -> NDArray[np.float64]:
    if kind == "unit":
        return np.ones(count)
    if kind == "gaussian":
        return np.rint(_GAUSSIAN_SCALE * random.standard_normal(count))
    signs: NDArray[np.float64] = random.choice([-1.0, 1.0], count)
    return signs if kind == "pm1" else signs * random.integers(1, 11, count)


def _symmetric(rows: NDArray[np.int64], columns: NDArray[np.int64], weights: NDArray[np.float64], size: int) -> Matrix:
    once = matrix_of(rows, columns, weights, (size, size))
    return once + once.T
