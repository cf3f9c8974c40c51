"""A node bounded by the semidefinite relaxation: reduce, test optimality, relax and prove, round, branch."""

import numpy as np

from bqpbb.jit.arrays import Indices
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.branching import choose_pair
from bqpbb.methods.semidefinite.dominance import dominated_merges
from bqpbb.methods.semidefinite.outright import is_field_driven, offer, solve_outright
from bqpbb.methods.semidefinite.proof.dual_fixing import dual_merges
from bqpbb.methods.semidefinite.propagation import Contradiction
from bqpbb.methods.semidefinite.relaxation import rounds
from bqpbb.methods.semidefinite.relaxation.relaxation import COLD_START, Relaxation, WarmStart
from bqpbb.methods.semidefinite.rounding import rounded_point
from bqpbb.methods.semidefinite.subproblem import Form, Subproblem, both_ties, follow
from bqpbb.search.block import Block
from bqpbb.search.node import Bench, Node


def dense_root(block: Block, bound: int, form: Form | None = None, literals: Indices | None = None) -> "DenseNode":
    """A node without a warm start. By default the whole block, with its anchor or strongest vertex as variable 0."""
    if literals is None:
        literals = np.arange(0, 2 * block.size, 2, dtype=np.int32)
        anchor = block.size - 1 if block.constraints else int(block.strengths.argmax())
        literals[[0, anchor]] = literals[[anchor, 0]]
    return DenseNode(block, bound, form or Form(block.graph), literals, COLD_START)


class DenseNode(Node):
    def __init__(self, block: Block, bound: int, form: Form, literals: Indices, warm: WarmStart) -> None:
        super().__init__(block, bound)
        self.form, self.literals, self.warm = form, literals, warm

    @property
    def warm_footprint(self) -> int:
        return self.warm.nbytes // 2  # siblings share it

    def forget_warm_start(self) -> None:
        self.warm = COLD_START

    def explore(self, bench: Bench) -> list[Node]:
        try:
            part = self._reduce(bench)
        except Contradiction:
            bench.counts["closed_by_propagation"] += 1
            return []
        if solved := solve_outright(part, self.block, bench, self.warm is COLD_START):
            self.raise_bound(solved.bound)
            return self._close(part, bench, solved.test)
        relaxation = self._relax(part, bench)
        test = self._bound(part, relaxation, bench)
        bench.counts["cut_rounds"] += relaxation.rounds
        bench.counts["evaluations"] += relaxation.evaluations
        if test:
            return self._close(part, bench, test)
        self._round(part, relaxation, bench, thorough=self.warm is COLD_START and bool(part.constraints))
        return self._branch(part, relaxation, bench)

    def _reduce(self, bench: Bench) -> Subproblem:
        part = Subproblem(self.form, self.literals, bench.stop)
        if part.constraints or (self.form.restrictions and bench.steps.certifying):
            return part
        merges = dominated_merges(
            part.weights, self.block.least_lead if bench.steps.dominance else None, not bench.steps.listing
        )
        if merges is None:
            return part
        bench.notes.dominated(part, merges.order)
        bench.counts["fixed_by_dominance"] += len(merges.order)
        return Subproblem(self.form, follow(part.literals, merges.leaders), bench.stop)

    def _close(self, part: Subproblem, bench: Bench, test: str) -> list[Node]:
        bench.counts[f"closed_by_{test}"] += 1
        bench.notes.closed(part, self.form, test, bench.workspaces)
        self.block.discard(self.bound)
        return []

    def _relax(self, part: Subproblem, bench: Bench) -> Relaxation:
        images = part.images_of(self.warm.literals, self.warm.inheritance.vectors.shape[1])
        relaxation = Relaxation(
            part.weights, part.constraints, self.warm, images, bench.workspaces, bench.random, bench.stop
        )
        if self.warm is COLD_START:
            relaxation.settle(tuning.SHOR_STEPS)
            bench.check_stop()
            self._round(part, relaxation, bench, thorough=True)
            if part.constraints and part.size >= tuning.LARGE_VARIABLES and not bench.steps.certifying:
                self.raise_bound(relaxation.bound(0), part.offset)  # the first, since its rounds will take long
                bench.report(self)
        return relaxation

    def _bound(self, part: Subproblem, relaxation: Relaxation, bench: Bench) -> str | None:
        """Tighten the relaxation while that pays, and name the bound that closed the node."""
        effort = tuning.WARM_EFFORT
        if self.warm is COLD_START:
            effort = tuning.CONSTRAINED_EFFORT if part.constraints else tuning.COLD_EFFORT
            if self._closes_by_nu(part, relaxation, bench):
                return "nu"
        while True:
            outcome = relaxation.tighten(self.block.target - part.offset, effort)
            bench.check_stop()
            if outcome == rounds.STALLED:
                return "nu" if self._closes_by_nu(part, relaxation, bench) else None
            if self._passes_sharp_test(part, relaxation, bench):
                return "sharp_sc"
            if outcome == rounds.PROMISING and self._closes(part, relaxation.prove(self.block.target - part.offset)):
                return "sdp"

    def _closes(self, part: Subproblem, bound: int | None) -> bool:
        self.raise_bound(bound, part.offset)
        return bound is not None

    def _closes_by_nu(self, part: Subproblem, relaxation: Relaxation, bench: Bench) -> bool:
        if part.size > tuning.NU_MOST_VARIABLES or self.block.best is None or bench.steps.certifying:
            return False
        return self._closes(part, relaxation.nu(self.block.target - part.offset))

    def _passes_sharp_test(self, part: Subproblem, relaxation: Relaxation, bench: Bench) -> bool:
        if relaxation.integrality <= tuning.ROUNDS.nearly_integral:
            return False
        spins, block = relaxation.leading_point(), self.block
        if part.constraints and ((part.constraints.equalities @ spins).any() or not block.admits(part.expand(spins))):
            return False
        energy = offer(part, block, spins) if bench.steps.heuristics else part.energy(spins)
        needed = block.target if bench.steps.listing else block.proof_of(min(energy, block.energy))
        if not self._closes(part, relaxation.test_point(spins, needed - part.offset)):
            return False
        offer(part, block, spins)
        return True

    def _round(self, part: Subproblem, relaxation: Relaxation, bench: Bench, thorough: bool) -> None:
        if not bench.steps.heuristics:
            return
        starts, moves = tuning.THOROUGH_ROUNDING if thorough else tuning.QUICK_ROUNDING
        cost, vectors, restrictions = relaxation.space.model.cost, relaxation.space.vectors, self.form.restrictions
        if restrictions is None:
            offer(
                part,
                self.block,
                rounded_point(cost, vectors, part.size, starts, moves * part.size, bench.random, bench.stop),
            )
            return
        for _ in range(starts):
            rounded = part.expand(rounded_point(cost, vectors, part.size, 1, 0, bench.random, bench.stop))
            spins = restrictions.search.improve(rounded, moves * self.block.size, bench.random, bench.stop)
            if spins is not None:
                self.block.offer(spins)

    def _branch(self, part: Subproblem, relaxation: Relaxation, bench: Bench) -> list[Node]:
        warm, bound = relaxation.warm_start(part.literals), None
        if self.is_weakest or self.warm is COLD_START:  # a good bound costs a third of a node
            bound = relaxation.bound(tuning.BOUND_STEPS)
        elif bench.steps.dual_fixing and relaxation.integrality > tuning.FIXING_INTEGRALITY:
            bound = relaxation.bound(0)
        self.raise_bound(bound, part.offset)
        if bound is not None and self.bound >= self.block.target:
            return self._close(part, bench, "sdp")

        gram = relaxation.gram()
        only_fixing = bench.steps.dominance and not part.constraints and is_field_driven(part)
        i, j = choose_pair(relaxation.space.model.cost, gram, part.size, only_fixing)
        bench.notes.branched(
            part, self.form, (i, j, bool(gram[i, j] < 0)), relaxation.prover if bound is not None else None
        )
        images = np.arange(0, 2 * part.size, 2, dtype=np.int32)
        if bound is not None and bench.steps.dual_fixing:
            target = self.block.target
            leaders = dual_merges(relaxation.prover, part.size, gram, target - part.offset, tuning.FIXING_OVERLAP)
            if leaders is not None:
                self.block.discard(target)
                images = follow(images, leaders)
                bench.counts["fixed_by_duals"] += part.size - 1 - int(images.max()) // 2
        literals = images[part.literals >> 1] ^ (part.literals & 1)
        branches = both_ties(literals, int(images[i]), int(images[j]) ^ int(gram[i, j] < 0))
        return [DenseNode(self.block, self.bound, self.form, tied, warm) for tied in branches]
