"""A model as a network of choices: each group takes one of its values, and tables give what pairs of values cost."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.jit.kernel import inlined
from bqpbb.problem.constraints import sum_by
from bqpbb.problem.spins.graph import Graph, first_arc_to
from bqpbb.representations import tuning
from bqpbb.representations.groups import Grouped
from bqpbb.representations.labelling import numbering_of
from bqpbb.representations.rows import is_linear, one_sided
from bqpbb.representations.terms import Sparse, from_sparse


class Network(NamedTuple):
    """Costs are in energy. The other rows are resources: the chosen values' uses must stay within the capacities."""

    starts: Ints  # Each group's values begin here.
    groups: Ints  # This is the group of each value.
    variables: Ints  # Each value sets this variable to 1, or none if it is -1.
    costs: Ints
    links: Graph  # It joins groups, in rising order. The "weight" of an arc is where its table begins.
    tables: Ints  # Each has a row for every value of the arc's own group.
    uses: Graph  # It leads from values to resources, with positive weights.
    users: Graph  # It leads from resources to values.
    capacities: Ints
    constant: int
    zeros: Spins  # This is the model's point at which no variable is 1.

    def spins(self, values: Ints) -> Spins:
        spins, variables = self.zeros.copy(), self.variables[values]
        spins[variables[variables >= 0]] *= -1
        return spins


def network_of(model: Grouped) -> Network | None:
    """Return none unless most variables are in groups, the other rows are linear, and the tables are of a bearable
    size.
    """
    size, is_alone = len(model.groups), model.groups < 0
    if not size or is_alone.mean() > tuning.MOST_UNGROUPED or not is_linear(model.others).all():
        return None
    starts, groups, variables, values = numbering_of(model)
    tabled, resources = (
        _tables(model.terms.pairs.tocoo(), values, groups, starts),
        _resources(model, values, groups, starts),
    )
    if not tabled or not resources:
        return None
    (users, capacities), costs = resources, 2 * model.terms.linear[variables]  # The anchor's cost is 0.
    uses = from_sparse(sparse.csr_array(users.T))
    return Network(
        starts,
        groups,
        variables,
        costs,
        *tabled,
        uses,
        from_sparse(users),
        capacities,
        model.terms.constant,
        model.zeros,
    )


@inlined
def arc_between(network: Network, group: int, other: int) -> int:
    """Return the arc from one group to the other, or -1."""
    arc = first_arc_to(network.links, group, other)
    return arc if arc < network.links.starts[group + 1] and network.links.neighbours[arc] == other else -1


@inlined
def row_of(network: Network, arc: int, value: int) -> int:
    """Where the value's row of the arc's table begins, less the first value of the other group."""
    other = network.links.neighbours[arc]
    place, width = value - network.starts[network.groups[value]], network.starts[other + 1] - network.starts[other]
    return int(network.links.weights[arc] + place * width - network.starts[other])


def _tables(pairs: Sparse, values: Ints, groups: Ints, starts: Ints) -> tuple[Graph, Ints] | None:
    tails, heads, count, sizes = values[pairs.row], values[pairs.col], len(starts) - 1, np.diff(starts)
    is_between = groups[tails] != groups[heads]
    tails, heads = tails[is_between], heads[is_between]
    keys, arcs = np.unique(groups[tails] * count + groups[heads], return_inverse=True)
    ends = np.append(0, np.cumsum(sizes[keys // count] * sizes[keys % count]))
    if ends[-1] > tuning.MOST_TABLE_ENTRIES:
        return None
    tables = np.zeros(ends[-1], np.int64)
    places = (tails - starts[groups[tails]]) * sizes[groups[heads]] + heads - starts[groups[heads]]
    tables[ends[arcs] + places] = 2 * pairs.data[is_between]
    return Graph(
        np.searchsorted(keys // count, np.arange(count + 1)), (keys % count).astype(np.int32), ends[:-1]
    ), tables


def _resources(model: Grouped, values: Ints, groups: Ints, starts: Ints) -> tuple[Sparse, Ints] | None:
    """A group with a negative weight in a row gives its least weight to the capacity."""
    (owners, firsts, _, weights), _, upper = one_sided(model.others)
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
    return users, upper + sum_by(keys // count, raises, len(upper))
