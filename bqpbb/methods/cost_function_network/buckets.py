"""Bucket elimination over the groups, where they are linked like a narrow graph and no other row binds them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import Ints
from bqpbb.memory import require_memory
from bqpbb.methods.cost_function_network import tuning
from bqpbb.problem.spins.graph import energy
from bqpbb.representations.network import Network
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, NO_MODEL, Declined, Unsuited
from bqpbb.search.sharing.race import Bid, Rival, Seat
from bqpbb.treewidth.greedy import greedy_order


class _Table(NamedTuple):
    scope: list[int]  # its groups, in the order of their elimination
    entries: NDArray[Any]


def _bid(block: Block) -> Bid | Declined:
    if block.steps.listing:
        return NO_LISTS
    if not block.model:
        return NO_MODEL
    return Bid(tuning.WAIT)


def _search(seat: Seat) -> Iterator[float | Bid]:
    block, model, network = seat.block, seat.block.model, seat.block.network
    if (
        not model
        or not network
        or len(network.capacities)
        or len(sizes := np.diff(network.starts)) > tuning.MOST_GROUPS
    ):
        raise Unsuited("the model is not one-hot groups alone, or has too many")
    groups = greedy_order(network.links, np.arange(len(sizes)), tuning.MOST_WIDTH, by_fill=True)
    if groups is None or sizes.max() > tuning.MOST_VALUES:
        raise Unsuited("the groups are too large, or too densely linked")
    buckets = _buckets(network, groups)
    scopes = _scopes(buckets, groups)
    entries = {group: math.prod(sizes[scope].tolist()) for group, scope in scopes.items()}
    if max(entries.values()) > tuning.LARGEST_TABLE or sum(entries.values()) > tuning.MOST_ENTRIES:
        raise Unsuited("its tables would be too large")
    require_memory(sum(entries.values()) + 4 * 8 * max(entries.values()))  # the choices, and four tables at a time
    work = sum(sizes[group] * _work(count, len(buckets[group]) + 2) for group, count in entries.items())
    yield Bid(tuning.WAIT + tuning.WAITED_SHARE * work, work)
    choices, work = {}, 0.0
    for group, scope in scopes.items():
        least, choices[group] = np.zeros(sizes[scope], np.int64), np.zeros(sizes[scope], np.uint8)
        for value in range(sizes[group]):
            total = np.full_like(least, network.costs[network.starts[group] + value])
            for table in buckets[group]:
                total += table.entries[value].reshape([sizes[other] if other in table.scope else 1 for other in scope])
            choices[group][total < least] = value
            least = np.minimum(least, total) if value else total
            if (work := work + _work(least.size, len(buckets[group]) + 2)) > tuning.TURN_WORK:
                yield work
                work = 0.0
        del buckets[group]
        if scope:
            buckets[scope[0]].append(_Table(scope, least))
    places = np.zeros_like(sizes)
    for group in groups[::-1].tolist():
        places[group] = choices[group][tuple(places[scopes[group]])]
    block.offer_of_model(spins := network.spins(network.starts[:-1] + places))
    seat.claim(model.constant + energy(model.graph, spins))


def _work(entries: int, additions: int) -> float:
    return additions * (tuning.ADDITION_WORK + tuning.ENTRY_WORK * entries)


def _buckets(network: Network, groups: Ints) -> dict[int, list[_Table]]:
    """Each table, with the earlier of its groups."""
    buckets, ranks, sizes = defaultdict(list), np.argsort(groups), np.diff(network.starts)
    for group in groups.tolist():
        for arc in range(*network.links.starts[group : group + 2]):
            if ranks[other := int(network.links.neighbours[arc])] > ranks[group]:
                entries = network.tables[network.links.weights[arc] :][: sizes[group] * sizes[other]]
                buckets[group].append(_Table([group, other], entries.reshape(sizes[group], -1)))
    return buckets


def _scopes(buckets: dict[int, list[_Table]], groups: Ints) -> dict[int, list[int]]:
    """Of the table that each group leaves behind."""
    ranks, inherited, scopes = np.argsort(groups).tolist(), defaultdict[int, set[int]](set), {}
    for group in groups.tolist():
        others = inherited.pop(group, set()) | {table.scope[1] for table in buckets[group]}
        scope = scopes[group] = sorted(others, key=ranks.__getitem__)
        if scope:
            inherited[scope[0]].update(scope[1:])
    return scopes


GROUP_ELIMINATION = Rival("group_elimination", _bid, _search)
