"""Eliminating vertices whose best spin follows from those of their neighbours. The rows are left out.

The terms at a vertex add up to at least -|f|, where f is the sum of the neighbours' spins times their weights. If one
weight is at least all the others together, f has the sign of that term. For three weights that could be the sides of a
triangle, -|f| is a constant plus three products. Either way the terms that take their place are at most the old ones
at every point, whichever vertices the fields name. The vertices that are left keep their order.
"""

import numpy as np
from scipy import sparse

from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.rows import NO_ROWS, rows_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require


class _Neighbours(dict[int, dict[int, int]]):
    """It has the weights of each vertex that has been looked at. An edge changes only between two of those."""

    def __init__(self, model: Model) -> None:
        _, tails, heads, weights, _, _ = model.objective
        matrix = sparse.csr_array(
            (np.tile(weights, 2), np.array([[tails, heads], [heads, tails]]).reshape(2, -1)), (model.size,) * 2
        )
        self._starts, self._others = matrix.indptr.tolist(), matrix.indices.tolist()
        self._weights = matrix.data.tolist()

    def __missing__(self, vertex: int) -> dict[int, int]:
        first, end = self._starts[vertex], self._starts[vertex + 1]
        own = self[vertex] = dict(zip(self._others[first:end], self._weights[first:end], strict=False))
        return own

    def add(self, first: int, second: int, weight: int) -> None:
        of_first, of_second = self[first], self[second]
        if weight := weight + of_first.get(second, 0):
            of_first[second] = of_second[first] = weight
        elif second in of_first:
            del of_first[second], of_second[first]


def eliminated(node: Node, fields: Fields) -> Inference:
    """Each pair has a vertex, and the neighbour that may outweigh its others."""
    model, pairs = node.model, fields.pairs(node.model.size)
    graph, constant, is_kept = _Neighbours(model), model.constant, np.ones(model.size, bool)
    for vertex, partner in zip(*pairs.T.tolist(), strict=True):
        weights, graph[vertex] = graph[vertex], {}
        for other in weights:
            del graph[other][vertex]
        strength, heaviest = sum(map(abs, weights.values())), weights.get(partner, 0)
        if 2 * abs(heaviest) >= strength:
            constant -= abs(weights.pop(partner, 0))
            for other, weight in weights.items():
                graph.add(partner, other, -weight if heaviest > 0 else weight)
            continue
        is_triangle = len(weights) == 3 and 2 * max(map(abs, weights.values())) <= strength and strength % 2 == 0
        require(is_triangle, "a vertex cannot be eliminated")
        constant, ends = constant - strength // 2, list(weights)
        for first, second, third in (ends, ends[1:] + ends[:1], ends[2:] + ends[:2]):
            weight = strength // 2 - abs(weights[third])
            graph.add(first, second, -weight if weights[first] * weights[second] > 0 else weight)
    is_kept[pairs[:, 0]], is_seen = False, np.isin(np.arange(model.size), list(graph))
    changed = [(0, u, v, weight) for u, own in graph.items() for v, weight in own.items() if u < v and v in graph]
    others = np.column_stack(model.objective[:4])[~is_seen[np.array(model.objective[1:3])].all(axis=0)]
    terms = np.vstack((others, np.array(changed, np.int64).reshape(-1, 4)))
    literals, side = 2 * np.cumsum(is_kept) - 2, np.array([-constant])
    objective = rows_of([(0, literals[terms[:, 1]], literals[terms[:, 2]], terms[:, 3])], side, side)
    return Inference([Model(max(int(is_kept.sum()), 1), objective, NO_ROWS).whole()])
