"""A node of the search for stable sets. It searches its subtree for a while, and leaves the rest to its children."""

import numpy as np

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.methods.stable_sets import tuning
from bqpbb.methods.stable_sets.colouring import DEPTH, STEPS, Stack, new_stack, search
from bqpbb.methods.stable_sets.graph import ConflictGraph, conflict_graph
from bqpbb.problem.spins.ties import fixing
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker

NAME = "stable_sets"
KIND = "stable"


def _stacks(worker: Worker) -> dict[tuple[int, ...], Stack]:
    return {}


def begin(graph: ConflictGraph, stack: Stack, values: Spins) -> Ints:
    """Returns the vertices that are chosen already."""
    own = values[graph.variables] * graph.unchosen[graph.variables]
    bits = np.zeros(64 * stack.candidates.shape[1], bool)
    bits[: len(own)] = own == 0
    stack.candidates[0] = np.packbits(bits, bitorder="little").view("<i8")
    stack.counts[0], stack.profits[0], stack.state[:] = -1, graph.vertices.profits[own < 0].sum(), 0
    return np.flatnonzero(own < 0)


def all_free(graph: ConflictGraph) -> Spins:
    values = graph.unchosen.copy()
    values[graph.variables] = 0
    return values


class StableNode(Node):
    methods = (NAME,)

    def __init__(self, block: Block, bound: int, values: Spins) -> None:
        """`values` has the spin of each variable of the model, or 0 for a candidate."""
        super().__init__(block, bound)
        self._values, self.literals = values, fixing(values)

    @property
    def kind(self) -> str:
        return KIND

    def explore(self, worker: Worker) -> list[Node]:
        block, stacks = self.block, worker.own(_stacks)
        graph = block.derived(conflict_graph)
        assert graph
        if (shape := graph.vertices.sets.shape) not in stacks:
            stacks.clear()
            stacks[shape] = new_stack(graph.vertices)
        stack = stacks[shape]
        earlier = begin(graph, stack, self._values)
        is_found, steps = True, int(tuning.NODE_WORK / graph.step_work)
        while is_found:
            worker.check_stop()
            if graph.bound(int(stack.profits[stack.state[DEPTH]])) < block.target:
                self._offer(graph, np.concatenate((earlier, stack.chosen[: stack.state[DEPTH]])))
            is_found = search(graph.vertices, stack, graph.needed(target := block.target), steps)
        block.discard(target)
        worker.count(graph.step_work * stack.state[STEPS])
        children = [self._child(graph, stack, earlier, depth) for depth in range(stack.state[DEPTH] + 1)]
        worker.counts["closed_by_colouring"] += not children
        return [child for child in children if child]

    def _offer(self, graph: ConflictGraph, chosen: Ints) -> None:
        spins = graph.unchosen.copy()
        spins[graph.variables[chosen]] *= -1
        self.block.offer_of_model(spins)

    def _child(self, graph: ConflictGraph, stack: Stack, earlier: Ints, depth: int) -> "StableNode | None":
        if not stack.counts[depth]:
            return None
        values = graph.unchosen.copy()
        values[graph.variables[np.concatenate((earlier, stack.chosen[:depth]))]] *= -1
        is_candidate = np.unpackbits(stack.candidates[depth].astype("<i8").view(np.uint8), bitorder="little")
        values[graph.variables[np.flatnonzero(is_candidate)]] = 0
        bound = graph.bound(int(stack.bounds[depth, stack.counts[depth] - 1]))
        return StableNode(self.block, max(self.bound, bound), values)
