"""A node of a sparse block, bounded by the odd-cycle program: relax, prove, round, fix, then branch or hand over."""

import numpy as np

from bqpbb.jit.arrays import Indices, Spins
from bqpbb.methods.cycles.program import CycleProgram, DualBound
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.methods.semidefinite.subproblem import both_ties
from bqpbb.problem.spins.graph import energy
from bqpbb.problem.spins.ties import tie_in_turn
from bqpbb.run.stats import LP_FAILURES
from bqpbb.search.block import Block
from bqpbb.search.node import Bench, Node


class CycleNode(Node):
    def __init__(self, block: Block, bound: int, literals: Indices) -> None:
        super().__init__(block, bound)
        self.literals = literals

    def explore(self, bench: Bench) -> list[Node]:
        program = self._program(bench)
        tails, heads = self.literals[program.edges.tails], self.literals[program.edges.heads]
        free = tails >> 1 != heads >> 1
        cut = ((tails ^ heads) & 1).astype(float)
        program.restrict(np.where(free, 0.0, cut), np.where(free, 1.0, cut))
        dual = self._tighten(program, bench)
        if self.bound >= self.block.target:
            bench.counts["closed_by_lp"] += 1
            self.block.discard(self.bound)
            return []
        literals = self._fix_by_reduced_costs(program, dual, bench) if bench.steps.dual_fixing else self.literals
        return self._branch(program, literals, bench)

    def _program(self, bench: Bench) -> CycleProgram:
        program: CycleProgram = bench.programs.pop(self.block, None) or CycleProgram(self.block.graph, bench.stop)
        bench.programs[self.block] = program
        if len(bench.programs) > tuning.PROGRAMS_KEPT:
            del bench.programs[next(iter(bench.programs))]
        return program

    def _tighten(self, program: CycleProgram, bench: Bench) -> DualBound:
        history: list[float] = []
        costliness = max(1.0, self.block.size / tuning.LP_PATIENT_VARIABLES)  # of the semidefinite alternative
        window, patience = int(tuning.LP_STALL_ROUNDS * costliness), tuning.LP_PATIENCE * costliness**2
        while True:
            dual = self._solve(program, bench)
            bench.counts["lp_rounds"] += 1
            self._round(program, bench)
            history.append(dual.value / dual.resolution)
            earlier = history[-1 - window] if len(history) > window else -np.inf
            gain = (history[-1] - earlier) / window
            distance = min(self.block.target, history[-1] + self.block.weight / 100) - history[-1]
            if program.has_failed:
                bench.counts[LP_FAILURES] += 1
                del bench.programs[self.block]
                return dual
            if self.bound >= self.block.target or distance > patience * gain or not program.separate():
                bench.check_stop()
                return dual

    def _solve(self, program: CycleProgram, bench: Bench) -> DualBound:
        while True:
            solved = program.advance()
            dual = program.dual_bound()
            self.raise_bound(dual.bound)
            bench.report(self)
            if solved or self.bound >= self.block.target:
                return dual

    def _round(self, program: CycleProgram, bench: Bench) -> None:
        """Follow a spanning forest of the most decided edges."""
        edges = program.edges
        ranked = np.lexsort((-np.abs(edges.weights), -np.round(np.abs(program.x - 0.5), 6)))
        seconds = self.literals[edges.heads[ranked]] ^ (program.x[ranked] > 0.5)
        spins: Spins = (1 - 2 * (tie_in_turn(self.literals, self.literals[edges.tails[ranked]], seconds) & 1)).astype(
            np.int8
        )
        if bench.steps.heuristics or self.bound >= self.block.proof_of(energy(self.block.graph, spins)):
            self.block.offer(spins)

    def _fix_by_reduced_costs(self, program: CycleProgram, dual: DualBound, bench: Bench) -> Indices:
        target = self.block.target
        room = (target - 1) * dual.resolution - dual.value
        forced = np.flatnonzero(np.abs(dual.reduced) > min(max(room, 0), 1 << 62))
        if not len(forced):
            return self.literals
        self.block.discard(target)
        seconds = self.literals[program.edges.heads[forced]] ^ (dual.reduced[forced] < 0)
        literals = tie_in_turn(self.literals, self.literals[program.edges.tails[forced]], seconds)
        bench.counts["fixed_by_duals"] += int(self.literals.max()) // 2 - int(literals.max()) // 2
        return literals

    def _branch(self, program: CycleProgram, literals: Indices, bench: Bench) -> list[Node]:
        block, edges = self.block, program.edges
        tails, heads = literals[edges.tails], literals[edges.heads]
        free = tails >> 1 != heads >> 1
        # Where the program stalls, the semidefinite tree is faster. It also tells apart optima that differ by signs.
        is_close = block.target - self.bound <= tuning.LP_BRANCHING_GAP * block.weight
        most = (
            min(tuning.LP_PATIENT_VARIABLES, tuning.DENSE_MOST_VARIABLES) if is_close else tuning.DENSE_MOST_VARIABLES
        )
        if literals.max() // 2 < most or bench.steps.listing:
            return [dense_root(block, self.bound, literals=literals)]
        if not free.any():  # only separate components are left, and their signs do not matter
            return [dense_root(block, self.bound, literals=literals & 1)]
        edge = int(np.argmax(free * (0.501 - np.abs(program.x - 0.5)) * np.abs(edges.weights)))
        branches = both_ties(literals, int(tails[edge]), int(heads[edge]) ^ int(program.x[edge] > 0.5))
        return [CycleNode(block, self.bound, tied) for tied in branches]
