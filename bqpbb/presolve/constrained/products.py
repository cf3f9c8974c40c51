"""Variables that only stand for a product of two others, as a linearised model has them."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Indices, IntMatrix, Ints, Marks, Spins
from bqpbb.presolve.reduction import Reduction, inverse
from bqpbb.problem.constraints import Constraints, Products, merged, stacked, sum_by
from bqpbb.representations.rows import scopes, shifted, subset, substituted
from bqpbb.representations.terms import Terms, as_graph
from bqpbb.representations.witnesses import Witness, fields_of_rows, keeping

_MOST_MASS = 2**51  # A row may grow only below this mass.


@inverse
class Tabulation(NamedTuple):
    kept: Indices
    triples: IntMatrix  # Each row has a removed variable, and the two that it follows.
    tables: IntMatrix  # Each row has its value for 00, 01, 10 and 11.

    def lift(self, reduced: Spins) -> Spins:
        spins = np.empty(len(self.kept) + len(self.triples), np.int8)
        spins[self.kept] = reduced
        cases = (spins[self.triples[:, 1:]] != reduced[-1]) @ np.array([2, 1])
        spins[self.triples[:, 0]] = reduced[-1] * (1 - 2 * self.tables[np.arange(len(cases)), cases])
        return spins


def without_products(
    terms: Terms, constraints: Constraints, is_bit: Marks, keeps_all: bool = False
) -> tuple[Reduction, Constraints] | None:
    """Replace such variables.

    Each has a linear cost, and its rows of up to three variables all have the same other two.

    Those rows leave it a value whatever the two are. It takes the cheapest, or the only one if it is in longer rows
    or if all points are to be kept.
    """
    size, (owners, firsts, seconds, weights) = len(terms.linear) - 1, constraints.terms
    if not (is_plain := ((np.diff(terms.pairs.indptr) == 0) & ~is_bit)[:-1]).any():
        return None
    scope = scopes(constraints, size)
    is_short = np.diff(scope.indptr) <= 3
    near = sparse.csr_array(scope[is_short].T @ scope[is_short]).sorted_indices()
    is_plain &= np.diff(near.indptr) == 3
    is_large = (sum_by(owners, np.abs(weights), len(is_short)) > _MOST_MASS)[owners]
    is_awkward = ~is_short[owners] & ((firsts != seconds) | is_large)
    is_plain[firsts[is_awkward]] = is_plain[seconds[is_awkward]] = False
    candidates, all_three = np.flatnonzero(is_plain), near[is_plain].indices.reshape(-1, 3)
    triples = np.column_stack((candidates, all_three[all_three != candidates[:, None]].reshape(-1, 2)))

    allowed = _allowed(subset(constraints, is_short), triples, size)
    needs_one_value = np.isin(candidates, firsts[~is_short[owners]]) | keeps_all
    is_defined = (allowed[:, 0] | allowed[:, 1]).all(axis=1)
    is_defined &= ~(needs_one_value & (allowed[:, 0] & allowed[:, 1]).any(axis=1))
    is_plain[candidates] = is_defined
    # Only one of any three variables is replaced.
    is_defined &= ~(is_plain[triples[:, 1:]] & (triples[:, 1:] > triples[:, :1])).any(axis=1)
    if not is_defined.any():
        return None
    triples, allowed = triples[is_defined], allowed[is_defined]
    tables = np.where(terms.linear[triples[:, :1]] < 0, allowed[:, 1], ~allowed[:, 0]).astype(np.int64)
    is_gone = np.isin(np.arange(size + 1), triples[:, 0])
    rows = subset(constraints, ~(is_short & (scope @ is_gone[:-1])))
    tabulation = Tabulation(np.flatnonzero(~is_gone).astype(np.int32), triples, tables)
    return _substitute(terms, rows, tabulation, has_choice=(allowed[:, 0] & allowed[:, 1]).sum(axis=1) > 0)


def _allowed(rows: Constraints, triples: IntMatrix, size: int) -> Marks:
    """Mark what the rows allow, for each triple, each value of its first variable and each case of the other two."""
    meetings = scopes(rows, size)[:, triples[:, 0]].tocoo()
    lengths = np.bincount(rows.terms.owners, minlength=len(rows.lower))
    owners = np.repeat(np.arange(meetings.nnz), lengths[meetings.row])
    terms = np.arange(len(owners)) + (np.cumsum(lengths)[meetings.row] - np.cumsum(lengths[meetings.row]))[owners]
    variables = triples[meetings.col[owners]]
    bits = ((variables == rows.terms.firsts[terms, None]) | (variables == rows.terms.seconds[terms, None])) @ np.array(
        [4, 2, 1]
    )
    allowed = np.ones((len(triples), 8), bool)
    for case in range(8):
        activities = sum_by(owners, rows.terms.weights[terms] * (bits & case == bits), meetings.nnz)
        allowed[
            meetings.col[(activities < rows.lower[meetings.row]) | (activities > rows.upper[meetings.row])], case
        ] = False
    return allowed.reshape(-1, 2, 4)


def _substitute(
    terms: Terms, rows: Constraints, tabulation: Tabulation, has_choice: Marks
) -> tuple[Reduction, Constraints]:
    kept, triples, tables = tabulation
    size, numbers = len(terms.linear), np.full(len(terms.linear), -1)
    numbers[triples[:, 0]] = np.arange(len(triples))
    # These are the coefficients of 1, a, b and ab.
    factors = tables @ np.array([[1, -1, -1, 1], [0, 0, 1, -1], [0, 1, 0, -1], [0, 0, 0, 1]])

    def expanded(owners: Ints, replaced: Ints, weights: Ints) -> list[Products]:
        ends = enumerate(((1, 1), (2, 2), (1, 2)), 1)
        return [
            Products(owners, triples[replaced, i], triples[replaced, j], weights * factors[replaced, k])
            for k, (i, j) in ends
        ]

    is_replaced = numbers[rows.terms.firsts] >= 0
    owners, firsts, _, weights = (column[is_replaced] for column in rows.terms)
    others = Products._make(column[~is_replaced] for column in rows.terms)
    constants = sum_by(owners, weights * factors[numbers[firsts], 0], len(rows.lower))
    rows = shifted(merged(stacked([others, *expanded(owners, numbers[firsts], weights)])), rows, constants)

    costs = terms.linear[triples[:, 0]]
    linear = terms.linear + sum_by(triples[:, 1:].T.ravel(), (costs * factors[:, 1:3].T).ravel(), size)
    products = sparse.csr_array((costs * factors[:, 3], (triples[:, 1], triples[:, 2])), (size, size))
    pairs = sparse.csr_array(terms.pairs + products + products.T)[kept[:-1]][:, kept[:-1]]
    pairs.eliminate_zeros()
    graph = as_graph(Terms(0, linear[kept[:-1]], pairs))[0]

    def definitions() -> list[Any]:
        """Each variable less its table is 0. Where it has a choice, that is only on the dearer side of 0."""
        each, ones = np.arange(len(triples)), np.ones(len(triples), np.int64)
        own = merged(stacked([Products(each, triples[:, 0], triples[:, 0], ones), *expanded(each, each, -ones)]))
        lower, upper = factors[:, 0] - has_choice * (costs < 0), factors[:, 0] + has_choice * (costs >= 0)
        return [*fields_of_rows(Constraints(own, lower, upper)), np.column_stack((triples[:, 0], ones * (size - 1)))]

    witnesses = Witness("substitution", definitions, parts=1), keeping(kept, size)
    return Reduction(graph, kept, tabulation, witnesses), substituted(rows, 2 * np.cumsum(numbers < 0) - 2)
