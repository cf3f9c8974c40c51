"""The dual ascent: costs move between the tables and the values, and from there into the bound.

At every choice of live values, the cost equals the bound, plus the values' excesses, plus each table's entry less its
two messages and its base. Nothing but the bound is negative. The update is that of MPLP++ (Tourani and others).
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.problem.spins.graph import arcs
from bqpbb.representations.network import Network

MOST_MASS = 1 << 50  # The costs add up to at most this.
BARRED = 1 << 53  # This is the entry of two values that exceed a capacity together.
BOUND, WORK, EXCESSES = 0, 0, 1  # These are places in a state, and in the tally.
# A group has several values, or its one value is charged, or its tables are spent too.
OPEN, CHOSEN, SETTLED = range(3)


class Layout(NamedTuple):
    """Where things stand in a state, after the excesses."""

    stages: int
    loads: int
    messages: Ints  # For each arc to a later group, its base and then the messages of both groups begin here.


class Domains(NamedTuple):
    """The live values of a group are the first of its `order`. Their number alone restores them."""

    order: Ints  # These are places within the group.
    places: Ints  # This is the inverse of `order`.
    scratch: Ints
    # This is how much each group's tables have lately added to the bounds of closed nodes, as in dom/wdeg.
    conflict_weights: Floats
    gains: Floats  # This is how much they have added to the bound of this node.
    tally: Ints


@inlined
def remove(network: Network, domains: Domains, counts: Ints, value: int) -> None:
    group = network.groups[value]
    first, place = network.starts[group], domains.places[value]
    if place < counts[group]:
        counts[group] -= 1
        last = domains.order[first + counts[group]]
        domains.order[first + place], domains.order[first + counts[group]] = last, value - first
        domains.places[first + last], domains.places[value] = place, counts[group]


@subroutine
def _sift(network: Network, domains: Domains, counts: Ints, state: Ints, group: int, limit: int) -> None:
    """Move the group's least excess into the bound, and remove the values that would take it to the limit."""
    first, least = network.starts[group], 4 * BARRED
    for place in range(counts[group]):
        least = min(least, state[EXCESSES + first + domains.order[first + place]])
    state[BOUND] += least
    for place in range(counts[group] - 1, -1, -1):
        value = first + domains.order[first + place]
        state[EXCESSES + value] -= least
        if state[BOUND] + state[EXCESSES + value] >= limit:
            remove(network, domains, counts, value)


@subroutine
def _charge(network: Network, layout: Layout, domains: Domains, counts: Ints, state: Ints, group: int) -> bool:
    """Charge the uses of the group's one value. Returns False if they exceed a capacity."""
    uses, users = network.uses, network.users
    for use in arcs(uses, network.starts[group] + domains.order[network.starts[group]]):
        resource = uses.neighbours[use]
        state[layout.loads + resource] += uses.weights[use]
        room = network.capacities[resource] - state[layout.loads + resource]
        if room < 0:
            return False
        domains.tally[WORK] += 10 + 2 * (users.starts[resource + 1] - users.starts[resource])
        for user in arcs(users, resource):
            value = users.neighbours[user]
            if users.weights[user] > room and state[layout.stages + network.groups[value]] == OPEN:
                remove(network, domains, counts, value)
    return True


@inlined
def _balance(network: Network, domains: Domains, counts: Ints, state: Ints, group: int, arc: int, base: int) -> int:
    """Share the table's costs out between its groups. Returns what that adds to the bound."""
    other = network.links.neighbours[arc]
    first, second, width = network.starts[group], network.starts[other], network.starts[other + 1]
    width, rows, columns = width - second, np.uint64(counts[group]), np.uint64(counts[other])
    firsts, others = domains.order[first:], domains.order[second:]
    own_messages, other_messages = state[base + 1 :], state[base + 1 + network.starts[group + 1] - first :]
    own_excesses, other_excesses = state[EXCESSES + first :], state[EXCESSES + second :]
    table, pulls, halves = domains.scratch[2 * len(network.groups) :], domains.scratch, domains.scratch[width:]
    for column in range(columns):
        other_place = np.uint64(others[column])
        pulls[column] = other_excesses[other_place] - other_messages[other_place]
    gain = 4 * BARRED
    for row in range(rows):
        own_place, least = np.uint64(firsts[row]), 4 * BARRED
        entries = network.tables[network.links.weights[arc] + firsts[row] * width :]
        pull = own_excesses[own_place] - own_messages[own_place] - state[base]
        for column in range(columns):
            entry = table[row * columns + column] = entries[np.uint64(others[column])] + pulls[column] + pull
            least = min(least, entry)
        halves[row], gain = least, min(gain, least)
    for row in range(rows):
        halves[row] = gain + ((halves[row] - gain) >> 1)
    shift = 0
    for column in range(columns):
        other_place, least = np.uint64(others[column]), 4 * BARRED
        for row in range(rows):
            least = min(least, table[row * columns + column] - halves[row])
        shift = shift if column else least - pulls[column]  # This keeps the messages from drifting.
        other_excesses[other_place], other_messages[other_place] = least, least - pulls[column] - shift
        pulls[column] = least
    state[base] += gain + shift
    for row in range(rows):
        own_place, least = np.uint64(firsts[row]), 4 * BARRED
        for column in range(columns):
            least = min(least, table[row * columns + column] - pulls[column])
        message = own_messages[own_place] + least - gain - own_excesses[own_place]
        shift = shift if row else message
        own_excesses[own_place], own_messages[own_place] = least - gain, message - shift
    state[base] += shift
    domains.tally[WORK] += 30 + counts[group] * counts[other] + 4 * (counts[group] + counts[other])
    return int(gain)


@subroutine
def sweep(network: Network, layout: Layout, domains: Domains, counts: Ints, state: Ints, limit: int) -> int:
    """Go once over all tables.

    Returns how many groups have just come down to one value, or -1 if the node is closed.
    """
    stages, links, chosen = state[layout.stages :], network.links, 0
    for group in range(len(counts)):
        if stages[group] == OPEN or not counts[group]:
            _sift(network, domains, counts, state, group, limit)
        if not counts[group]:
            return -1
        if counts[group] == 1 and stages[group] == OPEN:
            stages[group], chosen = CHOSEN, chosen + 1
            if not _charge(network, layout, domains, counts, state, group):
                return -1
    for group in range(len(counts)):
        if not counts[group]:
            return -1
    for group in range(len(counts)):
        for arc in range(links.starts[group], links.starts[group + 1] if stages[group] != SETTLED else 0):
            other = links.neighbours[arc]
            if other > group and stages[other] != SETTLED:
                gain = _balance(network, domains, counts, state, group, arc, layout.messages[arc])
                state[BOUND] += gain
                domains.gains[group] += gain
                domains.gains[other] += gain
                if state[BOUND] >= limit:
                    return -1
    for group in range(len(counts)):
        if stages[group] == OPEN:
            _sift(network, domains, counts, state, group, limit)
            if not counts[group]:
                return -1
            chosen += counts[group] == 1
        else:
            stages[group] = SETTLED
    domains.tally[WORK] += 8 * len(counts) + len(links.neighbours) + 2 * len(network.groups)
    return chosen
