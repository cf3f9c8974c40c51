"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

from bqpbb.jit.arrays import Indices
from bqpbb.jit.random import new_state
from bqpbb.methods.stable_sets import tuning
from bqpbb.methods.stable_sets.colouring import STEPS, new_stack, probe
from bqpbb.methods.stable_sets.graph import conflict_graph, greedy_profit
from bqpbb.methods.stable_sets.node import KIND, NAME, StableNode, all_free, begin
from bqpbb.problem.spins.ties import fixed_values
from bqpbb.search.block import Block
from bqpbb.search.declined import Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node


class StableSets(Method):
    name = NAME
    counters = ("closed_by_colouring",)

    def likely_seconds(self, block: Block) -> float | Declined:
        if not block.model or not (graph := block.derived(conflict_graph)):
            return Declined("the model is not conflicts and linear costs alone")
        stack, random, values = new_stack(graph.vertices), new_state(0, 0), all_free(graph)
        most = tuning.MOST_SECONDS * 1e9 / graph.step_work
        needed = graph.needed(block.target) if block.best else greedy_profit(graph)
        estimates, work = list[float](), 0.0
        while len(estimates) < tuning.PROBES and work < tuning.PROBED_WORK:
            begin(graph, stack, values)
            estimates.append(probe(graph.vertices, stack, needed, most * tuning.PROBES, random))
            work += graph.step_work * stack.state[STEPS] + tuning.PROBE_WORK
        steps = sum(estimates) / len(estimates)
        return steps * graph.step_work * 1e-9 if steps < most else Declined("its tree would be too large")

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        graph = block.derived(conflict_graph)
        assert graph
        return StableNode(block, -block.weight, all_free(graph))

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return StableNode(block, bound, fixed_values(literals)) if kind == KIND else None
