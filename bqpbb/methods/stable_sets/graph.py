"""A model's conflicts as a graph of the literals that bring a profit."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Spins, new_flag
from bqpbb.methods.stable_sets import tuning
from bqpbb.methods.stable_sets.colouring import Vertices
from bqpbb.presolve.constrained.conflicts import find_conflicts
from bqpbb.problem.spins.graph import order
from bqpbb.representations.terms import terms_of
from bqpbb.search.block import Block


class ConflictGraph(NamedTuple):
    """A stable set's energy is `empty`, less twice its profits."""

    vertices: Vertices
    variables: Ints  # Each vertex stands for this variable of the model.
    unchosen: Spins  # This is the model's point for the empty set.
    empty: int

    def bound(self, profit: int) -> int:
        return self.empty - 2 * profit

    def needed(self, cutoff: int) -> int:
        """Return the least profit whose energy is below the cutoff."""
        return (self.empty - cutoff) // 2 + 1

    @property
    def step_work(self) -> float:
        return tuning.STEP_WORK * (1 + int(self.vertices.sets.shape[1]) / tuning.WORDS_PER_STEP)


def conflict_graph(block: Block) -> ConflictGraph | None:
    if not (model := block.model) or (size := order(model.graph)) > tuning.MOST_VARIABLES:
        return None
    if not model.is_linear:
        return None
    pairs, _, is_replaced = find_conflicts(model.constraints, size, new_flag())
    literals, terms = np.unique(pairs), terms_of(model.graph, size - 1)
    if not is_replaced.all() or not len(literals) or len(np.unique(literals >> 1)) < len(literals):
        return None
    y = (terms.linear < 0).astype(np.int64)
    y[literals >> 1] = literals & 1
    profits = terms.linear[literals >> 1] * (2 * (literals & 1) - 1)
    others = np.delete(terms.linear[:-1], literals >> 1)
    if 2 * np.abs(np.append(others, profits[profits <= 0])).min(initial=1 << 61) < block.margin:
        return None  # The points of a list could then differ in variables that the search leaves alone.
    adjacency = np.zeros((len(literals),) * 2, bool)
    tails, heads = np.searchsorted(literals, pairs).T
    adjacency[tails, heads] = adjacency[heads, tails] = True
    ranked = _colouring_order(adjacency, profits)
    bits = np.zeros((len(ranked), max(-(-len(ranked) // 64), 1) * 64), bool)
    bits[:, : len(ranked)] = adjacency[np.ix_(ranked, ranked)]
    vertices = Vertices(np.packbits(bits, axis=1, bitorder="little").view("<i8").astype(np.int64), profits[ranked])
    empty = model.constant + terms.constant + 2 * int(terms.linear @ y)
    return ConflictGraph(vertices, literals[ranked] >> 1, (1 - 2 * y).astype(np.int8), empty)


def greedy_profit(graph: ConflictGraph) -> int:
    barred, profit = np.zeros(graph.vertices.sets.shape[1], np.int64), 0
    for vertex, (neighbours, own) in enumerate(zip(*graph.vertices, strict=True)):
        if not barred[vertex >> 6] >> (vertex & 63) & 1:
            barred, profit = barred | neighbours, profit + int(own)
    return profit


def _colouring_order(adjacency: np.ndarray, profits: Ints) -> Ints:
    """The vertex that leaves the least profit open comes last, and so is branched on first.

    Vertices without a profit are left out.
    """
    is_left, shares, ranked = profits > 0, np.maximum(profits, 0) / max(profits.max(), 1), []
    barred = adjacency @ shares
    for _ in range(np.count_nonzero(is_left)):
        ranked.append(vertex := int(np.where(is_left, barred, -np.inf).argmax()))
        is_left[vertex], barred = False, barred - shares[vertex] * adjacency[vertex]
    return np.array(ranked[::-1], np.int64)
