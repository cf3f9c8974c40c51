"""Simulated annealing over labels. An item takes another label, or swaps with an item in its way, or starts a chain.

In an ejection chain (Glover, 1996), each item that is pushed out takes its best other label, and may push out the next.
The price of a constraint rises while it is violated and falls otherwise, so that full capacities do not freeze a run.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.labels.walk import (
    BAD_LOADS,
    BAD_PAIRS,
    NOTHING,
    UPHILL,
    VISITS,
    WORK,
    Walk,
    excess,
    keep_if_best,
    load,
    take,
    toll,
    weight_between,
)
from bqpbb.jit.arrays import Floats, RandomState, SingleMatrix
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.random import random_below
from bqpbb.problem.spins.graph import arcs, first_arc_to
from bqpbb.representations.labelling import Labelling


class Stage(NamedTuple):
    temperature: float
    fall: float  # A price is multiplied by this while its constraint holds.
    work: int  # The stage ends once the walk has done this much.
    visits: int  # It also ends once the walk has made so many visits.


@kernel
def anneal(
    labelling: Labelling, walk: Walk, units: Floats, stage: Stage, losses: SingleMatrix, random: RandomState
) -> None:
    """Visit the items in turn. `units` has the typical use of each resource, and 1 for the conflicts.

    A unit is negative if some use of its resource is.
    """
    tally, items = walk.tally, len(walk.values)
    period = max(items // tuning.PRICINGS_PER_SWEEP, tuning.VISITS_PER_PRICE * len(units), tuning.LEAST_PRICING_PERIOD)
    until_pricing, pull = period - tally[VISITS] % period, _pull(labelling, walk, units)
    turn, is_backwards = tally[VISITS] % items, _is_backwards(labelling, walk)
    while tally[WORK] < stage.work and tally[VISITS] < stage.visits:
        item = items - 1 - turn if is_backwards else turn
        allowed = stage.temperature * losses[0, random_below(random, losses.shape[1])]
        old, relief = walk.values[item], 0.0
        if len(labelling.conflicts.weights) and walk.leaving_costs[old] > 0:  # Only an eviction is worth that.
            allowed = 0.0
        if tally[BAD_PAIRS]:
            relief += walk.prices[len(units) - 1] * walk.clashes[old]
        if tally[BAD_LOADS]:
            relief += pull + max(-toll(labelling, walk, old, -1), 0.0)
        if walk.gaps[item] <= allowed + relief:
            _visit(labelling, walk, item, allowed, relief, stage.temperature, losses, random)
        tally[VISITS], tally[WORK] = tally[VISITS] + 1, tally[WORK] + tuning.SKIPPING_WORK
        turn, until_pricing = turn + 1, until_pricing - 1
        if turn == items:
            turn, is_backwards = 0, _is_backwards(labelling, walk)
        if not until_pricing:
            _reprice(labelling, walk, units, stage)
            until_pricing, pull = period, _pull(labelling, walk, units)


@inlined
def _is_backwards(labelling: Labelling, walk: Walk) -> bool:
    """A swap can be undone by either of its items. In one fixed order, some would never last until they pay."""
    has_swaps = len(labelling.conflicts.weights) > 0 or len(labelling.upper) > 0
    return bool(has_swaps and walk.tally[VISITS] // len(walk.values) % 4 >= 2)


@inlined
def _reprice(labelling: Labelling, walk: Walk, units: Floats, stage: Stage) -> None:
    for resource in range(len(units)):
        if resource < len(walk.loads):
            is_violated = excess(labelling, resource, walk.loads[resource]) > 0
        else:
            is_violated = walk.tally[BAD_PAIRS] > 0
        price = walk.prices[resource] * (tuning.LABEL_PRICE_RISE if is_violated else stage.fall)
        walk.prices[resource] = min(
            max(price, tuning.LEAST_LABEL_PRICE * stage.temperature / abs(units[resource])), 1e100
        )
    walk.tally[WORK] += 2 * tuning.USE_WORK * len(units)


@inlined
def _pull(labelling: Labelling, walk: Walk, units: Floats) -> float:
    """Return about the most that a new value can save by mending a violated resource."""
    pull = 0.0
    for resource in range(len(walk.loads)):
        is_short = walk.loads[resource] < labelling.lower[resource]
        if is_short or (units[resource] < 0 and walk.loads[resource] > labelling.upper[resource]):
            pull = max(pull, walk.prices[resource] * abs(units[resource]))
    return pull


@inlined
def _priced(walk: Walk, value: int) -> float:
    """Return what the value costs with its conflicts."""
    return float(walk.fields[np.uint64(value)] + walk.prices[len(walk.prices) - 1] * walk.clashes[np.uint64(value)])


@inlined
def _visit(
    labelling: Labelling,
    walk: Walk,
    item: int,
    allowed: float,
    relief: float,
    temperature: float,
    losses: SingleMatrix,
    random: RandomState,
) -> None:
    """Make a move that costs at most `allowed`, if one is found. Noise decides among several."""
    old, first, end = walk.values[item], labelling.starts[item], labelling.starts[item + 1]
    present, gap = walk.fields[old], NOTHING
    walk.fields[old] = NOTHING
    if len(labelling.conflicts.weights):
        for value in range(np.uint64(first), np.uint64(end)):
            gap = min(gap, walk.fields[value] + walk.evictions[value])
    else:
        for value in range(np.uint64(first), np.uint64(end)):
            gap = min(gap, walk.fields[value])
    walk.fields[old], walk.gaps[item] = present, gap - present
    walk.tally[WORK] += tuning.VISIT_WORK + (end - first) // 2
    if gap - present > allowed + relief:
        return
    leaving = load(labelling, walk, old, -1) - _priced(walk, old)
    chosen, least, paid, wished, least_wish, blocked = -1, np.inf, 0.0, -1, np.inf, 0
    for value in range(first, end):
        loss = walk.fields[np.uint64(value)] - present
        if loss > allowed + relief or value == old:
            continue
        cost = leaving + _priced(walk, value) + toll(labelling, walk, value, 1)
        noise = temperature * losses[0, random_below(random, losses.shape[1])]
        walk.tally[WORK] += tuning.CANDIDATE_WORK
        if cost <= allowed and cost - noise < least:
            chosen, least, paid = value, cost - noise, min(cost, loss)
        elif cost > allowed and _may_evict(walk, value, allowed - loss):
            place = blocked if blocked < len(walk.blocked) else random_below(random, blocked + 1)
            if place < len(walk.blocked):
                walk.blocked[place] = value
            blocked += 1
            if loss - noise < least_wish:
                wished, least_wish = value, loss - noise
    walk.tally[WORK] += end - first
    if chosen >= 0:
        load(labelling, walk, chosen, 1)
        take(labelling, walk, old, chosen)
        walk.tally[UPHILL] += paid > 0
        keep_if_best(walk)
    elif not (blocked and _eject(labelling, walk, old, wished, blocked, allowed - leaving, allowed, random)):
        load(labelling, walk, old, 1)


@inlined
def _may_evict(walk: Walk, value: int, room: float) -> bool:
    """Several values in conflict with this one are moved away only if it is known what that costs."""
    clashes, eviction = walk.clashes[np.uint64(value)], walk.evictions[np.uint64(value)]
    return bool(eviction <= room and (clashes <= 1 or (eviction > 0 and clashes < len(walk.chain))))


@subroutine
def _eject(
    labelling: Labelling,
    walk: Walk,
    old: int,
    wished: int,
    blocked: int,
    room: float,
    allowed: float,
    random: RandomState,
) -> bool:
    """Try swaps for the blocked values, and now and then a longer chain for the most wished one."""
    swaps = min(blocked, len(walk.blocked))
    for attempt in range(swaps + (random_below(random, tuning.VISITS_PER_EJECTION) == 0)):
        new, longest = (
            (walk.blocked[attempt], 1 + max(walk.clashes[walk.blocked[attempt]], 1))
            if attempt < swaps
            else (wished, len(walk.chain))
        )
        if _try_chain(labelling, walk, old, new, longest, room, allowed, random):
            return True
    return False


@inlined
def _try_chain(
    labelling: Labelling, walk: Walk, old: int, new: int, longest: int, room: float, allowed: float, random: RandomState
) -> bool:
    """The old value's uses are off the loads, and the rest of the chain may cost `room`.

    The fields do not know of the chain, so the pairs within it are looked up once it seems to pay.
    """
    chain, length, credit = walk.chain, 1, 0.0
    chain[0, 0], chain[0, 1] = old, new
    cost, loss = _priced(walk, new) + load(labelling, walk, new, 1), walk.fields[new] - walk.fields[old]
    clashes, arc = walk.clashes[new], labelling.conflicts.starts[new]
    while length < longest and cost - credit > room and loss <= allowed:
        if clashes > 1 and length <= clashes:
            arc = _next_clash(labelling, walk, arc)
            holder, is_clash, arc = labelling.conflicts.neighbours[arc], True, arc + 1
        else:
            holder, is_clash = _in_the_way(labelling, walk, new, random), walk.clashes[new] == 1
        for link in range(length):
            holder = -1 if holder == chain[link, 0] else holder
        if holder < 0:
            break
        credit += walk.prices[len(walk.prices) - 1] if is_clash else 0.0
        cost += load(labelling, walk, holder, -1) - _priced(walk, holder)
        new = _counterpart(labelling, holder, old, random) if longest == 2 else -1
        if new < 0 or new == holder:
            new = _refuge(labelling, walk, holder, room + credit - cost)
        cost += _priced(walk, new) + load(labelling, walk, new, 1)
        loss += walk.fields[new] - walk.fields[holder]
        chain[length, 0], chain[length, 1] = holder, new
        length += 1
        walk.tally[WORK] += tuning.LINK_WORK
    is_taken = False
    if cost - credit <= room:
        of_pairs, of_conflicts = _within_chain(labelling, walk, length)
        cost += of_pairs + walk.prices[len(walk.prices) - 1] * of_conflicts
        is_taken = cost <= room
        walk.tally[UPHILL] += is_taken and loss + of_pairs > 0 and cost > room - allowed
    for link in range(length):
        if is_taken:
            take(labelling, walk, chain[link, 0], chain[link, 1])
        else:
            load(labelling, walk, chain[link, 1], -1)
            if link:
                load(labelling, walk, chain[link, 0], 1)
    if is_taken:
        keep_if_best(walk)
    return is_taken


@inlined
def _next_clash(labelling: Labelling, walk: Walk, arc: int) -> int:
    """Return the first arc from this one on that leads to a chosen value. There must be one."""
    neighbours = labelling.conflicts.neighbours
    while walk.values[labelling.items[neighbours[arc]]] != neighbours[arc]:
        arc, walk.tally[WORK] = arc + 1, walk.tally[WORK] + tuning.USE_WORK
    return arc


@inlined
def _in_the_way(labelling: Labelling, walk: Walk, value: int, random: RandomState) -> int:
    """Return a chosen value that is in conflict with this one or shares an overfull resource with it, or -1.

    Of a few that are drawn, it is the one whose item moves most easily.
    """
    if walk.clashes[value] == 1:
        return int(walk.clashers[value])
    for use in arcs(labelling.uses, value):
        resource = labelling.uses.neighbours[use]
        count, easiest = walk.holder_counts[resource], -1
        if count and excess(labelling, resource, walk.loads[resource]):
            for _ in range(min(count, tuning.DRAWN_HOLDERS)):
                holder = walk.holders[labelling.users.starts[resource] + random_below(random, count)]
                if easiest < 0 or walk.gaps[labelling.items[holder]] < walk.gaps[labelling.items[easiest]]:
                    easiest = holder
            return easiest
    return -1


@inlined
def _counterpart(labelling: Labelling, holder: int, old: int, random: RandomState) -> int:
    """Return the value of the holder's item that uses a resource which `old` has left, or -1."""
    uses, users, item = labelling.uses, labelling.users, labelling.items[holder]
    count = uses.starts[old + 1] - uses.starts[old]
    if not count:
        return -1
    resource = uses.neighbours[uses.starts[old] + random_below(random, count)]
    arc, end = users.starts[resource] + item, users.starts[resource + 1]  # Mostly each item has one such value.
    if arc >= end or labelling.items[users.neighbours[arc]] != item:
        arc = first_arc_to(users, resource, labelling.starts[item])
    return int(users.neighbours[arc]) if arc < end and labelling.items[users.neighbours[arc]] == item else -1


@inlined
def _refuge(labelling: Labelling, walk: Walk, holder: int, room: float) -> int:
    """Return the cheapest other value of its item if that costs at most `room`, and else the cheapest before tolls."""
    item = labelling.items[holder]
    closing, wished, least_wish = -1, holder, np.inf
    for value in range(labelling.starts[item], labelling.starts[item + 1]):
        cost = _priced(walk, value) if value != holder else np.inf
        if cost < least_wish:
            wished, least_wish = value, cost
        if cost <= room and (cost := cost + toll(labelling, walk, value, 1)) <= room:
            closing, room = value, cost
    walk.tally[WORK] += 2 * (labelling.starts[item + 1] - labelling.starts[item])
    return closing if closing >= 0 else wished


@inlined
def _within_chain(labelling: Labelling, walk: Walk, length: int) -> tuple[int, int]:
    """Return what the moves of the chain add together, beyond their own costs: to the cost, and to the conflicts."""
    of_pairs = of_conflicts = 0
    for link in range(length):
        for earlier in range(link):
            for sides in range(4):
                value, other = walk.chain[link, sides & 1], walk.chain[earlier, sides >> 1]
                sign = 1 if sides & 1 == sides >> 1 else -1
                of_pairs += sign * weight_between(labelling.pairs, value, other)
                of_conflicts += sign * (weight_between(labelling.conflicts, value, other) != 0)
            walk.tally[WORK] += tuning.LOOKUP_WORK
    return of_pairs, of_conflicts
