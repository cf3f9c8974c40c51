"""A node of a sparse block, bounded by the odd-cycle program: relax, prove, round, fix, then branch or hand over."""

import numpy as np

from bqpbb.jit.arrays import Indices, Spins
from bqpbb.methods.cycles import tuning
from bqpbb.methods.cycles.program import CycleProgram, DualBound
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.problem.spins.graph import energy
from bqpbb.problem.spins.ties import both_ties, tie_in_turn
from bqpbb.search.block import BOUNDING, ROUNDING, Block
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker


def _latest_programs(worker: Worker) -> dict[Block, CycleProgram]:
    return {}


class CycleNode(Node):
    def __init__(self, block: Block, bound: int, literals: Indices) -> None:
        super().__init__(block, bound)
        self.literals = literals

    @property
    def kind(self) -> str:
        return "cycle"

    def explore(self, worker: Worker) -> list[Node]:
        program = self._program(worker)
        tails, heads = self.literals[program.edges.tails], self.literals[program.edges.heads]
        free = tails >> 1 != heads >> 1
        cut = ((tails ^ heads) & 1).astype(float)
        program.restrict(np.where(free, 0.0, cut), np.where(free, 1.0, cut))
        dual = self._tighten(program, worker)
        if self.bound >= self.block.target:
            worker.counts["closed_by_lp"] += 1
            self.block.discard(self.bound)
            return []
        literals = self._fix_by_reduced_costs(program, dual, worker) if worker.steps.dual_fixing else self.literals
        return self._branch(program, literals, worker)

    def _program(self, worker: Worker) -> CycleProgram:
        programs = worker.own(_latest_programs)
        program = programs.pop(self.block) if self.block in programs else CycleProgram(self.block.graph, worker.stop)
        programs[self.block] = program
        if len(programs) > tuning.PROGRAMS_KEPT:
            del programs[next(iter(programs))]
        return program

    def _tighten(self, program: CycleProgram, worker: Worker) -> DualBound:
        history: list[float] = []
        costliness = max(1.0, self.block.size / tuning.LP_PATIENT_VARIABLES)  # of the semidefinite alternative
        window, patience = int(tuning.LP_STALL_ROUNDS * costliness), tuning.LP_PATIENCE * costliness**2
        while True:
            dual = self._solve(program, worker)
            worker.counts["lp_rounds"] += 1
            self._round(program, worker)
            history.append(dual.value / dual.resolution)
            earlier = history[-1 - window] if len(history) > window else -np.inf
            gain = (history[-1] - earlier) / window
            distance = min(self.block.target, history[-1] + self.block.weight / 100) - history[-1]
            if program.has_failed:
                worker.warnings.add("HiGHS failed at some nodes, which did without the linear program's bound")
                del worker.own(_latest_programs)[self.block]
                return dual
            if self.bound >= self.block.target or distance > patience * gain or not program.separate():
                worker.check_stop()
                return dual

    def _solve(self, program: CycleProgram, worker: Worker) -> DualBound:
        while True:
            solved = program.advance()
            dual = program.dual_bound()
            self.raise_bound(dual.bound)
            worker.count(program.new_work())
            worker.report(self.block)
            if solved or self.bound >= self.block.target:
                return dual

    def _round(self, program: CycleProgram, worker: Worker) -> None:
        """Follow a spanning forest of the most decided edges."""
        edges = program.edges
        ranked = np.lexsort((-np.abs(edges.weights), -np.round(np.abs(program.x - 0.5), 6)))
        seconds = self.literals[edges.heads[ranked]] ^ (program.x[ranked] > 0.5)
        spins: Spins = (1 - 2 * (tie_in_turn(self.literals, self.literals[edges.tails[ranked]], seconds) & 1)).astype(
            np.int8
        )
        if worker.steps.heuristics or self.bound >= self.block.proof_of(energy(self.block.graph, spins)):
            self.block.offer(spins, ROUNDING if worker.steps.heuristics else BOUNDING)

    def _fix_by_reduced_costs(self, program: CycleProgram, dual: DualBound, worker: Worker) -> Indices:
        target = self.block.target
        room = (target - 1) * dual.resolution - dual.value
        forced = np.flatnonzero(np.abs(dual.reduced) > min(max(room, 0), 1 << 62))
        if not len(forced):
            return self.literals
        self.block.discard(target)
        seconds = self.literals[program.edges.heads[forced]] ^ (dual.reduced[forced] < 0)
        literals = tie_in_turn(self.literals, self.literals[program.edges.tails[forced]], seconds)
        worker.counts["fixed_by_duals"] += int(self.literals.max()) // 2 - int(literals.max()) // 2
        return literals

    def _branch(self, program: CycleProgram, literals: Indices, worker: Worker) -> list[Node]:
        block, edges = self.block, program.edges
        tails, heads = literals[edges.tails], literals[edges.heads]
        free = tails >> 1 != heads >> 1
        # Where the program stalls, the semidefinite tree is faster. It also tells apart optima that differ by signs.
        is_close = block.target - self.bound <= tuning.LP_BRANCHING_GAP * block.weight
        most = min(tuning.LP_PATIENT_VARIABLES, tuning.HANDOVER_VARIABLES) if is_close else tuning.HANDOVER_VARIABLES
        if literals.max() // 2 < most or worker.steps.listing:
            return [dense_root(block, self.bound, literals)]
        if not free.any():  # only separate components are left, and their signs do not matter
            return [dense_root(block, self.bound, literals & 1)]
        edge = int(np.argmax(free * (0.501 - np.abs(program.x - 0.5)) * np.abs(edges.weights)))
        branches = both_ties(literals, int(tails[edge]), int(heads[edge]) ^ int(program.x[edge] > 0.5))
        return [CycleNode(block, self.bound, tied) for tied in branches]
