"""The dual ascent: costs move between the tables and the values, and from there into the bound.

At every choice of live values, the cost equals the bound, plus the values' excesses, plus each table's entry less its
messages and its base. Nothing but the bound is negative. A table over two groups gets the update of MPLP++ (Tourani and
others), and a wider one shares its minima out evenly.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.methods.cost_function_network.network import Network
from bqpbb.methods.cost_function_network.tables import BARRED, MOST_MASS
from bqpbb.problem.spins.graph import arcs

BOUND, WORK, EXCESSES = 0, 0, 1  # These are places in a state, and in the tally.
# A group has several values, or its one value is charged, or its tables are spent too.
OPEN, CHOSEN, SETTLED = range(3)
_STIRRED = 2  # The tables of a group whose excesses have changed are balanced in this sweep and the next.


class Layout(NamedTuple):
    """Where things stand in a state, after the excesses."""

    stages: int
    seen: int  # Each group had so many values at the last sweep.
    stirs: int  # Each group's tables are balanced in so many further sweeps, since it has changed.
    loads: int
    messages: Ints  # For each table, its base and then the messages of its groups begin here.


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
def _remove_dear(network: Network, domains: Domains, counts: Ints, group: int, minima: Ints, room: int) -> None:
    first = network.starts[group]
    for place in range(counts[group] - 1, -1, -1):
        if minima[np.uint64(place)] >= room:
            remove(network, domains, counts, first + domains.order[first + place])


@inlined
def _balance(
    network: Network, layout: Layout, domains: Domains, counts: Ints, state: Ints, number: int, room: int
) -> int:
    """Share the costs of a table out between its two groups. Returns what that adds to the bound.

    A value is removed if it would add at least the room, whichever value the other group takes.
    """
    tables, base, changes = network.tables, layout.messages[number], 0
    group, other = tables.scopes[tables.starts[number]], tables.scopes[tables.starts[number] + 1]
    first, second, width = network.starts[group], network.starts[other], network.starts[other + 1]
    width, rows, columns = width - second, np.uint64(counts[group]), np.uint64(counts[other])
    firsts, others = domains.order[first:], domains.order[second:]
    own_messages, other_messages = state[base + 1 :], state[base + 1 + network.starts[group + 1] - first :]
    own_excesses, other_excesses = state[EXCESSES + first :], state[EXCESSES + second :]
    pulls, column_minima, halves = domains.scratch, domains.scratch[width:], domains.scratch[2 * width :]
    row_minima, table = halves[rows:], domains.scratch[2 * len(network.groups) :]
    for column in range(columns):
        other_place = np.uint64(others[column])
        pulls[column] = other_excesses[other_place] - other_messages[other_place]
    gain = 4 * BARRED
    for row in range(rows):
        own_place, least = np.uint64(firsts[row]), 4 * BARRED
        entries = tables.entries[tables.offsets[number] + firsts[row] * width :]
        pull = own_excesses[own_place] - own_messages[own_place] - state[base]
        for column in range(columns):
            entry = table[row * columns + column] = entries[np.uint64(others[column])] + pulls[column] + pull
            least = min(least, entry)
        row_minima[row], gain = least, min(gain, least)
    for row in range(rows):
        halves[row] = gain + ((row_minima[row] - gain) >> 1)
    shift = 0
    for column in range(columns):
        other_place, least, lowest = np.uint64(others[column]), 4 * BARRED, 4 * BARRED
        for row in range(rows):
            entry = table[row * columns + column]
            least, lowest = min(least, entry - halves[row]), min(lowest, entry)
        column_minima[column] = lowest
        shift = shift if column else least - pulls[column]  # This keeps the messages from drifting.
        changes |= least ^ other_excesses[other_place]
        other_excesses[other_place], other_messages[other_place] = least, least - pulls[column] - shift
        pulls[column] = least
    state[base] += gain + shift
    for row in range(rows):
        own_place, least = np.uint64(firsts[row]), 4 * BARRED
        for column in range(columns):
            least = min(least, table[row * columns + column] - pulls[column])
        message = own_messages[own_place] + least - gain - own_excesses[own_place]
        shift = shift if row else message
        changes |= (least - gain) ^ own_excesses[own_place]
        own_excesses[own_place], own_messages[own_place] = least - gain, message - shift
    state[base] += shift
    domains.tally[WORK] += 30 + counts[group] * counts[other] + 4 * (counts[group] + counts[other])
    if changes:
        state[layout.stirs + group] = state[layout.stirs + other] = _STIRRED
    if gain < room:
        _remove_dear(network, domains, counts, group, row_minima, room)
        _remove_dear(network, domains, counts, other, column_minima, room)
    return int(gain)


@inlined
def _gather(network: Network, domains: Domains, counts: Ints, state: Ints, number: int, base: int) -> int:
    """Write the live entries of a table with its groups' excesses into the scratch, and return their number."""
    tables, length, stride = network.tables, np.uint64(1), 1
    totals, places = domains.scratch, domains.scratch[len(domains.scratch) // 2 :]
    totals[0], places[0], messages = -state[base], tables.offsets[number], base + 1
    for position in range(tables.starts[number], tables.starts[number + 1]):
        messages += network.starts[tables.scopes[position] + 1] - network.starts[tables.scopes[position]]
    for position in range(tables.starts[number + 1] - 1, tables.starts[number] - 1, -1):
        group = np.uint64(tables.scopes[np.uint64(position)])
        first, size = network.starts[group], network.starts[group + np.uint64(1)] - network.starts[group]
        messages -= size
        for live in range(counts[group] - 1, -1, -1):
            place, target = domains.order[np.uint64(first + live)], np.uint64(live) * length
            pull = state[np.uint64(EXCESSES + first + place)] - state[np.uint64(messages + place)]
            for entry in range(length):
                totals[target + entry], places[target + entry] = totals[entry] + pull, places[entry] + place * stride
        length, stride = length * np.uint64(counts[group]), stride * size
    for entry in range(length):
        totals[entry] += tables.entries[np.uint64(places[entry])]
    return np.int64(length)  # type: ignore[return-value]


@inlined
def _balance_many(
    network: Network, layout: Layout, domains: Domains, counts: Ints, state: Ints, number: int, room: int
) -> int:
    """Each group with several values takes an equal share of its minima. Returns what that adds to the bound."""
    base = layout.messages[number]
    tables, totals, length = network.tables, domains.scratch, _gather(network, domains, counts, state, number, base)
    scope, gain, takers = tables.scopes[tables.starts[number] : tables.starts[number + 1]], 4 * BARRED, 0
    for entry in range(np.uint64(length)):
        gain = min(gain, totals[entry])
    for group in scope:
        takers += counts[group] > 1
    domains.tally[WORK] += 25 * len(scope) + 3 * length
    messages, share = base + 1, 1 / max(takers, 1) * (1 - 1e-15 * (takers > 1))
    for group in scope:  # Its values split the entries into runs, which are then folded for the next group.
        first, run, shift = network.starts[group], np.uint64(length // counts[group]), 0
        for live in range(counts[group]):
            least, source = 4 * BARRED, np.uint64(live) * run
            for entry in range(run):
                least = min(least, totals[source + entry])
                totals[entry] = min(totals[entry], totals[source + entry])
            place = domains.order[np.uint64(first + live)]
            excess = least - gain if takers == 1 else int(min(least - gain, MOST_MASS * 4) * share)
            message = state[np.uint64(messages + place)] + excess - state[np.uint64(EXCESSES + first + place)]
            shift = shift if live else message
            if excess != state[np.uint64(EXCESSES + first + place)] or least >= room:
                state[layout.stirs + group] = _STIRRED
            excess += 2 * room if least >= room else 0  # No wanted point has this value, so it may cost anything.
            state[np.uint64(EXCESSES + first + place)], state[np.uint64(messages + place)] = excess, message - shift
        state[base] += shift
        length, messages = int(np.int64(run)), messages + network.starts[group + 1] - first
    state[base] += gain
    return int(gain)


@subroutine
def sweep(network: Network, layout: Layout, domains: Domains, counts: Ints, state: Ints, limit: int) -> int:
    """Go once over all tables.

    Returns how many groups have just come down to one value, or -1 if the node is closed.
    """
    stages, tables, chosen = state[layout.stages :], network.tables, 0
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
        is_new = counts[group] != state[layout.seen + group] or stages[group] == CHOSEN
        state[layout.stirs + group] = 1 if is_new else max(state[layout.stirs + group] - 1, 0)
        state[layout.seen + group] = counts[group]
    for number in range(np.uint64(len(layout.messages))):
        scope, unsettled = tables.scopes[tables.starts[number] : tables.starts[number + np.uint64(1)]], 0
        stirs = 0
        for group in scope:
            unsettled += stages[np.uint64(group)] != SETTLED
            stirs |= state[np.uint64(layout.stirs + group)]
        if unsettled < 2 or not stirs:  # With one group left, all its costs have gone there.
            continue
        table = int(np.int64(number))
        if len(scope) == 2:
            gain = _balance(network, layout, domains, counts, state, table, limit - state[BOUND])
        else:
            gain = _balance_many(network, layout, domains, counts, state, table, limit - state[BOUND])
        state[BOUND] += gain
        for group in scope:
            domains.gains[np.uint64(group)] += gain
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
    domains.tally[WORK] += 8 * len(counts) + len(tables.scopes) + 2 * len(network.groups)
    return chosen
