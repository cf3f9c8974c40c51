"""Poljak, Rendl and Wolkowicz (1995): bounds on max x'Qx - 2c'x over x in {-1, 1}^n, and their recipe for others.

With q_u(x) = x'(Q + Diag(u))x - 2c'x - sum(u), the first five bounds are equal (Theorem 2).
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy.linalg import null_space

from bqpbb.errors import InputError
from bqpbb.jit.arrays import FloatMatrix, Floats
from bqpbb.problem import Problem
from bqpbb.problem.input.coefficients import real_array, square_matrix
from bqpbb.run.solver import solve
from bqpbb.theory.common import bordered, magnitude, optimum, slack, symmetric, vector


def convex_bound(Q: Any, c: Any = None) -> float:
    """B0: the least, over u, of the maximum of q_u over all x."""
    matrix, linear, scale = _scaled(Q, c)
    u, height = cp.Variable(len(matrix)), cp.Variable()
    return scale * optimum(cp.Minimize(height - cp.sum(u)), [bordered(height, linear, -matrix - cp.diag(u)) >> 0])


def trust_region_bound(Q: Any, c: Any = None) -> float:
    """B1: the least, over u with sum 0, of the maximum of q_u over the sphere, through that problem's exact dual."""
    matrix, linear, scale = _scaled(Q, c)
    size = len(matrix)
    u, height, radial = cp.Variable(size), cp.Variable(), cp.Variable()
    cone = bordered(height, linear, radial * np.eye(size) - matrix - cp.diag(u)) >> 0
    return scale * optimum(cp.Minimize(height + size * radial), [cone, cp.sum(u) == 0])


def box_bound(Q: Any, c: Any = None) -> float:
    """B2: the least, over u that make q_u concave, of its maximum over the box, through the dual of |x[i]| <= 1."""
    matrix, linear, scale = _scaled(Q, c)
    u, height, walls = cp.Variable(len(matrix)), cp.Variable(), cp.Variable(len(matrix))
    cone = bordered(height, linear + walls / 2, -matrix - cp.diag(u)) >> 0
    return scale * optimum(cp.Minimize(height + cp.norm1(walls) - cp.sum(u)), [cone])


def homogenised_bound(Q: Any, c: Any = None) -> float:
    """B1c: the least, over u with sum 0, of n + 1 times the largest eigenvalue of the homogenised Q plus Diag(u)."""
    matrix, linear, scale = _scaled(Q, c)
    u = cp.Variable(len(matrix) + 1)
    largest = cp.lambda_max(_homogenised(matrix, linear) + cp.diag(u))
    return scale * (len(matrix) + 1) * optimum(cp.Minimize(largest), [cp.sum(u) == 0])


def semidefinite_bound(Q: Any, c: Any = None) -> float:
    """B3: the maximum of trace(QY) over Y >= 0 with a unit diagonal, for the homogenised Q."""
    matrix, linear, scale = _scaled(Q, c)
    Y = cp.Variable((len(matrix) + 1,) * 2, PSD=True)
    return scale * optimum(cp.Maximize(cp.trace(_homogenised(matrix, linear) @ Y)), [cp.diag(Y) == 1])


def squared_equality_bound(Q: Any, c: Any, A: Any, b: Any) -> float:
    """Section 3: B3 with |Ax - b|^2 = 0 as well."""
    matrix, linear, scale = _scaled(Q, c)
    rows, sides = _equalities(A, b, len(matrix))
    spins = [_homogenised(np.diag(unit), 0 * unit, -1) for unit in np.eye(len(matrix))]
    return scale * _lifted_bound(_homogenised(matrix, linear), rows, sides, spins)


def exact_penalty(Q: Any, c: Any, A: Any, b: Any) -> float:
    """Theorem 9: the least weight >= 0 from which subtracting weight |Ax - b|^2 gives the constrained maximum.

    Each step solves one penalised problem exactly, and raises the weight until its optimum no longer gains.
    """
    matrix = symmetric(Q)
    linear, (rows, sides) = vector(c, len(matrix), "c"), _equalities(A, b, len(matrix))
    plain = Problem.ising(matrix, -2 * linear, sense="max")
    best, weight = solve(plain.subject_to(rows, sides, sides)).objective, 0.0
    if best is None:
        raise InputError("no point of {-1, 1}^n satisfies Ax = b")
    while True:
        quadratic, field = matrix - weight * rows.T @ rows, 2 * weight * rows.T @ sides - 2 * linear
        x = np.asarray(solve(Problem.ising(quadratic, field, sense="max")).x)
        gain, violation = plain.evaluate(x) - best, float(np.sum((rows @ x - sides) ** 2))
        if violation <= slack(rows) ** 2 or gain - weight * violation <= slack(matrix, linear, best):
            return weight
        weight = gain / violation


def assignment_bound(A: Any, B: Any, C: Any = None) -> float:
    """Section 4.1: on the maximum of trace((AXB - 2C)X') over permutation matrices X."""
    first, second = square_matrix(A, "A").toarray(), square_matrix(B, "B").toarray()
    size = len(first)
    linear = np.zeros((size, size)) if C is None else square_matrix(C, "C").toarray()
    if not first.shape == second.shape == linear.shape:
        raise InputError("A, B and C must have one shape")
    matrix, costs, scale = _scaled(np.kron(second.T, first), linear.ravel("F"))
    identity, equations = np.eye(size), _bits(size * size)
    for pair in (np.outer(identity[i], identity[j]) for i in range(size) for j in range(i)):  # XX' = X'X = I
        equations += [np.pad(block, (1, 0)) for block in (np.kron(identity, pair), np.kron(pair, identity))]
    return scale * _lifted_bound(_homogenised(matrix, costs), _margins(size, size), np.ones(2 * size), equations)


def partition_bound(A: Any, sizes: Any) -> float:
    """Section 4.2: on the greatest weight of the edges that lie within parts of the given sizes."""
    weights, counts = symmetric(A, "A"), real_array(sizes, "sizes")
    if counts.ndim != 1 or counts.sum() != len(weights):
        raise InputError(f"the sizes must add up to {len(weights)}")
    matrix, costs, scale = _scaled(np.kron(np.eye(len(counts)), weights - np.diag(weights.diagonal())) / 2, None)
    rows, sides = _margins(len(weights), len(counts)), np.concatenate((np.ones(len(weights)), counts))
    return scale * _lifted_bound(_homogenised(matrix, costs), rows, sides, _bits(len(matrix)))


def theta(adjacency: Any, weights: Any = None) -> float:
    """Lovasz's bound on the weight of a stable set; for cliques, pass the complement."""
    return _theta(adjacency, weights, nonnegative=False)


def theta_prime(adjacency: Any, weights: Any = None) -> float:
    """Schrijver's bound, which also keeps every entry at least 0."""
    return _theta(adjacency, weights, nonnegative=True)


def _theta(adjacency: Any, weights: Any, nonnegative: bool) -> float:
    edges = np.triu(symmetric(adjacency, "adjacency"), 1) != 0
    values = np.ones(len(edges)) if weights is None else vector(weights, len(edges), "weights")
    roots, X = np.sqrt(np.maximum(values, 0) / magnitude(values)), cp.Variable(edges.shape, PSD=True)
    constraints = [cp.trace(X) == 1, *([X[edges] == 0] if edges.any() else []), *([X >= 0] if nonnegative else [])]
    return magnitude(values) * optimum(cp.Maximize(roots @ X @ roots), constraints)


def _scaled(Q: Any, c: Any) -> tuple[FloatMatrix, Floats, float]:
    matrix = symmetric(Q)
    linear = vector(c, len(matrix), "c")
    scale = magnitude(matrix, linear)
    return matrix / scale, linear / scale, scale


def _homogenised(matrix: FloatMatrix, linear: Floats, constant: float = 0) -> FloatMatrix:
    return np.block([[np.full((1, 1), constant), -linear[None]], [-linear[:, None], matrix]])


def _equalities(A: Any, b: Any, size: int) -> tuple[FloatMatrix, Floats]:
    rows = np.atleast_2d(real_array(A, "A"))
    if rows.shape[1:] != (size,):
        raise InputError(f"A must have {size} columns")
    return rows, vector(np.atleast_1d(b), len(rows), "b")


def _lifted_bound(objective: FloatMatrix, rows: FloatMatrix, sides: Floats, equations: list[FloatMatrix]) -> float:
    """The maximum over Y >= 0 on (1, x), with trace(EY) = 0 for each equation E and a zero squared residual.

    The residual confines Y to a face. It is written on that face, with independent equations, as Clarabel needs.
    """
    face = null_space(np.column_stack((-sides, rows)))
    if not face.size:
        raise InputError("the equalities contradict each other")
    inner = cp.Variable((face.shape[1],) * 2, PSD=True)
    flattened = np.array([(face.T @ (equation + equation.T) @ face).ravel() for equation in equations])
    _, strengths, directions = np.linalg.svd(flattened, full_matrices=False)
    constraints = [direction @ cp.vec(inner, order="C") == 0 for direction in directions[strengths > slack(1)]]
    goal = cp.Maximize(cp.trace(face.T @ objective @ face @ inner))
    return optimum(goal, [face[0] @ inner @ face[0] == 1, *constraints])


def _margins(rows: int, columns: int) -> FloatMatrix:
    """The row sums and then the column sums of a matrix whose columns are stacked."""
    return np.vstack((np.kron(np.ones(columns), np.eye(rows)), np.kron(np.eye(columns), np.ones(rows))))


def _bits(size: int) -> list[FloatMatrix]:
    """The equations x[i]^2 - x[i] = 0."""
    return [_homogenised(np.diag(unit), unit / 2) for unit in np.eye(size)]
