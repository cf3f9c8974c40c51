"""Branch and bound in a cost function network. Each branching divides the live values of one group in two."""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import Floats, IntMatrix, Ints
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.verify.core.step import Fields
from bqpbb.verify.reader import require
from bqpbb.verify.replays.ascent import BOUND, DUE, EXCESSES, Network, parts_of, sweep
from bqpbb.verify.replays.tables import Table, least_sum, work_of

_SLICE, _MOST_STATE_ENTRIES = 10**7, 10**8
_LEAST_HALVED = 8  # A group with more live values is halved, and any other tries its best value alone.
# The ascent goes on while so many sweeps at the last one's gain would close the node, and for at most so many.
_PACE_AT_ROOT, _PACE = (1000, 300), (2, 8)
_FORGETTING = 0.3  # At each closed node, the conflict weights lose this share over the number of groups.
_DEPTH, _LIMIT, _SWEEPS, _LAST, _NODES = range(5)  # These are the entries of the tally.


def least_cost(tables: list[Table], sizes: list[int], users: Any, capacities: Ints, limit: int, fields: Fields) -> int:
    """Return the least cost, or the limit if that is lower. Once the search has lasted about as long as an elimination
    would, that is tried instead.
    """
    network, root = _network_of(tables, sizes, users, capacities)
    states, tally, budget = np.array([root, root]), np.array([0, limit, 0, -1, 0]), np.inf
    conflict_weights = np.array(1e-3 * (1 + np.bincount(network.scopes, minlength=len(sizes))), np.float64)
    while tally[_DEPTH] >= 0:
        if tally[_DEPTH] + 1 == len(states):
            require(2 * states.size <= _MOST_STATE_ENTRIES, "the search is too deep")
            states = np.vstack((states, states))
        is_at_root = not tally[_NODES]
        fields.spend(work := _search(network, states, conflict_weights, tally))
        if is_at_root and tally[_NODES] and tally[_DEPTH] >= 0:
            budget = work_of(*(narrowed := _narrowed(tables, network.starts, states[0]))) / 2
        if (budget := budget - work) < 0:
            if least_sum(*narrowed, int(tally[_LIMIT]), fields.spend) >= tally[_LIMIT]:
                break
            budget = np.inf  # Only the capacities can raise the cost further.
    return int(tally[_LIMIT])


def _network_of(tables: list[Table], sizes: list[int], users: Any, capacities: Ints) -> tuple[Network, Ints]:
    """Also return the first state, in which the tables of one group are its excesses."""
    starts, wide = np.cumsum([0, *sizes]), [table for table in tables if len(table[0]) > 1]
    scopes, values = np.array([group for own, _ in wide for group in own], np.int64), int(starts[-1])
    scope_starts, offsets = (np.cumsum([0, *(np.size(table[part]) for table in wide)]) for part in range(2))
    messages = np.cumsum(np.append(EXCESSES + 2 * values + 2 * len(sizes) + len(wide), np.array(sizes)[scopes]))
    entries = np.concatenate([scopes[:0], *(table.ravel() for _, table in wide)])
    uses = (own.astype(np.int64) for own in (users.indptr, users.indices, users.data, capacities))
    scratch = np.zeros((3, max(values, np.diff(offsets).max(initial=0))), np.int64), np.zeros(len(sizes))
    state = np.zeros(messages[-1], np.int64)
    state[EXCESSES + values :][: values + 2 * len(sizes)] = *range(values), *sizes, *[DUE] * len(sizes)
    for own, table in (table for table in tables if len(table[0]) < 2):
        state[EXCESSES + starts[own[0]] if own else BOUND :][: table.size] += table.ravel()
    return Network._make([starts, scope_starts, scopes, messages, offsets, entries, *uses, *scratch]), state


def _narrowed(tables: list[Table], starts: Ints, state: Ints) -> tuple[list[Table], list[int]]:
    """Return the tables over the live values of a state, and the numbers of those."""
    values = state[EXCESSES + starts[-1] :]
    sizes = values[starts[-1] :][: len(starts) - 1].tolist()
    live = [values[start : start + count] - start for start, count in zip(starts, sizes, strict=False)]
    scopes = (tuple(group for group in own if sizes[group] > 1) for own, _ in tables)
    parts = (table[np.ix_(*(live[group] for group in own))].squeeze() for own, table in tables)
    return list(zip(scopes, parts, strict=True)), sizes


@subroutine
def _branch(network: Network, state: Ints, below: Ints, group: int, limit: int) -> None:
    """The first branch is a copy of the state, and the second stays in its place."""
    (live, counts, due, _), first, best = parts_of(network, state), network.starts[group], 0
    due[group], count = DUE, counts[group]
    for place in range(np.uint64(len(state))):
        below[place] = state[place]
    for rank in range(count):
        best = rank if state[EXCESSES + live[first + rank]] < state[EXCESSES + live[first + best]] else best
    for rank in range(count):
        is_first = (2 * rank < count) == (2 * best < count) if count > _LEAST_HALVED else rank == best
        (state if is_first else below)[EXCESSES + live[first + rank]] = limit


@kernel
def _search(network: Network, states: IntMatrix, conflict_weights: Floats, tally: Ints) -> int:
    """Go on for a slice, or until the root has its bound, and return the work."""
    work, groups = 0, len(conflict_weights)
    while 0 <= tally[_DEPTH] < len(states) - 1 and work < _SLICE:
        state, limit, is_root = states[tally[_DEPTH]], tally[_LIMIT], not tally[_NODES]
        counts, earlier = parts_of(network, state)[1], state[BOUND]
        has_settled, of_sweep = sweep(network, state, limit)
        tally[_SWEEPS], work = tally[_SWEEPS] + 1, work + of_sweep
        patience, most = _PACE_AT_ROOT if is_root else _PACE
        is_rising = patience * float(state[BOUND] - earlier) >= limit - state[BOUND] and tally[_SWEEPS] < most
        if state[BOUND] < limit and (has_settled or is_rising):
            continue
        tally[_NODES], tally[_SWEEPS], chosen, best = tally[_NODES] + 1, 0, -1, -1.0
        if is_root and state[BOUND] < limit:
            break
        for group in range(groups if state[BOUND] < limit else 0):
            score = np.inf if group == tally[_LAST] else conflict_weights[group] / counts[group]
            if counts[group] > 1 and (chosen < 0 or score > best):
                chosen, best = group, score
        if chosen >= 0:
            _branch(network, state, states[tally[_DEPTH] + 1], chosen, limit)
            tally[_LAST], tally[_DEPTH], work = chosen, tally[_DEPTH] + 1, work + len(state) // 3
        else:  # The node is closed, or has one choice left, whose cost is at least the bound.
            total = 1e-9 + network.gains.sum()
            for group in range(groups):
                conflict_weights[group] *= 1 - _FORGETTING / groups
                conflict_weights[group] += network.gains[group] / total + 1e-12
            tally[_LIMIT], tally[_DEPTH] = min(limit, state[BOUND]), tally[_DEPTH] - 1
        network.gains[:] = 0
    return work
