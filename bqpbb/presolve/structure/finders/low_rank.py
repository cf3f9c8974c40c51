"""Several squared rows over the same variables, without slack bits, as in a market split.

The couplings are then the inner products of the columns. Those generate a lattice, whose reduced basis is orthogonal
and gives the coordinates back.
"""

import numpy as np

from bqpbb.jit.arrays import FloatMatrix
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection, Square


def find_rows_of_low_rank(detection: Detection) -> None:
    members = np.flatnonzero(detection.degrees)
    size, corner = len(members), min(len(members) // 2, tuning.MOST_RANK + 1)
    is_full = detection.degrees.sum() >= tuning.LOW_RANK_FILL * size * (size - 1)
    is_heavy = detection.masses.sum(dtype=float) >= tuning.LOW_RANK_LEAST_MASS * detection.mass
    if not (is_full and is_heavy and tuning.LEAST_VARIABLES <= size <= tuning.LOW_RANK_MOST_VARIABLES):
        return
    # An oblong, since a square of small integers is often singular by chance.
    values = np.linalg.svd(detection.submatrix(members[:corner], members[corner:][-4 * corner :]), compute_uv=False)
    rank = int(np.count_nonzero(values > tuning.RANK_NOISE * values[0]))
    if not 1 < rank < corner:
        return
    couplings = detection.submatrix(members, members)
    unit = int(np.gcd.reduce(couplings, axis=None))
    if np.abs(couplings).max() > tuning.LOW_RANK_LARGEST * unit:
        return
    gram = _completed(couplings / unit, rank)
    values, vectors = np.linalg.eigh(gram)
    if values[-rank] < 0.5 or np.abs(gram - np.rint(gram)).max() > tuning.MOST_ROUNDING:
        return
    columns = vectors[:, -rank:] * np.sqrt(values[-rank:])
    basis = _reduced_basis(columns, rank)
    rows, weights = np.rint(columns @ np.linalg.pinv(basis)).T, unit * np.rint((basis**2).sum(axis=1))
    if len(basis) == rank and weights.min() >= 1 and weights @ np.abs(rows).sum(axis=1) ** 2 < tuning.MOST_MASS:
        squares = [
            Square(members[row != 0], row[row != 0].astype(np.int64), int(weight))
            for row, weight in zip(rows, weights, strict=True)
        ]
        detection.add(squares, (1 - 1e-6) * float(detection.masses.sum(dtype=float)))


def _completed(couplings: FloatMatrix, rank: int) -> FloatMatrix:
    """Return the couplings with the diagonal that keeps their rank.

    Each entry comes from a part of the matrix that holds no other.
    """
    size = len(couplings)
    reach = min((size - 1) // 2, 3 * rank)
    for vertex in range(size):
        tails, heads = np.split((vertex + 1 + np.arange(2 * reach)) % size, 2)
        left, values, right = np.linalg.svd(couplings[np.ix_(tails, heads)])
        inverse = right[:rank].T / np.maximum(values[:rank], 1e-9) @ left[:, :rank].T
        couplings[vertex, vertex] = couplings[vertex, heads] @ inverse @ couplings[tails, vertex]
    return couplings


def _reduced_basis(vectors: FloatMatrix, rank: int) -> FloatMatrix:
    """Reduce them as in Euclid's algorithm: the shortest independent vectors are the divisor, and all others leave
    their remainders.
    """
    basis = vectors[:rank]
    for _ in range(tuning.REDUCTION_ROUNDS):
        lengths = (vectors**2).sum(axis=1)
        vectors, chosen = vectors[np.argsort(lengths)][np.sort(lengths) > 0.25], list[int]()
        for place in range(len(vectors)):
            if len(chosen) < rank and np.linalg.matrix_rank(vectors[[*chosen, place]], 1e-4) > len(chosen):
                chosen.append(place)
        if len(chosen) < rank:
            return basis[:0]
        basis, others = _pairwise_reduced(vectors[chosen]), np.delete(vectors, chosen, axis=0)
        if not len(others):
            break
        vectors = np.concatenate((basis, others - np.rint(others @ np.linalg.pinv(basis)) @ basis))
    return basis


def _pairwise_reduced(basis: FloatMatrix) -> FloatMatrix:
    for _ in range(tuning.REDUCTION_ROUNDS):
        before = (basis**2).sum()
        for place, vector in enumerate(basis):
            multiples = np.rint(basis @ vector / max(vector @ vector, 0.25))
            multiples[place] = 0
            basis -= np.outer(multiples, vector)
        if (basis**2).sum() > before - 0.25:
            break
    return basis
