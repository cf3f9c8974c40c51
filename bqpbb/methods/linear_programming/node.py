"""A node bounded by the linear program: propagate, relax and prove, round, fix, branch."""

from collections import Counter
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Flag, Floats, Spins
from bqpbb.methods.linear_programming import tuning
from bqpbb.methods.linear_programming.cuts import Separator
from bqpbb.methods.linear_programming.linearisation import Linearisation, linearised
from bqpbb.methods.linear_programming.program import Dual, Program
from bqpbb.presolve.constrained.propagation import WORK, complete, new_propagator, propagate_from
from bqpbb.presolve.names import DUAL_FIXING
from bqpbb.problem.spins.graph import energy
from bqpbb.problem.spins.ties import fixing
from bqpbb.search.block import BOUNDING, Block
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker

NAME = "linear_programming"
KIND = "linear"


class Branch(NamedTuple):
    """How a node came from its parent."""

    literal: int
    distance: float  # that its variable had to move
    bound: int  # of the parent's program


def _linearisation(block: Block) -> Linearisation:
    assert block.model
    return linearised(block.model)


class Bench:
    """What one thread keeps from node to node."""

    def __init__(self, block: Block, stop: Flag, counts: Counter[str]) -> None:
        assert block.model
        self.model, self.stop, self.counts = block.model, stop, counts
        linearisation = block.derived(_linearisation)
        self.program, self.separator = Program(linearisation), Separator(linearisation, self.model.constraints, stop)
        self.propagator = new_propagator(self.model.constraints, linearisation.size)
        self.gains, self.trials = np.zeros((2, 2 * linearisation.size))  # for each literal, of the bound
        self.setup_work = tuning.SETUP_WORK * linearisation.rows.matrix.nnz


def _benches(worker: Worker) -> dict[Block, Bench]:
    return {}


class LinearNode(Node):
    methods = (NAME,)

    def __init__(self, block: Block, bound: int, values: Spins, branch: Branch | None = None) -> None:
        """`values` has the spin of each variable of the model, or 0 if it is free."""
        super().__init__(block, bound)
        self._values, self._branch = values, branch

    @property
    def literals(self) -> np.ndarray:  # type: ignore[override]
        return fixing(self._values)

    @property
    def kind(self) -> str:
        return KIND

    def explore(self, worker: Worker) -> list[Node]:
        benches, children = worker.own(_benches), list[Node]()
        if self.block not in benches or benches[self.block].program.simplex.has_failed:
            benches[self.block] = Bench(self.block, worker.stop, worker.counts)
        benches[self.block].counts = worker.counts
        for work in self.steps(benches[self.block], children):
            worker.count(work)
            worker.report(self.block)
        if benches[self.block].program.simplex.has_failed:
            worker.warnings.add("HiGHS failed at some nodes, which did without the linear program's bound")
        return children

    def steps(self, bench: Bench, children: list[Node]) -> Generator[float, None, None]:
        """Yields its work as it goes, and leaves its children in the list."""
        block, state = self.block, bench.propagator
        state.tally[WORK] = 0
        if not propagate_from(state, self._values):
            bench.counts["closed_by_propagation"] += 1
            return
        if (values := state.values.copy()).all():
            block.offer_of_model(spins := np.append(values, np.int8(1)))
            block.discard(bench.model.constant + energy(bench.model.graph, spins))
            bench.counts["closed_by_leaf"] += 1
            return
        bench.program.restrict(values)
        if (dual := (yield from self._tighten(bench))) and self.bound < block.target:
            y = bench.program.simplex.x[: len(values)].clip(0, 1)
            self._round(bench, y)
        if not dual or self.bound >= block.target:
            block.discard(self.bound)
            bench.counts["closed_by_lp"] += 1
        else:
            children += self._children(bench, self._fixed(bench, values, dual), y, dual.bound)
        yield tuning.ROUND_WORK + tuning.ENTRY_WORK * float(state.tally[WORK])

    def _tighten(self, bench: Bench) -> Generator[float, None, Dual | None]:
        """None if the node has no feasible point."""
        program, earlier = bench.program, -np.inf
        rounds = tuning.CUT_ROUNDS if self._branch else tuning.ROOT_CUT_ROUNDS
        while True:
            once, for_each = tuning.ITERATION_WORK
            iteration_work = once + for_each * program.entries
            is_solved = program.simplex.advance(int(tuning.SLICE_WORK / iteration_work) + tuning.LEAST_ITERATIONS)
            self.raise_bound(min((dual := program.dual()).bound, self.block.weight + 1))
            yield (
                program.simplex.iterations * iteration_work + tuning.ROUND_WORK + tuning.SOLVING_WORK * program.entries
            )
            if is_solved and program.is_refuted():
                self.raise_bound(self.block.weight + 1)
                return None
            if self.bound >= self.block.target:
                break
            if not is_solved:
                continue
            bench.counts["lp_rounds"] += 1
            has_new_rows, work = program.exchange_rows()
            is_gaining = (
                tuning.PATIENCE * (dual.bound - earlier) >= self.block.target - dual.bound or not self.block.best
            )
            if not has_new_rows and rounds and is_gaining:
                rounds, earlier, work = rounds - 1, dual.bound, 2 * work + tuning.CUTTING_WORK
                if len((cuts := bench.separator.violated(program.simplex.x)).upper):
                    program.learn(cuts)
                    has_new_rows = program.exchange_rows()[0]
            yield work
            if not has_new_rows or program.simplex.has_failed:
                break
        if branch := self._branch:
            bench.gains[branch.literal] += max(min(dual.bound, self.block.target) - branch.bound, 0) / branch.distance
            bench.trials[branch.literal] += 1
        return dual

    def _round(self, bench: Bench, y: Floats) -> None:
        """The most decided variables first, each with what follows from it."""
        is_whole = np.abs(y - np.rint(y)).max() < tuning.FRACTIONAL
        ranked = np.argsort(-np.where(y < tuning.FRACTIONAL, 0.99, y), kind="stable")
        wishes = 2 * ranked + (y[ranked] < 0.5)
        if (is_whole or self.block.steps.allows(ROUNDING)) and complete(bench.propagator, wishes, bench.stop):
            self.block.offer_of_model(
                np.append(bench.propagator.values, np.int8(1)), BOUNDING if is_whole else ROUNDING
            )

    def _fixed(self, bench: Bench, values: Spins, dual: Dual) -> Spins:
        reduced, target = dual.reduced[: len(values)], self.block.target
        is_forced = (
            (values == 0)
            & (np.abs(reduced) * (1 - 1e-12) > target - dual.bound + 1)
            & self.block.steps.allows(DUAL_FIXING)
        )
        if is_forced.any():
            self.block.discard(target)
            bench.counts["fixed_by_duals"] += int(is_forced.sum())
        return np.where(is_forced, np.sign(reduced), values).astype(np.int8)

    def _children(self, bench: Bench, values: Spins, y: Floats, bound: int) -> list[Node]:
        """By the gains that each literal has brought so far."""
        if values.all():
            return [LinearNode(self.block, self.bound, values)]
        usual = bench.gains.sum() / bench.trials.sum() if bench.gains.any() else 1.0
        distances = np.column_stack((1 - y, y)) + tuning.FRACTIONAL
        gains = ((bench.gains + usual * tuning.USUAL_TRIALS) / (bench.trials + tuning.USUAL_TRIALS)).reshape(
            -1, 2
        ) * distances
        variable, children = int(np.where(values == 0, gains.prod(axis=1), -1).argmax()), list[Node]()
        for is_zero in (1, 0) if y[variable] >= tuning.LIKELY_ONE else (0, 1):
            values[variable] = 2 * is_zero - 1
            branch = Branch(2 * variable + is_zero, max(distances[variable, is_zero], tuning.CUT_VIOLATION), bound)
            children.append(LinearNode(self.block, self.bound, values.copy(), branch))
        return children
