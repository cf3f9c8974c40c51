"""A node bounded by the semidefinite relaxation: reduce, test optimality, relax and prove, round, branch."""

from bqpbb.heuristics.constrained.priced_tabu import repaired
from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Indices, SpinMatrix
from bqpbb.jit.effort import charged_to
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.branching import choose_pair, shared_ties
from bqpbb.methods.semidefinite.dominance import dominated_merges
from bqpbb.methods.semidefinite.forms import Form, Formulation, whole_form
from bqpbb.methods.semidefinite.notes import notes_of
from bqpbb.methods.semidefinite.outright import is_field_driven, offer, solve_outright
from bqpbb.methods.semidefinite.proof.dual_fixing import dual_merges
from bqpbb.methods.semidefinite.propagation import Contradiction
from bqpbb.methods.semidefinite.relaxation import rounds
from bqpbb.methods.semidefinite.relaxation.relaxation import COLD_START, Relaxation, WarmStart
from bqpbb.methods.semidefinite.relaxation.workspaces import workspaces_of
from bqpbb.methods.semidefinite.rounding import rounded_point
from bqpbb.methods.semidefinite.subproblem import Subproblem
from bqpbb.presolve.names import DOMINANCE, DUAL_FIXING
from bqpbb.problem.spins.graph import order
from bqpbb.problem.spins.ties import both_ties, follow, untied
from bqpbb.search.block import NO_POINTS, Block
from bqpbb.search.node import Node, Record
from bqpbb.search.steps import CUTS, HYPERMETRIC_CUTS, NU, SC
from bqpbb.search.worker import Worker


def dense_root(
    block: Block, bound: int, literals: Indices | None = None, formulate: Formulation = whole_form
) -> "DenseNode":
    """A node without a warm start. By default the whole block, with its anchor or strongest vertex as variable 0."""
    if literals is None:
        literals = untied(block.size) if formulate is whole_form else untied(order(block.derived(formulate).graph))
        anchor = int(block.strengths.argmax()) if formulate is whole_form and not block.constraints else -1
        literals[[0, anchor]] = literals[[anchor, 0]]
    return DenseNode(block, bound, formulate, literals, COLD_START)


NAME = "semidefinite"


class DenseNode(Node):
    methods = (NAME,)

    def __init__(self, block: Block, bound: int, formulate: Formulation, literals: Indices, warm: WarmStart) -> None:
        super().__init__(block, bound)
        self._formulate, self.literals, self.warm = formulate, literals, warm
        self._estimate: float = bound

    @property
    def form(self) -> Form:
        return self.block.derived(self._formulate)

    @property
    def kind(self) -> str:
        return self.form.kind

    @property
    def level(self) -> float:
        return max(self.bound, self._estimate)

    def record(self, worker: Worker) -> Record:
        return worker.own(notes_of).take()

    @property
    def warm_footprint(self) -> int:
        return self.warm.nbytes // 2  # siblings share it

    def forget_warm_start(self) -> None:
        self.warm = COLD_START

    def explore(self, worker: Worker) -> list[Node]:
        try:
            part = self._reduce(worker)
        except Contradiction:
            worker.counts["closed_by_propagation"] += 1
            return []
        worker.count(tuning.WORK.contraction(self.block.size, len(self.form.graph.weights), bool(part.constraints)))
        if solved := solve_outright(part, self.block, worker, self.warm.is_cold):
            self.raise_bound(solved.bound)
            return self._close(part, worker, solved.test)
        relaxation = self._relax(part, worker)
        wanted = self.block.wanted_points(part.literals) if self._formulate is whole_form else NO_POINTS
        test = self._bound(part, relaxation, worker, len(wanted) > 0)
        self._estimate = relaxation.estimate + part.offset
        worker.counts["cut_rounds"] += relaxation.rounds
        worker.counts["evaluations"] += relaxation.evaluations
        if not test:
            self._round(part, relaxation, worker, thorough=self.warm.is_cold and bool(part.constraints))
        children = self._close(part, worker, test) if test else self._branch(part, relaxation, worker, wanted)
        worker.count(relaxation.new_work())
        return children

    def _reduce(self, worker: Worker) -> Subproblem:
        part = Subproblem(self.form, self.literals, worker.stop)
        if part.constraints or (self.form.restrictions and worker.steps.certifying):
            return part
        lead = self.block.least_lead if worker.steps.allows(DOMINANCE) else None
        with charged_to(NAME if lead is None else DOMINANCE):
            merges = dominated_merges(part.weights, lead, not worker.steps.listing)
        if merges is None:
            return part
        worker.own(notes_of).dominated(part, merges.order)
        worker.counts["fixed_by_dominance"] += len(merges.order)
        return Subproblem(self.form, follow(part.literals, merges.leaders), worker.stop)

    def _close(self, part: Subproblem, worker: Worker, test: str) -> list[Node]:
        worker.counts[f"closed_by_{test}"] += 1
        worker.own(notes_of).closed(part, self.form, test, worker.own(workspaces_of))
        self.block.discard(self.bound)
        return []

    def _relax(self, part: Subproblem, worker: Worker) -> Relaxation:
        images = part.images_of(self.warm.literals, self.warm.inheritance.vectors.shape[1])
        relaxation = Relaxation(
            part.weights, part.constraints, self.warm, images, worker.own(workspaces_of), worker.random, worker.stop
        )
        relaxation.choose_cuts(worker.steps.allows(CUTS), worker.steps.allows(HYPERMETRIC_CUTS))
        if self.warm.is_cold:
            relaxation.settle(tuning.SHOR_STEPS)
            worker.check_stop()
            self._round(part, relaxation, worker, thorough=True)
            if part.constraints and part.size >= tuning.EARLY_BOUND_VARIABLES and not worker.steps.certifying:
                self.raise_bound(relaxation.bound(0), part.offset)  # the first, since its rounds will take long
                worker.report(self.block)
        return relaxation

    def _bound(self, part: Subproblem, relaxation: Relaxation, worker: Worker, is_occupied: bool) -> str | None:
        """Tighten the relaxation while that pays, and name the bound that closed the node."""
        if is_occupied and not self.warm.is_cold:  # by a wanted point, so the relaxation only serves to fix
            relaxation.tighten(self.block.target - part.offset, tuning.OCCUPIED_EFFORT)
            return None
        effort = tuning.WARM_EFFORT
        if self.warm.is_cold:
            effort = tuning.CONSTRAINED_EFFORT if part.constraints else tuning.COLD_EFFORT
            if self._closes_by_nu(part, relaxation, worker):
                return "nu"
        while True:
            worker.spend(self.block, relaxation.new_work())
            outcome = relaxation.tighten(self.block.target - part.offset, effort, relaxation.rounds_per_slice)
            worker.check_stop()
            if outcome == rounds.PAUSED:
                continue
            if outcome == rounds.STALLED:
                return "nu" if self._closes_by_nu(part, relaxation, worker) else None
            if relaxation.is_nearly_integral and worker.steps.allows(SC):
                with charged_to(SC):
                    if self._passes_sharp_test(part, relaxation, worker):
                        return "sharp_sc"
            if outcome == rounds.PROMISING and self._closes(part, relaxation.prove(self.block.target - part.offset)):
                return "sdp"

    def _closes(self, part: Subproblem, bound: int | None) -> bool:
        self.raise_bound(bound, part.offset)
        return bound is not None

    def _closes_by_nu(self, part: Subproblem, relaxation: Relaxation, worker: Worker) -> bool:
        if part.size > tuning.NU_MOST_VARIABLES or self.block.best is None or not worker.steps.allows(NU):
            return False
        with charged_to(NU):
            return self._closes(part, relaxation.nu(self.block.target - part.offset))

    def _passes_sharp_test(self, part: Subproblem, relaxation: Relaxation, worker: Worker) -> bool:
        spins, block = relaxation.leading_point(), self.block
        if part.constraints and (
            (part.constraints.equalities @ spins).any() or not self.form.admits(part.expand(spins))
        ):
            return False
        energy = offer(part, block, spins, ROUNDING) if worker.steps.allows(ROUNDING) else part.energy(spins)
        needed = block.target if worker.steps.listing else block.proof_of(min(energy, block.energy))
        if not relaxation.is_near(needed - part.offset):
            return False
        if not self._closes(part, relaxation.test_point(spins, needed - part.offset)):
            return False
        offer(part, block, spins)
        return True

    def _round(self, part: Subproblem, relaxation: Relaxation, worker: Worker, thorough: bool) -> None:
        if worker.steps.allows(ROUNDING):
            with charged_to(ROUNDING):
                self._offer_rounded_points(part, relaxation, worker, thorough)

    def _offer_rounded_points(self, part: Subproblem, relaxation: Relaxation, worker: Worker, thorough: bool) -> None:
        starts, moves = tuning.THOROUGH_ROUNDING if thorough else tuning.QUICK_ROUNDING
        cost, vectors, market = relaxation.space.model.cost, relaxation.space.vectors, self.form.market
        if market is None:
            spins = rounded_point(cost, vectors, part.size, starts, moves * part.size, worker.random, worker.stop)
            offer(part, self.block, spins, ROUNDING)
            worker.count(tuning.WORK.rounding * starts * moves * part.size**2)
            return
        moves = min(moves * self.block.size, 1 + int(tuning.REPAIR_WORK / market.move_work))
        for _ in range(starts):
            rounded = part.expand(rounded_point(cost, vectors, part.size, 1, 0, worker.random, worker.stop))
            if point := repaired(market, rounded, moves, worker.random, worker.stop):
                self.block.offer(self.form.in_block(point.spins), ROUNDING)
            worker.count(moves * market.move_work)

    def _branch(self, part: Subproblem, relaxation: Relaxation, worker: Worker, wanted: SpinMatrix) -> list[Node]:
        bound = None
        if self.is_weakest or self.warm.is_cold:  # a good bound costs a third of a node
            bound = relaxation.bound(tuning.BOUND_STEPS)
        elif worker.steps.allows(DUAL_FIXING) and relaxation.integrality > tuning.FIXING_INTEGRALITY:
            bound = relaxation.bound(0)
        self.raise_bound(bound, part.offset)
        if bound is not None and self.bound >= self.block.target:
            return self._close(part, worker, "sdp")

        warm, gram = relaxation.warm_start(part.literals), relaxation.gram()
        only_fixing = worker.steps.allows(DOMINANCE) and not part.constraints and is_field_driven(part)
        if not (ties := shared_ties(part.weights, wanted)):
            i, j = choose_pair(relaxation.space.model.cost, gram, part.size, only_fixing)
            ties = [(i, j, bool(gram[i, j] < 0))]
        worker.own(notes_of).branched(part, self.form, ties[0], relaxation.prover if bound is not None else None)
        images = untied(part.size)
        if bound is not None and worker.steps.allows(DUAL_FIXING):
            target = self.block.target
            with charged_to(DUAL_FIXING):
                leaders = dual_merges(relaxation.prover, part.size, gram, target - part.offset, tuning.FIXING_OVERLAP)
            if leaders is not None:
                self.block.discard(target)
                images = follow(images, leaders)
                worker.counts["fixed_by_duals"] += part.size - 1 - int(images.max()) // 2
        undecided = [tie for tie in ties if images[tie[0]] >> 1 != images[tie[1]] >> 1]
        branches = []
        # Each child but the last goes against one tie, and keeps those before it. A certificate holds just one.
        for i, j, is_opposite in undecided[: 1 if worker.steps.certifying else tuning.SHARED_TIES]:
            *others, images = both_ties(images, int(images[i]), int(images[j]) ^ is_opposite)
            branches += others
        literals = (own[part.literals >> 1] ^ (part.literals & 1) for own in (*branches, images))
        return [DenseNode(self.block, self.bound, self._formulate, tied, warm) for tied in literals]
