"""The depth-first search. A group first takes its best value or cluster of values, and then goes on without it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Floats, IntMatrix, Ints, Marks
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.ascent import BOUND, EXCESSES, WORK, Domains, Layout, remove, sweep
from bqpbb.methods.cost_function_network.network import Network

DEPTH, _SWEEPS, _LAST_CLOSED, _NODES = range(1, 5)  # These are further entries of the tally.
PAUSED, FOUND, EXHAUSTED, TOO_DEEP, ASCENDED = range(5)
BELOW_THE_ROOT = np.array([0, 0, 0, -1, 1])  # With this tally a search takes no more care at its root than below.


class Dive(NamedTuple):
    layout: Layout
    domains: Domains
    states: IntMatrix  # Each depth has one. The deepest share the last, and begin from the one before.
    counts: IntMatrix  # This counts the live values at each depth, for each group.
    tried: IntMatrix  # Each depth has its group, and how many of its values the first branch has.
    found: Ints  # Each group had this value at the last point.
    ranked: Ints  # This and the next field are the clusters of each group, as `cluster_values` writes them.
    heights: Floats


def new_dive(network: Network) -> Dive:
    sizes, values, tables = np.diff(network.starts), len(network.groups), network.tables
    stages, lengths = EXCESSES + values, 1 + np.diff(np.append(0, np.cumsum(sizes[tables.scopes]))[tables.starts])
    ends = np.cumsum(np.append(stages + 3 * len(sizes) + len(network.capacities), lengths))
    splits = np.maximum(sizes - tuning.PACE.least_split, 0).sum()
    depths = min(len(sizes) + splits, tuning.COUNT_ENTRIES // len(sizes)) + 1
    states = np.zeros((min(max(tuning.STATE_ENTRIES // ends[-1], 2), depths + 1), ends[-1]), np.int64)
    counts, places = np.zeros((depths, len(sizes)), np.int64), np.arange(values) - network.starts[network.groups]
    least = np.minimum.reduceat(network.costs, network.starts[:-1])
    bases = np.minimum(np.minimum.reduceat(tables.entries, tables.offsets[:-1]), 0)
    states[0, EXCESSES:stages], states[0, ends[:-1]] = network.costs - least[network.groups], bases
    states[0, BOUND], counts[0] = least.sum() + bases.sum(), sizes
    scratch = np.empty(2 * values + 2 * np.diff(tables.offsets).max(initial=0), np.int64)
    conflict_weights = np.asarray(1e-3 * (1 + np.bincount(tables.scopes, minlength=len(sizes))), np.float64)
    tally = np.array([0, 0, 0, -1, 0])
    domains = Domains(places, places.copy(), scratch, conflict_weights, np.zeros(len(sizes)), tally)
    seen, stirs, loads = (stages + part * len(sizes) for part in (1, 2, 3))
    layout, tried = Layout(stages, seen, stirs, loads, ends[:-1]), np.zeros((depths, 2), np.int64)
    return Dive(layout, domains, states, counts, tried, np.zeros_like(sizes), np.arange(values), np.zeros(values))


def begin(network: Network, dive: Dive, is_live: Marks, state: Ints, tally: Ints | None) -> None:
    """Start a search among these values. Without a tally it takes the care that suits a root."""
    ranked, firsts = np.lexsort((~is_live, network.groups)), network.starts[network.groups]
    dive.domains.order[:], dive.domains.places[ranked] = ranked - firsts, np.arange(len(ranked)) - firsts
    dive.counts[0], dive.states[0] = np.bincount(network.groups[is_live], minlength=dive.counts.shape[1]), state
    dive.domains.tally[:] = (0, 0, 0, -1, 0) if tally is None else tally
    dive.domains.tally[DEPTH] = 0


def open_parts(network: Network, dive: Dive) -> Iterator[tuple[Marks, Ints, Ints]]:
    """Yield what is left of the search, from the root downwards, in the form that `begin` takes."""
    domains, deepest = dive.domains, dive.domains.tally[DEPTH]
    for depth in range(deepest + 1):
        is_live, tally = domains.places < dive.counts[depth][network.groups], domains.tally.copy()
        slot = min(depth, len(dive.states) - 1)
        if depth < deepest:
            (group, count), slot = dive.tried[depth], min(depth, len(dive.states) - 2)
            is_live[network.starts[group] + domains.order[network.starts[group] :][:count]] = False
            tally[_SWEEPS], tally[_LAST_CLOSED] = 0, group
        yield is_live, dive.states[slot].copy(), tally


@subroutine
def _choose_group(domains: Domains, counts: Ints) -> int:
    """Return the group that closed the last node, or that with the most conflict weight for each value.

    Returns -1 if all have one value.
    """
    if domains.tally[_LAST_CLOSED] >= 0 and counts[domains.tally[_LAST_CLOSED]] > 1:
        return int(domains.tally[_LAST_CLOSED])
    best, chosen = 0.0, -1
    for group in range(len(counts)):
        if counts[group] > 1 and (chosen < 0 or domains.conflict_weights[group] > best * counts[group]):
            best, chosen = domains.conflict_weights[group] / counts[group], group
    return chosen


@subroutine
def _take_state(dive: Dive, depth: int) -> None:
    slot = min(depth, len(dive.states) - 1)
    source, copy = dive.states[slot - 1], dive.states[slot]
    for place in range(np.uint64(len(copy))):
        copy[place] = source[place]
    dive.domains.tally[WORK] += len(copy) // 3


@subroutine
def _cluster_of(network: Network, dive: Dive, count: int, best: int) -> tuple[int, int]:
    """Split the live values of a group at the highest join. Returns the range of ranks on the side of this value."""
    first, end = network.starts[network.groups[best]], network.starts[network.groups[best] + 1]
    split, highest, height, rank_of_best, has_earlier = -1, 0.0, 0.0, first, False
    for rank in range(first, end):
        height = max(height, dive.heights[rank])
        if dive.domains.places[dive.ranked[rank]] < count:
            if has_earlier and height > highest:
                split, highest = rank, height
            height, has_earlier = 0.0, True
            rank_of_best = rank if dive.ranked[rank] == best else rank_of_best
    if split < 0:
        return rank_of_best, rank_of_best + 1
    return (first, split) if rank_of_best < split else (split, end)


@subroutine
def _descend(network: Network, dive: Dive, depth: int, group: int, least_split: int) -> None:
    domains, first, state = dive.domains, network.starts[group], dive.states[min(depth, len(dive.states) - 1)]
    best = first + domains.order[first]
    for place in range(dive.counts[depth, group]):
        value = first + domains.order[first + place]
        best = value if state[EXCESSES + value] < state[EXCESSES + best] else best
    for other in range(dive.counts.shape[1]):
        dive.counts[depth + 1, other] = dive.counts[depth, other]
    count = dive.counts[depth, group]
    low, high = _cluster_of(network, dive, count, best) if count > least_split else (0, 0)
    for rank in range(first, network.starts[group + 1]):
        if dive.ranked[rank] != best and not low <= rank < high:
            remove(network, domains, dive.counts[depth + 1], dive.ranked[rank])
    dive.tried[depth, 0], dive.tried[depth, 1] = group, dive.counts[depth + 1, group]
    if depth + 1 < len(dive.states):
        _take_state(dive, depth + 1)


@subroutine
def _back_up(network: Network, dive: Dive, depth: int, decay: float) -> None:
    """Go back to this depth from a closed node."""
    domains, total = dive.domains, 1e-9
    for gain in domains.gains:
        total += abs(gain)
    for group in range(len(domains.conflict_weights)):
        domains.conflict_weights[group] = (
            decay * domains.conflict_weights[group] + abs(domains.gains[group]) / total + 1e-12
        )
    group = domains.tally[_LAST_CLOSED] = dive.tried[depth, 0]
    for place in range(dive.tried[depth, 1] - 1, -1, -1):  # The values of the first branch still stand in front.
        first = network.starts[group]
        remove(network, domains, dive.counts[depth], first + domains.order[first + place])
    if depth + 1 >= len(dive.states):
        _take_state(dive, depth)


@kernel
def advance(network: Network, dive: Dive, limit: int, pace: tuning.Pace, most_work: int, ends_at_root: bool) -> int:
    """Search among the points that cost less than the limit. After it has found one, that is passed over."""
    domains, tally = dive.domains, dive.domains.tally
    tally[WORK] = 0
    while tally[WORK] < most_work and tally[DEPTH] >= 0:
        depth, is_root = tally[DEPTH], not tally[_NODES]
        counts, state = dive.counts[depth], dive.states[min(depth, len(dive.states) - 1)]
        earlier = state[BOUND]
        chosen = sweep(network, dive.layout, domains, counts, state, limit)
        tally[_SWEEPS] += 1
        patience, most = pace.at_root if is_root else pace.below
        is_rising = tally[_SWEEPS] < most and patience * float(state[BOUND] - earlier) >= limit - state[BOUND]
        if chosen > 0 or (chosen == 0 and (is_rising or (is_root and tally[_SWEEPS] < pace.first_sweeps))):
            continue
        group = _choose_group(domains, counts) if chosen == 0 else -1
        if group >= 0 and ends_at_root:
            return ASCENDED
        if group >= 0 and depth + 1 == len(dive.counts):
            return TOO_DEEP
        tally[_SWEEPS], tally[_NODES], tally[DEPTH] = 0, tally[_NODES] + 1, depth + (1 if group >= 0 else -1)
        if group >= 0:
            _descend(network, dive, depth, group, pace.least_split)
        elif chosen == 0:
            for each in range(len(counts)):
                dive.found[each] = network.starts[each] + domains.order[network.starts[each]]
        if group < 0 and depth:
            _back_up(network, dive, depth - 1, 1 - pace.forgetting / len(counts))
        for each in range(len(counts)):
            domains.gains[each] = 0
        if group < 0 and chosen == 0:
            return FOUND
    return PAUSED if tally[DEPTH] >= 0 else EXHAUSTED
