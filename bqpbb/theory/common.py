"""Checked input, and Clarabel."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.problem.input.coefficients import real_vector, square_matrix
from bqpbb.problem.input.labelled import is_frame

_SLACK = 1e-9
_ACCURACY = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}


def symmetric(values: Any, name: str = "Q") -> FloatMatrix:
    """The symmetric part, which has the same quadratic form."""
    if is_frame(values) and values.index.equals(values.columns):  # a labelled vector beside it is still refused
        values = values.to_numpy()
    matrix: FloatMatrix = square_matrix(values, name).toarray()
    if not len(matrix):
        raise InputError(f"{name} must have at least one row")
    return (matrix + matrix.T) / 2


def vector(values: Any, size: int, name: str) -> Floats:
    return real_vector(values, range(size), name)


def signs(values: Any, size: int, name: str, low: float = -1, high: float = 1) -> Floats:
    point = vector(values, size, name)
    if not np.isin(point, (low, high)).all():
        raise InputError(f"{name} must hold only {low:g} and {high:g}")
    return np.where(point == high, 1.0, -1.0)


def magnitude(*arrays: Any) -> float:
    return max(float(np.abs(array).max(initial=0)) for array in arrays) or 1.0


def slack(*arrays: Any) -> float:
    """What a comparison of numbers of this size forgives."""
    return _SLACK * magnitude(*arrays)


def is_semidefinite(matrix: FloatMatrix) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -slack(matrix))


def optimum(objective: Any, constraints: list[Any]) -> float:
    problem = cp.Problem(objective, constraints)
    with warnings.catch_warnings():  # many of these programs have no interior, and end a little short of the accuracy
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(cp.CLARABEL, **_ACCURACY)
        except cp.SolverError:
            problem.solve(cp.CLARABEL)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise InputError(f"the convex program is {problem.status.replace('_', ' ')}")
    return float(problem.value)


def bordered(corner: Any, border: Any, matrix: Any) -> Any:
    """[[corner, border'], [border, matrix]], as a CVXPY expression."""
    column = cp.reshape(border, (matrix.shape[0], 1), order="F")
    return cp.bmat([[cp.reshape(corner, (1, 1), order="F"), column.T], [column, matrix]])
