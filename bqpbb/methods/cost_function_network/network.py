"""A model as a cost function network. Each group takes one of its values, and tables give what combinations cost."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Marks, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.tables import (
    BARRED,
    MOST_MASS,
    Tables,
    empty_tables,
    merged_tables,
    table_sizes,
)
from bqpbb.methods.cost_function_network.tabulation import Functions, add_terms, bar_rows, functions_of, scopes_of
from bqpbb.presolve.constrained.gates import Gate, gates_of, likely_gates
from bqpbb.problem.constraints import Constraints, sum_by
from bqpbb.problem.spins.graph import Graph, arcs
from bqpbb.representations.groups import Grouped
from bqpbb.representations.labelling import Numbering, numbering_of
from bqpbb.representations.rows import is_linear, one_sided, row_starts, subset
from bqpbb.representations.terms import Sparse, from_sparse


class Network(NamedTuple):
    """The long constraints are resources: the uses of the chosen values must stay within the capacities."""

    starts: Ints  # Each group's values begin here.
    groups: Ints  # This is the group of each value.
    costs: Ints
    tables: Tables
    uses: Graph  # It leads from values to resources, with positive weights.
    users: Graph  # It leads from resources to values.
    capacities: Ints


class Posed(NamedTuple):
    """A feasible point's energy is at least the constant plus the unit times its cost in the network."""

    network: Network
    constant: int
    unit: Fraction
    variables: Ints  # Each value sets this variable to 1, or none if it is -1.
    gates: list[Gate]
    zeros: Spins  # This is the model's point at which no variable is 1.

    def spins(self, values: Ints) -> Spins:
        y = np.zeros(len(self.zeros), np.int8)
        y[self.variables[values]], y[-1] = 1, 0
        if self.gates:
            bits = y.tolist()
            for _, output, (first, second), truth in self.gates:
                bits[output] = truth[bits[first] + 2 * bits[second]]
            y = np.array(bits, np.int8)
        return np.asarray(self.zeros * (1 - 2 * y), np.int8)

    def bound(self, cost: int) -> int:
        return self.constant - (-int(cost) * self.unit.numerator // self.unit.denominator)

    def limit(self, highest: int) -> int:
        """Every point of at most this energy costs less than the result."""
        return max(min((highest - self.constant) // self.unit + 1, 2 * MOST_MASS), -2 * MOST_MASS)


def network_of(model: Grouped) -> Posed | None:
    """Return None if a long constraint is quadratic, or if the tables would be too large."""
    gates, rows = _gates(model), model.others
    while True:  # A gate that depends on too many variables leaves its output free, which changes the numbering.
        numbering = _numbering(model, gates)
        functions, fitting = functions_of(numbering, gates)
        if len(fitting) == len(gates):
            break
        gates = fitting
    rows = subset(rows, ~np.isin(np.arange(len(rows.lower)), [gate.row for gate in gates]))
    sizes, pairs = np.diff(numbering.starts), sparse.triu(model.terms.pairs, 1, format="coo")
    outputs = np.array([gate.output for gate in gates], np.int64)
    firsts, seconds = np.append(pairs.row, outputs), np.append(pairs.col, outputs)
    of_terms = scopes_of(functions, np.arange(len(firsts) + 1), firsts, seconds, 2 * functions.supports.shape[1])
    of_rows, is_short = _short_rows(functions, rows, sizes)
    long_rows, rows = subset(rows, ~is_short), subset(rows, is_short)
    if not is_linear(long_rows).all() or (numbering.values[long_rows.terms.firsts] < 0).any():
        return None
    made, resources = empty_tables([of_terms, of_rows[is_short]], sizes), _resources(long_rows, numbering)
    if not made or not resources:
        return None
    (tables, numbers), (users, capacities) = made, resources
    payers, moved, linear = _clause_costs(pairs, model.terms.linear, outputs)
    add_terms(functions, tables, numbers[: len(firsts)], firsts, seconds, np.append(pairs.data, linear[outputs]))
    add_terms(functions, tables, numbers[moved], payers, payers, -pairs.data[moved])
    costs, unit = _in_small_integers(model.terms.linear[numbering.variables], tables)
    bar_rows(functions, tables, numbers[len(firsts) :], rows)
    tables, uses = merged_tables(tables, costs, numbering.starts), from_sparse(sparse.csr_array(users.T))
    network = Network(numbering.starts, numbering.items, costs, tables, uses, from_sparse(users), capacities)
    if len(tables.entries) * np.diff(uses.starts).max(initial=0) <= tuning.MOST_BARRING_STEPS:
        _bar_pairs(network)
    return Posed(network, model.terms.constant, unit, numbering.variables, gates, model.zeros)


def _gates(model: Grouped) -> list[Gate]:
    """A member of a group stays free, and so does a variable of another row, whose table would grow too large."""
    if not len(likely := likely_gates(rows := model.others)):
        return []
    is_other = np.diff(row_starts(rows)) > 2
    is_other[likely] = False
    is_barred, is_term = np.append(model.groups >= 0, True), is_other[rows.terms.owners]
    is_barred[rows.terms.firsts[is_term]] = is_barred[rows.terms.seconds[is_term]] = True
    return gates_of(rows, is_barred, np.diff(model.terms.pairs.indptr))


def _numbering(model: Grouped, gates: list[Gate]) -> Numbering:
    """The output of a gate has no value."""
    free = np.setdiff1d(np.arange(len(model.groups)), [gate.output for gate in gates])
    starts, items, variables, values = numbering_of(model._replace(groups=model.groups[free]))
    of_all = np.full(len(model.groups), -1)
    of_all[free] = values
    return Numbering(starts, items, np.append(free, -1)[variables], of_all)


def _clause_costs(pairs: Sparse, linear: Ints, outputs: Ints) -> tuple[Ints, Ints, Ints]:
    """A clause h(1 - c) comes as a cost of the output h and a reward of hc. In one table they are never negative.

    Return the outputs whose costs cover their rewards, the term of each reward, and the costs that are left.
    """
    is_output = np.zeros(len(linear), bool)
    is_output[outputs] = True
    payers = np.where(is_output[pairs.col], pairs.col, pairs.row).astype(np.int64)
    rewards = np.minimum(pairs.data, 0) * is_output[payers]
    left = linear + sum_by(payers, rewards, len(linear))
    moved = np.flatnonzero((rewards < 0) & (left >= 0)[payers])
    return payers[moved], moved, np.where(left >= 0, left, linear)


def _short_rows(functions: Functions, rows: Constraints, sizes: Ints) -> tuple[np.ndarray, Marks]:
    """Return the scope of each row, and mark those that become tables, the smallest first."""
    starts = row_starts(rows)
    scopes = scopes_of(functions, starts, rows.terms.firsts, rows.terms.seconds, tuning.MOST_ROW_GROUPS + 1)
    entries = table_sizes(scopes, sizes)
    is_short = (scopes[:, -1] < 0) & (entries <= tuning.MOST_ROW_ENTRIES)
    ranked = np.argsort(entries, kind="stable")
    is_short[ranked[np.cumsum((entries * is_short)[ranked]) > tuning.MOST_BARRING_STEPS]] = False
    return scopes, is_short


def _in_small_integers(costs: Ints, tables: Tables) -> tuple[Ints, Fraction]:
    """Scale these half energies, the tables in place. Also return the energy that one unit then stands for.

    They are rounded down, which keeps every bound valid.
    """
    largest = np.maximum.reduceat(np.abs(tables.entries), tables.offsets[:-1]) if len(tables.entries) else costs[:0]
    mass = np.abs(costs).sum(dtype=float) + largest.sum(dtype=float)
    bits = max(int(np.frexp(mass / MOST_MASS)[1]), -tuning.MOST_FRACTION_BITS)
    costs, tables.entries[:] = (array >> bits if bits > 0 else array << -bits for array in (costs, tables.entries))
    return costs, 2 * Fraction(2) ** bits


def _resources(rows: Constraints, numbering: Numbering) -> tuple[Sparse, Ints] | None:
    """A group with a negative weight in a row gives its least weight to the capacity."""
    (owners, firsts, _, weights), _, upper = one_sided(rows)
    starts, groups, _, values = numbering
    count, is_negative = len(starts) - 1, weights < 0
    keys, places = np.unique((owners * count + groups[values[firsts]])[is_negative], return_inverse=True)
    if np.diff(starts)[keys % count].sum() > tuning.MOST_TABLE_ENTRIES:
        return None
    raises = np.zeros(len(keys), np.int64)
    np.maximum.at(raises, places, -weights[is_negative])
    members = sparse.csr_array((np.ones_like(groups), np.arange(len(groups)), starts))
    users = sparse.csr_array((weights, (owners, values[firsts])), (len(upper), len(groups)))
    users = users + sparse.csr_array((raises, (keys // count, keys % count)), (len(upper), count)) @ members
    users.eliminate_zeros()
    capacities = upper + sum_by(keys // count, raises, len(upper))
    return None if (capacities < 0).any() else (users, capacities)


@kernel
def _bar_pairs(network: Network) -> None:
    """Two values that exceed a capacity together are barred in their table, if they have one."""
    tables, uses, starts = network.tables, network.uses, network.starts
    for table in range(len(tables.offsets) - 1):
        if tables.starts[table + 1] - tables.starts[table] != 2:
            continue
        group, other, entry = tables.scopes[tables.starts[table]], tables.scopes[tables.starts[table] + 1], 0
        for value in range(starts[group], starts[group + 1]):
            for partner in range(starts[other], starts[other + 1]):
                theirs = uses.starts[partner]
                for use in arcs(uses, value):
                    while theirs < uses.starts[partner + 1] and uses.neighbours[theirs] < uses.neighbours[use]:
                        theirs += 1
                    is_shared = theirs < uses.starts[partner + 1] and uses.neighbours[theirs] == uses.neighbours[use]
                    if (
                        is_shared
                        and uses.weights[use] + uses.weights[theirs] > network.capacities[uses.neighbours[use]]
                    ):
                        tables.entries[tables.offsets[table] + entry] = BARRED
                entry += 1
