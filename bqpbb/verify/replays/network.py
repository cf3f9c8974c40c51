"""A problem as a cost function network: each feasible point gives one value of each group, at no more cost.

A group has a value for each member, and one for none unless it is exact. Every other bit is the output of a gate, which
the checker shows to follow from the problem's rows, as it does the groups and the rows that the fields state. Terms and
short rows become tables, and long linear rows become capacities. Other rows are left out.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints
from bqpbb.verify.core.implication import require_implied
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, over_spins, rows_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.replays.groups import Costs, limit_of, require_groups, shifted, upper_limits
from bqpbb.verify.replays.network_search import least_cost
from bqpbb.verify.replays.tables import Table

_MOST_ROW_ENTRIES, _MOST_ENTRIES, _MOST_TABLE = 4096, 20_000_000, 1 << 22
_TOO_LARGE = "the tables are too large"


def searched(node: Node, fields: Fields) -> Inference:
    """The groups stand in the order in which they would be eliminated."""
    costs, network = Costs(node, fields.number()), _Network(node, fields)
    network.add_terms(costs.terms)
    users, capacities = network.add_rows(upper_limits(node, fields.rows(node.model.size)[0], fields))
    least, merged = network.merged()
    if (gap := costs.gap(least)) <= 0 or (capacities < 0).any():
        return Inference(bound=costs.bound(least, 0, 0, 0))
    bits = min(57 - (gap * (len(merged) + 1)).bit_length(), 16)  # All tables together then stay within 2**60.
    limit, cap = limit_of(gap, bits), min(8 * gap, 2**62)
    tables = [(own, shifted(np.where(is_barred, cap, table.clip(0, cap)), bits)) for own, table, is_barred in merged]
    rise = least_cost(tables, network.sizes, users, capacities, limit, fields)
    return Inference(bound=costs.bound(least, rise, limit, bits))


class _Network:
    def __init__(self, node: Node, fields: Fields) -> None:
        anchor, (owners, count) = node.model.size - 1, fields.owners()
        members, is_exact = fields.integers(anchor), fields.marks(count)
        require_groups(node, fields, owners, members, is_exact)
        self.sizes: list[int] = (np.bincount(owners, minlength=count) + ~is_exact).tolist()
        require(min(self.sizes) > 0)
        self._starts, self._anchor, self._entries = np.cumsum([0, *self.sizes]), anchor, 0
        self._groups, self._places = np.full((2, anchor + 1), -1)
        self._groups[members], self._places[members] = owners, np.arange(len(owners)) - np.searchsorted(owners, owners)
        self._truths: dict[int, Table] = {anchor: ((), np.ones((), bool))}
        for bit, group, place in zip(members.tolist(), owners.tolist(), self._places[members].tolist(), strict=True):
            self._truths[bit] = (group,), np.arange(self.sizes[group]) == place
        self._add_gates(node, fields)
        self._tables: dict[tuple[int, ...], tuple[Any, Any]] = {}  # Each has its costs, and marks its barred entries.
        for bit in np.flatnonzero(node.ties[:-1] >> 1 == anchor).tolist():
            scope, truth = self._truths[bit]
            self._table(scope)[1][truth != node.ties[bit] & 1] = True

    def _add_gates(self, node: Node, fields: Fields) -> None:
        """Each has its output, its inputs a and b, and the output at a + 2b as the four bits of a number."""
        gates = fields.integers(max(self._anchor, 16)).reshape(-1, 4)
        truths, each = gates[:, 3:] >> np.arange(4) & 1, np.arange(len(gates))
        for (output, first, second, _), truth in zip(gates.tolist(), truths, strict=True):
            require(output not in self._truths and output < self._anchor)
            scope, (a, b) = self._spread([first, second], _MOST_ROW_ENTRIES * 16)
            self._truths[output] = scope, truth[a + 2 * b] > 0
        require(len(self._truths) == self._anchor + 1, "a vertex is in no group")
        terms = over_spins(each, 2 * gates[:, 0], 2 * gates[:, 0], -1, self._anchor)
        for case in range(4):
            literals = 2 * gates[:, 1] + (case & 1 == 0), 2 * gates[:, 2] + (case & 2 == 0)
            terms += over_spins(each, *literals, truths[:, case], self._anchor)
        require_implied(node.model.rows, node.ties, rows_of(terms, 0 * each, 0 * each).clipped(), fields.spend)

    def _spread(self, bits: list[int], most: int) -> tuple[tuple[int, ...], list[Any]]:
        """Return the groups that these bits depend on, and the truth of each bit along their axes."""
        truths = [self._truths[bit] for bit in bits]
        scope = tuple(sorted({group for own, _ in truths for group in own}))
        require(math.prod(self.sizes[group] for group in scope) <= most and len(scope) <= 30, _TOO_LARGE)
        return scope, [self._along(scope, *truth) for truth in truths]

    def _along(self, scope: tuple[int, ...], own: tuple[int, ...], table: Any) -> Any:
        return table.reshape([self.sizes[group] if group in own else 1 for group in scope])

    def _table(self, scope: tuple[int, ...]) -> tuple[Any, Any]:
        if scope not in self._tables:
            self._entries += math.prod(shape := [self.sizes[group] for group in scope])
            require(self._entries <= _MOST_ENTRIES, _TOO_LARGE)
            self._tables[scope] = np.zeros(shape, np.int64), np.zeros(shape, bool)
        return self._tables[scope]

    def add_terms(self, terms: Rows) -> None:
        """Products of the members of two groups are many, so those of one table are added at once."""
        ends = np.array([terms.tails, terms.heads])
        ends = np.take_along_axis(ends, np.argsort(self._groups[ends], axis=0), axis=0)
        is_plain = (self._groups[ends[0]] >= 0) & (self._groups[ends[0]] != self._groups[ends[1]])
        keys = self._groups[ends[0]] * len(self.sizes) + self._groups[ends[1]]
        ranked = np.flatnonzero(is_plain)[np.argsort(keys[is_plain], kind="stable")]
        for part in np.split(ranked, np.flatnonzero(np.diff(keys[ranked], prepend=-1)))[1:]:
            table = self._table(tuple(self._groups[ends[:, part[0]]].tolist()))[0]
            table[*self._places[ends[:, part]]] += terms.weights[part]
        for bits, weight in zip(ends.T[~is_plain].tolist(), terms.weights[~is_plain].tolist(), strict=True):
            scope, (first, second) = self._spread(bits, _MOST_TABLE)
            self._table(scope)[0][first & second] += weight

    def add_rows(self, rows: Rows) -> tuple[Any, Ints]:
        """Return what each value uses of each capacity, which is never negative, and the capacities."""
        starts, is_long = rows.starts.tolist(), np.zeros(len(rows.upper), bool)
        tails, heads, weights = (column.tolist() for column in rows[1:4])
        for row, (first, end) in enumerate(zip(starts, starts[1:], strict=False)):
            bits = [*tails[first:end], *heads[first:end]]
            groups = {group for bit in bits for group in self._truths[bit][0]}
            is_long[row] = len(groups) > 12 or math.prod(self.sizes[group] for group in groups) > _MOST_ROW_ENTRIES
            if not is_long[row]:
                scope, truths = self._spread(bits, _MOST_ROW_ENTRIES)
                parts = zip(weights[first:end], truths, truths[end - first :], strict=False)
                self._table(scope)[1][...] |= sum(weight * (a & b) for weight, a, b in parts) > rows.upper[row]
        rows = rows.only(is_long & (rows.sums((rows.heads < self._anchor) | (self._groups[rows.tails] < 0)) == 0))
        groups, shape = self._groups[rows.tails], (len(rows.upper), len(self.sizes))
        keys, places = np.unique(rows.owners * shape[1] + groups, return_inverse=True)
        np.maximum.at(raises := np.zeros(len(keys), np.int64), places, -rows.weights)
        require(np.diff(self._starts)[keys[raises > 0] % shape[1]].sum() <= _MOST_ENTRIES, _TOO_LARGE)
        lifts = sparse.csr_array((raises[raises > 0], np.divmod(keys[raises > 0], shape[1])), shape)
        values = sparse.csr_array((np.ones(self._starts[-1], np.int64), np.arange(self._starts[-1]), self._starts))
        uses = (rows.weights, (rows.owners, self._starts[groups] + self._places[rows.tails]))
        users = sparse.csr_array(uses, (shape[0], self._starts[-1])) + lifts @ values
        capacities = rows.upper + lifts.sum(axis=1)
        heavy = users.copy()
        heavy.data = 1 * (2 * users.data > np.repeat(capacities, np.diff(users.indptr)))
        if (
            np.diff(users.indptr) @ np.diff(users.indptr).astype(float) <= _MOST_ENTRIES
            and self._starts[-1] ** 2 <= 10**8
        ):
            clashes, starts = (heavy.T @ heavy).astype(bool).toarray(), self._starts
            for (g, h), (_, is_barred) in (item for item in self._tables.items() if len(item[0]) == 2):
                is_barred |= clashes[starts[g] : starts[g + 1], starts[h] : starts[h + 1]]
        return users, capacities

    def merged(self) -> tuple[int, list[tuple[tuple[int, ...], Any, Any]]]:
        """Add each table to one that has all its groups, if any has. Returns their least sum, and the rest of each."""
        kept, having = dict[tuple[int, ...], tuple[Any, Any]](), defaultdict[int, set[tuple[int, ...]]](set)
        for scope in sorted(self._tables, key=len, reverse=True):
            wider = min(set.intersection(*(having[group] for group in scope)), default=None) if len(scope) > 1 else None
            if wider:
                kept[wider][0][...] += self._along(wider, scope, self._tables[scope][0])
                kept[wider][1][...] |= self._along(wider, scope, self._tables[scope][1])
            else:
                kept[scope] = self._tables[scope]
                for group in scope:
                    having[group].add(scope)
        leasts = [int(table.min()) for table, _ in kept.values()]
        return sum(leasts), [
            (own, table - least, marks) for (own, (table, marks)), least in zip(kept.items(), leasts, strict=True)
        ]
