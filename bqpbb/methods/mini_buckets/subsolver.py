"""Stages of ever larger tables. Each raises the bound, and guides the search until the next would be cheaper."""

import math
from functools import cache

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.jit.stopping import Sliced
from bqpbb.memory import require_memory
from bqpbb.methods.mini_buckets import tuning
from bqpbb.methods.mini_buckets.buckets import eliminate, plan_of
from bqpbb.methods.mini_buckets.dive import PLACE, Dive, advance, begun, new_dive
from bqpbb.methods.mini_buckets.factors import Factors, factors_of
from bqpbb.presolve.constrained.gates import likely_gates
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, fingerprint_of, fits
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    """It is for polynomials and lists, since plain elimination knows no gates and keeps only one optimum."""
    if block.size > tuning.MOST_VARIABLES or _terms(block) > tuning.MOST_TERMS:
        return Declined("the block is too large")
    is_sparse = 2 * edge_count(block.graph) <= tuning.LISTED_MOST_DEGREE * block.size
    suits = (block.steps.listing and is_sparse) or (block.constraints and len(likely_gates(block.constraints)))
    delay = tuning.WAITED_SHARE * tuning.TERM_WORK * _terms(block) if suits else math.inf
    return Estimate(delay=delay, shares=tuning.SHARES, is_serial=True)


def _terms(block: Block) -> int:
    return edge_count(block.graph) + (len(block.constraints.terms.weights) if block.constraints else 0)


class _Stages:
    """The tables that guide the search, which pass from node to node. Each stage has larger ones than the last."""

    def __init__(self, factors: Factors, ceiling: int) -> None:
        self.factors, self.fingerprint, self._ceiling = factors, fingerprint_of(factors.variables), ceiling
        self.stage, self.least = -1, 0  # The tables lack this much of every energy.
        self.dive: Dive | None = None
        self.budget = 0.0  # The next stage follows once the search has done this much work.
        self._plan = cache(lambda stage: plan_of(factors, tuning.SCOPES[stage]))

    def has_stage(self, stage: int) -> bool:
        return stage < len(tuning.SCOPES) and self._plan(stage).entries <= tuning.MOST_ENTRIES

    def build(self, stage: int) -> Sliced[None]:
        plan, factors, self.dive, self.stage = self._plan(stage), self.factors, None, -1
        require_memory(8 * plan.entries)
        memory = np.empty(plan.entries, np.int64)
        for lacking in eliminate(factors, plan, max(self._ceiling - factors.constant, 1), memory):
            self.least = min(factors.constant + lacking, self._ceiling)
            yield plan.work / len(plan.buckets)
        self.stage, self.dive, self.budget = stage, new_dive(plan, memory, factors.long_rows), math.inf
        if not plan.is_exact and self.has_stage(stage + 1):
            self.budget = tuning.DIVED_SHARE * self._plan(stage + 1).work


def _stages(context: Context) -> _Stages | None:
    block, ceiling = context.block, context.block.primal_bound
    factors = factors_of(block.graph, block.constraints, ceiling, context.stop)
    context.count(tuning.TERM_WORK * _terms(block))
    return _Stages(factors, ceiling) if factors else None


class MiniBucketNode(Node):
    """Its state is the stack of a depth-first search: the last variables' values, and where the other value is open.

    It also has the stage that the search has reached.
    """

    subsolver = kind = "mini_buckets"

    def explore(self, context: Context) -> Children:
        stages = context.kept(_stages)
        if not stages or not stages.has_stage(0):
            return context.give_up(self, "the block is too wide, or has a long quadratic constraint")
        if self.state and not fits(self.state, stages.fingerprint):
            return context.give_up(self, "its nodes were made for another order")
        stage = max(int(self.state.get("stage", 0)), stages.stage + 1 if stages.budget <= 0 else stages.stage)
        if stage > stages.stage:
            yield from stages.build(stage)
        context.bound(self, stages.least)
        assert stages.dive
        nothing, size = np.zeros(0, np.int8), len(stages.factors.variables)
        dive = begun(stages.dive, self.state.get("values", nothing), self.state.get("is_open", nothing))
        cutoff, looks = context.cutoff, int(tuning.SLICE_WORK / tuning.LOOK_WORK)
        while looks > 0 or dive.state[PLACE] < 0:
            cutoff, before = min(cutoff, context.cutoff), looks
            looks = advance(dive, max(cutoff - stages.least, 0), looks)
            if dive.state[PLACE] < 0:
                context.offer(stages.factors.spins(dive.values[:size]))
                looks -= int(tuning.OFFER_WORK * self.block.size / tuning.LOOK_WORK)
            stages.budget -= (work := tuning.LOOK_WORK * (before - looks))
            yield work
            if dive.state[PLACE] == size:
                context.bound(self, cutoff)
                return []
        context.prune(cutoff)
        return self._children(
            stages, dive.values[dive.state[PLACE] + 1 : size], dive.is_open[dive.state[PLACE] + 1 : size]
        )

    def _children(self, stages: _Stages, values: Ints, is_open: Ints) -> list[Node]:
        """On a cluster, the open value that is nearest to the root becomes a node of its own, for another worker."""
        stacks = [(values.astype(np.int8), is_open.astype(np.int8))]
        if self.block.steps.distributed and is_open.any():
            top = int(np.flatnonzero(is_open)[-1])
            stacks[0][1][top] = 0
            stacks.insert(0, (np.append(1 - stacks[0][0][top], stacks[0][0][top + 1 :]), stacks[0][1][top:]))
        shared = {"fingerprint": stages.fingerprint, "stage": np.array(stages.stage)}
        return [MiniBucketNode(self.block, self.bound, shared | {"values": v, "is_open": o}) for v, o in stacks]


MINI_BUCKETS = Subsolver(
    MiniBucketNode.subsolver, Role.CONCURRENT, _estimate, MiniBucketNode, (MiniBucketNode,), Capability.LIST | PORTABLE
)
