"""Sun, Liu, Li and Gao: the duality gap of min x'Qx + 2c'x over x in {-1, 1}^n.

C is the set of solutions of (Q + Diag(multipliers)) x = -c, and delta its distance from {-1, 1}^n.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.theory.arrangements import cells
from bqpbb.theory.common import bordered, magnitude, optimum, symmetric, vector

BUDGET = 200_000  # cells
_ZERO_EIGENVALUE = 1e-4  # of the largest coefficient; an interior-point method's zeros can be as large as 1e-5
_ZERO_DISTANCE = 1e-3


class AffineSet(NamedTuple):
    """point + span(directions), with orthonormal directions to which the point is orthogonal."""

    point: Floats
    directions: FloatMatrix

    @classmethod
    def through(cls, point: Any, directions: Any) -> "AffineSet":
        """From any point of the set and any columns that span it."""
        from scipy.linalg import orth

        origin = np.asarray(point, float)
        basis = orth(np.asarray(directions, float).reshape(len(origin), -1))
        return cls(origin - basis @ (basis.T @ origin), basis)

    def distances(self, points: Any) -> Floats:
        offsets = np.atleast_2d(points) - self.point
        return np.asarray(np.linalg.norm(offsets - offsets @ self.directions @ self.directions.T, axis=1))


class Dual(NamedTuple):
    value: float  # v(D)
    multipliers: Floats
    eigenvalues: Floats  # of Q + Diag(multipliers), rising
    eigenvectors: FloatMatrix
    r: int  # how many of them are zero
    C: AffineSet
    x: Floats  # with Y, a solution of the semidefinite relaxation
    Y: FloatMatrix


class Nearest(NamedTuple):
    delta: float
    x: Floats  # a point of {-1, 1}^n at that distance


class SpectralBounds(NamedTuple):
    """Upper bounds on the weight of a cut."""

    nu_1: float  # the semidefinite bound
    nu_2: float
    nu_3: float  # with the distances that the budget allows, and 0 for the others
    nu_4: float


def dual(Q: Any, c: Any = None) -> Dual:
    """The Lagrangian dual (D), by its semidefinite form."""
    matrix = symmetric(Q)
    size, linear = len(matrix), vector(c, len(matrix), "c")
    scale, multipliers, corner = magnitude(matrix, linear), cp.Variable(size), cp.Variable()
    cone = bordered(corner, linear / scale, matrix / scale + cp.diag(multipliers)) >> 0
    value = -scale * optimum(cp.Minimize(corner + cp.sum(multipliers)), [cone])
    values, vectors = np.linalg.eigh(matrix + np.diag(scale * multipliers.value))
    r = int(np.count_nonzero(values < _ZERO_EIGENVALUE * scale))
    affine = AffineSet(-vectors[:, r:] @ (vectors[:, r:].T @ linear / values[r:]), vectors[:, :r])
    return Dual(
        value, scale * multipliers.value, values, vectors, r, affine, cone.dual_value[0, 1:], cone.dual_value[1:, 1:]
    )


def zero_gap_point(solved: Dual, budget: int = BUDGET) -> Floats | None:
    """Proposition 1: a point of {-1, 1}^n in C, which is optimal. There is one exactly if the gap is zero."""
    nearest = delta(solved.C, budget)
    return nearest.x if nearest.delta < _ZERO_DISTANCE else None


def relaxation_has_rank_one(solved: Dual) -> bool:
    """Proposition 2: if Y = xx', the gap is zero. Another solution of the relaxation may pass where this one fails."""
    return bool(np.abs(solved.Y - np.outer(solved.x, solved.x)).max() < _ZERO_DISTANCE)


def unique_optimum(solved: Dual) -> Floats | None:
    """Proposition 3: if Q + Diag(multipliers) is positive definite, the one optimum; else None."""
    return np.sign(solved.C.point) if solved.r == 0 else None


def delta(C: AffineSet, budget: int = BUDGET) -> Nearest:
    """Section 4.1: by enumerating the O(n^r) cells that the coordinate planes cut from C. Refuses beyond the budget."""
    r, is_linear = C.directions.shape[1], not np.abs(C.point).max() > 1e-12
    if r == len(C.point):
        return Nearest(0.0, np.ones(r))
    return _nearest(C, cells(C.directions if is_linear and r else np.column_stack((C.point, C.directions)), budget))


def delta_of_line(C: AffineSet) -> Nearest:
    """Section 4.2, for r = 1: one point between each two places where a coordinate changes its sign."""
    if C.directions.shape[1] != 1:
        raise InputError(f"C must be a line, but has dimension {C.directions.shape[1]}")
    direction = C.directions[:, 0]
    changes = np.unique(-C.point[direction != 0] / direction[direction != 0])
    beyond = 1 + np.abs(changes).max()
    between = np.concatenate(([changes[0] - beyond], (changes[1:] + changes[:-1]) / 2, [changes[-1] + beyond]))
    return _nearest(C, np.where(C.point + between[:, None] * direction < 0, -1, 1))


def delta_of_hyperplane(a: Any, b: float) -> Nearest | None:
    """Proposition 7, for C = {a'x = b}. None if C cuts through the cube, where the distance is NP-hard."""
    normal = np.asarray(a, float)
    if not normal.any():
        raise InputError("a must not be zero")
    if np.abs(normal).sum() > abs(b):
        return None
    return Nearest(float((abs(b) - np.abs(normal).sum()) / np.linalg.norm(normal)), np.where(normal * b < 0, -1.0, 1.0))


def sphere_estimate(C: AffineSet) -> float:
    """Section 5: the distance of C from the sphere through {-1, 1}^n. At the dual's optimum it is 0."""
    return max(0.0, float(np.linalg.norm(C.point) - np.sqrt(len(C.point))))


def box_estimate(C: AffineSet) -> float:
    """Section 5: the distance of C from [-1, 1]^n, between the sphere's and delta. At the dual's optimum it is 0."""
    x, projector = cp.Variable(len(C.point)), np.eye(len(C.point)) - C.directions @ C.directions.T
    return max(0.0, optimum(cp.Minimize(cp.norm(projector @ x - C.point)), [cp.abs(x) <= 1]))


def nu(solved: Dual, distance: float | None = None, budget: int = BUDGET) -> float:
    """Theorem 1: v(D) + xi delta^2 bounds the optimum from below. `distance` may be any lower estimate of delta."""
    if solved.r == len(solved.eigenvalues):
        return solved.value
    distance = delta(solved.C, budget).delta if distance is None else distance
    return float(solved.value + solved.eigenvalues[solved.r] * distance**2)


def spectral_maxcut_bounds(W: Any, budget: int = BUDGET) -> SpectralBounds:
    """Section 3.2: Ben-Ameur and Neto's three bounds, and nu, which is also the bound of Malik et al."""
    weights = symmetric(W, "W")
    np.fill_diagonal(weights, 0)
    solved = dual(weights)
    size, rises = len(weights), np.diff(solved.eigenvalues)
    squares = np.zeros(size - 1)
    for k in range(1, size):
        try:
            squares[k - 1] = delta(AffineSet(np.zeros(size), solved.eigenvectors[:, :k]), budget).delta ** 2
        except InputError:
            if k <= solved.r:
                raise
            break
    first = (weights.sum() - solved.value) / 4
    second, third = first - float(rises[:1] @ squares[:1]) / 4, first - float(rises @ squares) / 4
    return SpectralBounds(first, second, third, (weights.sum() - nu(solved, budget=budget)) / 4)


def _nearest(C: AffineSet, candidates: Any) -> Nearest:
    distances = C.distances(candidates)
    return Nearest(float(distances.min()), candidates[distances.argmin()].astype(float))
