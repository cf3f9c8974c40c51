"""A `Problem` as a CP-SAT model: products as clauses, constraints as they are, symmetry broken."""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.methods.cpsat.posing import add_constraints, conjunction
from bqpbb.problem.numbers.grid import fit_grid
from bqpbb.problem.statement import Statement

_EXACT_MASS = 2**52  # CP-SAT reports its bound as a float, which must hold it exactly
_ROUNDED_MASS = 2**40  # finer rounding would slow CP-SAT down for digits that nobody reads


class CpsatModel(NamedTuple):
    """objective = offset + unit * (what CP-SAT minimises), give or take `error`."""

    model: Any
    variables: list[Any]
    unit: Fraction
    offset: Fraction
    error: float
    is_rounded: bool
    least: int  # of what CP-SAT minimises


def build_model(statement: Statement, cp_model: Any) -> CpsatModel:
    objective = statement.objective
    grid = fit_grid([objective.matrix.data, objective.linear], _EXACT_MASS)
    if not grid.is_exact:
        grid = fit_grid([objective.matrix.data, objective.linear], _ROUNDED_MASS)
    sign = statement.sign
    entries, linear = (sign * integers for integers in grid.integers)
    matrix = sparse.csr_array((entries, objective.matrix.indices, objective.matrix.indptr), objective.matrix.shape)
    pairs, constant = sparse.triu(matrix + matrix.T, 1, format="coo"), 0
    weights = pairs.data
    if objective.kind == "qubo":
        linear = linear + matrix.diagonal()
    elif objective.kind == "ising":  # s = 1 - 2y, and a product of spins is 1 - 2 (y[i] xor y[j])
        constant, weights, linear = int(entries.sum() + linear.sum()), -2 * weights, -2 * linear

    model = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in range(statement.size)]
    both = cache(lambda i, j: variables[i] if i == j else conjunction(model, variables[i], variables[j]))
    define = both if objective.kind == "qubo" else lambda i, j: _difference(model, variables[i], variables[j])
    if statement.constraints:
        barred = add_constraints(model, statement.constraints, variables, both)
        if objective.kind == "qubo":
            weights = weights * [
                pair not in barred for pair in zip(pairs.row.tolist(), pairs.col.tolist(), strict=True)
            ]
    elif objective.kind != "qubo" and not linear.any():
        _break_symmetry(model, variables, abs(pairs))
    used = weights != 0
    products, weights = list(map(define, pairs.row[used].tolist(), pairs.col[used].tolist())), weights[used]
    coefficients = np.concatenate((linear, weights))
    model.minimize(cp_model.LinearExpr.weighted_sum(variables + products, coefficients.tolist()))
    unit, least = sign * grid.unit, int(coefficients[coefficients < 0].sum())
    return CpsatModel(
        model, variables, unit, Fraction(objective.constant) + unit * constant, grid.error, not grid.is_exact, least
    )


def _difference(model: Any, first: Any, second: Any) -> Any:
    differ = model.new_bool_var("")
    model.add_bool_or(first, second, ~differ)
    model.add_bool_or(~first, ~second, ~differ)
    model.add_bool_or(first, ~second, differ)
    model.add_bool_or(~first, second, differ)
    return differ


def _break_symmetry(model: Any, variables: list[Any], magnitudes: Any) -> None:
    """Flipping a whole component changes nothing, so fix the strongest vertex of each."""
    strongest_first = np.argsort(-(magnitudes.sum(axis=0) + magnitudes.sum(axis=1)), kind="stable")
    components = sparse.csgraph.connected_components(magnitudes, directed=False)[1] if variables else np.zeros(0, int)
    for vertex in strongest_first[np.unique(components[strongest_first], return_index=True)[1]]:
        model.add(variables[vertex] == 0)
