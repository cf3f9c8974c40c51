"""Turning the penalties that were recognised in a block back into constraints.

A row that an optimum may violate gets a variable for each unit of that, which costs what the penalty charges for it.
So the model has the block's optimum whatever the weights.
"""

from functools import partial

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix, Ints, Spins
from bqpbb.presolve.structure.exchange import OVER, UNDER
from bqpbb.presolve.structure.rows import Ranges, ranges_of
from bqpbb.presolve.structure.structure import Structure
from bqpbb.problem.constraints import Products, sum_by, tightened
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.model import Model
from bqpbb.representations.terms import Sparse, Terms, as_graph


def model_of(graph: Graph, structure: Structure) -> Model | None:
    rows, is_kept, conflicts = structure.rows, structure.is_kept, structure.conflicts
    if is_kept.all() and not len(conflicts):
        return None
    kept, rows = rows.only(is_kept), rows.only(~is_kept)
    terms = kept._replace(weights=-kept.weights).taken_from(_without_conflicts(structure.rest(graph), conflicts))
    is_gone = structure.is_slack & np.isin(np.arange(len(terms.linear)), rows.matrix.indices)
    ranges = ranges_of(rows, is_gone)
    is_gone |= structure.is_dominated
    is_gone[structure.anchor] = True
    variables = np.flatnonzero(~is_gone)

    elastic, costs = _elastic_variables(ranges, structure.excess[:, ~is_kept])
    pairs = terms.pairs[variables][:, variables]
    pairs.resize((len(variables) + len(costs),) * 2)
    objective, constant = as_graph(Terms(terms.constant, np.concatenate((terms.linear[variables], costs)), pairs))

    of_conflicts, most = _conflict_rows(conflicts[~is_gone[conflicts >> 1].any(axis=1)], len(is_gone))
    matrix = sparse.block_array([[ranges.rows.matrix[:, variables], elastic], [of_conflicts[:, variables], None]])
    entries = sparse.csr_array(matrix).sorted_indices().tocoo()
    owners, columns = entries.row.astype(np.int64), entries.col.astype(np.int64)
    lower, upper = np.concatenate((ranges.lower, most - 2)), np.concatenate((ranges.upper, most))
    constraints = tightened(Products(owners, columns, columns, entries.data.astype(np.int64)), lower, upper)
    return Model(objective, constant, constraints, partial(_lifted, structure, variables))


def as_intended(structure: Structure) -> Structure:
    """Return the structure in which groups and cardinalities must hold, though an optimum may violate them.

    Its model may lack the block's optimum, so it only serves to find points.
    """
    rows = structure.ranges.rows
    is_group = rows.sums(np.abs(rows.matrix.data)) == np.diff(rows.matrix.indptr)
    if not (structure.is_kept & is_group).any() and not structure.excess[:, ~structure.is_kept].any():
        return structure
    return structure._replace(is_kept=structure.is_kept & ~is_group, excess=0 * structure.excess)


def _without_conflicts(terms: Terms, conflicts: IntMatrix) -> Terms:
    """Where two literals exclude each other, the product of their variables is 0 or one of them."""
    if not len(conflicts):
        return terms
    (firsts, seconds), size = (conflicts >> 1).T, len(terms.linear)
    weights = np.asarray(terms.pairs[firsts, seconds])
    linear = terms.linear + sum_by(firsts, weights * (conflicts[:, 1] & 1), size)
    linear += sum_by(seconds, weights * (conflicts[:, 0] & 1), size)
    removed = sparse.csr_array((weights, (firsts, seconds)), (size, size))
    return Terms(terms.constant, linear, sparse.csr_array(terms.pairs - removed - removed.T))


def _conflict_rows(conflicts: IntMatrix, size: int) -> tuple[Sparse, Ints]:
    entries, starts = 1 - 2 * (conflicts & 1).ravel(), 2 * np.arange(len(conflicts) + 1)
    matrix = sparse.csr_array((entries, (conflicts >> 1).ravel(), starts), (len(conflicts), size))
    return matrix, 1 - (conflicts & 1).sum(axis=1)


def _elastic_variables(ranges: Ranges, excess: IntMatrix) -> tuple[Sparse, Ints]:
    """Return the columns and costs of the variables that pay for violating a row.

    The costs rise with each unit, so the cheapest are used first.
    """
    units = np.arange(excess.max(initial=0))
    sides, owners, earlier = np.nonzero(units < excess[:, :, None])
    costs = ranges.rows.weights[owners] * (2 * earlier + 1 + ranges.rows.sides[owners] % 2)
    entries = np.select([sides == UNDER, sides == OVER], [1, -1])
    return sparse.csr_array((entries, (owners, np.arange(len(costs)))), (excess.shape[1], len(costs))), costs


def _lifted(structure: Structure, variables: Ints, spins: Spins) -> Spins:
    y = np.zeros(len(structure.zeros), np.int64)
    y[variables] = spins[: len(variables)] != spins[-1]
    return structure.spins(y)
