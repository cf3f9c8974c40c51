"""Branch and bound in a cost function network, with a dual ascent at every node.

At every choice of live values, the cost equals the bound, plus the excess of each value, plus each table's entry less
its messages. None of these is negative, and each step only moves cost among them. A value is removed only if it takes
the bound to the limit or passes a capacity. Messages may wrap around in 64 bits, but those sums are small and so exact.
"""

from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.verify.core.step import Fields
from bqpbb.verify.reader import require
from bqpbb.verify.replays.tables import Table, least_sum, work_of

_SLICE, _MOST_STATE_ENTRIES, _FAR, _LEAST_HALVED = 10**7, 10**8, 2**62, 8
_DEPTH, _LIMIT, _SWEEPS, _LAST, _WORK, _NODES = range(6)  # These are the entries of the tally.
_BOUND, _EXCESSES = 0, 1  # A state also has the live values, their numbers, which tables are due, and the messages.


class _Network(NamedTuple):
    starts: Ints  # The values of each group begin here.
    scope_starts: Ints
    scopes: Ints
    messages: Ints  # For each place in a scope, its messages begin here in a state.
    offsets: Ints
    entries: Ints
    user_starts: Ints
    users: Ints
    uses: Ints
    capacities: Ints
    groups: Ints  # This is the group of each value.
    scratch: IntMatrix
    weights: Floats  # This is how much each group has lately added to the bounds of closed nodes.
    gains: Floats


def least_cost(tables: list[Table], sizes: list[int], users: Any, capacities: Ints, limit: int, fields: Fields) -> int:
    """Return the least cost, or the limit if that is lower. A network that is narrow enough is eliminated instead."""
    starts, wide = np.cumsum([0, *sizes]), [table for table in tables if len(table[0]) > 1]
    scopes, values = np.array([group for own, _ in wide for group in own], np.int64), int(starts[-1])
    messages = np.cumsum(np.append(1 + 2 * values + 2 * len(sizes) + len(wide), np.array(sizes)[scopes]))
    entries, groups = (
        np.concatenate([scopes[:0], *(table.ravel() for _, table in wide)]),
        np.repeat(np.arange(len(sizes)), sizes),
    )
    shape = np.cumsum([0, *(len(own) for own, _ in wide)]), scopes, messages, np.cumsum([0, *(t.size for _, t in wide)])
    uses = users.indptr.astype(np.int64), users.indices.astype(np.int64), users.data.astype(np.int64), capacities
    scratch = np.zeros((3, max([values, *(table.size for _, table in wide)])), np.int64)
    weights = 1e-3 * (1 + np.bincount(scopes, minlength=len(sizes)))
    network = _Network(starts, *shape, entries, *uses, groups, scratch, weights, np.zeros(len(sizes)))
    states, tally = np.zeros((2, messages[-1]), np.int64), np.array([0, limit, 0, -1, 0, 0])
    states[0, 1 + values : 1 + 2 * values + 2 * len(sizes)] = *range(values), *sizes, *[2] * len(sizes)
    for own, table in (table for table in tables if len(table[0]) < 2):
        states[0, 1 + starts[own[0]] if own else 0 :][: table.size] += table.ravel()
    budget, narrowed, live_sizes = np.inf, list[Table](), list[int]()
    while tally[_DEPTH] >= 0:
        if tally[_DEPTH] + 1 == len(states):
            require(2 * states.size <= _MOST_STATE_ENTRIES, "the search is too deep")
            states = np.vstack((states, states))
        is_at_root = not tally[_NODES]
        _search(network, states, tally)
        fields.spend(tally[_WORK])
        if is_at_root and tally[_NODES] and tally[_DEPTH] >= 0:
            live_sizes = states[0, 1 + 2 * values :][: len(sizes)].tolist()
            live = [
                states[0, 1 + values + start :][:count] - start
                for start, count in zip(starts, live_sizes, strict=False)
            ]
            narrowed = [
                (tuple(g for g in own if live_sizes[g] > 1), table[np.ix_(*(live[g] for g in own))].squeeze())
                for own, table in tables
            ]
            budget = work_of(narrowed, live_sizes) / 2
        if (budget := budget - tally[_WORK]) < 0:
            if least_sum(narrowed, live_sizes, int(tally[_LIMIT]), fields.spend) >= tally[_LIMIT]:
                break
            budget = np.inf  # Only the capacities can raise the cost further.
    return int(tally[_LIMIT])


@inlined
def _parts(network: _Network, state: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the live values of each group at its start, their numbers, its sweeps still due, and the spent tables."""
    values, groups = len(network.groups), len(network.weights)
    return (
        state[1 + values :],
        state[1 + 2 * values :],
        state[1 + 2 * values + groups :],
        state[1 + 2 * values + 2 * groups :],
    )


@subroutine
def _sift(network: _Network, state: Ints, group: int, limit: int) -> None:
    """Move the group's least excess into the bound, and remove the values that would take that to the limit."""
    (live, counts, due, _), first, least, kept = _parts(network, state), network.starts[group], limit, 0
    for value in live[first : first + counts[group]]:
        least = min(least, state[_EXCESSES + value])
    state[_BOUND] += least
    for value in live[first : first + counts[group]]:
        state[_EXCESSES + value] -= least
        live[first + kept], kept = value, kept + (state[_BOUND] + state[_EXCESSES + value] < limit)
    due[group], counts[group] = 2 if kept < counts[group] else due[group], kept


@subroutine
def _balance(network: _Network, state: Ints, table: int, room: int) -> tuple[int, int]:
    """Share a table's costs out among its groups. Returns what that adds to the bound, and the number of entries."""
    (live, counts, due, _), totals, places, minima = (
        _parts(network, state),
        network.scratch[0],
        network.scratch[1],
        network.scratch[2],
    )
    first, end, length, stride, takers, gain = (
        network.scope_starts[table],
        network.scope_starts[table + 1],
        1,
        1,
        0,
        _FAR,
    )
    totals[0], places[0], moved = 0, network.offsets[table], 0
    for position in range(end - 1, first - 1, -1):
        group, start = network.scopes[position], network.starts[network.scopes[position]]
        for rank in range(counts[group] - 1, -1, -1):
            value, target = live[start + rank], np.uint64(rank * length)
            message, moved = (
                network.messages[position] + value - start,
                moved - state[_EXCESSES + value] * (position + 1),
            )
            pull, state[message], state[_EXCESSES + value] = (
                state[_EXCESSES + value] - state[message],
                state[message] - state[_EXCESSES + value],
                0,
            )
            for entry in range(np.uint64(length)):
                totals[target + entry], places[target + entry] = (
                    totals[entry] + pull,
                    places[entry] + (value - start) * stride,
                )
        length, stride, takers = (
            length * counts[group],
            stride * (network.starts[group + 1] - start),
            takers + (counts[group] > 1),
        )
    for entry in range(np.uint64(length)):
        totals[entry] += network.entries[np.uint64(places[entry])]
        gain = min(gain, totals[entry])
    for turn in range(
        2 * (end - first) - 1
    ):  # Each group takes its share, and then all but the last take what is left.
        position, run = first + turn % (end - first), length
        for earlier in range(first, position + 1):
            run //= counts[network.scopes[earlier]]
        group, start = network.scopes[position], network.starts[network.scopes[position]]
        count, floor = np.uint64(counts[group]), gain if turn == 0 else 0
        if count == 1 and turn:
            continue
        minima[:count] = _FAR
        for stage in range(2):
            for base in range(0, length, run * counts[group]):
                for rank in range(count if run == 1 else np.uint64(0)):
                    entry = np.uint64(base) + rank
                    minima[rank], totals[entry] = (
                        (minima[rank], totals[entry] - minima[rank])
                        if stage
                        else (min(minima[rank], totals[entry]), totals[entry])
                    )
                for rank in range(counts[group] if run > 1 else 0):
                    part, least = totals[base + rank * run :], minima[rank]
                    for entry in range(np.uint64(run)):
                        least, part[entry] = (
                            (least, part[entry] - least) if stage else (min(least, part[entry]), part[entry])
                        )
                    minima[rank] = least
            for rank in range(0 if stage else counts[group]):
                share = minima[rank] - floor
                share = share if share >= room - gain or takers <= 1 else share >> 1 if takers == 2 else share // takers
                state[_EXCESSES + live[start + rank]] += share
                state[network.messages[position] + live[start + rank] - start] += share + floor
                minima[rank], moved = share + floor, moved + share * (position + 1)
        takers -= count > 1
    for position in range(first, end if gain or moved else first):
        due[network.scopes[position]] = 2
    return gain, length


@subroutine
def _sweep(network: _Network, state: Ints, tally: Ints) -> bool:
    """Go once over the groups, the capacities and the tables. Returns whether a group has come down to one value."""
    (live, counts, due, is_spent), limit, is_single, settled = (
        _parts(network, state),
        tally[_LIMIT],
        network.scratch[0],
        0,
    )
    is_single[: len(network.groups)] = 0
    for group in range(len(network.weights)):
        _sift(network, state, group, limit)
        if not counts[group]:
            state[_BOUND] = limit
            return False
        is_single[live[network.starts[group]]], settled = counts[group] == 1, settled + (counts[group] == 1)
    for row in range(len(network.capacities)):
        room, span = network.capacities[row], range(network.user_starts[row], network.user_starts[row + 1])
        for use in span:
            room -= network.uses[use] * is_single[network.users[use]]
        state[_BOUND] = limit if room < 0 else state[_BOUND]
        for use in span:
            if network.uses[use] > room and not is_single[network.users[use]]:
                state[_EXCESSES + network.users[use]] = limit
    tally[_WORK] += 3 * len(network.users) + 5 * len(network.groups) + 2 * len(network.scopes)
    for table in range(len(network.offsets) - 1):
        scope, opened, is_due = network.scopes[network.scope_starts[table] : network.scope_starts[table + 1]], 0, False
        for group in scope:
            opened, is_due = opened + (counts[group] > 1), is_due or due[group] > 0
        if is_due and not is_spent[table] and state[_BOUND] < limit:
            gain, length = _balance(network, state, table, limit - state[_BOUND])
            state[_BOUND], is_spent[table], tally[_WORK] = (
                state[_BOUND] + gain,
                opened < 2,
                tally[_WORK] + 100 + 4 * length,
            )
            for group in scope:
                network.gains[group] += gain
                if counts[group] > 1 and state[_BOUND] < limit:
                    _sift(network, state, group, limit)
    for group in range(len(network.weights)):
        due[group], settled = max(due[group] - 1, 0), settled - (counts[group] <= 1)
    return settled < 0


@kernel
def _search(network: _Network, states: IntMatrix, tally: Ints) -> None:
    """Go on for a slice, or until the root has its bound. A first branch is a copy; the second stays in its place."""
    tally[_WORK], weights = 0, network.weights
    while 0 <= tally[_DEPTH] < len(states) - 1 and tally[_WORK] < _SLICE:
        state, limit, chosen = states[tally[_DEPTH]], tally[_LIMIT], -1
        (live, counts, due, _), earlier, is_root = _parts(network, state), state[_BOUND], not tally[_NODES]
        has_settled, tally[_SWEEPS] = _sweep(network, state, tally), tally[_SWEEPS] + 1
        is_rising = (1000.0 if is_root else 2.0) * (state[_BOUND] - earlier) >= limit - state[_BOUND]
        if state[_BOUND] < limit and (has_settled or (is_rising and tally[_SWEEPS] < (300 if is_root else 8))):
            continue
        tally[_NODES], tally[_SWEEPS] = tally[_NODES] + 1, 0
        if is_root and state[_BOUND] < limit:
            return
        for group in range(len(weights) if state[_BOUND] < limit else 0):
            is_better = (
                chosen < 0 or group == tally[_LAST] or weights[group] * counts[chosen] > weights[chosen] * counts[group]
            )
            chosen = group if counts[group] > 1 and is_better and (chosen < 0 or chosen != tally[_LAST]) else chosen
        if chosen < 0:
            weights *= 1 - 0.3 / len(weights)
            total = 1e-9 + network.gains.sum()
            for group in range(len(weights)):
                weights[group] += network.gains[group] / total + 1e-12
            tally[_LIMIT], tally[_DEPTH] = min(limit, state[_BOUND]), tally[_DEPTH] - 1
        else:
            first, count, below, best = network.starts[chosen], counts[chosen], states[tally[_DEPTH] + 1], 0
            due[chosen], tally[_LAST], tally[_DEPTH] = 2, chosen, tally[_DEPTH] + 1
            for place in range(np.uint64(len(state))):
                below[place] = state[place]
            for rank in range(count):
                best = rank if state[_EXCESSES + live[first + rank]] < state[_EXCESSES + live[first + best]] else best
            for rank in range(count):
                is_first = (2 * rank < count) == (2 * best < count) if count > _LEAST_HALVED else rank == best
                (state if is_first else below)[_EXCESSES + live[first + rank]] = limit
            tally[_WORK] += len(state) // 3
        network.gains[:] = 0
