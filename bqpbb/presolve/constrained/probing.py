"""Variables that have one value in every feasible point or in some optimum, and variables that follow others."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Ints, Marks, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import is_raised
from bqpbb.presolve import tuning
from bqpbb.presolve.constrained.propagation import (
    SET,
    WORK,
    Propagator,
    assume,
    new_propagator,
    propagate_from,
    retract,
    settle,
)
from bqpbb.problem.constraints import Constraints
from bqpbb.representations.terms import Terms
from bqpbb.representations.witnesses import Witness, reducing


class Probed(NamedTuple):
    is_feasible: bool
    values: Spins  # It is 0 for a free variable.
    leaders: Ints  # This is the literal that each variable equals, which may be its own.
    witnesses: tuple[Witness, ...]


def probed(constraints: Constraints, size: int, terms: Terms | None, stop: Flag) -> Probed:
    """Without the objective's terms, it keeps every feasible point."""
    state, leaders, is_useful = new_propagator(constraints, size), 2 * np.arange(size), np.zeros(size, bool)
    work = tuning.PROBING_WORK + tuning.PROBING_PASSES * len(constraints.terms.weights)
    harmless = _harmless_values(state, terms) if terms else np.zeros(size, np.int8)
    is_feasible = propagate_from(state, harmless)
    is_feasible = is_feasible and _probe(
        state, work, np.full(size, -1), np.empty(size, np.int64), leaders, is_useful, stop
    )
    literals = (2 * np.arange(size) + (harmless < 0))[harmless != 0]
    witnesses = reducing("harmless", literals), reducing("probing", np.flatnonzero(is_useful))
    return Probed(is_feasible, state.values, leaders, witnesses)


def _harmless_values(state: Propagator, terms: Terms) -> Spins:
    """Return the values that make no row harder to satisfy, and never cost more than the other value."""
    is_minded = np.diff(state.watch_starts).reshape(-1, 2) > 0
    if is_minded.all():
        return np.zeros(len(is_minded), np.int8)
    spread, middle = abs(terms.pairs).sum(axis=1)[:-1] // 2, (terms.linear + terms.pairs.sum(axis=1) // 2)[:-1]
    return np.select([~is_minded[:, 1] & (middle >= spread), ~is_minded[:, 0] & (middle <= -spread)], [1, -1]).astype(
        np.int8
    )


@kernel
def _probe(
    state: Propagator, most_work: int, marks: Ints, common: Ints, leaders: Ints, is_useful: Marks, stop: Flag
) -> bool:
    """Try both values of each variable. What follows from both holds, and what follows in opposite ways is tied."""
    for variable in range(len(leaders)):
        if state.tally[WORK] > most_work or is_raised(stop):
            break
        if state.values[variable] or leaders[variable] != 2 * variable:
            continue
        kept, count, failure = state.tally[SET], 0, -1
        for literal in range(2 * variable, 2 * variable + 2):
            assume(state, literal)
            failure = failure if settle(state) else literal
            for implied in state.trail[kept + 1 : state.tally[SET] if failure < 0 else 0]:
                mark = 2 * variable + (implied & 1)
                if not literal & 1:
                    marks[implied >> 1] = mark
                elif marks[implied >> 1] == mark:
                    common[count] = implied
                    count += 1
                elif marks[implied >> 1] == mark ^ 1:
                    leaders[implied >> 1], is_useful[variable] = mark ^ 1, True
            retract(state, kept)
        if failure >= 0:
            common[0], count = failure ^ 1, 1
        is_useful[variable] |= count > 0
        for literal in common[:count]:
            assume(state, literal)
        if not settle(state):
            return False
    return True
