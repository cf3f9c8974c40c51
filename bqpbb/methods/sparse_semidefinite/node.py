"""A node of a large sparse block: tighten in stages, each with a proved bound, and branch once they gain too little."""

from collections.abc import Callable
from itertools import count

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Indices, SingleMatrix
from bqpbb.methods.semidefinite.node import NAME as DENSE
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.methods.shor.tuning import PRODUCT_WORK
from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.relaxation import Relaxation, State
from bqpbb.presolve.contraction import tied_graph
from bqpbb.presolve.reduction import Expansion
from bqpbb.problem.spins.graph import edge_count, energy
from bqpbb.problem.spins.ties import both_ties, untied
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker

NAME = "sparse_semidefinite"
KIND = "sparse"


def suits(block: Block, variables: int) -> bool:
    is_sparse = 2 * edge_count(block.graph) <= tuning.MOST_DEGREE * block.size
    is_plain = block.is_plain and not block.steps.listing and not block.structure
    is_allowed = block.steps.allows(NAME) and block.steps.allows(DENSE)  # which finishes its small nodes
    return is_allowed and is_plain and is_sparse and tuning.VARIABLES[0] <= variables <= tuning.VARIABLES[1]


class SparseNode(Node):
    methods = (NAME,)

    def __init__(self, block: Block, bound: int, literals: Indices, start: State | None = None) -> None:
        super().__init__(block, bound)
        self.literals, self._start = literals, start

    @property
    def kind(self) -> str:
        return KIND

    @property
    def warm_footprint(self) -> int:
        return self._start.vectors.nbytes + self._start.cuts.nbytes if self._start else 0

    def forget_warm_start(self) -> None:
        self._start = None

    def explore(self, worker: Worker) -> list[Node]:
        block, size = self.block, int(self.literals.max()) // 2 + 1
        graph, offset = tied_graph(block.graph, self.literals)
        if not edge_count(graph):
            return [dense_root(block, self.bound, self.literals & 1)]
        if size < tuning.VARIABLES[0]:
            return [dense_root(block, self.bound, self.literals)]
        spent = 0.0

        def spend(work: float) -> None:
            nonlocal spent
            spent += work
            worker.spend(block, work)
            worker.check_stop()

        relaxation = Relaxation(graph, self._start, worker.random, worker.stop, spend)
        if self._closes(relaxation, offset, worker, lambda: spent):
            worker.counts["closed_by_sparse_sdp"] += 1
            block.discard(self.bound)
            return []
        first, second = _pair_to_branch_on(relaxation.vectors)
        return [
            SparseNode(
                block, self.bound, images[self.literals >> 1] ^ (self.literals & 1), relaxation.state.tied(images)
            )
            for images in both_ties(untied(size), first, second)
        ]

    def _closes(self, relaxation: Relaxation, offset: int, worker: Worker, spent: Callable[[], float]) -> bool:
        block, stage_work = self.block, tuning.STAGE_PROOFS * PRODUCT_WORK * len(relaxation.vectors) ** 3 / 6
        reached = self.bound if self._start else -np.inf
        for stage in count(1):
            before, rounds = spent(), 0
            while rounds < tuning.STAGE_ROUNDS or spent() < before + stage_work:
                relaxation.tighten()
                rounds += 1
            worker.counts["cut_rounds"] += rounds
            if self._closes_at_a_point(relaxation, offset, worker):
                break
            earlier, bound = reached, relaxation.bound(block.target - offset)
            self.raise_bound(bound, offset)
            worker.report(block)
            reached = -block.weight if bound is None else bound + offset
            is_stalled = block.target - reached > tuning.PATIENCE * (reached - earlier)
            if self.bound >= block.target or (is_stalled and (self._start or stage >= tuning.COLD_STAGES)):
                break
        return self.bound >= block.target

    def _closes_at_a_point(self, relaxation: Relaxation, offset: int, worker: Worker) -> bool:
        block, vectors = self.block, relaxation.vectors
        leanings = vectors @ np.linalg.eigh(vectors.T @ vectors)[1][:, -1]
        spins = Expansion(self.literals).lift(own := np.where(leanings < 0, np.int8(-1), np.int8(1)))
        if worker.steps.allows(ROUNDING):
            block.offer(spins.copy(), ROUNDING)
        if np.abs(leanings).mean() > tuning.ROUNDS.nearly_integral:
            needed = block.proof_of(min(energy(block.graph, spins), block.energy))
            self.raise_bound(relaxation.test_point(own, needed - offset), offset)
            if self.bound >= needed:
                block.offer(spins)
        return self.bound >= block.target


def _pair_to_branch_on(vectors: SingleMatrix) -> tuple[int, int]:
    """Two literals that carry many others with them, and are undecided. They are more likely equal."""
    followers = ((vectors @ (vectors.T @ vectors)) * vectors).sum(axis=1)
    overlaps = vectors @ vectors[first := int(followers.argmax())]
    scores = followers * (1.001 - np.abs(overlaps)) ** 2
    scores[first] = -1
    return 2 * first, 2 * int(scores.argmax()) + int(overlaps[scores.argmax()] < 0)
