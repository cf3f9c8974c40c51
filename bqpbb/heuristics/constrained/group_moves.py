"""Annealing over one-hot groups. A group takes another value; if that overfills a resource, another moves too."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic, Slice
from bqpbb.heuristics.landscape import Landscape
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.heuristics.temperature import LOSSES, temperature_for
from bqpbb.jit.arrays import Floats, Ints, RandomState, SingleMatrix
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.random import generator_from, random_below
from bqpbb.problem.spins.graph import arcs, energy
from bqpbb.representations.network import Network, arc_between, row_of

_COST, _LEAST, _OVERFULL, _STEPS, _MOVES = range(5)  # These are the entries of the tally.
_NOTHING = 1 << 62


class _Walk(NamedTuple):
    values: Ints  # Each group has this value.
    best: Ints
    fields: Ints  # This is what each value costs beside the other groups' values.
    rooms: Ints  # Each resource has this much left.
    prices: Floats
    tally: Ints


def _search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    network, choices, sweeps = landscape.network, generator_from(random), tuning.FIRST_GROUP_SWEEPS
    assert network
    users = network.users
    typical_uses = np.diff(np.append(0, np.cumsum(users.weights * 1.0))[users.starts]) / np.diff(users.starts).clip(1)
    while True:
        values = choices.integers(network.starts[:-1], network.starts[1:])
        tally = np.array([0, _NOTHING, (network.capacities < 0).sum(), 0, 0])
        walk = _Walk(
            values, values.copy(), network.costs.copy(), network.capacities.copy(), np.empty(len(typical_uses)), tally
        )
        _begin(network, walk)
        costs = np.abs(walk.fields - walk.fields[values[network.groups]]) * 1.0
        hot, cold = temperature_for(costs, choices.choice(tuning.GROUP_HOT)), temperature_for(costs, tuning.GROUP_COLD)
        walk.prices[:] = choices.choice(tuning.GROUP_PRICES) * (costs.mean() + 1) / typical_uses.clip(1)
        for temperature in np.geomspace(hot, cold, tuning.GROUP_STAGES).tolist():
            last = int(tally[_MOVES] + sweeps * len(costs) / tuning.GROUP_STAGES) + 1
            while tally[_MOVES] < last:
                _anneal(network, walk, temperature, last, tuning.GROUP_PACE, LOSSES, random)
                if tally[_STEPS] >= tuning.GROUP_PACE.steps:
                    yield Slice(tuning.SLICE_WORK, None if landscape.elite.points else _point(landscape, walk))
                    tally[_STEPS] = 0
        yield Slice(
            tuning.GROUP_STAGES * tuning.CALL_WORK + 2.0 * (landscape.arcs + len(network.tables)),
            _point(landscape, walk),
        )
        sweeps *= tuning.GROUP_GROWTH


def _point(landscape: Landscape, walk: _Walk) -> Point | None:
    assert landscape.model and landscape.network
    if walk.tally[_LEAST] == _NOTHING:
        return None
    spins, lift = landscape.network.spins(walk.best), landscape.model.lift
    if lift:
        return Point(descend_by_flips(landscape.graph, spins := lift(spins)), spins)
    return Point(energy(landscape.graph, spins), spins)


GROUP_MOVES = Heuristic(
    "group_moves", lambda landscape: bool(landscape.network), _search, tuning.GROUP_SHARES, needs_a_point=False
)


@subroutine
def _spread(network: Network, walk: _Walk, value: int, sign: int) -> None:
    """Add the value's rows of its tables to the fields, or take them off."""
    walk.tally[_COST] += sign * walk.fields[value]
    for arc in arcs(network.links, network.groups[value]):
        other = network.links.neighbours[arc]
        row, first, end = row_of(network, arc, value), network.starts[other], network.starts[other + 1]
        for place in range(first, end):
            walk.fields[np.uint64(place)] += sign * network.tables[np.uint64(row + place)]
        walk.tally[_STEPS] += 3 + (end - first) // 3


@inlined
def _charge(network: Network, walk: _Walk, value: int, sign: int, is_kept: bool) -> float:
    """Return the price of adding its uses, or of taking them off."""
    change = 0.0
    for use in arcs(network.uses, value):
        resource = np.uint32(network.uses.neighbours[use])
        before = walk.rooms[resource]
        after = before - sign * network.uses.weights[use]
        change += walk.prices[resource] * (min(before, 0) - min(after, 0))
        walk.tally[_STEPS] += 2
        if is_kept:
            walk.rooms[resource] = after
            walk.tally[_OVERFULL] += (after < 0) - (before < 0)
    return change


@subroutine
def _exchange(network: Network, walk: _Walk, old: int, new: int) -> float:
    return _charge(network, walk, old, -1, True) + _charge(network, walk, new, 1, True)


@kernel
def _begin(network: Network, walk: _Walk) -> None:
    for value in walk.values:
        _spread(network, walk, value, 1)
        _charge(network, walk, value, 1, True)


@subroutine
def _crowder(network: Network, walk: _Walk, value: int, random: RandomState) -> int:
    """Return the value of another group in a resource that this one overfills, or -1."""
    users = network.users
    for use in arcs(network.uses, value):
        resource = network.uses.neighbours[use]
        first, count = users.starts[resource], users.starts[resource + 1] - users.starts[resource]
        place = random_below(random, count) if walk.rooms[resource] < 0 else 0
        for _ in range(min(count, tuning.MOST_MEMBERS**2) if walk.rooms[resource] < 0 else 0):
            place = place + 1 if place + 1 < count else 0
            other = users.neighbours[first + place]
            walk.tally[_STEPS] += 1
            if walk.values[network.groups[other]] == other and network.groups[other] != network.groups[value]:
                return int(other)
    return -1


@subroutine
def _refuge(network: Network, walk: _Walk, old: int, new: int, crowder: int) -> tuple[int, float]:
    """Return the best other value of the crowder's group once `new` has replaced `old`, and what it adds."""
    group, freed = network.groups[crowder], _charge(network, walk, crowder, -1, True)
    arc = arc_between(network, network.groups[new], group)
    rows = (row_of(network, arc, new), row_of(network, arc, old)) if arc >= 0 else (0, 0)
    best, least, present = crowder, np.inf, 0.0
    for value in range(network.starts[group], network.starts[group + 1]):
        cost = float(
            walk.fields[value] + (network.tables[rows[0] + value] - network.tables[rows[1] + value] if arc >= 0 else 0)
        )
        if value == crowder:
            present = cost
        elif cost + _charge(network, walk, value, 1, False) < least:
            best, least = value, cost + _charge(network, walk, value, 1, False)
    _charge(network, walk, crowder, 1, True)
    walk.tally[_STEPS] += 20 + 2 * (network.starts[group + 1] - network.starts[group])
    return best, least - present + freed


@subroutine
def _take(network: Network, walk: _Walk, old: int, new: int) -> None:
    _spread(network, walk, old, -1)
    _spread(network, walk, new, 1)
    walk.values[network.groups[new]] = new


@kernel
def _anneal(
    network: Network,
    walk: _Walk,
    temperature: float,
    last: int,
    pace: tuning.GroupPace,
    losses: SingleMatrix,
    random: RandomState,
) -> None:
    tally = walk.tally
    while tally[_MOVES] < last and tally[_STEPS] < pace.steps:
        tally[_MOVES], tally[_STEPS] = tally[_MOVES] + 1, tally[_STEPS] + 10
        if tally[_MOVES] % (pace.moves + len(walk.prices)) == 0:
            for resource in range(len(walk.prices)):
                factor = pace.rise if walk.rooms[resource] < 0 else 1.0 if tally[_OVERFULL] else pace.fall
                walk.prices[resource] = min(max(walk.prices[resource] * factor, 1e-100), 1e100)
        new = random_below(random, len(network.groups))
        old, allowed = walk.values[network.groups[new]], temperature * losses[0, random_below(random, losses.shape[1])]
        cost = walk.fields[new] - walk.fields[old] + _exchange(network, walk, old, new)
        crowder = _crowder(network, walk, new, random) if cost > allowed else -1
        refuge, added = _refuge(network, walk, old, new, crowder) if crowder >= 0 else (-1, 0.0)
        if cost + added > allowed:
            _exchange(network, walk, new, old)
            continue
        if new != old:
            _take(network, walk, old, new)
        if crowder >= 0:
            _exchange(network, walk, crowder, refuge)
            _take(network, walk, crowder, refuge)
        if not tally[_OVERFULL] and tally[_COST] < tally[_LEAST]:
            tally[_LEAST], tally[_STEPS] = tally[_COST], tally[_STEPS] + len(walk.best) // 8
            for group in range(np.uint64(len(walk.best))):
                walk.best[group] = walk.values[group]
