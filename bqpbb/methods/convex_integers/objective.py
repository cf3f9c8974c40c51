"""A block's energy as a function of its integers. Each is a sum of spins, and so moves in steps of 2."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, IntMatrix, Ints
from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.rows import Rows, ranges_and_rows
from bqpbb.presolve.structure.recognition import integers_in
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM
from bqpbb.problem.spins.graph import matrix_of
from bqpbb.representations.integers import integers_of
from bqpbb.search.block import Block


class Objective(NamedTuple):
    """A feasible point's energy is at least constant + linear @ t + t @ hessian @ t / 2, even if that is rounded."""

    bits: FloatMatrix  # The integers are t = bits @ s, where the anchor's spin is 1.
    hessian: FloatMatrix
    linear: Floats
    constant: float
    curvatures: Floats  # The hessian less their diagonal has no negative eigenvalue.
    anchor: int
    lower: Floats  # These two are what the bits and the constraints allow.
    upper: Floats
    rows: Rows
    has_unique_codes: bool  # The values of the integers settle all the bits.
    plain_diagonal: float = 0.0  # This is the mean diagonal of the hessian, before the equalities were added to it.


def convex_objective(block: Block) -> Objective | None:
    """The stated integers come first. Those that the couplings show serve where the bits were stated."""
    for find in (_stated_integers, _recovered_integers):
        if (found := find(block)) and (objective := _fitted(block, *found)):
            return objective
    return None


def _fitted(block: Block, integers: IntMatrix, anchor: int) -> Objective | None:
    numbers, coefficients = integers
    if (count := int(numbers.max()) + 1) > tuning.MOST_INTEGERS:
        return None
    bits = (numbers == np.arange(count)[:, None]) * coefficients.astype(float)
    if not (region := ranges_and_rows(block.constraints, bits, numbers)):
        return None
    weights, squares = matrix_of(block.graph).astype(float), (bits**2).sum(axis=1)
    norms = np.outer(squares, squares) - np.diag((bits**4).sum(axis=1))
    hessian, linear = bits @ weights @ bits.T / np.maximum(norms, 1), bits @ weights[anchor] / squares
    hessian = _completed((hessian + hessian.T) / 2, np.flatnonzero(norms.diagonal() == 0))
    if (curvatures := _curvatures(hessian)) is None:
        return None
    fitted = bits.T @ hessian @ bits
    fitted[anchor] = fitted[:, anchor] = linear @ bits
    misfit = np.abs(np.triu(weights - fitted, 1)).sum()
    if misfit > tuning.MOST_MISFIT * block.weight:
        return None
    magnitudes = np.abs(fitted).sum() + block.weight
    constant = -fitted.trace() / 2 - misfit - ROUNDING_PER_TERM * (count + 16) * magnitudes
    # A binary encoding leaves out no sum.
    is_binary = np.abs(bits).sum(axis=1) == 2.0 ** np.count_nonzero(bits, axis=1) - 1
    plain = Objective(bits, hessian, linear, float(constant), curvatures, anchor, *region, bool(is_binary.all()))
    return _stiffened(plain)


def _stated_integers(block: Block) -> tuple[IntMatrix, int] | None:
    """Return the integers in the form of `Structure.integers`, and the anchor."""
    stated = block.setting.integers
    if stated is None or np.count_nonzero(stated[0] < 0) != 1 or block.size > tuning.MOST_BITS:
        return None
    anchor, integers = int(stated[0].argmin()), integers_of(stated)
    if integers.is_shared.mean() < tuning.LEAST_SHARE_OF_BITS:
        return None
    numbers = np.unique(np.where(stated[0] < 0, -1, integers.leaders), return_inverse=True)[1] - 1
    return np.array([numbers, integers.weights]), anchor


def _recovered_integers(block: Block) -> tuple[IntMatrix, int] | None:
    if structure := block.structure:
        return (structure.integers, int(structure.anchor)) if structure.integers.size else None
    if not block.constraints or len(block.constraints.lower) > block.size:
        return None
    integers = integers_in(block.graph, block.size - 1)
    return (integers, block.size - 1) if integers.size else None


def _stiffened(objective: Objective) -> Objective:
    """It adds a steep multiple of (row - lower)(row - upper) for each equality.

    Where it holds, that is not positive.
    """
    matrix, lower, upper = equalities = Rows._make(part[objective.rows.is_equality] for part in objective.rows)
    weight = tuning.EQUALITY_STIFFNESS * objective.hessian.diagonal().mean()
    reach = equalities.magnitudes(objective.bits)
    rounding = ROUNDING_PER_TERM * (len(objective.linear) + len(lower) + 16) * (reach @ reach)
    return objective._replace(
        plain_diagonal=float(objective.hessian.diagonal().mean()),
        hessian=objective.hessian + weight * matrix.T @ matrix,
        linear=objective.linear - weight * (lower + upper) @ matrix / 2,
        constant=objective.constant + float(weight * (lower @ upper / 2 - rounding)),
    )


def _completed(hessian: FloatMatrix, singles: Ints) -> FloatMatrix:
    """The square of a single spin is 1, so its diagonal entry is ours to choose: the least that keeps convexity."""
    if len(singles):
        others = np.delete(np.arange(len(hessian)), singles)
        across = hessian[np.ix_(others, singles)]
        rest = hessian[np.ix_(singles, singles)] - across.T @ np.linalg.pinv(hessian[np.ix_(others, others)]) @ across
        scales = 1 / np.sqrt(np.maximum(np.abs(rest).sum(axis=1) - np.abs(rest.diagonal()), 1))
        bare = rest - np.diag(rest.diagonal())
        shift = -np.linalg.eigvalsh(bare * np.outer(scales, scales))[0] * (1 + tuning.SINGLE_MARGIN)
        hessian[singles, singles] = shift / scales**2 - rest.diagonal()
    return hessian


def _curvatures(hessian: FloatMatrix) -> Floats | None:
    """Return curvatures in proportion to how much each integer costs once the others have adjusted."""
    values = np.linalg.eigvalsh(hessian)
    if values[0] < -tuning.MOST_CONCAVITY * values[-1] or values[-1] <= 0:
        return None
    wanted = np.zeros(len(hessian))
    if values[0] > tuning.MOST_CONCAVITY * values[-1]:
        marginal = 1 / np.linalg.inv(hessian).diagonal()
        wanted = marginal * np.linalg.eigvalsh(hessian / np.sqrt(np.outer(marginal, marginal)))[0]
    least = np.linalg.eigvalsh(hessian - np.diag(wanted))[0]
    return np.asarray(wanted + min(least, 0) - ROUNDING_PER_TERM * len(hessian) * np.abs(values).max())
