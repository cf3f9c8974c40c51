"""A node of a large sparse block: tighten in stages, each with a proved bound, and branch once they gain too little."""

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Indices, SingleMatrix
from bqpbb.jit.stopping import Sliced
from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.methods.semidefinite.witnesses import of_branching
from bqpbb.methods.shor.tuning import PRODUCT_WORK
from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.relaxation import Relaxation, WarmStart
from bqpbb.presolve.contraction import tied_graph
from bqpbb.presolve.reduction import Expansion
from bqpbb.problem.spins.graph import edge_count, energy
from bqpbb.problem.spins.ties import both_ties, untied
from bqpbb.representations.witnesses import of_terms
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node


def suits(block: Block, variables: int) -> bool:
    is_sparse = 2 * edge_count(block.graph) <= tuning.MOST_DEGREE * block.size
    is_plain = block.is_unconstrained and not block.steps.listing and not block.structure
    is_allowed = block.steps.allows(SparseNode.subsolver) and block.steps.allows(DenseNode.subsolver)
    most = min(tuning.VARIABLES[1], MOST_DENSE_VARIABLES) if block.steps.certifying else tuning.VARIABLES[1]
    return is_allowed and is_plain and is_sparse and tuning.VARIABLES[0] <= variables <= most


class SparseNode(Node):
    """Its state has the literal that each vertex is tied to. It leaves small nodes to the dense subsolver."""

    subsolver, kind = "sparse_semidefinite", "sparse"

    def explore(self, context: Context) -> Children:
        block = self.block
        literals = self.state["literals"] if self.state else untied(block.size)
        size, (graph, offset) = int(literals.max()) // 2 + 1, tied_graph(block.graph, literals)
        if not edge_count(graph):
            context.bound(self, offset, of_terms())
            context.offer(Expansion(literals).lift(np.ones(size, np.int8)))
            return []
        if size < tuning.VARIABLES[0]:
            return [DenseNode(block, self.bound, {"literals": literals})]
        start = WarmStart._make(map(self.warm.get, WarmStart._fields)) if self.warm else None
        relaxation = Relaxation(graph, start, context.random)
        yield from self._tighten(relaxation, literals, offset, context)
        if self.bound >= context.cutoff:
            context.counts["closed_by_sparse_sdp"] += 1
            return []
        children, warm = list[Node](), relaxation.warm_start
        first, second = _pair_to_branch_on(relaxation.vectors)
        context.branch(of_branching(literals, [(first >> 1, second >> 1, bool(second & 1))]))
        for images in both_ties(untied(size), first, second):
            tied = images[literals >> 1] ^ (literals & 1)
            children.append(SparseNode(block, self.bound, {"literals": tied}, warm.tied(images)._asdict()))
        return children

    def _tighten(self, relaxation: Relaxation, literals: Indices, offset: int, context: Context) -> Sliced[None]:
        """Go on in stages, until the node is closed or a stage gains too little."""
        stage_work = tuning.STAGE_PROOFS * PRODUCT_WORK * len(relaxation.vectors) ** 3 / 6
        stages_left, rounds, work = self.warm.get("progress", [1 if self.warm else tuning.COLD_STAGES, 0, 0])
        reached, warm = self.bound if self.warm else -np.inf, relaxation.warm_start

        def record() -> None:
            self.warm = warm._asdict() | {"progress": np.array([stages_left, rounds, work], float)}

        yield from relaxation.descend(tuning.FIRST_STEPS)
        context.keep_progress(record)
        while True:
            while rounds < tuning.STAGE_ROUNDS or work < stage_work:
                for slice_work in relaxation.tighten():
                    work += slice_work
                    yield slice_work
                rounds, warm = rounds + 1, relaxation.warm_start
                context.counts["cut_rounds"] += 1
            yield from self._test_a_point(relaxation, literals, offset, context)
            if self.bound >= context.cutoff:
                return
            earlier, bound = reached, (yield from relaxation.bound(context.cutoff - offset))
            reached = bound.value + offset if bound else -self.block.weight
            context.bound(self, reached, bound.witness(literals) if bound else None)
            stages_left, rounds, work = stages_left - 1, 0, 0
            is_stalled = context.cutoff - reached > tuning.PATIENCE * (reached - earlier)
            if self.bound >= context.cutoff or (is_stalled and stages_left <= 0):
                return

    def _test_a_point(self, relaxation: Relaxation, literals: Indices, offset: int, context: Context) -> Sliced[None]:
        """Round along the main direction of the vectors. If they lie near it, try to prove that point optimal."""
        block, vectors = self.block, relaxation.vectors
        leanings = vectors @ np.linalg.eigh(vectors.T @ vectors)[1][:, -1]
        spins = Expansion(literals).lift(rounded := np.where(leanings < 0, np.int8(-1), np.int8(1)))
        if context.steps.allows(ROUNDING):
            context.offer(spins.copy(), ROUNDING)
        if np.abs(leanings).mean() > tuning.ROUNDS.nearly_integral:
            needed = block.proof_of(min(energy(block.graph, spins), block.primal_bound))
            if (bound := (yield from relaxation.test_point(rounded, needed - offset))) is not None:
                context.bound(self, bound.value + offset, bound.witness(literals))
            if self.bound >= needed:
                context.offer(spins)


def _pair_to_branch_on(vectors: SingleMatrix) -> tuple[int, int]:
    """Return two literals that carry many others with them, and are undecided. They are more likely equal."""
    followers = ((vectors @ (vectors.T @ vectors)) * vectors).sum(axis=1)
    overlaps = vectors @ vectors[first := int(followers.argmax())]
    scores = followers * (1.001 - np.abs(overlaps)) ** 2
    scores[first] = -1
    return 2 * first, 2 * int(scores.argmax()) + int(overlaps[scores.argmax()] < 0)
