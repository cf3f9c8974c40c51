"""Recognising squared equalities in a block's weights, as penalty formulations leave them.

Any outcome is exact: the block's energy is rest(s) + the sum of weight * (row @ s)^2 + constant. A poor guess costs
time and nothing else.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.methods.penalties import tuning

_MOST_MASS = 2.0**60  # of all squares together


class Penalties(NamedTuple):
    rows: IntMatrix
    weights: Ints  # a penalty adds weight * (row @ s)^2 / 2 to the energy, less its diagonal


def find_penalties(matrix: IntMatrix, anchor: int) -> Penalties | None:
    """Cliques of heavy couplings with agreeing signs, whose fields complete them to squares."""
    couplings = matrix.copy()
    couplings[anchor] = couplings[:, anchor] = 0
    threshold = _heavy_threshold(np.abs(couplings))
    rows: list[Ints] = []
    weights: list[int] = []
    while threshold and np.abs(couplings).max() > threshold:
        row, weight = _lightest_clique(couplings, threshold)
        covered = (np.count_nonzero(row) - 1) / np.count_nonzero(np.abs(couplings[row != 0]) > threshold, axis=1).max()
        if covered < 1 / tuning.PENALTY_MOST_OVERLAP or len(rows) == len(matrix):
            return None
        couplings -= weight * (np.outer(row, row) - np.diag(row * row))
        rows.append(row)
        weights.append(weight)
    if not rows:
        return None
    penalties = Penalties(np.array(rows), np.array(weights))
    if not _complete_squares(penalties, matrix[anchor], anchor):
        return None
    rest = matrix - penalty_matrix(penalties)
    explains_fields = np.median(np.abs(rest[anchor])) < penalties.weights.min() / 2
    return penalties if explains_fields and np.abs(rest).sum() < np.abs(matrix).sum() / 4 else None


def penalty_matrix(penalties: Penalties) -> IntMatrix:
    matrix: IntMatrix = (penalties.rows.T * penalties.weights) @ penalties.rows
    np.fill_diagonal(matrix, 0)
    return matrix


def _heavy_threshold(magnitudes: IntMatrix) -> float:
    """What separates a penalty's couplings from the costs: a wide gap among the weights, or 0 if there is none."""
    levels = np.unique(magnitudes[magnitudes > 0]).astype(float)
    if not len(levels):
        return 0.0
    for gap in np.flatnonzero(levels[1:] > tuning.PENALTY_CONTRAST * levels[:-1])[-1:]:
        if np.count_nonzero(magnitudes > levels[gap]) >= len(magnitudes) // 2 and levels[-1] < 64 * levels[gap + 1]:
            return float(levels[gap + 1] / 2)
    # Without lighter couplings, a penalty shows as weights that are all close to multiples of the least.
    multiples = levels / levels[0]
    return float(levels[0] / 2) if np.abs(multiples - np.rint(multiples)).max() < 0.1 and multiples[-1] < 4 else 0.0


def _lightest_clique(couplings: IntMatrix, threshold: float) -> tuple[Ints, int]:
    heavy = np.abs(couplings) > threshold
    lightest = np.abs(couplings[heavy]).min()
    seeds = heavy & (np.abs(couplings) < 1.5 * lightest)
    first = int(seeds.sum(axis=1).argmax())
    second = int(np.where(seeds[first], (heavy & heavy[first]).sum(axis=1), -1).argmax())
    signs = np.sign(couplings[first])
    row = np.zeros(len(couplings), np.int64)
    row[first] = 1
    candidates, member = heavy[first].copy(), second
    while candidates.any():
        row[member] = signs[member]
        candidates &= heavy[member] & (np.sign(couplings[member]) == signs * signs[member])
        member = int(candidates.argmax())
    inside = np.abs(couplings[np.ix_(row != 0, row != 0)])
    return row, int(np.median(inside[(inside > threshold) & (inside < 1.5 * lightest)]))


def _complete_squares(penalties: Penalties, fields: Ints, anchor: int) -> bool:
    """Give each row the anchor's coefficient that best explains the fields; where that is open, the one-hot one.

    Returns whether the squares fit into 64 bits.
    """
    rows = penalties.rows
    counts = np.abs(rows).sum(axis=1)
    effects = (rows.T * penalties.weights).astype(float)
    fitted = np.linalg.lstsq(effects, fields)[0]
    one_hot = np.sign(rows @ fields.astype(float)) * (counts - 2)
    pull = 1e-3 * penalties.weights.min() * (counts < counts.max())
    fitted = np.linalg.lstsq(np.vstack((effects, np.diag(pull))), np.concatenate((effects @ fitted, pull * one_hot)))[0]
    sides = 2 * np.rint((fitted - counts) / 2) + counts  # the parity that lets the row be zero
    if not (counts + np.abs(sides)) ** 2 @ penalties.weights < _MOST_MASS:
        return False
    rows[:, anchor] = sides
    return True
