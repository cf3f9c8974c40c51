"""The dual ascent in a cost function network.

At every choice of live values, the cost equals the bound, plus the excess of each value, plus each table's entry less
its messages. None of these is negative, and each step only moves cost among them. A value is removed only if it takes
the bound to the limit or passes a capacity. Messages may wrap around in 64 bits, but those sums are small and so exact.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, IntMatrix, Ints
from bqpbb.jit.kernel import inlined, subroutine

BOUND, EXCESSES = 0, 1  # These are places in a state. What `parts_of` gives comes next, and then the messages.
DUE = 2  # The tables of a group that has changed are balanced in so many sweeps.
_FAR = 2**62


class Network(NamedTuple):
    starts: Ints  # The values of each group begin here.
    scope_starts: Ints
    scopes: Ints
    messages: Ints  # For each place in a scope, its messages begin here in a state.
    offsets: Ints
    entries: Ints
    user_starts: Ints  # This field and the next two have what the values use of each capacity.
    users: Ints
    uses: Ints
    capacities: Ints
    scratch: IntMatrix
    gains: Floats  # This is what the tables of each group have added to the bound of the present node.


@inlined
def parts_of(network: Network, state: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return each group's live values, their number and its sweeps still due, and whether each table is spent."""
    live, groups = state[EXCESSES + network.starts[-1] :], len(network.gains)
    counts = live[network.starts[-1] :]
    return live, counts, counts[groups:], counts[2 * groups :]


@subroutine
def _sift(network: Network, state: Ints, group: int, limit: int) -> None:
    """Move the group's least excess into the bound, and remove the values that would take that to the limit."""
    (live, counts, due, _), first, least, kept = parts_of(network, state), network.starts[group], limit, 0
    for value in live[first : first + counts[group]]:
        least = min(least, state[EXCESSES + value])
    state[BOUND] += least
    for value in live[first : first + counts[group]]:
        state[EXCESSES + value] -= least
        live[first + kept] = value
        kept += state[BOUND] + state[EXCESSES + value] < limit
    if kept < counts[group]:
        due[group], counts[group] = DUE, kept


@inlined
def _gather(network: Network, state: Ints, table: int) -> tuple[int, int]:
    """Move the excesses of a table's groups into it, and list its live entries. Returns their number and a checksum."""
    (live, counts, _, _), totals, places = parts_of(network, state), network.scratch[0], network.scratch[1]
    totals[0], places[0], length, stride, moved = 0, network.offsets[table], 1, 1, 0
    for position in range(network.scope_starts[table + 1] - 1, network.scope_starts[table] - 1, -1):
        group = network.scopes[position]
        start = network.starts[group]
        for rank in range(counts[group] - 1, -1, -1):
            value, target = live[start + rank], np.uint64(rank * length)
            message = network.messages[position] + value - start
            moved += state[EXCESSES + value] * (position + 1)
            state[message] -= state[EXCESSES + value]
            state[EXCESSES + value], pull = 0, -state[message]
            for entry in range(np.uint64(length)):
                totals[target + entry] = totals[entry] + pull
                places[target + entry] = places[entry] + (value - start) * stride
        length, stride = length * counts[group], stride * (network.starts[group + 1] - start)
    for entry in range(np.uint64(length)):
        totals[entry] += network.entries[np.uint64(places[entry])]
    return length, moved


@inlined
def _along(totals: Ints, length: int, run: int, amounts: Ints, count: int, subtracts: bool) -> None:
    """Find the least entry for each value of one group, or subtract an amount from all. Each has runs of entries."""
    for base in range(0, length, run * count):
        for rank in range(np.uint64(count if run == 1 else 0)):
            if subtracts:
                totals[np.uint64(base) + rank] -= amounts[rank]
            else:
                amounts[rank] = min(amounts[rank], totals[np.uint64(base) + rank])
        for rank in range(count if run > 1 else 0):
            part, amount = totals[base + rank * run :], amounts[rank]
            for entry in range(np.uint64(run)):
                if subtracts:
                    part[entry] -= amount
                else:
                    amount = min(amount, part[entry])
            amounts[rank] = amount


@subroutine
def _balance(network: Network, state: Ints, table: int, room: int, takers: int) -> tuple[int, int]:
    """Each of the groups with several values takes its share of a table's costs, and then all but the last the rest.

    Returns what that adds to the bound, and the number of live entries.
    """
    (live, counts, due, _), totals, amounts = parts_of(network, state), network.scratch[0], network.scratch[2]
    first, end = network.scope_starts[table], network.scope_starts[table + 1]
    (length, moved), gain, run = _gather(network, state, table), _FAR, 0
    for entry in range(np.uint64(length)):
        gain = min(gain, totals[entry])
    for turn in range(2 * (end - first) - 1):
        position, floor = first + turn % (end - first), gain if turn == 0 else 0
        start, count = network.starts[network.scopes[position]], counts[network.scopes[position]]
        run = (length if position == first else run) // count
        if count == 1 and turn:
            continue
        amounts[:count] = _FAR
        _along(totals, length, run, amounts, count, False)
        for rank in range(count):
            share = amounts[rank] - floor
            if share < room - gain and takers > 1:  # A value that is too dear keeps all, so that it is removed.
                share = share >> 1 if takers == 2 else share // takers
            state[EXCESSES + live[start + rank]] += share
            state[network.messages[position] + live[start + rank] - start] += share + floor
            amounts[rank], moved = share + floor, moved - share * (position + 1)
        _along(totals, length, run, amounts, count, True)
        takers -= count > 1
    for position in range(first, end if gain or moved else first):
        due[network.scopes[position]] = DUE
    return gain, length


@subroutine
def sweep(network: Network, state: Ints, limit: int) -> tuple[bool, int]:
    """Go once over groups, capacities and tables. Returns whether a group has come down to one value, and the work."""
    (live, counts, due, is_spent), is_single, settled = parts_of(network, state), network.scratch[0], 0
    work = 3 * len(network.users) + 5 * network.starts[-1] + 2 * len(network.scopes)
    is_single[: network.starts[-1]] = 0
    for group in range(len(network.gains)):
        _sift(network, state, group, limit)
        if state[BOUND] >= limit:
            return False, work
        is_single[live[network.starts[group]]], settled = counts[group] == 1, settled + (counts[group] == 1)
    for row in range(len(network.capacities)):
        room, span = network.capacities[row], range(network.user_starts[row], network.user_starts[row + 1])
        for use in span:
            room -= network.uses[use] * is_single[network.users[use]]
        state[BOUND] = limit if room < 0 else state[BOUND]
        for use in span:
            if network.uses[use] > room and not is_single[network.users[use]]:
                state[EXCESSES + network.users[use]] = limit
    for table in range(len(network.offsets) - 1):
        scope, opened, is_due = network.scopes[network.scope_starts[table] : network.scope_starts[table + 1]], 0, False
        for group in scope:
            opened, is_due = opened + (counts[group] > 1), is_due or due[group] > 0
        if is_due and not is_spent[table] and state[BOUND] < limit:
            gain, length = _balance(network, state, table, limit - state[BOUND], opened)
            state[BOUND], is_spent[table], work = state[BOUND] + gain, opened < 2, work + 100 + 4 * length
            for group in scope:
                network.gains[group] += gain
                if counts[group] > 1 and state[BOUND] < limit:
                    _sift(network, state, group, limit)
    for group in range(len(network.gains)):
        due[group], settled = max(due[group] - 1, 0), settled - (counts[group] <= 1)
    return settled < 0, work
