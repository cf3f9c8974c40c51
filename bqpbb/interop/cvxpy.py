"""Solving a CVXPY problem over boolean variables, convex or not.

After `import bqpbb.interop.cvxpy`, `problem.solve(method="bqpbb")` calls `solve`.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution, failure_solution

from bqpbb.errors import InputError
from bqpbb.interop.polynomials import Expander
from bqpbb.problem.constraints import Products, stacked
from bqpbb.problem.input.programs import OBJECTIVE, Program
from bqpbb.run import solver
from bqpbb.run.result import Status

_SIDES = {"Equality": (0, 0), "Zero": (0, 0), "Inequality": (-np.inf, 0), "NonPos": (-np.inf, 0), "NonNeg": (0, np.inf)}


def solve(problem: cp.Problem, **options: Any) -> float | None:
    """Fill in the values and the status, and return the objective. Takes the options of `bqpbb.solve`.

    The objective and the constraints may be any polynomials of degree 2. At a limit the status is "user_limit".
    `problem.solver_stats.extra_stats` is bqpbb's own result, with the bound.
    """
    variables = problem.variables()
    for variable in variables:
        if variable.attributes["boolean"] is not True:
            kind = "a general integer" if variable.attributes["integer"] else "not boolean throughout"
            raise InputError(f"the variable {variable.name()!r} is {kind}; only boolean variables can be solved for")
        if others := [
            name
            for name, value in variable.attributes.items()
            if name not in ("boolean", "nonneg") and value not in (False, None)
        ]:
            raise InputError(
                f"the variable {variable.name()!r} has the attribute {others[0]}; state that as a constraint"
            )
    expander = Expander(variables)
    objective = expander.terms(problem.objective.expr)
    parts: list[Products] = [objective._replace(owners=np.full(len(objective.owners), OBJECTIVE))]
    sides: list[tuple[float, float]] = []
    for constraint in problem.constraints:
        if type(constraint).__name__ not in _SIDES:
            raise InputError(f"cannot use a constraint of the type {type(constraint).__name__}")
        terms = expander.terms(constraint.expr)
        parts.append(terms._replace(owners=terms.owners + len(sides)))
        sides += [_SIDES[type(constraint).__name__]] * constraint.expr.size
    lower, upper = np.array(sides, float).reshape(-1, 2).T
    program = Program(
        expander.size, "max" if isinstance(problem.objective, cp.Maximize) else "min", stacked(parts), lower, upper
    )
    result = solver.solve(program.problem(), **options)

    attributes = {
        cp.settings.SOLVE_TIME: result.seconds,
        cp.settings.NUM_ITERS: result.nodes,
        cp.settings.EXTRA_STATS: result,
    }
    if result.x is None:
        problem.unpack(failure_solution(cp.INFEASIBLE, attributes))  # clears the values
        problem._value = result.bound if result.status == Status.INFEASIBLE else None
        problem._status = cp.INFEASIBLE if result.status == Status.INFEASIBLE else cp.USER_LIMIT
    else:
        pieces = np.split(np.asarray(result.x, float), np.cumsum([variable.size for variable in variables], dtype=int))
        values = {
            variable.id: piece.reshape(variable.shape, order="F")
            for variable, piece in zip(variables, pieces, strict=False)
        }
        problem.unpack(
            Solution(
                cp.OPTIMAL if result.status == Status.OPTIMAL else cp.USER_LIMIT,
                result.objective,
                values,
                {},
                attributes,
            )
        )
    problem._solver_stats = cp.problems.problem.SolverStats.from_dict(attributes, "bqpbb")
    return None if problem.value is None else float(problem.value)


cp.Problem.register_solve("bqpbb", solve)
