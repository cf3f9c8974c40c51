"""A labelling that changes one item at a time, with what each other change would cost.

Constraints may be violated at a price. Each resource has its own, and all conflicts share one.
"""

from typing import Any, NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.jit.arrays import Floats, Indices, IntMatrix, Ints, Marks
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.problem.spins.graph import Graph, arcs, first_arc_to
from bqpbb.representations.labelling import Labelling

# These are the entries of the tally. The violations are the resources beyond a limit, and the conflicts that hold.
COST, LEAST, BAD_LOADS, BAD_PAIRS, WORK, VISITS, UPHILL, CHANGED = range(8)
NOTHING = 1 << 62  # This is the least cost while no feasible labelling has been met.


class Walk(NamedTuple):
    values: Indices  # Each item has this value.
    fields: Ints  # This is what each value costs beside the values of the other items.
    gaps: Ints  # No change of an item costs less than this, with its evictions. It is -NOTHING if that is not known.
    clashes: Indices  # Each value is in conflict with so many chosen ones.
    clashers: Indices  # This is the exclusive or of those, which names one that is alone.
    evictions: Ints  # It costs at least this much to move those away.
    leaving_costs: Ints  # It costs at least this to give up each value. It is 0 where pairs have a say in that.
    loads: Ints
    prices: Floats  # The last is that of a conflict.
    holders: Indices  # These are the chosen users of each resource, from the place where its users begin.
    holder_counts: Ints
    places: Ints  # Each use of a chosen value stands here among the holders.
    best: Indices
    changed: Indices  # Only these items may differ from the best labelling.
    is_changed: Marks
    blocked: Indices  # A visit keeps some values here that only a price rules out.
    chain: IntMatrix  # Each row has the old and the new value of one move of an ejection chain.
    tally: Ints


def new_walk(labelling: Labelling, values: Ints, prices: Floats) -> Walk:
    items, count, resources, uses = len(values), len(labelling.costs), len(labelling.upper), len(labelling.uses.weights)
    walk = Walk(
        values.astype(np.int32),
        labelling.costs.copy(),
        np.full(items, -NOTHING),
        np.zeros(count, np.int32),
        np.zeros(count, np.int32),
        np.zeros(count, np.int64),
        _leaving_costs(labelling),
        np.zeros(resources, np.int64),
        prices.copy(),
        np.empty(uses, np.int32),
        np.zeros(resources, np.int64),
        np.empty(uses, np.int64),
        values.astype(np.int32),
        np.empty(items, np.int32),
        np.zeros(items, bool),
        np.empty(tuning.SWAPS_PER_VISIT, np.int32),
        np.empty((tuning.LONGEST_EJECTION, 2), np.int64),
        np.zeros(8, np.int64),
    )
    walk.tally[LEAST], walk.tally[BAD_LOADS] = NOTHING, ((labelling.lower > 0) | (labelling.upper < 0)).sum()
    _begin(labelling, walk)
    return walk


def _leaving_costs(labelling: Labelling) -> Ints:
    """Only an item with two values and no pairs has a cost that is known in advance."""
    costs, firsts = np.zeros(len(labelling.costs), np.int64), labelling.starts[:-1]
    if len(labelling.conflicts.weights):
        firsts = firsts[(np.diff(labelling.starts) == 2) & (np.diff(labelling.pairs.starts[labelling.starts]) == 0)]
        costs[firsts] = labelling.costs[firsts + 1] - labelling.costs[firsts]
        costs[firsts + 1] = -costs[firsts]
    return costs


@kernel
def _begin(labelling: Labelling, walk: Walk) -> None:
    for value in walk.values:
        load(labelling, walk, value, 1)
        _spread(labelling, walk, value, 1)
    keep_if_best(walk)


@inlined
def excess(labelling: Labelling, resource: Any, amount: int) -> int:
    return int(max(labelling.lower[resource] - amount, amount - labelling.upper[resource], 0))


@inlined
def toll(labelling: Labelling, walk: Walk, value: int, sign: int) -> float:
    """Return the price of adding the value's uses to the loads, or of taking them off."""
    change = 0.0
    for use in arcs(labelling.uses, value):
        resource = np.uint32(labelling.uses.neighbours[use])
        before = walk.loads[resource]
        after = before + sign * labelling.uses.weights[use]
        change += walk.prices[resource] * (excess(labelling, resource, after) - excess(labelling, resource, before))
        walk.tally[WORK] += tuning.USE_WORK
    return change


@inlined
def load(labelling: Labelling, walk: Walk, value: int, sign: int) -> float:
    """Add the value's uses to the loads or take them off, and return the price of that."""
    change = 0.0
    for use in arcs(labelling.uses, value):
        resource = np.uint32(labelling.uses.neighbours[use])
        before = excess(labelling, resource, walk.loads[resource])
        walk.loads[resource] += sign * labelling.uses.weights[use]
        after = excess(labelling, resource, walk.loads[resource])
        change += walk.prices[resource] * (after - before)
        walk.tally[BAD_LOADS] += (after > 0) - (before > 0)
        walk.tally[WORK] += tuning.USE_WORK
    return change


@inlined
def weight_between(graph: Graph, value: int, other: int) -> int:
    arc = first_arc_to(graph, value, other)
    return int(graph.weights[arc]) if arc < graph.starts[value + 1] and graph.neighbours[arc] == other else 0


@subroutine
def take(labelling: Labelling, walk: Walk, old: int, new: int) -> None:
    """Give an item its new value. The loads must have been changed already."""
    _spread(labelling, walk, old, -1)
    _spread(labelling, walk, new, 1)
    item = labelling.items[new]
    walk.values[item], walk.gaps[item] = new, -NOTHING
    if not walk.is_changed[item]:
        walk.is_changed[item], walk.changed[walk.tally[CHANGED]] = True, item
        walk.tally[CHANGED] += 1


@inlined
def keep_if_best(walk: Walk) -> None:
    tally = walk.tally
    if not tally[BAD_LOADS] and not tally[BAD_PAIRS] and tally[COST] < tally[LEAST]:
        for place in range(tally[CHANGED]):
            item = walk.changed[place]
            walk.best[item], walk.is_changed[item] = walk.values[item], False
        tally[LEAST], tally[CHANGED] = tally[COST], 0


@inlined
def _spread(labelling: Labelling, walk: Walk, value: int, sign: int) -> None:
    """Tell the other values and the resources that this one has been chosen, or given up."""
    pairs, conflicts, tally = labelling.pairs, labelling.conflicts, walk.tally
    tally[COST] += sign * walk.fields[value]
    tally[BAD_PAIRS] += sign * walk.clashes[value]
    degree = pairs.starts[value + 1] - pairs.starts[value]
    for arc in arcs(pairs, value):
        walk.fields[np.uint32(pairs.neighbours[arc])] += sign * pairs.weights[arc]
    if 4 * degree > len(walk.gaps):  # Forgetting all gaps is quicker then.
        for item in range(np.uint64(len(walk.gaps))):
            walk.gaps[item] = -NOTHING
    else:
        for arc in arcs(pairs, value):
            walk.gaps[np.uint32(labelling.items[np.uint32(pairs.neighbours[arc])])] = -NOTHING
    for arc in arcs(conflicts, value):
        other = np.uint32(conflicts.neighbours[arc])
        walk.clashes[other] += sign
        walk.clashers[other] ^= value
        walk.evictions[other] += sign * walk.leaving_costs[value]
        walk.gaps[np.uint32(labelling.items[other])] = -NOTHING
    tally[WORK] += (
        tuning.TAKING_WORK + degree + tuning.CLASH_WORK * (conflicts.starts[value + 1] - conflicts.starts[value])
    )
    for use in arcs(labelling.uses, value):
        resource = labelling.uses.neighbours[use]
        first = labelling.users.starts[resource]
        if sign > 0:
            walk.places[use] = first + walk.holder_counts[resource]
            walk.holders[walk.places[use]] = value
        else:
            last = walk.holders[first + walk.holder_counts[resource] - 1]
            walk.holders[walk.places[use]] = last
            walk.places[first_arc_to(labelling.uses, last, resource)] = walk.places[use]
        walk.holder_counts[resource] += sign
        tally[WORK] += tuning.USE_WORK
