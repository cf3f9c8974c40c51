"""The opening of a block with heavy penalties, which would ruin the relaxation's conditioning.

It branches once: either every penalty is zero, and they become equalities; or one is not, which costs its weight.
"""

import numpy as np

from bqpbb.heuristics.constrained.prices import Market
from bqpbb.jit.arrays import IntMatrix
from bqpbb.methods.penalties import tuning
from bqpbb.methods.penalties.recognition import Penalties, penalty_matrix
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.methods.semidefinite.relaxation.relaxation import COLD_START, Relaxation
from bqpbb.methods.semidefinite.relaxation.workspaces import workspaces_of
from bqpbb.methods.semidefinite.subproblem import Form
from bqpbb.problem.spins.graph import Edges, graph_of, matrix_of
from bqpbb.problem.spins.restrictions import Restrictions
from bqpbb.problem.spins.spin_constraints import NO_SPIN_CONSTRAINTS, from_equalities
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker

SATISFYING = "satisfying"  # the kind of the nodes in which every penalty is zero
_FINDING = "penalties"


class PenaltyNode(Node):
    def __init__(self, block: Block, bound: int, penalties: Penalties) -> None:
        super().__init__(block, bound)
        self._penalties = Penalties(penalties.rows, penalties.weights // 2 * 2)  # keeps halves of the energy whole

    def explore(self, worker: Worker) -> list[Node]:
        violating = dense_root(self.block, max(self.bound, self._bound_if_violated(worker)))
        worker.counts["penalties_recognised"] += len(self._penalties.rows)
        self.block.findings[_FINDING] = self._penalties._asdict()
        return [violating, dense_root(self.block, self.bound, formulate=satisfying_form)]

    def _bound_if_violated(self, worker: Worker) -> int:
        rows, weights = self._penalties
        removed = (weights - weights // tuning.PENALTY_KEPT_SHARE) // 2 * 2
        softened, constant = _without(self.block, Penalties(rows, removed))
        relaxation = Relaxation(
            softened, None, COLD_START, COLD_START.literals, worker.own(workspaces_of), worker.random, worker.stop
        )
        relaxation.settle(tuning.PENALTY_BOUND_STEPS)
        bound = relaxation.bound(0)
        worker.count(relaxation.new_work())
        worker.check_stop()
        least_violations = 2 - np.abs(rows).sum(axis=1) % 2  # row @ s keeps its parity
        return self.bound if bound is None else bound + constant + int((removed // 2 * least_violations**2).min())


def satisfying_form(block: Block) -> Form:
    penalties = Penalties(**block.findings[_FINDING])
    rest, constant = _without(block, penalties)
    tails, heads = np.nonzero(np.triu(rest))
    graph = graph_of(len(rest), Edges(tails.astype(np.int32), heads.astype(np.int32), rest[tails, heads]))
    rows, searched = penalties.rows, from_equalities(penalties.rows)
    restrictions = Restrictions(rows, rows[:0], NO_SPIN_CONSTRAINTS, np.zeros(0, np.uint8), searched)
    return Form(SATISFYING, graph, constant, restrictions, Market(graph, searched))


def _without(block: Block, penalties: Penalties) -> tuple[IntMatrix, int]:
    """Weights and a constant whose energy is the block's, less the sum of weight * (row @ s)^2 / 2."""
    diagonal = int(penalties.weights @ (penalties.rows**2).sum(axis=1))
    return matrix_of(block.graph) - penalty_matrix(penalties), -(diagonal // 2)
