"""The side of each row, from the linear terms, and the slack bits that turn a row into a range."""

from collections import Counter

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection
from bqpbb.presolve.structure.rows import Rows, encoding_bits
from bqpbb.representations.terms import Sparse, Terms, without_noise


def fit_sides(detection: Detection) -> None:
    """Choose the right-hand sides that leave the least costs, whether the caller stated those on 0/1 variables or on
    spins.
    """
    if not detection.squares:
        return
    members, coefficients, weights, are_odd = zip(*detection.squares, strict=True)
    columns, starts = np.concatenate(members), np.cumsum([0, *map(len, members)])
    entries = np.concatenate(coefficients) * detection.zeros[columns]
    entries *= np.repeat(np.where(np.add.reduceat(entries, starts[:-1]) < 0, -1, 1), np.diff(starts))
    matrix = sparse.csr_array((entries, columns, starts), (len(weights), detection.size))
    rows = Rows(matrix, np.array(weights), np.zeros(len(weights), np.int64))
    least, most = rows.reach()
    if rows.weights @ (2.0 * (most - least)) ** 2 > 8 * tuning.MOST_MASS:
        return
    rest, effects = rows.taken_from(detection.terms), sparse.csr_array(matrix.T * rows.weights.astype(float))
    point = detection.known.point
    guess = 2.0 * (matrix @ (point * point[detection.anchor] != detection.zeros))
    guess, is_known = _from_slack_bits(rows, -rest.linear, abs(rest.pairs) @ np.ones(detection.size), guess)
    is_member, fits = np.diff(effects.indptr) > 0, []
    for pulls, lead in ((0.0, 1.0), (rest.pairs @ np.ones(detection.size) / 2, tuning.SPIN_COST_LEAD)):
        targets = (-rest.linear - pulls) * is_member
        sides = _fitted(rows, effects, targets, guess, is_known, np.array(are_odd))
        fits.append((lead * np.abs(effects @ sides - targets).sum(), sides))
    rows = rows._replace(sides=min(fits, key=lambda fit: fit[0])[1].astype(np.int64))
    can_hold = (2 * least <= rows.sides) & (rows.sides <= 2 * most)
    if 2 * np.count_nonzero(can_hold) > len(can_hold) and _left_by(rows, detection.terms) <= tuning.MOST_LEFT:
        detection.rows = rows.only(can_hold)


def _left_by(rows: Rows, terms: Terms) -> float:
    """True rows explain most of their members' terms. Those that chance makes in a small problem do not."""
    members = np.unique(rows.matrix.indices)

    def masses(of: Terms) -> Floats:
        pairs = of.pairs[members].astype(float)
        fields = of.linear[members] + pairs.sum(axis=1) / 2
        return np.array([abs(pairs).sum(), np.abs(of.linear[members]).sum(dtype=float), np.abs(fields).sum()])

    pairs, *linear = masses(rows.taken_from(terms)) / np.maximum(masses(terms), 1)
    return float(pairs + min(linear))


def _from_slack_bits(rows: Rows, targets: Ints, couplings: Floats, guess: Floats) -> tuple[Floats, np.ndarray]:
    """Variables without a cost that are in one row alone agree on its side exactly."""
    columns, owners, is_known = rows.matrix.indices, rows.owners, np.zeros(len(guess), bool)
    effects = rows.weights[owners] * rows.matrix.data
    sides = targets[columns] / effects
    is_alone = (np.bincount(columns)[columns] == 1) & (couplings[columns] < 1e-3 * np.abs(effects))
    witnesses = is_alone & (np.abs(sides - np.rint(sides)) < 1e-4)
    votes = Counter(zip(owners[witnesses].tolist(), np.rint(sides[witnesses]).tolist(), strict=True))
    for (row, side), count in reversed(votes.most_common()):
        if count > 1 and np.abs(rows.matrix.data[slice(*rows.matrix.indptr[row : row + 2])]).max() > 1:
            guess[row], is_known[row] = side, True
    return guess, is_known


def _fitted(
    rows: Rows, effects: Sparse, targets: Floats, guess: Floats, is_known: np.ndarray, is_odd: np.ndarray
) -> Floats:
    """Where the terms leave it open, as between the rows and columns of an assignment, the guess decides."""
    sides, is_open, scales = guess.copy(), ~is_known, 1 / sparse.linalg.norm(effects, axis=0)
    for share in (0.5, 1.0):  # The plainest sides are rounded first.
        if not is_open.any():
            break
        residuals = targets - effects @ sides
        steps = sparse.linalg.lsqr(effects * (scales * is_open), residuals, atol=1e-10, btol=1e-10, iter_lim=200)[0]
        sides += steps * scales * is_open
        doubts = np.abs(sides / 2 - np.rint(sides / 2)).round(3)
        chosen = is_open & (doubts <= np.quantile(doubts[is_open], share, method="lower"))
        sides[chosen], is_open = _rounded(rows, sides, is_odd)[chosen], is_open & ~chosen
    return sides


def _rounded(rows: Rows, sides: Floats, is_odd: np.ndarray) -> Floats:
    least, most = rows.reach()
    odd, even = 2 * np.floor(sides / 2) + 1, 2 * np.rint(sides / 2)
    from_an_end = np.minimum(sides / 2 - least, most - sides / 2)
    is_at_most_one = (from_an_end > 0) & (from_an_end < tuning.LEAST_ONE_HOT)
    return np.where(is_odd | is_at_most_one | (np.abs(sides - odd) < 2 * tuning.ODD_WITHIN), odd, even)


def find_slack_bits(detection: Detection) -> None:
    """A list keeps its slack bits as variables, since two encodings of one slack are two points."""
    if not (rows := detection.rows) or detection.known.margin:
        return
    if detection.known.allowance:
        _set_noise(detection)
    rest, columns = without_noise(detection.rest, detection.noise), rows.matrix.indices
    is_free = (
        (rest.linear == 0) & (np.diff(rest.pairs.indptr) == 0) & (np.bincount(columns, minlength=detection.size) == 1)
    )
    free = rows.sums(is_free[columns].astype(np.int64))
    for row in np.flatnonzero((free > 0) & (free < np.diff(rows.matrix.indptr))):
        span = slice(*rows.matrix.indptr[row : row + 2])
        is_bit = is_free[columns[span]]
        detection.is_slack[columns[span][is_bit][encoding_bits(np.abs(rows.matrix.data[span][is_bit]))]] = True


def _set_noise(detection: Detection) -> None:
    """Rounded data leave tiny terms behind. As many count as noise as the allowance can bear."""
    magnitudes = np.abs(np.concatenate((detection.rest.linear, detection.rest.linear, detection.rest.pairs.data)))
    values, counts = np.unique(magnitudes[magnitudes <= detection.known.allowance], return_counts=True)
    if bearable := np.count_nonzero(np.cumsum(values * counts.astype(float)) <= detection.known.allowance):
        detection.noise, detection.noise_mass = (
            int(values[bearable - 1]),
            int(values[:bearable] @ counts[:bearable]) // 2,
        )
