"""A node bounded by the semidefinite relaxation: reduce, test optimality, relax and prove, round, branch."""

import math

import numpy as np

from bqpbb.heuristics.constrained.priced_tabu import repaired
from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Indices, SpinMatrix
from bqpbb.jit.effort import charged_to, slices_charged_to
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.semidefinite import tuning, witnesses
from bqpbb.methods.semidefinite.branching import choose_pair, shared_ties
from bqpbb.methods.semidefinite.dominance import dominated_merges
from bqpbb.methods.semidefinite.forms import Form, recovered_form, satisfying_form, whole_form
from bqpbb.methods.semidefinite.orbital import POLARITY, SYMMETRIES, Orbital
from bqpbb.methods.semidefinite.outright import is_field_driven, offer, search_ellipsoid, solve_outright
from bqpbb.methods.semidefinite.proof.dual_fixing import dual_merges
from bqpbb.methods.semidefinite.propagation import Contradiction
from bqpbb.methods.semidefinite.relaxation import rounds
from bqpbb.methods.semidefinite.relaxation.relaxation import Relaxation, warm_start_of
from bqpbb.methods.semidefinite.relaxation.workspaces import workspaces_of
from bqpbb.methods.semidefinite.rounding import rounded_point
from bqpbb.methods.semidefinite.subproblem import Subproblem
from bqpbb.presolve.names import DOMINANCE, DUAL_FIXING, SYMMETRY
from bqpbb.problem.spins.graph import order
from bqpbb.problem.spins.ties import both_ties, follow, untied
from bqpbb.search.collector import NO_POINTS
from bqpbb.search.context import Context
from bqpbb.search.node import UNRESTATED, Children, Node
from bqpbb.search.steps import CUTS, HYPERMETRIC_CUTS, NODE_ENUMERATION, NU, SC

UNFINISHED = "unfinished"  # This marks a warm start that a node without a parent's has recorded for itself.


class DenseNode(Node):
    """Its state has the literal that each vertex of its form is tied to."""

    subsolver, kind = "semidefinite", "dense"
    formulate = staticmethod(whole_form)
    _estimate: float = -math.inf  # Its relaxation has reached this.
    _orbital: Orbital | None = None

    @property
    def form(self) -> Form:
        return self.block.derived(self.formulate)

    @property
    def level(self) -> float:
        return max(self.bound, self._estimate)

    def explore(self, context: Context) -> Children:
        try:
            part = self._reduce(context)
        except Contradiction:
            context.bound(self, self.block.no_point)
            return _closed(context, "propagation")
        yield tuning.WORK.contraction(self.block.size, len(self.form.graph.weights), bool(part.constraints))
        is_cold = not self.warm or UNFINISHED in self.warm  # No parent has done most of its work.
        if solved := (yield from solve_outright(part, context, is_cold)):
            context.bound(self, solved.bound, solved.witness)
            return _closed(context, solved.test)
        relaxation = yield from self._relax(part, context)
        if is_cold:
            context.keep_progress(lambda: self._record(part, relaxation))
        wanted = self.block.collector.points_within(part.literals) if self.formulate is whole_form else NO_POINTS
        if len(wanted) and not is_cold:  # No bound can close it, so the relaxation only serves to fix variables.
            relaxation.tighten(context.cutoff - part.offset, tuning.OCCUPIED_EFFORT)
            bound = self._last_bound(part, relaxation, context, self.is_weakest)
            test = yield from self._close_by_factor(part, relaxation, context, bound)
        else:
            test, bound = yield from self._try_to_close(part, relaxation, context, is_cold)
        self._estimate = relaxation.estimate + part.offset
        context.counts.update(cut_rounds=relaxation.rounds, evaluations=relaxation.evaluations)
        if not test:
            yield from self._round(part, relaxation, context, thorough=is_cold and bool(part.constraints))
            test = "sdp" if self.bound >= context.cutoff else None
        children = (
            _closed(context, test) if test else self._branch(part, relaxation, context, wanted, bound is not None)
        )
        context.count(relaxation.new_work())
        return children

    def _literals(self) -> Indices:
        """At the root, variable 0 is the anchor, or the strongest vertex of a block without constraints."""
        if self.state:
            return self.state["literals"]
        literals = untied(order(self.form.graph))
        anchor = (
            int(self.block.strengths.argmax()) if self.formulate is whole_form and not self.block.constraints else -1
        )
        literals[[0, anchor]] = literals[[anchor, 0]]
        return literals

    def _symmetric_literals(self, context: Context) -> Indices:
        """A root with one-hot groups fixes what it can. Any other looks for symmetries only if it has to branch."""
        literals = self._literals()
        if SYMMETRIES in self.warm:
            self._orbital = Orbital(self.warm[SYMMETRIES], self.warm[POLARITY])
        elif self._has_the_symmetry(context) and self.block.model and (is_zero := context.symmetric_zeros()).any():
            symmetry = self.block.symmetry
            assert symmetry
            self._orbital = Orbital(symmetry.fixings()[1], symmetry.zeros)
            return self._orbital.tied(literals, np.flatnonzero(is_zero), 0)
        return literals

    def _has_the_symmetry(self, context: Context) -> bool:
        """Say whether it is the root, and its form has the variables of the block's symmetries."""
        is_same = self.formulate is (recovered_form if self.block.model and not self.block.constraints else whole_form)
        return not self.state and is_same and context.steps.allows(SYMMETRY)

    def _record(self, part: Subproblem, relaxation: Relaxation) -> None:
        self.warm = relaxation.warm_start(part.literals).arrays() | {UNFINISHED: np.ones(1, bool)}

    def _reduce(self, context: Context) -> Subproblem:
        literals, steps = self._symmetric_literals(context), context.steps
        if self.form.restrictions and (not self.state or UNRESTATED in self.state):
            for witness in witnesses.of_rows(self.form.restrictions):
                context.tie(witness)
        if (part := Subproblem(self.form, literals, context.stop)).constraints:
            return part
        margin = self.block.margin if steps.allows(DOMINANCE) else None
        with charged_to(self.subsolver if margin is None else DOMINANCE):
            merges = dominated_merges(part.weights, margin, not steps.listing)
        if merges is None:
            return part
        self._orbital = Orbital(np.zeros((0, 0), np.int32), np.zeros(0, np.int8))  # The image of a point may be gone.
        context.tie(witnesses.of_dominance(part, merges.order))
        context.counts["fixed_by_dominance"] += len(merges.order)
        return Subproblem(self.form, follow(part.literals, merges.leaders), context.stop)

    def _relax(self, part: Subproblem, context: Context) -> Sliced[Relaxation]:
        warm, workspaces = warm_start_of(self.warm), context.kept(workspaces_of)
        images = part.images_of(warm.literals, warm.inheritance.vectors.shape[1])
        relaxation = Relaxation(part.weights, part.constraints, warm, images, workspaces, context.random, context.stop)
        relaxation.choose_cuts(context.steps.allows(CUTS), context.steps.allows(HYPERMETRIC_CUTS))
        if warm.is_cold:
            relaxation.settle(tuning.SHOR_STEPS)
            context.check_stop()
            yield from self._round(part, relaxation, context, thorough=True)
            if part.constraints and part.size >= tuning.EARLY_BOUND_VARIABLES:
                self._claim(part, relaxation, context, relaxation.bound(0))  # Its rounds will take long.
        yield relaxation.new_work()
        return relaxation

    def _try_to_close(
        self, part: Subproblem, relaxation: Relaxation, context: Context, is_cold: bool
    ) -> Sliced[tuple[str | None, int | None]]:
        """Return the name of what has closed the node, and else the bound whose factor the prover holds, if any."""
        if is_cold and self._closes_by_nu(part, relaxation, context):
            return "nu", None
        effort = _cold_effort(part) if is_cold else tuning.WARM_EFFORT
        while not (test := (yield from self._tighten(part, relaxation, context, effort))):
            goes_on = is_cold and relaxation.rounds < effort.most_rounds and _is_unsettled(part, relaxation, context)
            if goes_on and self._claim(part, relaxation, context, relaxation.prove(context.cutoff - part.offset)):
                return "sdp", None
            bound = self._last_bound(part, relaxation, context, self.is_weakest or is_cold)
            if (test := (yield from self._close_by_factor(part, relaxation, context, bound))) or not goes_on:
                return test, bound
            effort = effort._replace(least_rounds=relaxation.rounds + tuning.SETTLING_ROUNDS)
        return test, None

    def _tighten(
        self, part: Subproblem, relaxation: Relaxation, context: Context, effort: tuning.Effort
    ) -> Sliced[str | None]:
        """Tighten the relaxation while that pays, and return the name of the bound that has closed the node."""
        while True:
            outcome = relaxation.tighten(context.cutoff - part.offset, effort, relaxation.rounds_per_slice)
            context.check_stop()
            if outcome == rounds.STALLED:
                return "nu" if self._closes_by_nu(part, relaxation, context) else None
            if outcome != rounds.PAUSED and relaxation.is_nearly_integral and context.steps.allows(SC):
                with charged_to(SC):
                    if self._passes_sharp_test(part, relaxation, context):
                        return "sharp_sc"
            bound = relaxation.prove(context.cutoff - part.offset) if outcome == rounds.PROMISING else None
            if self._claim(part, relaxation, context, bound):
                return "sdp"
            yield relaxation.new_work()

    def _claim(self, part: Subproblem, relaxation: Relaxation, context: Context, bound: int | None) -> bool:
        """Claim the bound that the prover has just found, and say whether there was one."""
        if bound is not None:
            context.bound(self, bound + part.offset, witnesses.of_factorisation(part, relaxation.prover))
        return bound is not None

    def _closes_by_nu(self, part: Subproblem, relaxation: Relaxation, context: Context) -> bool:
        if part.size > tuning.NU_MOST_VARIABLES or self.block.best is None or not context.steps.allows(NU):
            return False
        with charged_to(NU):
            return self._claim(part, relaxation, context, relaxation.nu(context.cutoff - part.offset))

    def _passes_sharp_test(self, part: Subproblem, relaxation: Relaxation, context: Context) -> bool:
        spins, block = relaxation.leading_point(), self.block
        rows = part.constraints
        if rows and ((rows.equalities @ spins).any() or not self.form.admits(part.expand(spins))):
            return False
        energy = offer(part, context, spins, ROUNDING) if context.steps.allows(ROUNDING) else part.energy(spins)
        needed = context.cutoff if context.steps.listing else block.proof_of(min(energy, block.primal_bound))
        if not relaxation.is_near(needed - part.offset):
            return False
        if not self._claim(part, relaxation, context, relaxation.test_point(spins, needed - part.offset)):
            return False
        offer(part, context, spins)
        return True

    def _round(self, part: Subproblem, relaxation: Relaxation, context: Context, thorough: bool) -> Sliced[None]:
        """Offer points that are rounded from the relaxation."""
        if not context.steps.allows(ROUNDING):
            return
        starts, moves = tuning.THOROUGH_ROUNDING if thorough else tuning.QUICK_ROUNDING
        cost, vectors, random, stop = (
            relaxation.space.model.cost,
            relaxation.space.vectors,
            context.random,
            context.stop,
        )
        if (penalty_weights := self.form.penalty_weights) is None:
            with charged_to(ROUNDING):
                spins = rounded_point(cost, vectors, part.size, starts, moves * part.size, random, stop)
                offer(part, context, spins, ROUNDING)
            context.count(tuning.WORK.rounding * starts * moves * part.size**2)
            return
        moves = min(moves * self.block.size, 1 + int(tuning.REPAIR_WORK / penalty_weights.move_work))
        for start in range(starts):
            if start:
                yield 0.0
            with charged_to(ROUNDING):
                rounded = part.expand(rounded_point(cost, vectors, part.size, 1, 0, random, stop))
                if point := repaired(penalty_weights, rounded, moves, random, stop):
                    context.offer(self.form.in_block(point.spins), ROUNDING)
            context.count_rounding(moves * penalty_weights.move_work)

    def _last_bound(self, part: Subproblem, relaxation: Relaxation, context: Context, is_needed: bool) -> int | None:
        """Return a bound for a node that its rounds have not closed, where that is worth its cost."""
        if is_needed:  # A good bound costs a third of a node, so the others do without.
            return relaxation.bound(tuning.BOUND_STEPS)
        if relaxation.integrality <= tuning.FIXING_INTEGRALITY:
            return None
        if part.constraints and _may_enumerate(part, context):
            return relaxation.bound(tuning.BOUND_STEPS)
        return relaxation.bound(0) if context.steps.allows(DUAL_FIXING) else None

    def _close_by_factor(
        self, part: Subproblem, relaxation: Relaxation, context: Context, bound: int | None
    ) -> Sliced[str | None]:
        """Claim that bound, and search the points that it leaves. Returns the name of what has closed the node."""
        if not self._claim(part, relaxation, context, bound):
            return None
        if self.bound >= context.cutoff:
            return "sdp"
        if not _may_enumerate(part, context):
            return None
        is_integral = relaxation.integrality > tuning.FIXING_INTEGRALITY
        budget = tuning.INTEGRAL_ELLIPSOID_WORK if is_integral else tuning.ELLIPSOID_WORK
        search = search_ellipsoid(part, relaxation.prover, context, budget)
        if not (solved := (yield from slices_charged_to(NODE_ENUMERATION, search))):
            return None
        context.bound(self, solved.bound, solved.witness)
        return solved.test

    def _branch(
        self, part: Subproblem, relaxation: Relaxation, context: Context, wanted: SpinMatrix, has_factor: bool
    ) -> list[Node]:
        steps = context.steps
        warm, gram = relaxation.warm_start(part.literals).arrays(), relaxation.gram()
        only_fixing = steps.allows(DOMINANCE) and not part.constraints and is_field_driven(part)
        if not (ties := shared_ties(part.weights, wanted)):
            i, j = choose_pair(relaxation.space.model.cost, gram, part.size, only_fixing)
            ties = [(i, j, bool(gram[i, j] < 0))]
        images = untied(part.size)
        if has_factor and steps.allows(DUAL_FIXING):
            cutoff = context.cutoff
            with charged_to(DUAL_FIXING):
                leaders = dual_merges(relaxation.prover, part.size, gram, cutoff - part.offset, tuning.FIXING_OVERLAP)
            if leaders is not None:
                context.prune(cutoff, witnesses.of_dual_fixing(part, relaxation.prover, cutoff, leaders))
                images = follow(images, leaders)
                context.counts["fixed_by_duals"] += part.size - 1 - int(images.max()) // 2
        literals, orbital = images[part.literals >> 1] ^ (part.literals & 1), self._orbital
        if not orbital and self._has_the_symmetry(context) and part.size >= tuning.SYMMETRIC_LEAST_VARIABLES:
            orbital = Orbital(symmetry.elements, symmetry.zeros) if (symmetry := self.block.symmetry) else None
        if orbital and len(orbital.elements):
            if orbit := orbital.orbit_in(literals, ties[0][:2], part.literals):
                context.counts["fixed_by_symmetry"] += 1
                context.branch(orbital.witness(orbit))
                parts = orbital.children(literals, orbit)
                return [type(self)(self.block, self.bound, {"literals": own}, warm | of.arrays()) for own, of in parts]
            warm |= orbital.kept_by(ties[0][:2], part.literals).arrays()
        undecided = [tie for tie in ties if images[tie[0]] >> 1 != images[tie[1]] >> 1]
        branches, taken = [], []
        # Each child but the last goes against one tie, and keeps those before it.
        for i, j, is_opposite in undecided[: tuning.SHARED_TIES]:
            *others, images = both_ties(images, int(images[i]), int(images[j]) ^ is_opposite)
            branches += others
            taken += [(i, j, is_opposite)] * len(others)
        if taken:
            context.branch(witnesses.of_branching(part.literals, taken))
        children = (tied[part.literals >> 1] ^ (part.literals & 1) for tied in (*branches, images))
        return [type(self)(self.block, self.bound, {"literals": tied}, warm) for tied in children]


class RecoveredNode(DenseNode):
    """It works on the model that was recovered from the block's penalties."""

    kind, is_on_model = "recovered", True
    formulate = staticmethod(recovered_form)


class SatisfyingNode(DenseNode):
    """Only checkpoints of formats 1 and 2 begin such nodes."""

    kind = "satisfying"
    formulate = staticmethod(satisfying_form)


def _may_enumerate(part: Subproblem, context: Context) -> bool:
    return context.steps.allows(NODE_ENUMERATION) and part.size <= tuning.ELLIPSOID_MOST_VARIABLES


def _is_unsettled(part: Subproblem, relaxation: Relaxation, context: Context) -> bool:
    """Under constraints the estimate may stay above the cutoff without a proof. More rounds then beat branching."""
    return bool(part.constraints) and relaxation.estimate + part.offset > context.cutoff


def _cold_effort(part: Subproblem) -> tuning.Effort:
    if not part.constraints:
        return tuning.COLD_EFFORT
    return tuning.CONSTRAINED_EFFORT if part.constraints.has_sides else tuning.EFFORT_WITH_ROWS


def _closed(context: Context, test: str) -> list[Node]:
    context.counts[f"closed_by_{test}"] += 1
    return []
