"""What the checker of a certificate needs to search a network or an assignment again."""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.methods.cost_function_network import dive as dives
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.ascent import BOUND
from bqpbb.methods.cost_function_network.assignment.node import square_table
from bqpbb.methods.cost_function_network.clusters import cluster_values
from bqpbb.methods.cost_function_network.network import Posed
from bqpbb.methods.cost_function_network.node import shared_of
from bqpbb.methods.cost_function_network.reduction import remainder_of
from bqpbb.presolve.constrained.gates import Gate
from bqpbb.problem.constraints import Constraints
from bqpbb.representations.rows import one_sided, subset
from bqpbb.representations.witnesses import Witness, fields_of_rows, negating
from bqpbb.search.block import Block
from bqpbb.search.context import symmetry_witnesses
from bqpbb.search.subsolver import Replay


def replay(block: Block, bound: int, work: float) -> Replay:
    model, first = block.grouped, negating(block.grouped.zeros)
    if (table := block.derived(square_table)) is not None:
        images: Any = 2 * block.symmetry.elements[:, : table.size + 1].astype(np.int64) if block.symmetry else []
        return Replay([first, Witness("assignment", lambda: [bound, table.ravel(), images], work=work)])
    shared = block.derived(shared_of)
    assert shared
    posed = shared.posed
    values = _in_order(posed, posed.limit(bound - 1))
    groups, members = posed.network.groups[values], posed.variables[values]
    owners = np.cumsum(np.diff(groups, prepend=groups[0]) != 0)
    is_exact = np.bincount(owners, members < 0) == 0
    lengths = np.bincount(owners[members >= 0])
    return Replay(
        [
            *symmetry_witnesses(block),
            first,
            of_network(lengths, members[members >= 0], is_exact, posed.gates, model.others, bound, work),
        ]
    )


def of_network(
    lengths: Ints, members: Ints, is_exact: Marks, gates: list[Gate], rows: Constraints, bound: int, work: float
) -> Witness:
    """The groups have so many members each, and stand in a good order of elimination."""

    def fields() -> list[Any]:
        table = [(gate.output, *gate.inputs, np.dot(gate.truth, (1, 2, 4, 8))) for gate in gates]
        others = one_sided(subset(rows, ~np.isin(np.arange(len(rows.lower)), [gate.row for gate in gates])))
        return [bound, lengths, members, is_exact, np.array(table, np.int64).ravel(), *fields_of_rows(others)]

    return Witness("network", fields, work=work + tuning.REPLAYED_TERM_WORK * len(rows.terms.weights))


def _in_order(posed: Posed, limit: int) -> Ints:
    """Return the values group by group, for an elimination after the root's ascent, with like ones side by side."""
    network, dive = posed.network, dives.new_dive(posed.network)
    is_live, state = np.ones(len(network.groups), bool), dive.states[0].copy()
    cluster_values(network, max(limit - int(state[BOUND]), 1), dive.ranked, dive.heights)
    dives.begin(network, dive, is_live, state, None)
    if dives.advance(network, dive, limit, tuning.PACE, 1 << 62, True) == dives.ASCENDED:
        ((is_live, state, _),) = dives.open_parts(network, dive)
    ranks = np.full(len(network.starts) - 1, len(network.starts))
    if remainder := remainder_of(network, is_live, state, tuning.MOST_WIDTH):
        ranks[remainder.groups] = np.arange(len(remainder.groups))
    return np.asarray(dive.ranked[np.argsort(ranks[network.groups], kind="stable")])
