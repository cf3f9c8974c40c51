"""Whether an answer is at odds with its own point, with the index or with another contestant."""

import math
from typing import Any

from benchmarking.instances import Instance
from bqpbb import Problem

_PRINTED_DECIMALS = 1e-6  # to which an index rounds real optima
_NOISE = 1e-9


def fault_of(instance: Instance, problem: Problem, run: dict[str, Any], others: list[dict[str, Any]]) -> str:
    sign, objective = 1 if problem.sense == "min" else -1, run["objective"]
    if run.get("rejection"):
        return str(run["rejection"])
    if run["x"] is not None and not problem.is_feasible(run["x"]):
        return "its point is infeasible"
    if run["x"] is not None and not math.isclose(problem.evaluate(run["x"]), objective, rel_tol=_NOISE, abs_tol=_NOISE):
        return f"its point has the value {problem.evaluate(run['x'])}"
    for value in {instance.value, *(other["objective"] for other in others)} - {None}:
        allowance = max(_PRINTED_DECIMALS, _NOISE * abs(value) * (not float(value).is_integer()))
        if sign * (run["bound"] - value) > allowance:
            return f"its bound excludes {value}"
        if run["status"] == "optimal" and sign * (objective - value) > allowance:
            return f"{value} is better"
    is_comparable = instance.known == "optimal" and instance.value is not None and objective is not None
    if is_comparable and sign * (instance.value - objective) > max(_PRINTED_DECIMALS, _NOISE * abs(objective)):
        return f"it is better than the optimum {instance.value}"
    return ""
