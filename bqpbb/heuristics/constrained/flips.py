"""A point whose moves are sequences of flips, under constraints that may be violated at one common price."""

from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.jit.arrays import Floats, IntMatrix, Ints, Spins
from bqpbb.jit.kernel import inlined
from bqpbb.problem.constraints import Constraints, sum_by
from bqpbb.problem.spins.graph import Graph, energy, field_at

ENERGY, LEAST, VIOLATED, WORK = range(4)  # These are the entries of the tally.
NOTHING = 1 << 62  # This is the least energy while no feasible point has been met.


class Rows(NamedTuple):
    # Under each of its variables, a term has its row, the other variable or -1, and the weight.
    terms: IntMatrix
    starts: Ints
    lower: Ints
    upper: Ints
    units: Floats  # This is one over each row's mean weight.


class Walk(NamedTuple):
    spins: Spins
    best: Spins
    activities: Ints
    tally: Ints


def rows_of(constraints: Constraints, size: int) -> Rows:
    (owners, firsts, seconds, weights), lower, upper = constraints
    is_pair = firsts != seconds
    entries = np.column_stack((owners, np.where(is_pair, seconds, -1), weights))
    entries = np.vstack((entries, np.column_stack((owners, firsts, weights))[is_pair]))
    units = np.bincount(owners, minlength=len(lower)) / sum_by(owners, np.abs(weights), len(lower)).clip(1)
    return Rows(*by_variable(entries, np.append(firsts, seconds[is_pair]), size), lower.copy(), upper.copy(), units)


def by_variable(entries: IntMatrix, variables: Ints, size: int) -> tuple[IntMatrix, Ints]:
    ranked = np.argsort(variables, kind="stable")
    return np.ascontiguousarray(entries[ranked]), np.searchsorted(variables[ranked], np.arange(size + 1))


def new_walk(graph: Graph, constraints: Constraints, spins: Spins) -> Walk:
    """The anchor's spin must be 1."""
    (owners, firsts, seconds, weights), lower, upper = constraints
    activities = sum_by(owners, weights * (spins[firsts] < 0) * (spins[seconds] < 0), len(lower))
    violated = ((activities < lower) | (activities > upper)).sum()
    return Walk(spins, spins.copy(), activities, np.array([energy(graph, spins), NOTHING, violated, 0]))


@inlined
def flip(graph: Graph, rows: Rows, walk: Walk, variable: int) -> float:
    """Returns by how much that adds to the violations."""
    walk.tally[ENERGY] -= 2 * walk.spins[variable] * field_at(graph, walk.spins, variable)
    walk.tally[WORK] += graph.starts[variable + 1] - graph.starts[variable]
    return flip_in_rows(rows, walk, variable)


@inlined
def flip_in_rows(rows: Rows, walk: Walk, variable: int) -> float:
    """Do all of a flip but the change of the energy."""
    spins, tally, added = walk.spins, walk.tally, 0.0
    for term in range(rows.starts[variable], rows.starts[variable + 1]):
        row, other = rows.terms[term, 0], rows.terms[term, 1]
        tally[WORK] += tuning.ROW_TERM_WORK
        if other < 0 or spins[other] < 0:
            before = max(rows.lower[row] - walk.activities[row], walk.activities[row] - rows.upper[row], 0)
            walk.activities[row] += spins[variable] * rows.terms[term, 2]
            after = max(rows.lower[row] - walk.activities[row], walk.activities[row] - rows.upper[row], 0)
            added += rows.units[row] * (after - before)
            tally[VIOLATED] += (after > 0) - (before > 0)
    spins[variable] = -spins[variable]
    tally[WORK] += tuning.LONE_FLIP_WORK
    return added


@inlined
def keep_if_best(walk: Walk) -> None:
    tally = walk.tally
    if not tally[VIOLATED] and tally[ENERGY] < tally[LEAST]:
        tally[LEAST], tally[WORK] = tally[ENERGY], tally[WORK] + len(walk.spins) // 16
        for variable in range(np.uint64(len(walk.spins))):
            walk.best[variable] = walk.spins[variable]
