"""Constraints and products in a CP-SAT model."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from bqpbb.jit.arrays import new_flag
from bqpbb.presolve.constrained.cliques import clique_cover
from bqpbb.presolve.constrained.conflicts import find_conflicts
from bqpbb.problem.constraints import Constraints


def add_constraints(
    model: Any, constraints: Constraints, variables: list[Any], both: Callable[[int, int], Any]
) -> set[tuple[int, int]]:
    """Conflicts are gathered into cliques, and the rest stays linear. Returns the pairs that cannot both be 1."""
    conflicts = find_conflicts(constraints, len(variables), new_flag())
    cliques = clique_cover(conflicts.stated, conflicts.implied, len(variables))
    literals = [~variables[each >> 1] if each & 1 else variables[each >> 1] for each in cliques.literals.tolist()]
    for first, end in pairwise(cliques.starts.tolist()):
        model.add_at_most_one(literals[first:end])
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


def conjunction(model: Any, first: Any, second: Any) -> Any:
    both = model.new_bool_var("")
    model.add_bool_or(~first, ~second, both)
    model.add_implication(both, first)
    model.add_implication(both, second)
    return both
