"""A block as a sum of small tables over its free variables. The outputs of gates are functions of those."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, Ints, Spins
from bqpbb.jit.stopping import check
from bqpbb.methods.mini_buckets import tuning
from bqpbb.presolve.constrained.gates import Gate, gates_of, likely_gates
from bqpbb.problem.constraints import Constraints, Products, distinct
from bqpbb.problem.spins.graph import Graph, edges_of, order
from bqpbb.representations.rows import subset
from bqpbb.treewidth.greedy import greedy_order

# A scope has rising places in the order of elimination. The first is the lowest bit of an index.
Scope = tuple[int, ...]

_NO_ROWS = Constraints(Products._make(np.zeros((4, 0), np.int64)), np.zeros(0, np.int64), np.zeros(0, np.int64))


class Factor(NamedTuple):
    scope: Scope
    table: Ints  # It is never negative.


class Factors(NamedTuple):
    """Up to the ceiling, a feasible point's energy is the constant plus an entry of each table."""

    constant: int
    tables: list[Factor]
    long_rows: Constraints  # They are linear, and name places.
    variables: Ints  # This is the variable at each place.
    gates: list[Gate]

    def spins(self, values: Ints) -> Spins:
        y = [0] * (len(self.variables) + len(self.gates) + 1)
        for variable, value in zip(self.variables.tolist(), values.tolist(), strict=True):
            y[variable] = value
        for _, output, (first, second), truth in self.gates:
            y[output] = truth[y[first] + 2 * y[second]]
        return np.asarray(1 - 2 * np.array(y, np.int8))


def factors_of(graph: Graph, constraints: Constraints | None, ceiling: int, stop: Flag) -> Factors | None:
    """Return the factors, or None if the block is too wide or has a long quadratic row.

    The graph's last vertex is the anchor.
    """
    rows, anchor = constraints or _NO_ROWS, order(graph) - 1
    owners, firsts, seconds, _ = rows.terms
    holders, members = np.divmod(distinct(np.tile(owners, 2) * order(graph) + np.append(firsts, seconds)), order(graph))
    lengths = np.bincount(holders, minlength=len(rows.lower))
    is_long = lengths > tuning.MOST_ROW_VARIABLES
    if (is_long[owners] & (firsts != seconds)).any():
        return None
    is_barred = np.zeros(order(graph), bool)  # These stay free, or else the tables of other rows would grow too large.
    is_barred[members[(lengths[holders] > 2) & ~np.isin(holders, likely_gates(rows))]] = True
    gates, supports = _short_gates(gates_of(rows, is_barred, np.diff(graph.starts)), anchor)
    is_tabled = ~is_long
    is_tabled[[gate.row for gate in gates]] = False
    check(stop)

    tails, heads, weights = (column.tolist() for column in edges_of(graph))
    of_edges = [supports[tail] | supports[head] for tail, head in zip(tails, heads, strict=True)]
    starts = np.searchsorted(holders, np.arange(len(lengths) + 1))
    of_rows = {
        row: frozenset[int]().union(*(supports[member] for member in members[starts[row] : starts[row + 1]].tolist()))
        for row in np.flatnonzero(is_tabled).tolist()
    }
    free = np.setdiff1d(np.arange(anchor), [gate.output for gate in gates])
    if (variables := _elimination_order({*of_edges, *of_rows.values()}, free, order(graph))) is None:
        return None
    places = np.zeros(order(graph), np.int64)
    places[variables] = np.arange(len(variables))
    values = _Values(places.tolist(), supports, gates)
    sums, banned = dict[Scope, Ints](), dict[Scope, Any]()
    for tail, head, weight, support in zip(tails, heads, weights, of_edges, strict=True):
        check(stop)
        scope = values.scope(support)
        sums[scope] = sums.get(scope, 0) + weight * (1 - 2 * (values.at(tail, scope) ^ values.at(head, scope)))
    constant = sum(int(table.min()) for table in sums.values())
    cap, spans = max(ceiling - constant, 1), np.searchsorted(owners, np.arange(len(lengths) + 1))
    for row, support in of_rows.items():
        check(stop)
        scope, terms = (
            values.scope(support),
            (column[spans[row] : spans[row + 1]].tolist() for column in rows.terms[1:]),
        )
        activity = sum(
            weight * (values.at(u, scope) & values.at(v, scope)) for u, v, weight in zip(*terms, strict=True)
        )
        banned[scope] = banned.get(scope, False) | (activity < rows.lower[row]) | (activity > rows.upper[row])
    tables = [Factor(scope, np.minimum(table - table.min(), cap).ravel()) for scope, table in sums.items()]
    tables += [Factor(scope, cap * np.ravel(table)) for scope, table in banned.items()]
    long_rows = subset(rows, is_long)
    over_places = long_rows.terms._replace(
        firsts=places[long_rows.terms.firsts], seconds=places[long_rows.terms.seconds]
    )
    kept = [factor for factor in tables if factor.scope and factor.table.any()]
    return Factors(constant, kept, long_rows._replace(terms=over_places), variables, gates)


def _short_gates(gates: list[Gate], anchor: int) -> tuple[list[Gate], list[frozenset[int]]]:
    """Return the gates with few inputs, and the free variables on which each vertex depends."""
    kept, supports = [], [frozenset([variable]) for variable in range(anchor)] + [frozenset[int]()]
    for gate in gates:
        if len(support := supports[gate.inputs[0]] | supports[gate.inputs[1]]) <= tuning.MOST_SUPPORT:
            supports[gate.output] = support
            kept.append(gate)
    return kept, supports


def _elimination_order(supports: set[frozenset[int]], free: Ints, size: int) -> Ints | None:
    lengths = [len(support) for support in supports]
    if not len(free) or max(lengths, default=0) > tuning.MOST_SCOPE:
        return None
    members = np.array([variable for support in supports for variable in support], np.int64)
    incidence = sparse.csr_array((np.ones(len(members)), members, np.cumsum([0, *lengths])), (len(lengths), size))
    links = sparse.triu(incidence.T @ incidence, 1)
    links = sparse.csr_array(links + links.T)
    graph = Graph(links.indptr.astype(np.int64), links.indices.astype(np.int32), np.ones(links.nnz, np.int64))
    return greedy_order(graph, free, min(tuning.MOST_WIDTH, len(free)), by_fill=True)


class _Values:
    """Each vertex as a function of the free variables, in an array with an axis for each, from the last."""

    def __init__(self, places: list[int], supports: list[frozenset[int]], gates: list[Gate]) -> None:
        self._places = places
        self._scopes = [self.scope(support) for support in supports]
        self._tables = [np.arange(2)] * (len(supports) - 1) + [np.zeros((), np.int64)]
        for _, output, (first, second), truth in gates:
            scope = self._scopes[output]
            self._tables[output] = np.array(truth)[self.at(first, scope) + 2 * self.at(second, scope)]

    def scope(self, support: Iterable[int]) -> Scope:
        return tuple(sorted(self._places[variable] for variable in support))

    def at(self, vertex: int, scope: Scope) -> Ints:
        support = self._scopes[vertex]
        return self._tables[vertex].reshape([2 if place in support else 1 for place in reversed(scope)])
