"""Bucket elimination over the groups, where their graph has a low treewidth and no other row binds them."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import Ints
from bqpbb.jit.stopping import Sliced
from bqpbb.memory import require_memory
from bqpbb.methods.cost_function_network import tuning
from bqpbb.problem.spins.graph import energy
from bqpbb.representations.network import Network
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, fingerprint_of, fits
from bqpbb.search.subsolver import NO_MODEL, PORTABLE, Declined, Estimate, Role, Subsolver
from bqpbb.treewidth.greedy import greedy_order


class _Table(NamedTuple):
    scope: list[int]  # These are its groups, in the order of their elimination.
    entries: NDArray[Any]


class _Plan(NamedTuple):
    network: Network
    buckets: dict[int, list[_Table]]  # These are the network's own tables, under the group that is eliminated first.
    scopes: dict[int, list[int]]  # Each group leaves a table over these. The groups stand in their order.
    work: float
    bytes: float


def _estimate(block: Block) -> Estimate | Declined:
    return Estimate(delay=tuning.WAIT, setup=tuning.SETUP_WORK * block.term_count) if block.model else NO_MODEL


def _plan(block: Block) -> _Plan | Declined:
    network = block.network
    if not network or len(network.capacities) or len(sizes := np.diff(network.starts)) > tuning.MOST_GROUPS:
        return Declined("the model is not one-hot groups alone, or has too many")
    groups = greedy_order(network.links, np.arange(len(sizes)), tuning.MOST_WIDTH, by_fill=True)
    if groups is None or sizes.max() > tuning.MOST_VALUES:
        return Declined("the groups are too large, or too densely linked")
    buckets = _buckets(network, groups)
    scopes = _scopes(buckets, groups)
    entries = {group: math.prod(sizes[scope].tolist()) for group, scope in scopes.items()}
    if max(entries.values()) > tuning.LARGEST_TABLE or sum(entries.values()) > tuning.MOST_ENTRIES:
        return Declined("its tables would be too large")
    work = sum(sizes[group] * _work(count, len(buckets[group]) + 2) for group, count in entries.items())
    memory = sum(entries.values()) + 4 * 8 * max(entries.values())  # It holds the choices, and four tables at a time.
    return _Plan(network, buckets, scopes, float(work), memory)


class GroupEliminationNode(Node):
    """It holds the whole block. The root only plans, and its child eliminates.

    That one's state has the choices of the groups that are gone, and the tables of theirs that are still needed.
    """

    subsolver = kind = "group_elimination"

    def explore(self, context: Context) -> Children:
        block, model, plan = self.block, self.block.model, self.block.derived(_plan)
        assert model
        if isinstance(plan, Declined):
            return context.give_up(self, plan.reason)
        network, scopes = plan.network, plan.scopes
        fingerprint = fingerprint_of(network.variables, network.costs, network.tables, np.array(list(scopes)))
        if not fits(self.state, fingerprint):
            context.revise(Estimate(delay=tuning.WAIT + tuning.WAITED_SHARE * plan.work, work=plan.work))
            return [GroupEliminationNode(block, self.bound, {"fingerprint": fingerprint})]
        require_memory(plan.bytes)
        state, senders = dict(self.state), defaultdict[int, list[int]](list)
        context.keep_progress(lambda: setattr(self, "state", dict(state)))
        for group, scope in scopes.items():
            if f"choices{group}" not in state:
                received = [_Table(scopes[sender], state[f"least{sender}"]) for sender in senders[group]]
                least, choices = yield from _eliminated(network, group, scope, plan.buckets[group] + received)
                state |= {f"least{group}": least, f"choices{group}": choices}
                for sender in senders[group]:
                    del state[f"least{sender}"]
            if scope:
                senders[scope[0]].append(group)
        places = np.zeros(len(scopes), np.int64)
        for group in reversed(scopes):
            places[group] = state[f"choices{group}"][tuple(places[scopes[group]])]
        context.offer_of_model(spins := network.spins(network.starts[:-1] + places))
        context.bound(self, model.constant + energy(model.graph, spins))
        return []


def _eliminated(network: Network, group: int, scope: list[int], tables: list[_Table]) -> Sliced[tuple[Any, Any]]:
    """Return the group's least cost for each choice of the groups in its scope, and the value that has it."""
    sizes = (network.starts[1:][scope] - network.starts[scope]).tolist()
    least, choices = np.zeros(sizes, np.int64), np.zeros(sizes, np.uint8)
    for value in range(network.starts[group + 1] - network.starts[group]):
        total = np.full_like(least, network.costs[network.starts[group] + value])
        for table in tables:
            shape = [size if other in table.scope else 1 for other, size in zip(scope, sizes, strict=True)]
            total += table.entries[value].reshape(shape)
        choices[total < least] = value
        least = np.asarray(np.minimum(least, total)) if value else total
        yield _work(least.size, len(tables) + 2)
    return least, choices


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
    """Return the scope of the table that each group leaves behind."""
    ranks, inherited, scopes = np.argsort(groups).tolist(), defaultdict[int, set[int]](set), {}
    for group in groups.tolist():
        others = inherited.pop(group, set()) | {table.scope[1] for table in buckets[group]}
        scope = scopes[group] = sorted(others, key=ranks.__getitem__)
        if scope:
            inherited[scope[0]].update(scope[1:])
    return scopes


GROUP_ELIMINATION = Subsolver(
    GroupEliminationNode.subsolver,
    Role.CONCURRENT,
    estimate=_estimate,
    root=GroupEliminationNode,
    nodes=(GroupEliminationNode,),
    can=PORTABLE,
)
