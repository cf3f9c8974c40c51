"""Short vectors of a lattice that is given by its Gram matrix: reducing its basis, and enumerating.

The last basis vector is a target. It stays last, and every vector that is enumerated holds it once.
"""

import math
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.convex_integers import tuning
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM

_LOVASZ, _SIZE_REDUCED = 0.99, 0.51
_MOST_ERROR = 1e-3  # A basis is of no use if rounding may change a squared length by this share.


class Walk(NamedTuple):
    """Schnorr and Euchner's enumeration. The squared length is the sum of squares[k] * (x[k] - centre)^2."""

    basis: IntMatrix
    projections: FloatMatrix  # Row k has the coefficient of each later vector along the k-th of Gram and Schmidt's.
    squares: Floats
    error: Floats  # Rounding changes no squared length within the radius by more than this share.
    sums: FloatMatrix  # Row k has the centre of x[k], with the vectors from each one on.
    stale: Ints  # Row k - 1 of the sums is out of date up to here.
    x: Floats
    steps: Floats  # This leads to each coefficient's next value.
    lengths: Floats  # This is the squared length so far.
    level: Ints


def reduced(gram: IntMatrix, basis: IntMatrix, depth: int) -> Sliced[None]:
    """Reduce the basis in place, by Lenstra, Lenstra and Lovász with insertions up to this deep."""
    present, size, work = basis @ gram @ basis.T, len(basis), 0.0
    inner, projections, place = np.zeros((size, size)), np.zeros((size, size)), np.zeros(1, np.int64)
    while place[0] < size and work < tuning.MOST_REDUCTION_WORK:
        work += (done := _reduce(present, basis, inner, projections, place, depth, int(tuning.LATTICE_SLICE_WORK)))
        yield done


def new_walk(gram: IntMatrix, basis: IntMatrix) -> Walk | None:
    """Return None unless the basis has a Gram matrix that is exact in floats, and well conditioned."""
    exact, floats, size = basis @ gram @ basis.T, basis.astype(float), len(basis)
    # The integers are right but for multiples of 2**64, which floats rule out.
    doubt = ROUNDING_PER_TERM * 2 * size * (np.abs(floats) @ np.abs(gram * 1.0) @ np.abs(floats).T).max()
    if max(np.abs(floats @ gram @ floats.T).max(), doubt) > 2.0**61:
        return None
    try:
        factor = np.linalg.cholesky(exact * 1.0)
    except np.linalg.LinAlgError:
        return None
    spread = np.sqrt(exact.diagonal()) @ np.linalg.norm(np.linalg.inv(factor), axis=0)
    if not (error := 8 * ROUNDING_PER_TERM * (size + 4) * spread**2) < _MOST_ERROR:
        return None
    projections, (x, steps, lengths) = np.ascontiguousarray((factor / factor.diagonal()).T), np.zeros((3, size))
    scratch = np.zeros((size, size + 1)), np.zeros(size, np.int64), x, steps, lengths, np.zeros(1, np.int64)
    return Walk(basis, projections, factor.diagonal() ** 2, np.array([error]), *scratch)


def radii_of(walk: Walk, radius: float, slack: float) -> Floats:
    """Return the squared length that each level may reach. With a slack of 1, no vector within the radius is missed.

    A smaller slack keeps to those whose length grows about evenly, which are many of them in a small part of the tree.
    """
    free = walk.squares[:-1] < radius * tuning.FREE_LEVEL
    shares = np.append(np.cumsum(free[::-1])[::-1], 0) / max(free.sum(), 1)
    rest = max(radius - walk.squares[-1], 0)
    return np.asarray((radius - rest * (1 - np.minimum(shares + slack, 1))) * (1 + walk.error[0]))


def likely_steps(walk: Walk, radii: Floats) -> float:
    """Estimate the size of the tree by the volumes of balls (the Gaussian heuristic)."""
    rooms, counts = np.maximum(radii[:-1] - walk.squares[-1], 1e-9)[::-1], np.arange(1, len(radii))
    balls = counts / 2 * np.log(np.pi * rooms) - np.array([math.lgamma(count / 2 + 1) for count in counts])
    return float(np.exp(np.minimum(balls - np.cumsum(np.log(walk.squares[-2::-1])) / 2, 100)).sum())


def begin(walk: Walk) -> None:
    walk.sums[:], walk.stale[:], walk.x[-1], walk.lengths[-1] = 0, len(walk.x) - 1, 1, walk.squares[-1]
    walk.level[0] = -len(walk.x)


@inlined
def _subtract(gram: IntMatrix, basis: IntMatrix, target: int, source: int, multiple: int) -> None:
    square = gram[target, target] - 2 * multiple * gram[target, source] + multiple * multiple * gram[source, source]
    for other in range(len(gram)):
        basis[target, other] -= multiple * basis[source, other]
        gram[target, other] -= multiple * gram[source, other]
    gram[target, target] = square


@inlined
def _orthogonalise(gram: IntMatrix, basis: IntMatrix, inner: FloatMatrix, projections: FloatMatrix, place: int) -> int:
    """Take whole multiples of the earlier vectors off this one, until floats see none left. Returns the work."""
    work = 0
    for _ in range(tuning.MOST_SIZE_PASSES):
        is_reduced, work = True, work + place * place + 4 * len(gram)
        for earlier in range(place):
            product = float(gram[place, earlier])
            for before in range(np.uint64(earlier)):
                product -= projections[earlier, before] * inner[place, before]
            inner[place, earlier], projections[place, earlier] = product, product / inner[earlier, earlier]
            is_reduced &= abs(projections[place, earlier]) <= _SIZE_REDUCED
        if is_reduced:
            break
        for earlier in range(place - 1, -1, -1):
            multiple = np.rint(projections[place, earlier])
            if multiple:
                _subtract(gram, basis, place, earlier, int(multiple))
                work += 2 * len(gram)
                for before in range(np.uint64(earlier)):
                    projections[place, before] -= multiple * projections[earlier, before]
        for other in range(len(gram)):
            gram[other, place] = gram[place, other]
    return work


@kernel
def _reduce(
    gram: IntMatrix,
    basis: IntMatrix,
    inner: FloatMatrix,
    projections: FloatMatrix,
    state: Ints,
    depth: int,
    most_work: int,
) -> int:
    """The Gram matrix is kept in integers, as Nguyen and Stehlé do. It only proposes a basis. Returns the work."""
    place, size, work = state[0], len(gram), 0
    while place < size and work < most_work:
        work += _orthogonalise(gram, basis, inner, projections, place)
        length, target = float(gram[place, place]), 0
        while target < place:
            is_allowed = place < size - 1 and (target < depth or place - target <= depth)
            if is_allowed and length < _LOVASZ * inner[target, target]:
                break
            length, target = length - projections[place, target] * inner[place, target], target + 1
        for moved in range(place, target, -1):
            for other in range(size):
                basis[moved, other], basis[moved - 1, other] = basis[moved - 1, other], basis[moved, other]
                gram[moved, other], gram[moved - 1, other] = gram[moved - 1, other], gram[moved, other]
            for other in range(size):
                gram[other, moved], gram[other, moved - 1] = gram[other, moved - 1], gram[other, moved]
            work += 3 * size
        inner[place, place] = max(length, 1e-9) if target == place else inner[place, place]
        place = place + 1 if target == place else target
    state[0] = place
    return work


@inlined
def _is_of_spins(walk: Walk, spins: Ints) -> bool:
    for column in range(len(spins)):
        spins[column] = 0
        for vector in range(len(spins)):
            spins[column] += np.int64(walk.x[vector]) * walk.basis[vector, column]
        if abs(spins[column]) != 1:
            return False
    return True


@kernel
def advance_walk(walk: Walk, radii: Floats, budget: int, spins: Ints) -> int:
    """Go on until a vector has only the entries 1 and -1, and write it. Returns what is left of the budget of steps.

    The level is then 0, and it is the last one once all has been seen. A level that is new is held as its complement.
    """
    x, steps, sums, stale, top = walk.x, walk.steps, walk.sums, walk.stale, len(walk.x) - 1
    level, spins[0] = walk.level[0], 0
    is_descending, level = level < 0, -level - 1 if level < 0 else level
    while is_descending or (level < top and budget > 0):
        if is_descending:
            row, coefficients = sums[level - 1], walk.projections[level - 1]
            for later in range(stale[level], level - 1, -1):
                row[np.uint64(later)] = row[np.uint64(later + 1)] - x[np.uint64(later)] * coefficients[np.uint64(later)]
            stale[level - 1], stale[level], level = max(stale[level - 1], stale[level]), level, level - 1
            x[level] = np.rint(row[level + 1])
            steps[level] = 1.0 if row[level + 1] >= x[level] else -1.0
        else:  # The values are tried outwards from the centre, on either side in turn.
            x[level] += steps[level]
            steps[level] = -steps[level] - (1.0 if steps[level] > 0 else -1.0)
        distance, budget = x[level] - sums[level, level + 1], budget - 1
        length = walk.lengths[level] = walk.lengths[level + 1] + distance * distance * walk.squares[level]
        is_descending = length <= radii[level] and level > 0
        if length > radii[level]:
            level += 1
        elif not level and _is_of_spins(walk, spins):
            break
        elif not level:
            budget, spins[0] = budget - top // 2, 0
    walk.level[0] = level
    return budget
