"""Solving a `Problem` with OR-Tools CP-SAT, in the best model and settings that we have found for it."""

import math
import time
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.constraints import Constraints
from bqpbb.grid import fit_grid
from bqpbb.presolve.conflicts import find_conflicts
from bqpbb.problem import Problem
from bqpbb.result import Result, Sample, Status

_EXACT_MASS = 2**52  # CP-SAT reports its bound as a float, which must hold it exactly
_ROUNDED_MASS = 2**40  # finer rounding would slow CP-SAT down for digits that nobody reads


class Outcome(NamedTuple):
    result: Result
    rounding: float  # how far rounding the coefficients may have moved any objective value; the bound allows for it


class _Model(NamedTuple):
    """objective = offset + unit * (what CP-SAT minimises), give or take `error`."""

    model: Any
    variables: list[Any]
    unit: Fraction
    offset: Fraction
    error: float
    is_rounded: bool
    least: int  # of what CP-SAT minimises


def best_settings(threads: int) -> dict[str, Any]:
    """docs/benchmarks.md compares these with the alternatives."""
    if threads == 1:
        return {"linearization_level": 2}
    if threads == 2:
        return {"subsolvers": ["max_lp"], "num_full_subsolvers": 1}  # the other thread searches for points
    return {"extra_subsolvers": ["max_lp"]}


def solve_with_cpsat(
    problem: Problem, time_limit: float, threads: int, seed: int = 0, settings: Mapping[str, Any] | None = None
) -> Outcome:
    """The time to build the model is neither counted nor limited."""
    from ortools.sat.python import cp_model

    built, solver = _build(problem, cp_model), cp_model.CpSolver()
    limits = {
        "max_time_in_seconds": time_limit,
        "num_workers": threads,
        "random_seed": seed % 2**31,
        "absolute_gap_limit": 0,
    }
    for name, value in {**limits, **(best_settings(threads) if settings is None else settings)}.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    history: list[Sample] = []
    began = time.perf_counter()
    verdict = solver.solve(built.model, _follower(built, solver, history, cp_model))
    seconds = time.perf_counter() - began
    if verdict == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused its model: {built.model.validate()}")
    if verdict == cp_model.INFEASIBLE:
        return Outcome(Result(None, None, math.copysign(math.inf, built.unit), 0, seconds, Status.INFEASIBLE, {}), 0.0)

    x, objective, least = None, None, built.least
    if verdict != cp_model.UNKNOWN:
        y = np.array([solver.value(variable) for variable in built.variables], np.int64)
        point = 1 - 2 * y if problem._objective.kind == "ising" else y
        x, objective = problem._solution(point), problem.evaluate(point)
        least = math.floor(solver.best_objective_bound)
    bound = float(built.offset + built.unit * least) - math.copysign(built.error, built.unit)
    if verdict == cp_model.UNKNOWN and history:  # its response then holds no bound, though it has announced some
        bound = history[-1].bound - math.copysign(built.error, built.unit)
    if verdict == cp_model.OPTIMAL and objective is not None and not built.is_rounded:
        bound = objective
    # CP-SAT takes Ctrl-C for itself and says nothing of it, except by returning early.
    stopped = Status.INTERRUPTED if seconds < 0.5 * time_limit - 1 else Status.TIME_LIMIT
    status = Status.OPTIMAL if verdict == cp_model.OPTIMAL else stopped
    result = Result(
        x,
        objective,
        bound,
        int(solver.num_branches),
        seconds,
        status,
        {},
        history=(*history, Sample(seconds, objective, bound)),
    )
    return Outcome(result, built.error if built.is_rounded else 0.0)


def _follower(built: _Model, solver: Any, history: list[Sample], cp_model: Any) -> Any:
    began = time.perf_counter()

    def note(objective: float | None, bound: float) -> None:
        in_units = [
            None if value is None else float(built.offset + built.unit * Fraction(value))
            for value in (objective, bound)
        ]
        known = history[-1].objective if history else None
        history.append(
            Sample(time.perf_counter() - began, known if objective is None else in_units[0], in_units[1] or 0.0)
        )

    class Follower(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            note(self.objective_value, self.best_objective_bound)

    solver.best_bound_callback = lambda bound: note(None, bound)
    return Follower()


def _build(problem: Problem, cp_model: Any) -> _Model:
    objective = problem._objective
    grid = fit_grid([objective.matrix.data, objective.linear], _EXACT_MASS)
    if not grid.is_exact:
        grid = fit_grid([objective.matrix.data, objective.linear], _ROUNDED_MASS)
    sign = 1 if problem.sense == "min" else -1
    entries, linear = (sign * integers for integers in grid.integers)
    matrix = sparse.csr_array((entries, objective.matrix.indices, objective.matrix.indptr), objective.matrix.shape)
    pairs, constant = sparse.triu(matrix + matrix.T, 1, format="coo"), 0
    weights = pairs.data
    if objective.kind == "qubo":
        linear = linear + matrix.diagonal()
    elif objective.kind == "ising":  # s = 1 - 2y, and a product of spins is 1 - 2 (y[i] xor y[j])
        constant, weights, linear = int(entries.sum() + linear.sum()), -2 * weights, -2 * linear

    model = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in range(problem.size)]
    both = cache(lambda i, j: variables[i] if i == j else _conjunction(model, variables[i], variables[j]))
    define = both if objective.kind == "qubo" else lambda i, j: _difference(model, variables[i], variables[j])
    if problem._constraints:
        barred = _add_constraints(model, problem._constraints, variables, both)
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
    return _Model(
        model, variables, unit, Fraction(objective.constant) + unit * constant, grid.error, not grid.is_exact, least
    )


def _add_constraints(
    model: Any, constraints: Constraints, variables: list[Any], both: Callable[[int, int], Any]
) -> set[tuple[int, int]]:
    """Conflicts become clauses, and the rest linear constraints. Returns the pairs that cannot both be 1."""
    conflicts = find_conflicts(constraints, len(variables))
    for pair in conflicts.stated.tolist():
        model.add_bool_or([variables[literal >> 1] if literal & 1 else ~variables[literal >> 1] for literal in pair])
    starts = np.searchsorted(constraints.terms.owners, np.arange(len(constraints.lower) + 1))
    for row in np.flatnonzero(~conflicts.is_replaced):
        _, firsts, seconds, weights = (column[starts[row] : starts[row + 1]].tolist() for column in constraints.terms)
        activity = sum(weight * both(i, j) for i, j, weight in zip(firsts, seconds, weights, strict=True))
        lower, upper = int(constraints.lower[row]), int(constraints.upper[row])
        if lower > upper:
            model.add_bool_or([])
        else:
            model.add_linear_constraint(activity, lower, upper)
    pairs = np.concatenate((conflicts.stated, conflicts.implied))
    return {(first // 2, second // 2) for first, second in pairs[~(pairs & 1).any(axis=1)].tolist()}


def _conjunction(model: Any, first: Any, second: Any) -> Any:
    both = model.new_bool_var("")
    model.add_bool_or(~first, ~second, both)
    model.add_implication(both, first)
    model.add_implication(both, second)
    return both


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
