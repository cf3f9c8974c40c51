"""Which blocks are enumerated, and the tables for that."""

from itertools import pairwise

import numpy as np

from bqpbb.methods.gray_code import tuning
from bqpbb.methods.gray_code.sweep import ENERGY, LIMIT, STEP, Sums, Sweep, advance
from bqpbb.problem.constraints import UNBOUNDED, Constraints
from bqpbb.representations.terms import Terms, terms_of
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    terms = block.constraints.terms if block.constraints else None
    if block.size > tuning.MOST_VARIABLES or (terms and (terms.firsts != terms.seconds).any()):
        return Declined("the block is too large, or has a quadratic constraint")
    work = 2.0 ** (block.size - 1) * tuning.POINT_WORK * (1 + tuning.LIKELY_LOOKS if terms else 1)
    return Estimate(delay=tuning.LEAST_WAIT + tuning.WAITED_SHARE * work, work=work)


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
            tables[block, low] = _sweep(terms, block.constraints, size, low)
        sweep, hits = _at_step(tables[block, low], first), np.empty(2 << low, np.int64)
        sweep.state[LIMIT] = min(-((terms.constant - block.primal_bound) // 2), UNBOUNDED)
        passes = min(int(tuning.SLICE_WORK / tuning.POINT_WORK) >> low, end - first)
        count, done = advance(sweep, passes, context.steps.listing, hits)
        for code in hits[:count] if context.steps.listing else hits[:count][-1:]:
            context.offer((1 - 2 * (code >> np.arange(block.size) & 1)).astype(np.int8))
        yield tuning.POINT_WORK * (done << low)
        if (first := int(sweep.state[STEP])) == end:
            context.bound(self, block.primal_bound)
            return []
        context.prune(block.primal_bound)
        ends = [end, (first + end) // 2, first] if end - first > 2 * passes else [end, first]
        return [GrayCodeNode(block, self.bound, {"range": np.array([low, a, b])}) for b, a in pairwise(ends)]


def _terms(block: Block) -> Terms:
    return terms_of(block.graph, block.size - 1)


def _tables(context: Context) -> dict[tuple[Block, int], Sweep]:
    return {}


def _at_step(start: Sweep, step: int) -> Sweep:
    """Return a sweep that has done the steps before this one."""
    last = max(step - 1, 0)
    bits = (last ^ last >> 1) >> np.arange(len(start.gains)) & 1
    gains, state = start.gains + start.pairs @ bits, np.zeros(ENERGY + 1, np.int64)
    state[STEP], state[ENERGY] = step, bits @ start.gains + bits @ np.triu(start.pairs) @ bits
    energies = start.energies + start.changes[2 * np.flatnonzero(bits)].sum(axis=0)
    sums = start.sums._replace(of_high=bits @ start.sums.coefficients)
    return start._replace(energies=energies, gains=gains, sums=sums, state=state)


def _sweep(terms: Terms, constraints: Constraints | None, size: int, low: int) -> Sweep:
    pairs, points = terms.pairs.toarray()[:size, :size], np.arange(1 << low)[:, None] >> np.arange(low) & 1
    energies = points @ terms.linear[:low] + (points @ np.triu(pairs[:low, :low]) * points).sum(axis=1)
    changes = np.repeat(pairs[low:, :low] @ points.T, 2, axis=0) * np.tile([1, -1], size - low)[:, None]
    lower, upper = (constraints.lower, constraints.upper) if constraints else np.zeros((2, 0), np.int64)
    rows = np.zeros((len(lower), size), np.int64)
    if constraints:
        rows[constraints.terms.owners, constraints.terms.firsts] = constraints.terms.weights
    of_low = rows[:, :low] @ points.T
    ends = np.column_stack((lower, upper, of_low.min(axis=1, initial=0), of_low.max(axis=1, initial=0)))
    sums = Sums(of_low, rows[:, low:].T.copy(), np.zeros(len(lower), np.int64), ends, np.arange(len(lower)))
    state = np.zeros(ENERGY + 1, np.int64)
    return Sweep(
        energies, changes, terms.linear[low:size].copy(), pairs[low:, low:].copy(), sums, energies.copy(), state
    )


GRAY_CODE = Subsolver(
    GrayCodeNode.subsolver,
    Role.CONCURRENT,
    _estimate,
    GrayCodeNode,
    nodes=(GrayCodeNode,),
    can=Capability.LIST | PORTABLE,
)
