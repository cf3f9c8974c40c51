"""Stages of ever larger tables. Each raises the bound, and then dives until the next one would be cheaper."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from bqpbb.memory import require_memory
from bqpbb.methods.mini_buckets import tuning
from bqpbb.methods.mini_buckets.buckets import Plan, eliminate, plan_of
from bqpbb.methods.mini_buckets.dive import PLACE, Dive, advance, new_dive
from bqpbb.methods.mini_buckets.factors import Factors, factors_of
from bqpbb.presolve.constrained.gates import likely_gates
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.declined import Declined, Unsuited
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    """The other rivals for narrow blocks stop at one optimum, and know nothing of gates."""
    if block.size > tuning.MOST_VARIABLES or _terms(block) > tuning.MOST_TERMS:
        return Declined("the block is too large")
    is_sparse = 2 * edge_count(block.graph) <= tuning.LISTED_MOST_DEGREE * block.size
    if (block.steps.listing and is_sparse) or (block.constraints and len(likely_gates(block.constraints))):
        return Bid(tuning.WAITED_SHARE * tuning.TERM_WORK * _terms(block), odds=tuning.ODDS)
    return Declined("it is for polynomials, and for lists of a sparse block")


def _terms(block: Block) -> int:
    return edge_count(block.graph) + (len(block.constraints.terms.weights) if block.constraints else 0)


def _search(seat: Seat) -> Iterator[float]:
    block, ceiling = seat.block, seat.block.energy
    if not (factors := factors_of(block.graph, block.constraints, ceiling, seat.stop)):
        raise Unsuited("the block is too wide, or has a long quadratic constraint")
    yield tuning.TERM_WORK * _terms(block)
    plans = _plans(factors)
    following = next(plans, None)
    while plan := following:
        require_memory(8 * plan.entries)
        memory, work = np.empty(plan.entries, np.int64), 0.0
        for lacking in eliminate(factors, plan, max(ceiling - factors.constant, 1), memory):
            least = min(factors.constant + lacking, ceiling)
            if (work := work + plan.work / len(plan.buckets)) > tuning.TURN_WORK:
                yield work
                work = 0.0
        seat.claim(least)
        following = next(plans, None)
        budget = tuning.DIVED_SHARE * following.work if following else math.inf
        if (yield from _dive(seat, factors, new_dive(plan, memory, factors.long_rows), least, budget)):
            return
        del memory


def _plans(factors: Factors) -> Iterator[Plan]:
    for most_scope in tuning.SCOPES:
        if (plan := plan_of(factors, most_scope)).entries > tuning.MOST_ENTRIES:
            return
        yield plan
        if plan.is_exact:
            return


def _dive(seat: Seat, factors: Factors, dive: Dive, least: int, budget: float) -> Generator[float, None, bool]:
    """Returns whether it has seen every point below the block's target."""
    block = seat.block
    target, size, turn = block.target, len(factors.variables), int(tuning.TURN_WORK / tuning.LOOK_WORK)
    while budget > 0:
        looks = turn
        while looks > 0:
            target = min(target, block.target)
            looks = advance(dive, max(target - least, 0), looks)
            if dive.state[PLACE] == size:
                seat.claim(target)
                return True
            if dive.state[PLACE] < 0:
                block.offer(factors.spins(dive.values[:size]))
                looks -= int(tuning.OFFER_WORK * block.size / tuning.LOOK_WORK)
        budget -= tuning.TURN_WORK
        yield tuning.TURN_WORK
    return False


MINI_BUCKETS = Rival("mini_buckets", _bid, _search)
