"""Which blocks are searched by their groups, and the integers for that."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil

import numpy as np

from bqpbb.jit.kernel import kernel
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.ascent import BARRED, MOST_MASS, WORK
from bqpbb.methods.cost_function_network.dive import EXHAUSTED, FOUND, PAUSED, advance, bound_of, new_dive
from bqpbb.problem.spins.graph import arcs, energy
from bqpbb.representations.network import Network, arc_between, row_of
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, NO_MODEL, Declined, Unsuited
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    if block.steps.listing:
        return NO_LISTS
    if not block.model:
        return NO_MODEL
    return Bid(tuning.WAIT if block.size <= tuning.WAITED_MOST_VARIABLES else -tuning.HEAD_START, odds=tuning.ODDS)


def _search(seat: Seat) -> Iterator[float]:
    block, model = seat.block, seat.block.model
    if not model or not (network := block.network) or (network.capacities < 0).any():
        raise Unsuited("too few variables lie in one-hot groups, or a constraint is quadratic")
    step = max(int(np.gcd.reduce(np.append(network.costs, network.tables))), 1)
    network, unit = _in_small_integers(network)
    dive, ceiling = new_dive(network), block.target
    while True:
        ceiling = min(ceiling, block.target)
        highest = (ceiling - 1 - network.constant) // step * step  # of the costs that are still of interest
        limit = max(min(highest // unit + 1, 2 * MOST_MASS), -2 * MOST_MASS)
        outcome = advance(network, dive, limit, tuning.PACE, int(tuning.TURN_WORK / tuning.STEP_WORK))
        if outcome == FOUND:
            block.offer_of_model(spins := network.spins(dive.found))
            ceiling = min(ceiling, model.constant + energy(model.graph, spins))
        elif outcome == EXHAUSTED:
            return seat.claim(ceiling)
        elif (bound := bound_of(dive)) is not None:
            seat.claim(min(ceiling, network.constant + ceil(bound * unit)))
        if outcome not in (FOUND, PAUSED):
            return
        yield tuning.STEP_WORK * float(dive.domains.tally[WORK]) + tuning.CALL_WORK


def _in_small_integers(network: Network) -> tuple[Network, Fraction]:
    """And what one stands for. They are rounded down, which keeps every bound valid."""
    mass = np.abs(network.costs).sum(dtype=float) + np.abs(network.tables).sum(dtype=float)
    unit = Fraction(2) ** max(int(np.frexp(mass / MOST_MASS)[1]), -tuning.MOST_FRACTION_BITS)
    costs, tables = (own * unit.denominator // unit.numerator for own in (network.costs, network.tables))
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
                    own, other = users.neighbours[first], users.neighbours[second]
                    arc = arc_between(network, network.groups[own], network.groups[other])
                    if arc >= 0:
                        network.tables[row_of(network, arc, own) + other] = BARRED


COST_FUNCTION_NETWORK = Rival("cost_function_network", _bid, _search, counter="choices")
