"""The ranges that a strictly convex objective gives to integers which nothing else bounds.

No optimum is worse than a known feasible point p. So every optimum lies in the ellipsoid where the objective is at most
that of p, and the box around that ellipsoid holds them all. The box leaves out other feasible points.
"""

import numpy as np
from scipy import linalg, sparse

from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.jit.kernel import loading
from bqpbb.limits import LARGEST_VALUE
from bqpbb.problem.input.coefficients import Matrix
from bqpbb.problem.input.programs import Program
from bqpbb.problem.integers.code import Ranges
from bqpbb.problem.integers.implied import Deadline
from bqpbb.problem.statement import Statement

_MOST_UNBOUNDED = 2000  # Their part of the objective is factorised as a dense matrix.
_MOST_NODES = 10_000  # The search for a feasible point ends after so many.
_MOST_MISFIT = 0.1  # The objective, scaled by the inverse of its factor, may be this far from the identity.
_ROUNDING = 2.0**-51  # A sum of n products errs by less than n times this share of their magnitudes.
_TIES = 1e-8  # This share of the objective's magnitude covers the points that count as optimal within the tolerance.


def ranges_of_optima(statement: Statement, program: Program, ranges: Ranges, deadline: Deadline) -> Ranges | None:
    """Return finite ranges that hold every optimum. The program is the statement's own.

    Returns None unless the objective is strictly convex in the unbounded integers, and a feasible point is found.
    """
    is_open, objective = np.isinf(ranges.magnitudes), statement.objective
    if is_open.sum() > _MOST_UNBOUNDED:
        return None
    matrix = sparse.csr_array(statement.sign * (objective.matrix + objective.matrix.T) / 2)
    linear = statement.sign * objective.linear
    if (scaling := _inverse_factor(matrix[is_open][:, is_open].toarray())) is None:
        return None
    centre = np.clip(0.0, *ranges)
    centre[is_open] -= scaling.T @ scaling @ (matrix @ centre + linear / 2)[is_open]
    if (point := _feasible_point(statement, program, ranges, centre, deadline)) is None:
        return None
    ties = _TIES * max(abs(objective.at_integers(point.astype(np.int64))), objective.largest)
    radius = _radius(matrix, linear, point, ties, ranges, scaling)
    reach = np.ceil(radius * linalg.norm(scaling, axis=0))
    lower, upper = np.array(ranges)
    lower[is_open] = np.maximum(lower[is_open], point[is_open] - reach)
    upper[is_open] = np.minimum(upper[is_open], point[is_open] + reach)
    return Ranges(lower, upper)


def _inverse_factor(matrix: FloatMatrix) -> FloatMatrix | None:
    """Return M such that M A M' is near the identity, which proves that A is positive definite."""
    identity = np.eye(len(matrix))
    try:
        scaling: FloatMatrix = linalg.solve_triangular(linalg.cholesky(matrix, lower=True), identity, lower=True)
    except linalg.LinAlgError:
        return None
    error = 2 * (len(matrix) + 1) * _ROUNDING * (np.abs(scaling) @ np.abs(matrix) @ np.abs(scaling).T)
    misfit = np.linalg.norm(np.abs(scaling @ matrix @ scaling.T - identity) + error)
    return scaling if misfit <= _MOST_MISFIT else None


def _radius(matrix: Matrix, linear: Floats, point: Floats, ties: float, ranges: Ranges, scaling: FloatMatrix) -> float:
    """Return the most that |u| can be at a point as good as this one, where the unbounded integers have moved by M'u.

    Their own terms add at least 0.9 |u|^2. The other terms with one of them take off at most `pull` |u|, and the terms
    of the bounded integers at most `drop`. The radius is a tenth larger than that needs, which covers its own rounding.
    """
    is_open = np.isinf(ranges.magnitudes)
    moves = np.where(is_open, 0.0, np.maximum(ranges.upper - point, point - ranges.lower))
    gradient, magnitudes = 2 * matrix @ point + linear, 2 * abs(matrix) @ np.abs(point) + np.abs(linear)
    doubts = 2 * (len(point) + 2) * _ROUNDING * magnitudes + 2 * abs(matrix) @ moves
    pull = linalg.norm(np.abs(scaling @ gradient[is_open]) + np.abs(scaling) @ doubts[is_open])
    drop = moves @ (np.abs(gradient) + doubts) + ties
    curvature = 1 - _MOST_MISFIT
    return float(1.1 * (pull / curvature + np.sqrt(drop / curvature)))


def _feasible_point(
    statement: Statement, program: Program, ranges: Ranges, centre: Floats, deadline: Deadline
) -> Floats | None:
    """Return the rounded centre, or else a point near it that keeps the linear constraints, if that is feasible."""

    def checked(point: Floats) -> Floats | None:
        is_feasible = np.abs(point).max() <= LARGEST_VALUE and statement.admits(point.astype(np.int64))
        return point if is_feasible else None

    if (point := checked(np.clip(np.rint(centre), *ranges))) is not None or np.abs(centre).max() > LARGEST_VALUE:
        return point
    with loading():
        from scipy.optimize import milp

    (owners, firsts, seconds, weights), size = program.row_terms, program.size
    is_linear = ~np.isin(np.arange(len(program.lower)), owners[seconds >= 0])
    rows = sparse.csr_array((weights, (owners, firsts)), (len(is_linear), size))[is_linear]
    units = sparse.eye_array(size)
    # The variables are the integers, and then their distances from the centre.
    solved = milp(
        np.repeat([0.0, 1.0], size),
        integrality=np.repeat([1, 0], size),
        bounds=(np.append(ranges.lower, np.zeros(size)), np.append(ranges.upper, np.full(size, np.inf))),
        constraints=(
            sparse.block_array([[rows, None], [units, units], [-units, units]], format="csr"),
            np.concatenate((program.lower[is_linear], centre, -centre)),
            np.append(program.upper[is_linear], np.full(2 * size, np.inf)),
        ),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.5, "time_limit": deadline.remaining()},
    )
    deadline.check()
    return None if solved.x is None else checked(np.rint(solved.x[:size]))
