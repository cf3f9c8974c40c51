"""A model as a linear program over its variables and their products. All its rows hold at every feasible point."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix, Ints, Marks
from bqpbb.lp.rows import Rows, at_most, together
from bqpbb.methods.linear_programming import tuning
from bqpbb.problem.constraints import UNBOUNDED, Constraints
from bqpbb.problem.spins.graph import order
from bqpbb.representations.groups import packing_signs
from bqpbb.representations.integers import Integers
from bqpbb.representations.model import Model
from bqpbb.representations.rows import is_linear, one_sided, row_starts, subset
from bqpbb.representations.terms import Sparse, terms_of


class Linearisation(NamedTuple):
    size: int  # The variables are the first columns.
    factors: IntMatrix  # Its two rows have the factors of each further column.
    costs: Ints  # They are in units of energy.
    constant: int
    rows: Rows
    integers: Integers  # The column of a leader stands for its whole integer, and those of the other bits are empty.
    zeros: IntMatrix = np.zeros((2, 0), np.int64)  # These products of the model have no column, as they are always 0.


class _Columns:
    """Where each product of two variables stands."""

    def __init__(self, size: int, products: Sparse, zeros: Sparse) -> None:
        """Both are symmetric patterns; the second is of products that are 0 at every feasible point."""
        self.size, self.zeros, self.products = size, zeros, sparse.csr_array(products > zeros)
        upper = sparse.triu(self.products, 1, format="csr").sorted_indices().tocoo()
        self.factors = np.array([upper.row, upper.col], np.int64)
        self._keys, self.count = np.append(self.factors[0] * size + self.factors[1], size**2), size + upper.nnz

    def of(self, firsts: Ints, seconds: Ints) -> Ints:
        """Return the columns of these products, with -1 for one that has none."""
        keys = np.minimum(firsts, seconds).astype(np.int64) * self.size + np.maximum(firsts, seconds)
        places = np.searchsorted(self._keys, keys)
        return np.where(firsts == seconds, firsts, np.where(self._keys[places] == keys, self.size + places, -1))

    def matrix(self, count: int, *parts: tuple[Ints, Ints, Ints]) -> Sparse:
        """Build a matrix from the rows, columns and weights of its terms."""
        owners, columns, weights = (np.concatenate(field) for field in zip(*parts, strict=True))
        places = owners[columns >= 0], columns[columns >= 0]
        matrix = sparse.csr_array((weights[columns >= 0], places), (count, self.count))
        matrix.eliminate_zeros()
        return matrix


def linearised(model: Model, stated: Integers | None = None) -> Linearisation:
    """An integer becomes one column if its bits are in no product, and have coefficients in proportion everywhere."""
    over_bits = _over_bits(model)
    if not stated or not stated.is_shared.any():
        return over_bits
    size, factors, costs, _, (matrix, lower, upper), *_ = over_bits
    table = sparse.vstack((matrix, sparse.csr_array(costs[None])), format="csc")
    expected = table[:, stated.leaders] @ sparse.diags_array(stated.weights, dtype=np.int64)
    is_small = abs(table[:, stated.leaders]).max(axis=0).toarray() * np.abs(stated.weights * 1.0) < UNBOUNDED
    is_linear_bit = (abs(table[:, :size] - expected).max(axis=0).toarray() == 0) & is_small
    is_linear_bit[factors] = False
    integers = stated.only(is_linear_bit)
    is_kept = np.append(integers.leaders == np.arange(size), np.ones(factors.shape[1], bool))
    matrix = sparse.csr_array(matrix @ sparse.diags_array(is_kept * 1, dtype=np.int64))
    matrix.eliminate_zeros()
    return over_bits._replace(costs=costs * is_kept, rows=Rows(matrix, lower, upper), integers=integers)


def _over_bits(model: Model) -> Linearisation:
    size, constraints = order(model.graph) - 1, model.constraints
    (owners, firsts, seconds, weights), terms = constraints.terms, terms_of(model.graph, size)
    if not terms.pairs.nnz and np.array_equal(firsts, seconds):
        matrix = sparse.csr_array((weights, firsts, row_starts(constraints)), (len(constraints.lower), size))
        rows = Rows(matrix, constraints.lower, constraints.upper)
        costs, constant = 2 * terms.linear[:size], model.constant + terms.constant
        return Linearisation(size, np.zeros((2, 0), np.int64), costs, constant, rows, Integers.single(size))
    pairs, linear = sparse.triu(terms.pairs, 1, format="coo"), subset(constraints, is_linear(constraints))
    products = _symmetric(np.append(pairs.row, firsts), np.append(pairs.col, seconds), size)
    columns, equalities = (
        _Columns(size, products, _zero_products(linear, size)),
        subset(linear, linear.lower == linear.upper),
    )
    zeros = np.array(sparse.triu(products * columns.zeros).nonzero(), np.int64)
    for _ in range(2):  # The second pass serves the variables that the first has given new products.
        _, variables, places, spread = _multiplied(equalities, columns, tuning.COMPLETED_SHARE)
        products = columns.products + _symmetric(variables[spread], equalities.terms.firsts[places], size)
        columns = _Columns(size, products, columns.zeros)
    costs, stated = (
        np.append(2 * terms.linear[:size], np.zeros(columns.count - size, np.int64)),
        columns.of(pairs.row, pairs.col),
    )
    costs[stated[stated >= 0]] = 2 * pairs.data[stated >= 0]
    matrix = columns.matrix(len(constraints.lower), (owners, columns.of(firsts, seconds), weights))
    parts = [
        Rows(matrix, constraints.lower, constraints.upper),
        _envelopes(columns),
        *_products_of_rows(linear, columns),
    ]
    return Linearisation(
        size, columns.factors, costs, model.constant + terms.constant, together(parts), Integers.single(size), zeros
    )


def _symmetric(firsts: Ints, seconds: Ints, size: int) -> Sparse:
    places = firsts[firsts != seconds], seconds[firsts != seconds]
    pattern = sparse.csr_array((np.ones(len(places[0]), bool), places), (size, size))
    return pattern + pattern.T


def _members(rows: Constraints, size: int, is_wanted: Marks | bool = True) -> Sparse:
    marks = np.ones(len(rows.terms.owners), np.int64) * is_wanted
    return sparse.csr_array((marks, rows.terms.firsts, row_starts(rows)), (len(rows.lower), size))


def _zero_products(rows: Constraints, size: int) -> Sparse:
    signs, lengths = packing_signs(rows)[0], np.diff(row_starts(rows))
    rows = subset(
        rows, is_packing := (signs != 0) & (np.cumsum(lengths**2 * (signs != 0)) <= tuning.MOST_MULTIPLIED_TERMS)
    )
    members = _members(rows, size, signs[is_packing][rows.terms.owners] * rows.terms.weights > 0)
    pairs = sparse.coo_array(members.T @ members)
    return _symmetric(pairs.row[pairs.data > 0], pairs.col[pairs.data > 0], size)


def _multiplied(rows: Constraints, columns: _Columns, share: float) -> tuple[Ints, Ints, Ints, Ints]:
    """Choose the pairs of a row and a variable that have most products between them (RLT).

    Returns those, and all terms of their rows with the pair of each.
    """
    starts, members = row_starts(rows), _members(rows, columns.size)
    is_affordable = np.cumsum(members @ np.diff(columns.products.indptr)) <= 2 * tuning.MOST_MULTIPLIED_TERMS
    met = sparse.coo_array((members * is_affordable[:, None]).tocsr() @ columns.products.astype(np.int64))
    shares = met.data / np.diff(starts)[met.row]
    ranked = np.argsort(-shares, kind="stable")[: np.count_nonzero((shares >= share) & (shares > 0))]
    ranked = ranked[met.data[ranked] >= 2]
    lengths = np.diff(starts)[met.row[ranked]]
    ranked, lengths = (array[np.cumsum(lengths) <= tuning.MOST_MULTIPLIED_TERMS // 2] for array in (ranked, lengths))
    spread = np.repeat(np.arange(len(ranked)), lengths)
    places = np.arange(len(spread)) + (starts[met.row[ranked] + 1] - np.cumsum(lengths))[spread]
    return met.row[ranked], met.col[ranked].astype(np.int64), places, spread


def _envelopes(columns: _Columns) -> Rows:
    """Return McCormick's inequalities: a product is at most each factor, and at least their sum less 1."""
    count, (firsts, seconds) = columns.count - columns.size, columns.factors
    numbers, ones = np.arange(count), np.ones(count, np.int64)
    parts = [(numbers + side * count, numbers + columns.size, ones * sign) for side, sign in enumerate((1, 1, -1))]
    parts += [(numbers, firsts, -ones), (numbers + count, seconds, -ones), (numbers + 2 * count, firsts, ones)]
    return at_most(columns.matrix(3 * count, *parts, (numbers + 2 * count, seconds, ones)), np.repeat([0, 0, 1], count))


def _products_of_rows(linear: Constraints, columns: _Columns) -> list[Rows]:
    """Each side times a variable, and times its complement if all those products are known.

    A product without a column is 0 or the variable itself, whichever keeps the row valid.
    """
    parts, is_equality = [], linear.lower == linear.upper
    for rows, is_exact in ((subset(linear, is_equality), True), (one_sided(subset(linear, ~is_equality)), False)):
        chosen, variables, places, spread = _multiplied(rows, columns, 0.0)
        members, weights, count = rows.terms.firsts[places], rows.terms.weights[places], len(chosen)
        products, sides = columns.of(members, variables[spread]), rows.upper[chosen]
        is_missing = products < 0
        if is_missing.any():
            is_missing &= ~columns.zeros[members, variables[spread]]
        is_complete = np.bincount(spread[is_missing], minlength=count) == 0
        products = np.where(is_missing & (weights < 0), variables[spread], products)
        times = columns.matrix(count, (spread, products, weights), (np.arange(count), variables, -sides))
        parts.append(Rows(times, np.where(is_complete & is_exact, 0, -UNBOUNDED), np.zeros(count, np.int64)))
        if not is_exact:
            complement = columns.matrix(count, (spread, members, weights)) - times
            parts.append(at_most(complement[is_complete], sides[is_complete]))
    return parts
