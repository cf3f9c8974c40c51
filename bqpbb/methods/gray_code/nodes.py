"""The nodes of the enumeration. Each holds a range of steps, does the first of them, and hands on the rest."""

from itertools import pairwise

import numpy as np

from bqpbb.jit.stopping import Sliced
from bqpbb.methods.gray_code import tuning
from bqpbb.methods.gray_code.circuit import Circuit, circuit_of
from bqpbb.methods.gray_code.polynomials import Expansion, expansion_of
from bqpbb.methods.gray_code.sweep import LIMIT, STEP, Sweep, advance, at_step, new_sweep
from bqpbb.methods.gray_code.transform import first_hit
from bqpbb.problem.constraints import UNBOUNDED
from bqpbb.problem.spins.graph import energy
from bqpbb.representations.rows import holds
from bqpbb.representations.terms import Terms, terms_of
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, State, fingerprint_of, fits


class GrayCodeNode(Node):
    """Its state has the number of low variables, and the first and the end of a range of steps of the high ones."""

    subsolver = kind = "gray_code"

    def explore(self, context: Context) -> Children:
        block, size = self.block, self.block.size - 1
        low = min(tuning.LOW_VARIABLES, size)
        low, first, end = self.state["range"].tolist() if self.state else (low, 0, 1 << (size - low))
        terms, tables = block.derived(_terms), context.kept(_tables)
        if (block, low) not in tables:
            tables.clear()
            tables[block, low] = new_sweep(terms, block.constraints, size, low)
        sweep, hits = at_step(tables[block, low], first), np.empty(2 << low, np.int64)
        sweep.state[LIMIT] = min(-((terms.constant - block.primal_bound) // 2), UNBOUNDED)
        passes = min(int(tuning.SLICE_WORK / tuning.POINT_WORK) >> low, end - first)
        count, done = advance(sweep, passes, context.steps.listing, hits)
        for code in hits[:count] if context.steps.listing else hits[:count][-1:]:
            context.offer((1 - 2 * (code >> np.arange(block.size) & 1)).astype(np.int8))
        yield tuning.POINT_WORK * (done << low)
        return _rest(self, context, block.primal_bound, [low, int(sweep.state[STEP]), end], passes)


class PolynomialNode(Node):
    """Its state is like that of the other node, for the free variables of a model."""

    subsolver, kind = GrayCodeNode.subsolver, "polynomial"

    def explore(self, context: Context) -> Children:
        circuit = self.block.derived(circuit_of)
        if not circuit or not (expansion := context.kept(_expansion)):
            return context.give_up(self, "its polynomial has too many terms")
        if self.state and not fits(self.state, fingerprint_of(circuit.free)):
            return context.give_up(self, "its nodes were made for other free variables")
        low = expansion.low
        _, first, end = self.state["range"].tolist() if self.state else (low, 0, 1 << max(len(circuit.free) - low, 0))
        passes = 1 + (int(tuning.SLICE_WORK / tuning.TRANSFORMED_POINT_WORK) >> low)
        cutoff, last = context.cutoff, min(first + passes, end)
        step, steps = first_hit(expansion.transform, first, last, expansion.limit(cutoff))
        context.count(tuning.TRANSFORMED_POINT_WORK * (steps << low))
        if step < last:
            cutoff, step = (yield from _offer_hits(circuit, expansion, step, context)), step + 1
        shared = {"fingerprint": fingerprint_of(circuit.free)}
        return _rest(self, context, cutoff, [low, step, end], passes, shared)


def _offer_hits(circuit: Circuit, expansion: Expansion, step: int, context: Context) -> Sliced[int]:
    """Offer the points of the table from the best on. Returns the energy below which there is no other."""
    model, values, done = circuit.model, expansion.transform.values[: 1 << len(circuit.free)], context.cutoff
    for place in np.argsort(values).tolist():
        if values[place] >= expansion.limit(done := min(done, context.cutoff)):
            break
        if holds(model.constraints, spins := circuit.completed(step << expansion.low | place)):
            if not context.steps.listing:  # A recovered model's energy may be below that of its point.
                done = min(done, model.constant + energy(model.graph, spins))
            context.offer(model.lift(spins) if model.lift else spins)
        yield tuning.COMPLETION_WORK * model.term_count
    return done


def _rest(
    node: Node, context: Context, done: int, steps: list[int], passes: int, shared: State | None = None
) -> list[Node]:
    """Outside this range of steps, the node has offered all points below `done`. A long range is halved."""
    (low, first, end), block = steps, node.block
    if first == end:
        context.bound(node, done)
        return []
    context.prune(done)
    ends = [end, (first + end) // 2, first] if end - first > 2 * passes else [end, first]
    states = ({"range": np.array([low, a, b])} | (shared or {}) for b, a in pairwise(ends))
    return [type(node)(block, node.bound, state) for state in states]


def _expansion(context: Context) -> Expansion | None:
    circuit = context.block.derived(circuit_of)
    assert circuit
    context.count(tuning.EXPANSION_WORK * circuit.model.term_count)
    return expansion_of(circuit, context.stop)


def _terms(block: Block) -> Terms:
    return terms_of(block.graph, block.size - 1)


def _tables(context: Context) -> dict[tuple[Block, int], Sweep]:
    return {}
