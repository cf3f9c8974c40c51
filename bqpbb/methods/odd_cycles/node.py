"""A node of a sparse block, bounded by the odd-cycle program: relax, prove, round, fix, then branch or hand over."""

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Indices, Spins
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.program import Program
from bqpbb.methods.odd_cycles.projections import Projections
from bqpbb.methods.odd_cycles.rows import DualBound
from bqpbb.methods.semidefinite.node import NAME as DENSE
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.methods.sparse_semidefinite.node import SparseNode, suits
from bqpbb.presolve.names import DUAL_FIXING, PRESOLVE
from bqpbb.problem.spins.graph import energy, order
from bqpbb.problem.spins.ties import both_ties, tie_in_turn
from bqpbb.search.block import BOUNDING, Block
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker

NAME = "odd_cycles"


def _latest_programs(worker: Worker) -> dict[tuple[Block, bytes], Program]:
    return {}


def _variables(literals: Indices) -> int:
    return int(literals.max()) // 2 + 1


class CycleNode(Node):
    methods = (NAME,)

    def __init__(self, block: Block, bound: int, literals: Indices, base: Indices | None = None) -> None:
        """`base` has the ties on which its program is built; by default its own."""
        super().__init__(block, bound)
        self.literals, self._base = literals, literals if base is None else base

    @property
    def kind(self) -> str:
        return "cycle"

    def explore(self, worker: Worker) -> list[Node]:
        program = self._program(worker)
        if program.is_empty:
            return self._settle(program.lift(np.ones(order(program.graph), np.int8)), worker)
        program.restrict(self.literals)
        if (program.rows.lower == program.rows.upper).all():
            return self._settle(program.rounded(), worker)
        while True:
            dual = self._tighten(program, worker)
            if self.bound >= self.block.target:
                return self._close(worker)
            literals = (
                self._fix_by_reduced_costs(program, dual, worker) if worker.steps.allows(DUAL_FIXING) else self.literals
            )
            if worker.steps.allows(PRESOLVE) and _variables(literals) <= tuning.REBUILT_SHARE * _variables(self._base):
                return [CycleNode(self.block, self.bound, literals)]
            if not (isinstance(program.solver, Projections) and self._is_close()):
                return self._branch(program, literals, worker)
            program.turn_to_simplex()

    def _program(self, worker: Worker) -> Program:
        programs, key = worker.own(_latest_programs), (self.block, self._base.tobytes())
        programs[key] = program = programs.pop(key, None) or Program(self.block, self._base, worker.stop)
        if len(programs) > tuning.PROGRAMS_KEPT:
            del programs[next(iter(programs))]
        return program

    def _settle(self, spins: Spins, worker: Worker) -> list[Node]:
        """Nothing is left to choose but signs, which only a list of optima tells apart."""
        if worker.steps.listing:
            return [dense_root(self.block, self.bound, self.literals)]
        self.raise_bound(energy(self.block.graph, spins))
        self.block.offer(spins)
        return self._close(worker)

    def _close(self, worker: Worker) -> list[Node]:
        worker.counts["closed_by_lp"] += 1
        self.block.discard(self.bound)
        return []

    def _is_close(self) -> bool:
        return self.block.target - self.bound <= tuning.LP_BRANCHING_GAP * self.block.weight

    def _tighten(self, program: Program, worker: Worker) -> DualBound:
        history: list[float] = []
        window, patience = tuning.PROJECTED_STALL_ROUNDS, tuning.PROJECTED_PATIENCE
        if not isinstance(program.solver, Projections):
            costliness = max(1.0, order(program.graph) / tuning.LP_PATIENT_VARIABLES)  # of the semidefinite alternative
            window, patience = int(tuning.LP_STALL_ROUNDS * costliness), tuning.LP_PATIENCE * costliness**2
        while True:
            dual = self._solve(program, worker)
            worker.counts["lp_rounds"] += 1
            self._round(program, worker)
            history.append(max([dual.value / dual.resolution + program.offset, *history[-1:]]))
            earlier = history[-1 - window] if len(history) > window else -np.inf
            distance = min(self.block.target - history[-1], self.block.weight / 100)
            if program.solver.has_failed:
                worker.warnings.add("HiGHS failed at some nodes, which did without the linear program's bound")
                del worker.own(_latest_programs)[self.block, self._base.tobytes()]
                return dual
            if self.bound >= self.block.target or distance >= patience * (history[-1] - earlier) / window:
                return dual
            may_gain, work = program.solver.separate()
            worker.count(work)
            worker.check_stop()
            if not may_gain:
                return dual

    def _solve(self, program: Program, worker: Worker) -> DualBound:
        while True:
            is_solved, work = program.solver.advance()
            dual = program.rows.dual_bound(program.solver.duals)
            self.raise_bound(dual.bound, program.offset)
            worker.count(work)
            worker.report(self.block)
            if is_solved or self.bound >= self.block.target:
                return dual

    def _round(self, program: Program, worker: Worker) -> None:
        spins = program.rounded()
        if worker.steps.allows(ROUNDING) or self.bound >= self.block.proof_of(energy(self.block.graph, spins)):
            self.block.offer(spins, ROUNDING if worker.steps.allows(ROUNDING) else BOUNDING)

    def _fix_by_reduced_costs(self, program: Program, dual: DualBound, worker: Worker) -> Indices:
        target = self.block.target
        room = (target - 1 - program.offset) * dual.resolution - dual.value
        forced = np.flatnonzero(np.abs(dual.reduced) > min(max(room, 0), 1 << 62))
        if not len(forced):
            return self.literals
        self.block.discard(target)
        tails, heads = program.ends(self.literals)
        literals = tie_in_turn(self.literals, tails[forced], heads[forced] ^ (dual.reduced[forced] < 0))
        worker.counts["fixed_by_duals"] += _variables(self.literals) - _variables(literals)
        return literals

    def _branch(self, program: Program, literals: Indices, worker: Worker) -> list[Node]:
        """Where the program stalls, a semidefinite tree is faster. It also tells apart optima that differ by signs."""
        block, variables, is_close = self.block, _variables(literals), self._is_close()
        if suits(block, variables) and not is_close:
            return [SparseNode(block, self.bound, literals)]
        most = min(tuning.LP_PATIENT_VARIABLES, tuning.HANDOVER_VARIABLES) if is_close else tuning.HANDOVER_VARIABLES
        if (variables <= most and block.steps.allows(DENSE)) or worker.steps.listing:
            return [dense_root(block, self.bound, literals)]
        (tails, heads), x = program.ends(literals), program.solver.x
        edge = int(
            np.argmax((tails >> 1 != heads >> 1) * (0.501 - np.abs(x.clip(0, 1) - 0.5)) * np.abs(program.rows.costs))
        )
        branches = both_ties(literals, int(tails[edge]), int(heads[edge]) ^ int(x[edge] > 0.5))
        return [CycleNode(block, self.bound, tied, self._base) for tied in branches]
