"""A node of the search: ascend, eliminate if what is left is narrow, and otherwise dive for a while."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.cost_function_network import dive as dives
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.ascent import BOUND, WORK
from bqpbb.methods.cost_function_network.buckets import Plan, plan_of
from bqpbb.methods.cost_function_network.clusters import cluster_values
from bqpbb.methods.cost_function_network.guide import PLACE, Guide, advance_walk, guide_of
from bqpbb.methods.cost_function_network.network import Posed, network_of
from bqpbb.methods.cost_function_network.reduction import Remainder, remainder_of, work_to_plan
from bqpbb.problem.spins.graph import energy, energy_step, order
from bqpbb.representations.groups import grouped
from bqpbb.representations.model import Model
from bqpbb.representations.rows import NO_CONSTRAINTS, holds
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, State, fingerprint_of, fits


class _Shared(NamedTuple):
    model: Model
    posed: Posed
    step: int  # The energies of the model differ by multiples of this.
    fingerprint: np.ndarray


def shared_of(block: Block) -> _Shared | None:
    model = block.model or Model(block.graph, 0, NO_CONSTRAINTS)
    if order(model.graph) < 2 or not (posed := network_of(block.grouped if block.model else grouped(model))):
        return None
    network = posed.network
    fingerprint = fingerprint_of(posed.variables, network.costs, *network.tables, network.capacities, *network.uses)
    return _Shared(model, posed, energy_step(model.graph), fingerprint)


class _Search:
    """What passes from one node of a block to the next."""

    def __init__(self, shared: _Shared) -> None:
        self.model, self.posed, self._step, self.fingerprint = shared
        self.network, self.dive = shared.posed.network, dives.new_dive(shared.posed.network)
        self.root = np.ones(len(self.network.groups), bool), self.dive.states[0].copy()  # These hold for every node.
        self.work = self.planned_at = 0.0
        self.is_clustered = False
        # The root's ascent or a restart has shown that no wanted point is below this cost, and this energy.
        self.least, self.floor = int(self.root[1][BOUND]), self.posed.bound(self.root[1][BOUND])
        self.next_restart = 0.0
        self.guide: Guide | None = None
        self.stage, self.next_stage = 0, work_to_plan(self.network)  # The next stage is planned after so much work.
        self.ceiling = math.inf  # All that the present node has searched is not below this energy.

    def limit(self, context: Context) -> int:
        self.ceiling = min(self.ceiling, context.cutoff)
        highest = int(self.ceiling) - 1
        return self.posed.limit(highest - (highest - self.posed.constant) % self._step)

    def offer(self, values: Ints, context: Context) -> float:
        """Returns the work. A recovered model's energy may be below that of its point."""
        model, spins = self.model, self.posed.spins(values)
        if not context.steps.listing and holds(model.constraints, spins):
            self.ceiling = min(self.ceiling, model.constant + energy(model.graph, spins))
        context.offer_of_model(spins)
        return tuning.OFFER_WORK[0] * model.term_count + tuning.OFFER_WORK[1] * len(self.posed.gates)

    def counted(self, work: float) -> float:
        self.work += work + tuning.CALL_WORK
        return work + tuning.CALL_WORK

    def dived(self, context: Context, budget: float, most: float = math.inf, ends_at_root: bool = False) -> Sliced[int]:
        """Go on with the dive, among the points that cost less than `most`. Returns how it has ended."""
        end, steps = self.work + budget, int(min(tuning.SLICE_WORK, budget) / tuning.STEP_WORK) + 1
        while True:
            limit = int(min(self.limit(context), most))
            outcome = dives.advance(self.network, self.dive, limit, tuning.PACE, steps, ends_at_root)
            work = self.offer(self.dive.found, context) if outcome == dives.FOUND else 0.0
            yield self.counted(work + tuning.STEP_WORK * float(self.dive.domains.tally[WORK]))
            if outcome not in (dives.PAUSED, dives.FOUND) or self.work > end:
                return outcome

    def restarted(self, context: Context) -> Sliced[None]:
        """Dive briefly from the root, below rising limits. Few values are live near the bound, so a tight one closes.

        These dives also choose their first groups by all that the search has learnt, and may so find a small tree.
        """
        budget, shares = max(tuning.RESTART_SHARE * self.work, tuning.LEAST_RESTART), list(tuning.ASPIRATIONS)
        while shares and self.floor < context.cutoff:
            most = self.least + 1 + int(shares.pop(0) * (self.limit(context) - self.least))
            level = self.posed.bound(most)
            most = max(most, self.posed.limit(level + (self.posed.constant - level) % self._step - 1))
            dives.begin(self.network, self.dive, *self.root, dives.BELOW_THE_ROOT)
            if (yield from self.dived(context, budget, most)) == dives.EXHAUSTED:
                self.least = most
                self.floor = int(
                    self.ceiling if most >= self.limit(context) else min(self.ceiling, self.posed.bound(most))
                )
                context.bound_block(self.floor)
            else:
                shares = [share for share in shares if share >= 1]
        self.next_restart = tuning.RESTART_GROWTH * self.work

    def walked(self, guide: Guide, is_live: Marks, context: Context, budget: float) -> Sliced[bool]:
        """Search by the tables of an elimination. Returns whether nothing is left."""
        guide.begin(is_live)
        walk, end, looks = guide.walk, self.work + budget, int(tuning.SLICE_WORK / tuning.LOOK_WORK)
        while walk.state[PLACE] < len(walk.choices) and (limit := self.limit(context) - guide.least) > 0:
            work = tuning.LOOK_WORK * (looks - advance_walk(walk, limit, looks))
            is_found = walk.state[PLACE] < 0
            yield self.counted(work + (self.offer(guide.found, context) if is_found else 0))
            if self.work > end and 0 <= walk.state[PLACE] < len(walk.choices) and self._is_shallow(guide):
                return False
        return True

    def _is_shallow(self, guide: Guide) -> bool:
        """Say whether the children that the walk would leave are small enough."""
        return bool((len(guide.walk.choices) - guide.walk.state[PLACE]) * len(guide.is_live) <= tuning.MOST_CHILD_BYTES)

    def built(self, remainder: Remainder, plan: Plan, context: Context) -> Sliced[Guide]:
        self.work += plan.work
        return (yield from guide_of(self.network, self.dive.layout, remainder, plan, self.limit(context)))


def _searches(context: Context) -> dict[Block, _Search]:
    return {}


class NetworkNode(Node):
    """Its state marks the values that are live. It searches for a while, and leaves its stack to its children.

    Its warm start has the messages of the ascent, and the conflict weights by which the search chooses a group.
    """

    subsolver, kind = "cost_function_network", "network"

    def explore(self, context: Context) -> Children:
        block, searches = self.block, context.kept(_searches)
        if not (shared := block.derived(shared_of)):
            context.count(tuning.SETUP_WORK * block.term_count)
            return context.give_up(self, "its tables would be too large, or a long constraint is quadratic")
        if self.state and not fits(self.state, shared.fingerprint):
            return context.give_up(self, "its nodes were made for other tables")
        if block not in searches:  # A workspace keeps learning its own conflict weights.
            weights = searches.setdefault(block, _Search(shared)).dive.domains.conflict_weights
            weights[:] = self.warm.get("conflict_weights", weights)
            searches[block].work = float(self.warm.get("work", 0.0))
        search = searches[block]
        search.ceiling = context.cutoff
        children = yield from self._searched(search, context)
        if children is None:
            return context.give_up(self, "its search is too deep")
        if children:
            context.prune(int(search.ceiling))
        else:
            context.bound(self, int(search.ceiling))
        return children

    def _searched(self, search: _Search, context: Context) -> Sliced[list[Node] | None]:
        network, dive, (is_live, messages) = search.network, search.dive, search.root
        is_live, budget = is_live & self.state.get("is_live", True), _budget(search, context)
        if not self.state and self.block.model:
            is_live = is_live & ~np.append(context.symmetric_zeros(), False)[search.posed.variables]
        if not search.is_clustered and search.work > tuning.CLUSTERED_AFTER:
            search.is_clustered = True
            yield cluster_values(network, max(search.limit(context) - search.least, 1), dive.ranked, dive.heights)
        if self.state and search.work >= search.next_stage:
            yield from _next_stage(search, context)
        if self.state and not search.guide and search.work >= search.next_restart:
            yield from search.restarted(context)
            if search.floor >= context.cutoff:
                return []
        if search.guide:
            return (yield from self._guided(search, search.guide, is_live, context, budget))
        dives.begin(network, dive, is_live, self.warm.get("messages", messages), self.warm.get("tally"))
        if (yield from self._ascended(search, context)):
            return []
        ((is_live, messages, tally),) = dives.open_parts(network, dive)
        if not self.state:
            search.root = is_live, messages
            search.least, search.next_restart = int(messages[BOUND]), 0.0
            return [self._child(search, is_live, messages[BOUND], {"messages": messages, "tally": tally})]
        if guide := (yield from _exact_guide(search, is_live, messages, context, budget)):
            return (yield from self._guided(search, guide, is_live, context, budget))
        outcome = yield from search.dived(context, budget)
        if outcome == dives.TOO_DEEP:
            return None
        parts = dives.open_parts(network, dive)
        return [self._child(search, live, state[BOUND], {"messages": state, "tally": of}) for live, state, of in parts]

    def _ascended(self, search: _Search, context: Context) -> Sliced[bool]:
        """Run the ascent until the node would branch, and return whether it is closed."""
        while (outcome := (yield from search.dived(context, tuning.SLICE_WORK, ends_at_root=True))) != dives.EXHAUSTED:
            if outcome != dives.FOUND:
                self._claim(search, context, search.dive.states[0, BOUND])
            if outcome == dives.ASCENDED:
                return False
        return True

    def _guided(self, search: _Search, guide: Guide, is_live: Marks, context: Context, budget: float) -> Children:
        self._claim(search, context, guide.least)
        if (yield from search.walked(guide, is_live, context, budget)):
            return []
        parts: Iterable[tuple[Marks, int]] = guide.open_parts(is_live, search.limit(context))
        return [self._child(search, live, least, {}) for live, least in parts]

    def _claim(self, search: _Search, context: Context, cost: int) -> None:
        context.bound(self, int(min(search.ceiling, search.posed.bound(cost))))

    def _child(self, search: _Search, is_live: Marks, cost: int, warm: State) -> Node:
        bound = max(self.bound, int(min(search.ceiling, search.posed.bound(cost))))
        warm |= {"conflict_weights": search.dive.domains.conflict_weights.copy(), "work": np.array(search.work)}
        return NetworkNode(self.block, bound, {"is_live": is_live, "fingerprint": search.fingerprint}, warm)


def _budget(search: _Search, context: Context) -> float:
    """Short dives move the bound, and longer ones leave fewer nodes. A node that is stopped loses its work."""
    least, most = tuning.NODE_WORK
    budget = max(least, tuning.NODE_SHARE * search.work)
    return min(budget, most) if context.steps.saving or context.steps.distributed else budget


def _exact_guide(search: _Search, is_live: Marks, state: Ints, context: Context, budget: float) -> Sliced[Guide | None]:
    """Eliminate all that is left of a node, if that takes no longer than its dive may."""
    if (work := work_to_plan(search.network)) > tuning.PLANNED_SHARE * (search.work - search.planned_at):
        return None
    remainder, search.planned_at = remainder_of(search.network, is_live, state, tuning.NARROW_WIDTH), search.work
    plan = remainder and plan_of(remainder.scopes, remainder.sizes, math.inf)
    yield work if remainder else tuning.CALL_WORK + tuning.ORDERED_SHARE * work
    if not remainder or not plan or plan.work > budget or plan.entries > tuning.MOST_ENTRIES:
        return None
    return (yield from search.built(remainder, plan, context))


def _next_stage(search: _Search, context: Context) -> Sliced[None]:
    """Build the largest mini-buckets that the work so far pays for. They guide the search if they are strong."""
    network, search.next_stage = search.network, math.inf
    remainder = remainder_of(network, *search.root, tuning.MOST_WIDTH)
    share = tuning.GUIDED_SHARE if search.guide or not search.stage else tuning.UNGUIDED_SHARE
    chosen, allowed = None, max(share * search.work, tuning.FREE_WORK)
    for most in tuning.STAGES[search.stage :] if remainder else ():
        assert remainder
        plan = plan_of(remainder.scopes, remainder.sizes, most)
        yield search.counted(work_to_plan(network))
        if plan.entries > tuning.MOST_ENTRIES:
            break
        if plan.work > (allowed * tuning.EXACT_LEAD if plan.is_exact else allowed):
            search.next_stage = plan.work / share / (tuning.EXACT_LEAD if plan.is_exact else 1)
            break
        chosen, search.stage = plan, search.stage + 1
        if plan.is_exact:
            break
    if remainder and chosen:
        was_guided, search.guide, least = bool(search.guide), None, int(remainder.state[BOUND])
        guide = yield from search.built(remainder, chosen, context)
        closed = (guide.least - least) / max(search.limit(context) - least, 1)
        search.guide = guide if chosen.is_exact or was_guided or closed >= tuning.STRONG_SHARE else None
        context.bound_block(int(min(search.ceiling, search.posed.bound(guide.least))))
        context.block.log(NetworkNode.subsolver, f"has mini-buckets that close {closed:.0%} of its gap")
