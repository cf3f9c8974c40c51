"""A node bounded by the linear program: propagate, relax and prove, round, fix, branch."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Flag, Floats, IntMatrix, Spins, new_flag
from bqpbb.jit.forking import cached_property
from bqpbb.jit.stopping import Sliced
from bqpbb.lp.rows import DualBound
from bqpbb.methods.linear_programming import tuning, witnesses
from bqpbb.methods.linear_programming.cuts import Separator
from bqpbb.methods.linear_programming.linearisation import Linearisation, linearised
from bqpbb.methods.linear_programming.program import Program
from bqpbb.presolve.constrained.cliques import with_cliques
from bqpbb.presolve.constrained.propagation import WORK, complete, new_propagator, propagate_from
from bqpbb.presolve.names import DUAL_FIXING
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.problem.spins.graph import energy, order, strengths
from bqpbb.problem.spins.ties import fixed_values, fixing
from bqpbb.representations.integers import integers_of
from bqpbb.representations.rows import subset
from bqpbb.representations.witnesses import Witness, of_enumeration
from bqpbb.search.block import BOUNDING, Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, State

_RAY_LEAD = 16  # A refutation times this outweighs all that the terms of the objective can gain.


def _linearisation(block: Block) -> Linearisation:
    model, stated = block.model, block.setting.integers if block.constraints else None
    assert model
    if model.is_linear:  # Otherwise the program multiplies its rows, and finds the cliques that it needs as cuts.
        model = model._replace(constraints=with_cliques(model.constraints, order(model.graph) - 1, new_flag()))
    return linearised(model, None if stated is None else integers_of(stated[:, :-1]))


class _Tools:
    """What passes from one node of a block to the next."""

    def __init__(self, block: Block, stop: Flag) -> None:
        assert block.model
        self.model, linearisation = block.model, block.derived(_linearisation)
        self.program, self.linearisation, self._stop = Program(linearisation), linearisation, stop
        self.propagator = new_propagator(self.model.constraints, linearisation.size)
        self.integers, self.is_bit = linearisation.integers, linearisation.integers.is_shared
        self.gains, self.trials = np.zeros((2, 2 * linearisation.size))  # These give each literal its pseudo-cost.
        self.setup_work = (
            tuning.LINEAR_SETUP_WORK if self.model.is_linear else tuning.SETUP_WORK
        ) * linearisation.rows.matrix.nnz

    @cached_property
    def separator(self) -> Separator:
        """The cuts take every column to be 0 or 1, so they see no constraint that has an integer."""
        (owners, firsts, _, _), lower, _ = constraints = self.model.constraints
        is_binary = np.bincount(owners[self.is_bit[firsts]], minlength=len(lower)) == 0
        return Separator(self.linearisation, subset(constraints, is_binary), self._stop)

    def box(self, values: Spins, limits: IntMatrix | None) -> IntMatrix:
        """Return the limits of each variable's column that these values and these earlier limits leave."""
        if not self.is_bit.any():
            return np.array([values < 0, values <= 0], np.int64)
        lower, upper = self.integers.reach(values >= 0, values <= 0)
        return np.array(
            [lower, upper] if limits is None else [np.maximum(lower, limits[0]), np.minimum(upper, limits[1])]
        )


def _tools_by_block(context: Context) -> dict[Block, _Tools]:
    return {}


class LinearNode(Node):
    """Its state has literals that fix some variables of the model, and a box if the model has integer columns.

    A child also has its `branch`: the literal, the distance that its variable had to move, and its parent's value.
    """

    subsolver, kind, is_on_model = "linear_programming", "linear", True

    def explore(self, context: Context) -> Children:
        block, by_block = self.block, context.kept(_tools_by_block)
        if block not in by_block or by_block[block].program.simplex.has_failed:
            by_block[block] = _Tools(block, context.stop)
            yield by_block[block].setup_work
        tools = by_block[block]
        program, propagator = tools.program, tools.propagator
        values = fixed_values(self.state["literals"]) if self.state else _first_values(block, context)
        if not self.state and tools.linearisation.zeros.size:
            context.tie(witnesses.of_zero_products(tools.linearisation))
        propagator.tally[WORK] = 0
        is_possible = propagate_from(propagator, values)
        box = tools.box(propagator.values, self.state.get("box"))
        if not is_possible or (box[0] > box[1]).any():
            context.bound(self, block.no_point)
            context.counts["closed_by_propagation"] += 1
            return []
        if (values := propagator.values.copy()).all():
            context.offer_of_model(spins := np.append(values, np.int8(1)))
            least = tools.model.constant + energy(tools.model.graph, spins)
            least = block.primal_bound if context.steps.listing else least
            context.bound(self, least, of_enumeration(least, 1))
            context.counts["closed_by_leaf"] += 1
            return []
        if self.warm:
            program.resume(self.warm)
        program.restrict(box)
        context.keep_progress(lambda: setattr(self, "warm", program.progress()))
        limits = np.where(box != tools.box(values, None), box, [[-UNBOUNDED], [UNBOUNDED]])
        witness = partial(witnesses.of_dual, tools.linearisation, limits=limits)
        dual = yield from self._tighten(tools, witness, context)
        if program.simplex.has_failed:
            context.warnings.add("HiGHS failed at some nodes, which did without the linear program's bound")
        y = program.simplex.x[: len(values)].clip(*box)
        if self.bound < context.cutoff:
            _round(tools, y, context)
        context.count(tuning.ROUND_WORK + tuning.ENTRY_WORK * float(propagator.tally[WORK]))
        if self.bound >= context.cutoff:
            context.counts["closed_by_lp"] += 1
            return []
        return self._children(tools, _fixed(tools, box, dual, witness, context), y, dual.value, context)

    def _tighten(self, tools: _Tools, witness: Callable[..., Witness], context: Context) -> Sliced[DualBound]:
        program, earlier = tools.program, -np.inf
        rounds = tuning.CUT_ROUNDS if "branch" in self.state else tuning.ROOT_CUT_ROUNDS
        while True:
            iteration_work = program.iteration_work
            is_solved = program.simplex.advance(int(tuning.SLICE_WORK / iteration_work) + tuning.LEAST_ITERATIONS)
            context.bound(self, program.constant + math.ceil((dual := program.dual()).value), witness(dual))
            work = program.simplex.iterations * (iteration_work + program.iteration_work) / 2
            yield work + tuning.ROUND_WORK + tuning.SOLVING_WORK * program.entries
            if is_solved and (ray := program.refutation()):
                outweighing = _RAY_LEAD * (int(strengths(tools.model.graph).sum()) + 1) / ray.value
                context.bound(self, self.block.no_point, witness(ray, scale=outweighing))
                return dual
            if self.bound >= context.cutoff:
                break
            if not is_solved:
                continue
            context.counts["lp_rounds"] += 1
            has_new_rows, work = program.exchange_rows()
            gap = context.cutoff - program.constant - dual.value
            is_gaining = tuning.PATIENCE * (dual.value - earlier) >= gap or not self.block.best
            if not has_new_rows and rounds and is_gaining:
                rounds, earlier, work = rounds - 1, dual.value, 2 * work + tuning.CUTTING_WORK
                if len((cuts := tools.separator.violated(program.simplex.x)).upper):
                    program.learn(cuts)
                    has_new_rows = program.exchange_rows()[0]
            yield work
            if not has_new_rows or program.simplex.has_failed:
                break
        if "branch" in self.state:
            literal, distance, of_parent = self.state["branch"]
            gain = min(dual.value, context.cutoff - program.constant) - of_parent
            tools.gains[int(literal)] += max(gain, 0) / distance
            tools.trials[int(literal)] += 1
        return dual

    def _children(self, tools: _Tools, box: IntMatrix, y: Floats, value: float, context: Context) -> list[Node]:
        """Branch on the value of a column by pseudo-costs: the gains that each direction has brought so far."""
        if (box[0] == box[1]).all():
            return [LinearNode(self.block, self.bound, _state_of(tools, box))]
        usual = tools.gains.sum() / tools.trials.sum() if tools.gains.any() else 1.0
        pseudo_costs = (tools.gains + usual * tuning.USUAL_TRIALS) / (tools.trials + tuning.USUAL_TRIALS)
        below = np.floor(y + tuning.FRACTIONAL).clip(box[0], box[1] - 1)
        distances = np.abs(np.column_stack((below + 1 - y, y - below))) + tuning.FRACTIONAL
        scores = (pseudo_costs.reshape(-1, 2) * distances).prod(axis=1)
        scores[tools.is_bit] *= tuning.INTEGER_SCORE
        column, children = int(np.where(box[0] < box[1], scores, -1).argmax()), list[Node]()
        is_down_first = bool(y[column] - below[column] >= tuning.LIKELY_ONE)
        context.branch(witnesses.of_branching(tools.linearisation, column, int(below[column]), is_down_first))
        for is_down in (1, 0) if is_down_first else (0, 1):
            half = box.copy()
            half[is_down, column] = below[column] + 1 - is_down
            branch = np.array([2 * column + is_down, max(distances[column, is_down], tuning.CUT_VIOLATION), value])
            children.append(LinearNode(self.block, self.bound, _state_of(tools, half) | {"branch": branch}))
        return children


def _first_values(block: Block, context: Context) -> Spins:
    return np.asarray(block.grouped.zeros[:-1] * context.symmetric_zeros(), np.int8)


def _state_of(tools: _Tools, box: IntMatrix) -> State:
    """The bits of an integer are fixed once its value is."""
    is_fixed = (box[0] == box[1])[tools.integers.leaders]
    literals = fixing(((1 - 2 * tools.integers.bits(box[0])) * is_fixed).astype(np.int8))
    return {"literals": literals, "box": box} if tools.is_bit.any() else {"literals": literals}


def _round(tools: _Tools, y: Floats, context: Context) -> None:
    """Set the most decided variables first, each with what follows from it. Integers come last, from the top bit."""
    is_whole = np.abs(y - np.rint(y)).max() < tuning.FRACTIONAL
    keys = np.where(tools.is_bit, 1 / np.abs(tools.integers.weights), -np.where(y < tuning.FRACTIONAL, 0.99, y))
    ranked = np.argsort(keys, kind="stable")
    wishes = 2 * ranked + ~tools.integers.bits(np.floor(y + 0.5).astype(np.int64))[ranked]
    if (is_whole or context.steps.allows(ROUNDING)) and complete(tools.propagator, wishes, context.stop):
        context.offer_of_model(np.append(tools.propagator.values, np.int8(1)), BOUNDING if is_whole else ROUNDING)


def _fixed(
    tools: _Tools, box: IntMatrix, dual: DualBound, witness: Callable[..., Witness], context: Context
) -> IntMatrix:
    """Return the box with the columns fixed that the reduced costs decide. A certificate can fix only single bits."""
    cutoff, size = context.cutoff, box.shape[1]
    is_forced = (box[0] < box[1]) & dual.forced(cutoff - 1 - tools.program.constant)[:size]
    if context.steps.certifying:
        is_forced &= ~tools.is_bit
    if not is_forced.any() or not context.steps.allows(DUAL_FIXING):
        return box
    context.prune(cutoff, witness(dual, cutoff=cutoff))
    context.counts["fixed_by_duals"] += int(is_forced.sum())
    return np.where(is_forced, np.where(dual.reduced[:size] > 0, box[0], box[1]), box)
