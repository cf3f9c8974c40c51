"""Bins: the parts into which a model falls once its groups, the items, are taken away."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from bqpbb.jit.arrays import Floats, IntMatrix, Ints, IntStack, Spins
from bqpbb.methods.set_partitioning import tuning
from bqpbb.problem.constraints import UNBOUNDED, Products
from bqpbb.representations.groups import Grouped
from bqpbb.representations.rows import one_sided, scopes, subset
from bqpbb.representations.witnesses import Witness, aside, fields_of_rows, negating


class Bin(NamedTuple):
    """A pattern is a set of its members that satisfies its rows. Row 0 is the cost, in energy."""

    weights: IntStack  # Entry [u, v, row] is for the product of the members u <= v.
    upper: Ints
    guards: Ints  # A row binds only if the pattern has all these members.
    items: Ints  # Each member covers these, as bits.
    own_items: int  # Every pattern covers these.


class Partitioning(NamedTuple):
    """The energy is the constant plus the costs of patterns that cover each item once."""

    bins: list[Bin]
    items: int
    constant: int
    # It gives the model's point, from the bin and the members of each pattern.
    spins: Callable[[list[tuple[int, Ints]]], Spins]
    witness: Callable[[int, Floats, float], Witness]  # It gets a bound, the prices in half energies, and the work.


def new_bin(costs: IntMatrix, terms: Products, upper: Ints, guards: Ints, items: Ints, own_items: int) -> Bin:
    weights = np.zeros((*costs.shape, len(upper) + 1), np.int64)
    weights[:, :, 0] = np.triu(costs)
    lows, highs = np.minimum(terms.firsts, terms.seconds), np.maximum(terms.firsts, terms.seconds)
    weights[lows, highs, terms.owners + 1] = terms.weights
    return Bin(weights, np.append(2 * UNBOUNDED, upper), np.append(0, guards), items, own_items)


def partitioning_into_bins(model: Grouped) -> Partitioning | None:
    size, items = len(model.groups), len(model.is_exact)
    if not 0 < items < tuning.MOST_BITS or size > tuning.MOST_BITS**2:
        return None
    rows = one_sided(model.others)
    scope, pairs = scopes(rows, size), model.terms.pairs[:-1, :-1]
    count, labels = connected_components(scope.T @ scope + pairs.astype(bool), directed=False)
    if count < 2 or items + count > tuning.MOST_BITS or not np.diff(scope.indptr).all():
        return None
    of_rows = labels[scope.indices[scope.indptr[:-1]]]
    if np.bincount(labels).max() > tuning.MOST_BITS or np.bincount(of_rows, minlength=1).max() > tuning.MOST_ROWS:
        return None
    bins, members = [], [np.flatnonzero(labels == label) for label in range(count)]
    covered = np.where(model.groups < 0, 0, 1 << np.maximum(model.groups, 0))
    for label, variables in enumerate(members):
        costs = 2 * (pairs[variables][:, variables].toarray() + np.diag(model.terms.linear[variables]))
        terms, _, upper = subset(rows, of_rows == label)
        terms = terms._replace(
            firsts=np.searchsorted(variables, terms.firsts), seconds=np.searchsorted(variables, terms.seconds)
        )
        bins.append(new_bin(costs, terms, upper, np.zeros_like(upper), covered[variables], 1 << (items + label)))
    nothing = np.zeros(0, np.int64)
    for item in np.flatnonzero(~model.is_exact).tolist():  # Such an item may be left out, at no cost.
        bins.append(new_bin(nothing.reshape(0, 0), Products(*[nothing] * 4), nothing, nothing, nothing, 1 << item))
        members.append(nothing)

    def spins(patterns: list[tuple[int, Ints]]) -> Spins:
        ones = np.concatenate([members[label][chosen] for label, chosen in patterns])
        return np.where(np.isin(np.arange(size + 1), ones), -model.zeros, model.zeros)

    def witness(bound: int, prices: Floats, work: float) -> Witness:
        ranked = np.argsort(model.groups, kind="stable")[np.count_nonzero(model.groups < 0) :]
        groups = np.bincount(model.groups[ranked]), ranked, model.is_exact
        priced = Witness("bins", lambda: [bound, *groups, labels, *fields_of_rows(rows), prices], work=work)
        return aside(negating(model.zeros), priced)

    return Partitioning(bins, items + count, model.terms.constant, spins, witness)
