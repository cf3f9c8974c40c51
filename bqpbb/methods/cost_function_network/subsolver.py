"""Which blocks are searched by their groups, the nodes of that search, and its integers."""

from fractions import Fraction
from math import ceil
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.jit.kernel import kernel
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.ascent import BARRED, BOUND, MOST_MASS, WORK
from bqpbb.methods.cost_function_network.dive import (
    EXHAUSTED,
    FOUND,
    TOO_DEEP,
    Dive,
    advance,
    begin,
    new_dive,
    open_parts,
)
from bqpbb.problem.spins.graph import arcs, energy
from bqpbb.representations.network import Network, arc_between, row_of
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, fingerprint_of, fits
from bqpbb.search.subsolver import NO_MODEL, PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not block.model:
        return NO_MODEL
    is_small, setup = block.size <= tuning.WAITED_MOST_VARIABLES, tuning.SETUP_WORK * block.term_count
    return Estimate(delay=tuning.WAIT if is_small else -tuning.HEAD_START, setup=setup, shares=tuning.SHARES)


class _Scaled(NamedTuple):
    network: Network
    unit: Fraction  # This is the energy that one of its costs stands for.
    step: int  # All costs of the block's own network are multiples of this.
    fingerprint: np.ndarray


def _scaled(block: Block) -> _Scaled | None:
    if not (network := block.network) or (network.capacities < 0).any():
        return None
    step = max(int(np.gcd.reduce(np.append(network.costs, network.tables))), 1)
    network, unit = _in_small_integers(network)
    fingerprint = fingerprint_of(network.variables, network.costs, network.tables, network.capacities, *network.uses)
    return _Scaled(network, unit, step, fingerprint)


def _dives(context: Context) -> dict[Block, tuple[Dive, Ints]]:
    """Each block has the arrays of its search, and the state before any ascent."""
    return {}


class NetworkNode(Node):
    """Its state marks the values that are live. It searches for a while, and leaves its stack to its children.

    Its warm start has the messages of the ascent, and the conflict weights by which the search chooses a group.
    """

    subsolver, kind = "cost_function_network", "network"

    def explore(self, context: Context) -> Children:
        block, model, scaled = self.block, self.block.model, self.block.derived(_scaled)
        if not model or not scaled:
            return context.give_up(self, "too few variables lie in one-hot groups, or a constraint is quadratic")
        if self.state and not fits(self.state, scaled.fingerprint):
            return context.give_up(self, "its nodes were made for other groups")
        network, unit, step, _ = scaled
        dive, ceiling, work = self._dive(network, context), context.cutoff, 0.0
        while work < tuning.NODE_WORK:
            ceiling = min(ceiling, context.cutoff)
            highest = (ceiling - 1 - network.constant) // step * step  # This is the highest cost of any interest.
            limit = max(min(highest // unit + 1, 2 * MOST_MASS), -2 * MOST_MASS)
            outcome = advance(network, dive, limit, tuning.PACE, int(tuning.SLICE_WORK / tuning.STEP_WORK))
            if outcome == FOUND:
                context.offer_of_model(spins := network.spins(dive.found))
                if not context.steps.listing:
                    ceiling = min(ceiling, model.constant + energy(model.graph, spins))
            elif outcome == EXHAUSTED:
                context.count(tuning.STEP_WORK * float(dive.domains.tally[WORK]))
                context.bound(self, ceiling)
                return []
            elif outcome == TOO_DEEP:
                return context.give_up(self, "its search is too deep")
            else:
                context.bound(self, min(ceiling, network.constant + ceil(int(dive.states[0, BOUND]) * unit)))
            work += (slice_work := tuning.STEP_WORK * float(dive.domains.tally[WORK]) + tuning.CALL_WORK)
            yield slice_work
        context.prune(ceiling)
        children, conflict_weights = list[Node](), dive.domains.conflict_weights.copy()
        for is_live, state, tally in open_parts(network, dive):
            bound = max(self.bound, min(ceiling, network.constant + ceil(int(state[BOUND]) * unit)))
            warm = {"messages": state, "conflict_weights": conflict_weights, "tally": tally}
            children.append(NetworkNode(block, bound, {"is_live": is_live, "fingerprint": scaled.fingerprint}, warm))
        if not children:
            context.bound(self, ceiling)
        return children

    def _dive(self, network: Network, context: Context) -> Dive:
        """A workspace keeps learning its own conflict weights, so only a new one takes those of the warm start."""
        dives = context.kept(_dives)
        if self.block not in dives:
            dive = new_dive(network)
            dives[self.block] = dive, dive.states[0].copy()
            dive.domains.conflict_weights[:] = self.warm.get("conflict_weights", dive.domains.conflict_weights)
        dive, first_state = dives[self.block]
        is_live = self.state.get("is_live", np.ones(len(network.groups), bool))
        begin(network, dive, is_live, self.warm.get("messages", first_state), self.warm.get("tally"))
        return dive


def _in_small_integers(network: Network) -> tuple[Network, Fraction]:
    """Return the network in small integers, and the energy that one unit stands for.

    They are rounded down, which keeps every bound valid.
    """
    mass = np.abs(network.costs).sum(dtype=float) + np.abs(network.tables).sum(dtype=float)
    unit = Fraction(2) ** max(int(np.frexp(mass / MOST_MASS)[1]), -tuning.MOST_FRACTION_BITS)
    costs, tables = (array * unit.denominator // unit.numerator for array in (network.costs, network.tables))
    network = network._replace(costs=costs, tables=tables)
    if (np.diff(network.users.starts) ** 2).sum() <= tuning.MOST_BARRING_STEPS:
        _bar_pairs(network)
    return network, unit


@kernel
def _bar_pairs(network: Network) -> None:
    users = network.users
    for resource in range(len(network.capacities)):
        for first in arcs(users, resource):
            for second in arcs(users, resource):
                if users.weights[first] + users.weights[second] > network.capacities[resource]:
                    value, other = users.neighbours[first], users.neighbours[second]
                    arc = arc_between(network, network.groups[value], network.groups[other])
                    if arc >= 0:
                        network.tables[row_of(network, arc, value) + other] = BARRED


COST_FUNCTION_NETWORK = Subsolver(
    NetworkNode.subsolver,
    Role.CONCURRENT,
    _estimate,
    NetworkNode,
    nodes=(NetworkNode,),
    can=Capability.LIST | PORTABLE,
    stats_name="choices",
)
