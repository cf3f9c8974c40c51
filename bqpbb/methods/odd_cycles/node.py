"""A node of a sparse block, bounded by the odd-cycle program: relax, prove, round, fix, then branch or hand over."""

import math

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Indices, Spins
from bqpbb.jit.stopping import Sliced
from bqpbb.lp.rows import DualBound
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.program import Program
from bqpbb.methods.odd_cycles.projections import Projections
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.methods.semidefinite.witnesses import of_branching
from bqpbb.methods.sparse_semidefinite.node import SparseNode, suits
from bqpbb.presolve.names import DUAL_FIXING, PRESOLVE
from bqpbb.problem.spins.graph import energy, order
from bqpbb.problem.spins.ties import both_ties, tie_in_turn, untied
from bqpbb.representations.witnesses import of_enumeration, of_terms
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node


def _latest_programs(context: Context) -> dict[tuple[Block, bytes], Program]:
    return {}


def _variables(literals: Indices) -> int:
    return int(literals.max()) // 2 + 1


class CycleNode(Node):
    """Its state has the literal that each vertex is tied to. Its warm start names or holds a program."""

    subsolver, kind = "odd_cycles", "cycle"

    def explore(self, context: Context) -> Children:
        literals = self.state["literals"] if self.state else untied(self.block.size)
        program = self._program(context, literals)
        if program.is_empty:
            return self._settle(program.lift(np.ones(order(program.graph), np.int8)), literals, context)
        if self.warm:
            program.resume(self.warm)
        program.restrict(literals)
        if (program.rows.lower == program.rows.upper).all():
            return self._settle(program.rounded(), literals, context)
        context.keep_progress(lambda: setattr(self, "warm", program.progress()))
        while True:
            dual = yield from self._tighten(program, context)
            if self.bound >= context.cutoff:
                context.counts["closed_by_lp"] += 1
                return []
            fixed = _fixed_by_reduced_costs(program, dual, literals, context)
            if context.steps.allows(PRESOLVE) and _variables(fixed) <= tuning.REBUILT_SHARE * _variables(program.base):
                return [CycleNode(self.block, self.bound, {"literals": fixed})]
            if not (isinstance(program.solver, Projections) and self._is_close()):
                return self._branch(program, fixed, context)
            program.turn_to_simplex()

    def _program(self, context: Context, literals: Indices) -> Program:
        """If its parent's program is not at hand, a new one on its own ties is smaller."""
        programs, base = context.kept(_latest_programs), self.warm.get("base", literals)
        base = base if (self.block, base.tobytes()) in programs else literals
        key = self.block, base.tobytes()
        programs[key] = program = programs.pop(key, None) or Program(self.block, base, context.stop)
        if len(programs) > tuning.PROGRAMS_KEPT:
            del programs[next(iter(programs))]
        return program

    def _settle(self, spins: Spins, literals: Indices, context: Context) -> list[Node]:
        """Nothing is left to choose but the signs of whole components, which only a list tells apart."""
        context.offer(spins.copy())
        if context.steps.listing and _variables(literals) > 1:
            context.bound(self, energy(self.block.graph, spins), of_terms())
            context.branch(of_branching(literals, [(0, 1, False)]))
            return [CycleNode(self.block, self.bound, {"literals": tied}) for tied in both_ties(literals, 0, 2)]
        if context.steps.listing:
            context.bound(self, bound := self.block.primal_bound, of_enumeration(bound, 1))
        else:
            context.bound(self, energy(self.block.graph, spins), of_terms())
        context.counts["closed_by_lp"] += 1
        return []

    def _is_close(self) -> bool:
        return self.block.cutoff - self.bound <= tuning.LP_BRANCHING_GAP * self.block.weight

    def _tighten(self, program: Program, context: Context) -> Sliced[DualBound]:
        history: list[float] = []
        window, patience = tuning.PROJECTED_STALL_ROUNDS, tuning.PROJECTED_PATIENCE
        if not isinstance(
            program.solver, Projections
        ):  # The larger the block, the dearer the semidefinite alternative.
            costliness = max(1.0, order(program.graph) / tuning.LP_PATIENT_VARIABLES)
            window, patience = int(tuning.LP_STALL_ROUNDS * costliness), tuning.LP_PATIENCE * costliness**2
        while True:
            dual = yield from self._solve(program, context)
            context.counts["lp_rounds"] += 1
            self._round(program, context)
            history.append(max([dual.value + program.rows.constant + program.offset, *history[-1:]]))
            earlier = history[-1 - window] if len(history) > window else -np.inf
            distance = min(context.cutoff - history[-1], self.block.weight / 100)
            if program.solver.has_failed:
                context.warnings.add("HiGHS failed at some nodes, which did without the linear program's bound")
                del context.kept(_latest_programs)[self.block, program.base.tobytes()]
                return dual
            if self.bound >= context.cutoff or distance >= patience * (history[-1] - earlier) / window:
                return dual
            may_gain, work = program.solver.separate()
            yield work
            if not may_gain:
                return dual

    def _solve(self, program: Program, context: Context) -> Sliced[DualBound]:
        while True:
            is_solved, work = program.solver.advance()
            dual = program.rows.bound_from(program.solver.duals)
            bound = self.block.round_up(math.ceil(dual.value) + program.rows.constant + program.offset)
            context.bound(self, bound, program.witness(dual))
            if is_solved or self.bound >= context.cutoff:
                context.count(work)
                return dual
            yield work

    def _round(self, program: Program, context: Context) -> None:
        spins = program.rounded()
        if context.steps.allows(ROUNDING):
            context.offer(spins, ROUNDING)
        elif self.bound >= self.block.proof_of(energy(self.block.graph, spins)):
            context.offer(spins)

    def _branch(self, program: Program, literals: Indices, context: Context) -> list[Node]:
        """Where the program stalls, a semidefinite tree is faster."""
        block, variables, is_close = self.block, _variables(literals), self._is_close()
        if suits(block, variables) and not is_close:
            return [SparseNode(block, self.bound, {"literals": literals})]
        most = min(tuning.LP_PATIENT_VARIABLES, tuning.HANDOVER_VARIABLES) if is_close else tuning.HANDOVER_VARIABLES
        if variables <= most and block.steps.allows(DenseNode.subsolver):
            return [DenseNode(block, self.bound, {"literals": literals})]
        (tails, heads), x = program.ends(literals), program.solver.x
        doubts = (0.501 - np.abs(x.clip(0, 1) - 0.5)) * np.abs(program.rows.costs)
        edge = int(np.where(tails >> 1 != heads >> 1, doubts, 0).argmax())
        branches = both_ties(literals, int(tails[edge]), int(heads[edge]) ^ int(x[edge] > 0.5))
        if len(branches) > 1:
            context.branch(program.of_branching(edge, bool(x[edge] > 0.5)))
        return [CycleNode(block, self.bound, {"literals": tied}, {"base": program.base}) for tied in branches]


def _fixed_by_reduced_costs(program: Program, dual: DualBound, literals: Indices, context: Context) -> Indices:
    cutoff = context.cutoff
    forced = np.flatnonzero(dual.forced(cutoff - 1 - program.offset - program.rows.constant))
    if not len(forced) or not context.steps.allows(DUAL_FIXING):
        return literals
    context.prune(cutoff, program.witness(dual, cutoff))
    tails, heads = program.ends(literals)
    fixed = tie_in_turn(literals, tails[forced], heads[forced] ^ (dual.reduced[forced] < 0))
    context.counts["fixed_by_duals"] += _variables(literals) - _variables(fixed)
    return fixed
