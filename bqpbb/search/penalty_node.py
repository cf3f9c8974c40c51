"""The opening of a block with heavy penalties, which would ruin the relaxation's conditioning.

It branches once: either every penalty is zero, and they become equalities; or one is not, which costs its weight.
"""

import numpy as np

from bqpbb import tuning
from bqpbb.bounds.relaxation import COLD_START, Relaxation
from bqpbb.graph import Edges, Graph, graph_of
from bqpbb.heuristics.constrained_search import ConstrainedSearch
from bqpbb.jit.arrays import IntMatrix
from bqpbb.search.block import Block
from bqpbb.search.dense_node import dense_root
from bqpbb.search.node import Bench, Node
from bqpbb.search.penalties import Penalties, penalty_matrix
from bqpbb.search.subproblem import Form, Restrictions
from bqpbb.spin_constraints import NO_SPIN_CONSTRAINTS


class PenaltyNode(Node):
    def __init__(self, block: Block, bound: int, matrix: IntMatrix, penalties: Penalties) -> None:
        super().__init__(block, bound)
        # Even weights keep the halves of the energy whole.
        self._matrix, self._penalties = matrix, Penalties(penalties.rows, penalties.weights // 2 * 2)

    def explore(self, bench: Bench) -> list[Node]:
        bench.counts["penalties_recognised"] += len(self._penalties.rows)
        rest, constant = self._without(self._penalties)
        graph, rows = _graph(rest), self._penalties.rows
        search = ConstrainedSearch.for_equalities(graph, rows)
        restrictions = Restrictions(rows, rows[:0], NO_SPIN_CONSTRAINTS, np.zeros(0, np.uint8), search)
        satisfied = dense_root(self.block, self.bound, Form(graph, constant, restrictions))
        return [dense_root(self.block, max(self.bound, self._bound_if_violated(bench))), satisfied]

    def _without(self, penalties: Penalties) -> tuple[IntMatrix, int]:
        """Weights and a constant whose energy is the block's, less the sum of weight * (row @ s)^2 / 2."""
        diagonal = int(penalties.weights @ (penalties.rows**2).sum(axis=1))
        return self._matrix - penalty_matrix(penalties), -(diagonal // 2)

    def _bound_if_violated(self, bench: Bench) -> int:
        rows, weights = self._penalties
        removed = (weights - weights // tuning.PENALTY_KEPT_SHARE) // 2 * 2
        softened, constant = self._without(Penalties(rows, removed))
        relaxation = Relaxation(
            softened, None, COLD_START, COLD_START.literals, bench.workspaces, bench.random, bench.stop
        )
        relaxation.settle(tuning.PENALTY_BOUND_STEPS)
        bound = relaxation.bound(0)
        bench.check_stop()
        least_violations = 2 - np.abs(rows).sum(axis=1) % 2  # row @ s keeps its parity
        return self.bound if bound is None else bound + constant + int((removed // 2 * least_violations**2).min())


def _graph(matrix: IntMatrix) -> Graph:
    tails, heads = np.nonzero(np.triu(matrix))
    return graph_of(len(matrix), Edges(tails.astype(np.int32), heads.astype(np.int32), matrix[tails, heads]))
