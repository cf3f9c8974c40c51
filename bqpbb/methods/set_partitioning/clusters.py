"""Clusters: a variable for each pair of elements says that they are together, and short rows make that transitive."""

from collections import defaultdict
from itertools import combinations, product

import numpy as np

from bqpbb.jit.arrays import Floats, IntMatrix, Ints, Marks, Spins
from bqpbb.methods.set_partitioning import tuning
from bqpbb.methods.set_partitioning.bins import Partitioning, new_bin
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, joined, sum_by
from bqpbb.problem.spins.graph import order
from bqpbb.representations.model import Model
from bqpbb.representations.rows import is_linear, one_sided, row_starts, scopes, subset, substituted
from bqpbb.representations.terms import terms_of
from bqpbb.representations.witnesses import Witness, aside, fields_of_rows, negating

Barred = set[tuple[int, ...]]  # Each entry has literals that cannot all hold, in rising order.


def partitioning_into_clusters(model: Model) -> Partitioning | None:
    """The objective must be linear, and each other row must be about the pairs of one element."""
    size = order(model.graph) - 1
    if 2 * size > tuning.MOST_BITS**2 or len(model.graph.weights) > 2 * np.diff(model.graph.starts)[-1]:
        return None
    rows = one_sided(model.constraints)
    if not (barred := _barred(rows, 3)[1]).size:
        return None
    is_negated = np.bincount(barred.ravel() >> 1, 2 * (barred.ravel() & 1) - 1, size + 1) > 0
    is_in_a_triple = np.bincount(barred.ravel() >> 1, minlength=size + 1) > 0
    conflicts = _barred(rows, 2)[1].ravel()
    is_negated[conflicts >> 1] |= ~is_in_a_triple[conflicts >> 1] & (conflicts & 1 == 1)
    rows = substituted(rows, 2 * np.arange(size + 1) + is_negated)
    (is_triple, triples), pairs = _barred(rows, 3), _barred(rows, 2)[1]
    is_rule = is_triple.copy()
    is_rule[is_triple] = (triples & 1).sum(axis=1) == 1
    if np.count_nonzero(is_triple & ~is_rule) > tuning.MOST_ROWS:
        return None
    stated: Barred = {*map(tuple, triples[is_rule[is_triple]].tolist())}
    conflicting: Barred = {*map(tuple, pairs[~(pairs & 1).any(axis=1)].tolist())}
    if (ends := _ends(size, stated, conflicting)) is None or not _is_transitive(ends, stated, conflicting):
        return None
    return _partitioning(model, ends, is_negated, subset(rows, ~is_rule))


def _barred(rows: Constraints, length: int) -> tuple[Marks, IntMatrix]:
    """Mark the rows that only forbid one set of so many literals, and return those sets too."""
    (owners, firsts, _, weights), count = rows.terms, len(rows.upper)
    is_clause = is_linear(rows) & (np.diff(row_starts(rows)) == length)
    is_clause &= sum_by(owners, np.abs(weights), count) == length
    is_clause &= sum_by(owners, np.maximum(weights, 0), count) == rows.upper + 1
    return is_clause, np.sort((2 * firsts + (weights < 0))[is_clause[owners]].reshape(-1, length), axis=1)


def _ends(size: int, triples: Barred, conflicts: Barred) -> IntMatrix | None:
    """Guess the two elements of each variable. Two variables meet in a row just if they share an element."""
    near, closing = [1 << variable for variable in range(size)], defaultdict[tuple[int, ...], int](int)
    for literals in triples | conflicts:
        first, second = (literal >> 1 for literal in literals if not literal & 1)
        near[first], near[second] = near[first] | 1 << second, near[second] | 1 << first
        closing[first, second] |= sum(1 << (literal >> 1) for literal in literals if literal & 1)
    elements, ends = dict[int, int](), np.empty((size, 2), np.int64)
    for variable, neighbours in enumerate(near):
        if not (others := neighbours ^ 1 << variable):
            return None
        other = others.bit_length() - 1
        star = neighbours & near[other] & ~closing[min(variable, other), max(variable, other)]
        ends[variable] = [
            elements.setdefault(element, len(elements)) for element in (star, neighbours & ~star | 1 << variable)
        ]
    return np.sort(ends, axis=1) if len(elements) <= tuning.MOST_BITS else None


def _is_transitive(ends: IntMatrix, triples: Barred, conflicts: Barred) -> bool:
    """Say whether the triples are just those of transitivity, and conflicts stand in where a pair has no variable."""
    variables = {(i, j): variable for variable, (i, j) in enumerate(ends.tolist())}
    if len(variables) < len(ends) or (ends[:, 0] == ends[:, 1]).any():
        return False
    variables |= {(j, i): variable for (i, j), variable in variables.items()}
    needed: Barred = set()
    elements = range(ends.max() + 1)
    for centre, (i, j) in product(elements, combinations(elements, 2)):
        if (centre, i) in variables and (centre, j) in variables:
            closing = [2 * variables[i, j] + 1] if (i, j) in variables else []
            needed.add(tuple(sorted([2 * variables[centre, i], 2 * variables[centre, j], *closing])))
    return triples <= needed <= triples | conflicts


def _partitioning(model: Model, ends: IntMatrix, is_negated: Marks, rows: Constraints) -> Partitioning | None:
    count, scope = int(ends.max()) + 1, scopes(rows, len(ends)).astype(np.int64)
    lengths, touches = np.diff(scope.indptr), scope @ (ends[:, :, None] == np.arange(count)).sum(axis=1)
    if not lengths.all() or (touches.max(axis=1, initial=0) < lengths).any():
        return None
    stated, centres, (owners, firsts, seconds, weights) = rows, touches.argmax(axis=1), rows.terms
    partners = (ends[variables].sum(axis=1) - centres[owners] for variables in (firsts, seconds))
    rows = rows._replace(terms=Products(owners, next(partners), next(partners), weights))

    is_apart = np.triu(np.ones((count, count), bool), 1)
    is_apart[ends[:, 0], ends[:, 1]] = False
    lows, highs = np.nonzero(is_apart)  # One row for each element keeps it from all those.
    apart = Constraints(
        Products(lows, highs, highs, np.ones_like(lows)), np.full(count, -UNBOUNDED), np.zeros(count, int)
    )
    is_kept = np.append(lengths != 2, is_apart.any(axis=1))
    is_kept[: len(lengths)] |= ~_follows_from(is_apart, rows)
    rows, guards = subset(joined([rows, apart]), is_kept), 1 << np.append(centres, np.arange(count))[is_kept]
    if len(guards) > tuning.MOST_ROWS:
        return None

    zeros = np.where(is_negated, -1, 1).astype(np.int8)
    terms, costs = terms_of(model.graph, len(ends), zeros), np.zeros((count, count), np.int64)
    costs[ends[:, 0], ends[:, 1]] = 2 * terms.linear[:-1]

    def spins(patterns: list[tuple[int, Ints]]) -> Spins:
        labels = np.empty(count, np.int64)
        for label, (_, members) in enumerate(patterns):
            labels[members] = label
        return np.asarray(zeros * np.append(1 - 2 * (labels[ends[:, 0]] == labels[ends[:, 1]]), 1), np.int8)

    def witness(bound: int, prices: Floats, work: float) -> Witness:
        used = is_kept[: len(lengths)]
        fields = bound, ends, *fields_of_rows(subset(stated, used)), centres[used], prices
        return aside(negating(zeros), Witness("clusters", lambda: fields, work=work))

    cluster = new_bin(costs, rows.terms, rows.upper, guards, 1 << np.arange(count), 0)
    return Partitioning([cluster], count, model.constant + terms.constant, spins, witness)


def _follows_from(is_apart: np.ndarray, rows: Constraints) -> Marks:
    """Mark the conflicts between two elements that are never together anyway."""
    is_conflict, literals = _barred(rows, 2)
    is_conflict[is_conflict] = ~(literals & 1).any(axis=1) & is_apart[literals[:, 0] >> 1, literals[:, 1] >> 1]
    return is_conflict
