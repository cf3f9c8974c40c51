"""The ranges that a strictly convex objective gives to integers which nothing else bounds.

No optimum is worse than a known feasible point p. So every optimum lies in the ellipsoid where the objective is at most
that of p, and the box around that ellipsoid holds them all. The box leaves out other feasible points.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.jit.waiting import imported
from bqpbb.limits import LARGEST_VALUE
from bqpbb.problem.input.coefficients import Matrix
from bqpbb.problem.input.programs import Program
from bqpbb.problem.integers.code import Ranges
from bqpbb.problem.integers.implied import Deadline
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM
from bqpbb.problem.statement import Statement

_MOST_UNBOUNDED = 2000  # Their part of the objective is factorised as a dense matrix.
_MOST_NODES = 10_000  # The search for a feasible point ends after so many.
_MOST_MISFIT = 0.1  # The objective, scaled by the inverse of its factor, may be this far from the identity.
_MARGIN = 1.001  # The radius grows by this factor, which covers the rounding of the box itself.
_TIES = 1e-8  # This share of the objective's magnitude covers the points that count as optimal within the tolerance.


class _Scaling(NamedTuple):
    """For the unbounded integers' part A of the objective, M A M' is within `misfit` of the identity."""

    matrix: FloatMatrix
    misfit: float


def ranges_of_optima(statement: Statement, program: Program, ranges: Ranges, deadline: Deadline) -> Ranges | None:
    """Return finite ranges that hold every optimum. The program is the statement's own.

    Returns None unless the objective is strictly convex in the unbounded integers.
    """
    is_open, objective = np.isinf(ranges.magnitudes), statement.objective
    if is_open.sum() > _MOST_UNBOUNDED:
        return None
    matrix = sparse.csr_array(statement.sign * (objective.matrix + objective.matrix.T) / 2)
    linear = statement.sign * objective.linear
    if not (scaling := _scaling_of(matrix[is_open][:, is_open].toarray())):
        return None
    centre = np.clip(0.0, *ranges)
    centre[is_open] -= scaling.matrix.T @ scaling.matrix @ (matrix @ centre + linear / 2)[is_open]
    if (point := _feasible_point(statement, program, ranges, centre, deadline)) is None:
        raise InputError(
            "some integers have no finite bound, and no feasible solution was found from which the objective could "
            "give them one. The constraints may be infeasible; state bounds to find out"
        )
    ties = _TIES * max(abs(objective.at_integers(point.astype(np.int64))), objective.largest)
    middle, radius = _ball(matrix, linear, point, ties, ranges, scaling)
    middle, reach = point[is_open] + middle @ scaling.matrix, radius * linalg.norm(scaling.matrix, axis=0)
    lower, upper = np.array(ranges)
    lower[is_open] = np.maximum(lower[is_open], np.floor(middle - reach))
    upper[is_open] = np.minimum(upper[is_open], np.ceil(middle + reach))
    return Ranges(lower, upper)


def _scaling_of(matrix: FloatMatrix) -> _Scaling | None:
    """A small misfit proves that the matrix is positive definite."""
    identity = np.eye(len(matrix))
    try:
        inverse = linalg.solve_triangular(linalg.cholesky(matrix, lower=True), identity, lower=True)
    except linalg.LinAlgError:
        return None
    error = (len(matrix) + 1) * ROUNDING_PER_TERM * (np.abs(inverse) @ np.abs(matrix) @ np.abs(inverse).T)
    misfit = float(np.linalg.norm(np.abs(inverse @ matrix @ inverse.T - identity) + error))
    return _Scaling(inverse, misfit) if misfit <= _MOST_MISFIT else None


def _ball(
    matrix: Matrix, linear: Floats, point: Floats, ties: float, ranges: Ranges, scaling: _Scaling
) -> tuple[Floats, float]:
    """Return the middle and the radius of a ball that holds u, if moving the unbounded integers by M'u loses nothing.

    That move adds u'u + g'u to the objective. The misfit may take off its share of u'u, the bounded integers and
    rounding at most `doubt` |u|, and their own terms at most `drop`.
    """
    is_open = np.isinf(ranges.magnitudes)
    moves = np.where(is_open, 0.0, np.maximum(ranges.upper - point, point - ranges.lower))
    gradient, magnitudes = 2 * matrix @ point + linear, 2 * abs(matrix) @ np.abs(point) + np.abs(linear)
    doubts = (len(point) + 2) * ROUNDING_PER_TERM * magnitudes + 2 * abs(matrix) @ moves
    g, doubt = scaling.matrix @ gradient[is_open], linalg.norm(np.abs(scaling.matrix) @ doubts[is_open])
    drop, curvature = moves @ (np.abs(gradient) + doubts) + ties, 1 - scaling.misfit
    longest = (linalg.norm(g) + doubt) / curvature + np.sqrt(drop / curvature)  # No such u is longer.
    return -g / 2, float(_MARGIN * np.sqrt(g @ g / 4 + scaling.misfit * longest**2 + doubt * longest + drop))


def _feasible_point(
    statement: Statement, program: Program, ranges: Ranges, centre: Floats, deadline: Deadline
) -> Floats | None:
    """Return the rounded centre, or else a point near it that keeps the linear constraints, if that is feasible."""

    def checked(point: Floats) -> Floats | None:
        is_feasible = np.abs(point).max() <= LARGEST_VALUE and statement.admits(point.astype(np.int64))
        return point if is_feasible else None

    if (point := checked(np.clip(np.rint(centre), *ranges))) is not None or np.abs(centre).max() > LARGEST_VALUE:
        return point
    milp = imported("scipy.optimize").milp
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
