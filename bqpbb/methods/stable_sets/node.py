"""A node of the search for stable sets. It searches its subtree for a while, and leaves the rest to its children."""

import numpy as np

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.methods.stable_sets import tuning
from bqpbb.methods.stable_sets.colouring import DEPTH, STEPS, Stack, new_stack, search
from bqpbb.methods.stable_sets.graph import ConflictGraph, conflict_graph
from bqpbb.problem.spins.ties import fixed_values, fixing
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node


def _stacks(context: Context) -> dict[tuple[int, ...], Stack]:
    return {}


def begin(graph: ConflictGraph, stack: Stack, values: Spins) -> Ints:
    """Returns the vertices that are chosen already."""
    relative = values[graph.variables] * graph.unchosen[graph.variables]
    bits = np.zeros(64 * stack.candidates.shape[1], bool)
    bits[: len(relative)] = relative == 0
    stack.candidates[0] = np.packbits(bits, bitorder="little").view("<i8")
    stack.counts[0], stack.profits[0], stack.state[:] = -1, graph.vertices.profits[relative < 0].sum(), 0
    return np.flatnonzero(relative < 0)


def all_free(graph: ConflictGraph) -> Spins:
    values = graph.unchosen.copy()
    values[graph.variables] = 0
    return values


class StableNode(Node):
    """Its state has literals that fix each variable of the model, but for the candidates."""

    subsolver, kind = "stable_sets", "stable"

    def explore(self, context: Context) -> Children:
        stacks, graph = context.kept(_stacks), self.block.derived(conflict_graph)
        assert graph
        if (shape := graph.vertices.sets.shape) not in stacks:
            stacks.clear()
            stacks[shape] = new_stack(graph.vertices)
        stack = stacks[shape]
        earlier = begin(graph, stack, fixed_values(self.state["literals"]) if self.state else all_free(graph))
        is_found, steps = True, int(tuning.NODE_WORK / graph.step_work)
        while is_found:
            context.check_stop()
            if graph.bound(int(stack.profits[stack.state[DEPTH]])) < context.cutoff:
                context.offer_of_model(_point(graph, np.append(earlier, stack.chosen[: stack.state[DEPTH]])))
            is_found = search(graph.vertices, stack, graph.needed(cutoff := context.cutoff), steps)
        yield graph.step_work * stack.state[STEPS]
        context.prune(cutoff)
        depths = (depth for depth in range(stack.state[DEPTH] + 1) if stack.counts[depth])
        if not (children := [self._child(graph, stack, earlier, depth) for depth in depths]):
            context.bound(self, cutoff)
            context.counts["closed_by_colouring"] += 1
        return children

    def _child(self, graph: ConflictGraph, stack: Stack, earlier: Ints, depth: int) -> Node:
        values = _point(graph, np.append(earlier, stack.chosen[:depth]))
        is_candidate = np.unpackbits(stack.candidates[depth].astype("<i8").view(np.uint8), bitorder="little")
        values[graph.variables[np.flatnonzero(is_candidate)]] = 0
        bound = graph.bound(int(stack.bounds[depth, stack.counts[depth] - 1]))
        return StableNode(self.block, max(self.bound, bound), {"literals": fixing(values)})


def _point(graph: ConflictGraph, chosen: Ints) -> Spins:
    spins = graph.unchosen.copy()
    spins[graph.variables[chosen]] *= -1
    return spins
