"""The quadratic assignment problem."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Ints
from bqpbb.limits import LARGEST_INTEGER, require_dense_size
from bqpbb.models.model import Model
from bqpbb.problem import Problem
from bqpbb.problem.input.coefficients import Matrix, edge_weights, index_order, square_matrix
from bqpbb.problem.problem import showing
from bqpbb.problem.quadratic import Point


def quadratic_assignment(flows: Any, distances: Any) -> Model[list[int]]:
    """The permutation p with the least sum of flows[i, j] * distances[p[i], p[j]].

    Each is a square matrix, or a networkx graph whose vertices count in their order, or as themselves if they are
    0 to n - 1.
    """
    first, second = _matrix(flows, "flows"), _matrix(distances, "distances")
    if first.shape != second.shape:
        raise InputError(f"flows and distances must have one shape, but have {first.shape} and {second.shape}")
    size = first.shape[0]
    require_dense_size(size * size)
    is_whole = all((matrix.data == np.rint(matrix.data)).all() for matrix in (first, second))
    if is_whole and np.abs(first.data).max(initial=0) * np.abs(second.data).max(initial=0) > LARGEST_INTEGER:
        raise InputError("a flow times a distance is beyond 2**53, so it cannot be kept exactly")
    each, across = sparse.eye_array(size), np.ones((1, size))
    once = sparse.vstack((sparse.kron(each, across), sparse.kron(across, each)))
    problem = Problem.qubo(sparse.kron(first, second, format="csr")).subject_to(once, 1, 1)
    places = np.arange(size * size).reshape(size, size)[_order(flows, size)][:, _order(distances, size)].ravel()
    return Model(showing(problem, places), partial(_permutation, size))


def _permutation(size: int, x: Point) -> list[int]:
    return list((np.flatnonzero(x) % max(size, 1)).tolist())


def _order(values: Any, size: int) -> Ints:
    order = index_order(tuple(values.nodes)) if hasattr(values, "is_directed") else None
    return np.arange(size) if order is None else order


def _matrix(values: Any, name: str) -> Matrix:
    if not hasattr(values, "is_directed"):
        return square_matrix(values, name)
    edges, _ = edge_weights(values)
    return sparse.csr_array(edges + edges.T)
