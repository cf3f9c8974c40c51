"""Groups of literals of which at most one holds, or exactly one, and which share no variable."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix, Ints, Marks, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.problem.constraints import Constraints, sum_by
from bqpbb.problem.spins.graph import order
from bqpbb.representations import tuning
from bqpbb.representations.model import Model
from bqpbb.representations.rows import is_linear, row_starts, scopes, subset, substituted
from bqpbb.representations.terms import Terms, terms_of


class Grouped(NamedTuple):
    """A model whose variables are negated so that those of a group add up to at most 1."""

    terms: Terms  # They include the model's constant.
    others: Constraints  # These are the constraints other than the groups.
    zeros: Spins  # This is the point at which no variable is 1.
    groups: Ints  # This is the group of each variable, or -1.
    is_exact: Marks  # For each group, this says whether one member must be 1.


def packing_signs(constraints: Constraints) -> tuple[Ints, Marks]:
    """Return for each row the sign with which its terms are literals of which at most one holds, or 0.

    Also mark the rows in which one must hold.
    """
    (owners, _, _, weights), count = constraints.terms, len(constraints.lower)
    is_unit = is_linear(constraints) & (np.bincount(owners[np.abs(weights) != 1], minlength=count) == 0)
    least, most = (sum_by(owners, clip(weights, 0), count) for clip in (np.minimum, np.maximum))
    signs = np.select([constraints.upper == least + 1, constraints.lower == most - 1], [1, -1])
    is_sound = is_unit & (most - least > 1) & (constraints.lower <= constraints.upper)
    return signs * is_sound, constraints.lower == constraints.upper


def grouped(model: Model) -> Grouped:
    constraints, size = model.constraints, order(model.graph) - 1
    (signs, is_exact), starts = packing_signs(constraints), row_starts(constraints)
    rows = np.flatnonzero((signs != 0) & (is_exact | (np.diff(starts) >= tuning.LEAST_OPTIONAL_GROUP)))
    rows = _disjoint(model, rows, is_exact, starts)
    (owners, firsts, _, weights), numbers = constraints.terms, np.full(len(signs), -1)
    numbers[rows] = np.arange(len(rows))
    groups, is_negated, members = np.full(size, -1), np.zeros(size + 1, bool), np.flatnonzero(numbers[owners] >= 0)
    groups[firsts[members]] = numbers[owners[members]]
    is_negated[firsts[members]] = signs[owners[members]] * weights[members] < 0
    others = subset(constraints, numbers < 0)
    if is_negated.any():
        others = substituted(others, 2 * np.arange(size + 1) + is_negated)
    terms = terms_of(model.graph, size, zeros := np.where(is_negated, -1, 1).astype(np.int8))
    return Grouped(terms._replace(constant=terms.constant + model.constant), others, zeros, groups, is_exact[rows])


def _disjoint(model: Model, rows: Ints, is_exact: Marks, starts: Ints) -> Ints:
    """Choose among these rows so that no two share a variable. Equations come first."""
    (owners, firsts, _, _), is_taken = model.constraints.terms, np.zeros(order(model.graph), bool)
    is_candidate = np.zeros(len(is_exact), bool)
    is_candidate[rows] = True
    overlap = np.bincount(firsts[is_candidate[owners]]).max(initial=0) > 1
    rows = rows[np.lexsort((-_fullness(model, rows) if overlap else rows, ~is_exact[rows]))]
    return rows[: keep_disjoint(rows, starts, np.ascontiguousarray(firsts), is_taken)]


@kernel
def keep_disjoint(rows: Ints, starts: Ints, variables: Ints, is_taken: Marks) -> int:
    """Move each row to the front that shares no variable with an earlier such row, and return their number."""
    count = 0
    for row in rows:
        members, is_free = variables[starts[row] : starts[row + 1]], True
        for variable in members:
            is_free = is_free and not is_taken[variable]
        if is_free:
            for variable in members:
                is_taken[variable] = True
            rows[count] = row
            count += 1
    return count


def _fullness(model: Model, rows: Ints) -> np.ndarray:
    """The products of each row's variables for each partner. Of an assignment, the side with fewer tables has more."""
    graph, size = model.graph, order(model.graph)
    members = scopes(model.constraints, size)[rows].astype(np.int64)
    if (members @ np.diff(graph.starts)).sum() > tuning.MOST_COMPARED_PRODUCTS:
        return np.zeros(len(rows))
    is_coupled = sparse.csr_array((np.ones_like(graph.weights), graph.neighbours, graph.starts), (size, size))
    shared = members @ is_coupled[:, :-1]
    return np.asarray(shared.sum(axis=1) / np.maximum(np.diff(shared.indptr), 1))


def assignment_table(model: Grouped) -> IntMatrix | None:
    """Return the variable of each group in each column, if they form a full table."""
    (owners, firsts, _, weights), signs = model.others.terms, packing_signs(model.others)[0]
    count, size = len(model.is_exact), len(model.groups)
    if not 1 < count <= size / count or not model.is_exact.all() or model.groups.min() < 0:
        return None
    is_column = np.bincount(owners[signs[owners] * weights > 0], minlength=len(signs)) == count
    is_column &= np.bincount(owners, minlength=len(signs)) == count
    table = np.full((count, is_column.sum()), -1)
    members = firsts[is_column[owners]]
    table[model.groups[members], np.arange(len(members)) // count] = members
    return table if np.array_equal(np.sort(table, axis=None), np.arange(size)) else None
