"""A node bounded by the semidefinite relaxation: reduce, test optimality, relax and prove, round, branch."""

import numpy as np

from bqpbb import tuning
from bqpbb.bounds import rounds
from bqpbb.bounds.dominance import dominated_merges
from bqpbb.bounds.dual_fixing import dual_merges
from bqpbb.bounds.enumeration import enumerated_optimum, field_share
from bqpbb.bounds.optimality import beck_teboulle, sharp_bound
from bqpbb.bounds.propagation import Contradiction
from bqpbb.bounds.prover import NO_MULTIPLIERS
from bqpbb.bounds.relaxation import COLD_START, Relaxation, WarmStart
from bqpbb.bounds.sign_pattern import satisfying_point_of_matrix
from bqpbb.heuristics.rounding import rounded_point
from bqpbb.jit.arrays import Indices, Spins
from bqpbb.search.block import Block
from bqpbb.search.branching import choose_pair
from bqpbb.search.node import Bench, Node
from bqpbb.search.subproblem import Form, Subproblem, both_ties, follow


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
        closed_by = self._solve_outright(part, bench)
        if not closed_by:
            relaxation = self._relax(part, bench)
            closed_by = self._bound(part, relaxation, bench)
            bench.counts["cut_rounds"] += relaxation.rounds
            bench.counts["evaluations"] += relaxation.evaluations
            if not closed_by:
                return self._branch(part, relaxation, bench)
        bench.counts[f"closed_by_{closed_by}"] += 1
        self.block.discard(self.bound)
        return []

    def _reduce(self, bench: Bench) -> Subproblem:
        part = Subproblem(self.form, self.literals)
        if not part.constraints and (leaders := dominated_merges(part.weights, not bench.reductions)) is not None:
            before, part = part.size, Subproblem(self.form, follow(part.literals, leaders))
            bench.counts["fixed_by_dominance"] += before - part.size
        return part

    def _solve_outright(self, part: Subproblem, bench: Bench) -> str | None:
        """Try what needs no relaxation, and name the test that closed the node."""
        if part.constraints:
            return None
        if (spins := satisfying_point_of_matrix(part.weights)) is not None:
            return self._solved(part, spins, "leaf" if part.size == 1 else "od_class")
        if self.warm is COLD_START and (closed_by := self._test_obvious_points(part, bench)):
            return closed_by
        if bench.reductions and (part.size <= tuning.ENUMERATION_VARIABLES or _is_field_driven(part)):
            spins = enumerated_optimum(part.weights, tuning.ENUMERATION_WORK * part.size**2, bench.stop)
            if spins is not None:
                return self._solved(part, spins, "enumeration")
        return None

    def _test_obvious_points(self, part: Subproblem, bench: Bench) -> str | None:
        """[SC] and its sharp form, at the incumbent or else at the point that follows the linear term."""
        prover = bench.workspaces.prover(part.size)
        if self.block.best:
            spins = np.empty(part.size, np.int8)
            spins[part.literals >> 1] = self.block.best[1] * (1 - 2 * (part.literals & 1))
        else:
            spins = np.where(part.weights[0] > 0, np.int8(-1), np.int8(1))
        if beck_teboulle(prover, part.weights, spins):
            return self._solved(part, spins, "sc")
        needed = self.block.proof_of(part.energy(spins)) - part.offset
        bound = sharp_bound(prover, part.weights, spins, NO_MULTIPLIERS, needed)
        return None if bound is None else self._solved(part, spins, "sharp_sc", bound + part.offset)

    def _solved(self, part: Subproblem, spins: Spins, test: str, bound: int | None = None) -> str:
        self._offer(part, spins)
        self.raise_bound(part.energy(spins) if bound is None else bound)
        return test

    def _offer(self, part: Subproblem, spins: Spins) -> None:
        if part.energy(spins) < self.block.energy:
            self.block.offer(part.expand(spins))

    def _relax(self, part: Subproblem, bench: Bench) -> Relaxation:
        images = part.images_of(self.warm.literals, self.warm.inheritance.vectors.shape[1])
        relaxation = Relaxation(
            part.weights, part.constraints, self.warm, images, bench.workspaces, bench.random, bench.stop
        )
        if self.warm is COLD_START:
            relaxation.settle(tuning.SHOR_STEPS)
            self._round(part, relaxation, bench, tuning.COLD_ROUNDINGS, tuning.COLD_TABU_MOVES)
            if part.constraints and part.size >= tuning.LARGE_VARIABLES:  # its rounds will take long
                self.raise_bound(relaxation.bound(0), part.offset)
                bench.report(self)
        return relaxation

    def _bound(self, part: Subproblem, relaxation: Relaxation, bench: Bench) -> str | None:
        """Tighten the relaxation while that pays, and name the bound that closed the node."""
        cold = self.warm is COLD_START
        effort = (tuning.CONSTRAINED_EFFORT if part.constraints else tuning.COLD_EFFORT) if cold else tuning.WARM_EFFORT
        if cold and self._closes_by_nu(part, relaxation):
            return "nu"
        while True:
            outcome = relaxation.tighten(self.block.target - part.offset, effort)
            bench.check_stop()
            if outcome == rounds.STALLED:
                break
            if relaxation.integrality > tuning.ROUNDS.nearly_integral and self._passes_sharp_test(
                part, relaxation, bench
            ):
                return "sharp_sc"
            if outcome == rounds.PROMISING and self._closes(part, relaxation.prove(self.block.target - part.offset)):
                return "sdp"
        if self._closes_by_nu(part, relaxation):
            return "nu"
        if cold and part.constraints:  # only now does X know of the constraints
            self._round(part, relaxation, bench, tuning.COLD_ROUNDINGS, tuning.COLD_TABU_MOVES)
        self._round(part, relaxation, bench, tuning.WARM_ROUNDINGS, tuning.WARM_TABU_MOVES)
        return None

    def _closes(self, part: Subproblem, bound: int | None) -> bool:
        self.raise_bound(bound, part.offset)
        return self.bound >= self.block.target

    def _closes_by_nu(self, part: Subproblem, relaxation: Relaxation) -> bool:
        affordable = part.size <= tuning.NU_MOST_VARIABLES and self.block.best is not None
        return affordable and self._closes(part, relaxation.nu(self.block.target - part.offset))

    def _passes_sharp_test(self, part: Subproblem, relaxation: Relaxation, bench: Bench) -> bool:
        spins = relaxation.leading_point()
        if part.constraints and (
            (part.constraints.equalities @ spins).any() or not self.block.admits(part.expand(spins))
        ):
            return False
        if bench.heuristics:
            self._offer(part, spins)
        needed = min(self.block.proof_of(part.energy(spins)), self.block.proof_of(self.block.energy))
        bound = relaxation.test_point(spins, needed - part.offset)
        if bound is not None:
            self._solved(part, spins, "sharp_sc", bound + part.offset)
        return bound is not None

    def _round(self, part: Subproblem, relaxation: Relaxation, bench: Bench, starts: int, moves: int) -> None:
        if not bench.heuristics:
            return
        cost, vectors, restrictions = relaxation.space.model.cost, relaxation.space.vectors, self.form.restrictions
        if restrictions is None:
            self._offer(part, rounded_point(cost, vectors, part.size, starts, moves * part.size, bench.random))
            return
        for _ in range(starts):
            rounded = part.expand(rounded_point(cost, vectors, part.size, 1, 0, bench.random))
            if (
                spins := restrictions.search.improve(rounded, moves * self.block.size, bench.random, bench.stop)
            ) is not None:
                self.block.offer(spins)

    def _branch(self, part: Subproblem, relaxation: Relaxation, bench: Bench) -> list[Node]:
        warm = relaxation.warm_start(part.literals)
        bound = None
        if self.is_detour or self.warm is COLD_START:  # a good bound costs a third of a node: only for the weakest
            bound = relaxation.bound(tuning.BOUND_STEPS)
        elif bench.reductions and relaxation.integrality > tuning.FIXING_INTEGRALITY:
            bound = relaxation.bound(0)
        self.raise_bound(bound, part.offset)
        gram, target = relaxation.gram(), self.block.target
        only_fixing = bench.reductions and not part.constraints and _is_field_driven(part)
        i, j = choose_pair(relaxation.space.model.cost, gram, part.size, only_fixing)
        images = np.arange(0, 2 * part.size, 2, dtype=np.int32)
        if bound is not None and bench.reductions and self.bound < target:
            leaders = dual_merges(relaxation.prover, part.size, gram, target - part.offset, tuning.FIXING_OVERLAP)
            if leaders is not None:
                self.block.discard(target)
                images = follow(images, leaders)
                bench.counts["fixed_by_duals"] += part.size - 1 - int(images.max()) // 2
        literals = images[part.literals >> 1] ^ (part.literals & 1)
        likely = int(images[j]) ^ int(gram[i, j] < 0)
        return [
            DenseNode(self.block, self.bound, self.form, tied, warm)
            for tied in both_ties(literals, int(images[i]), likely)
        ]


def _is_field_driven(part: Subproblem) -> bool:
    return field_share(part.weights) >= tuning.FIELD_DOMINANCE
