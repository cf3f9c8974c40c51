"""Dynamic programming for one squared row with linear costs: the least cost of every sum, whatever the weight."""

import numpy as np

from bqpbb.memory import require_memory
from bqpbb.methods.knapsack_dp import tuning
from bqpbb.presolve.structure.structure import Structure
from bqpbb.presolve.structure.witnesses import fields_of_squares, of_bits
from bqpbb.representations.witnesses import Witness, aside
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Role, Subsolver

_UNREACHED = 1 << 62


def _width(block: Block) -> int:
    """Return the number of sums that an optimum can have, counted from the least."""
    structure = block.structure
    assert structure
    ranges = structure.ranges
    least, most = (int(end[0]) for end in ranges.rows.reach())
    return max(min(most, int(ranges.upper[0] + structure.excess[1, 0])) - least, 0) + 1


def _estimate(block: Block) -> Estimate | Declined:
    structure = block.structure
    if not structure or len(structure.weights) != 1 or structure.rest(block.graph).pairs.nnz:
        return Declined("the block is not one squared constraint with linear costs")
    width, count = _width(block), len(structure.members)
    if width > tuning.MOST_SUMS or count * width > tuning.MOST_CELLS:
        return Declined("there are too many sums")
    work = count * (tuning.CELL_WORK * width + tuning.ROW_WORK)
    return Estimate(delay=tuning.WAITED_SHARE * work - tuning.FREE_WORK, work=work)


def _witness(structure: Structure) -> Witness:
    """The checker takes the slack bits as items too."""
    least, most = (int(end[0]) for end in structure.rows.reach())
    width = min(most, (int(structure.sides[0]) + 1) // 2 + int(structure.excess[1, 0])) - least + 1
    work = len(structure.members) * (tuning.CELL_WORK * width + tuning.ROW_WORK)
    return aside(of_bits(structure), Witness("knapsack", lambda: [*fields_of_squares(structure), width], work=work))


class KnapsackNode(Node):
    """It holds the whole block. Its state has the least cost of each sum so far, and each item's choices as bits."""

    subsolver = kind = "knapsack_dp"

    def explore(self, context: Context) -> Children:
        block, structure = self.block, self.block.structure
        assert structure
        rest, ranges, width = structure.rest(block.graph), structure.ranges, _width(block)
        members, entries = ranges.rows.matrix.indices, ranges.rows.matrix.data
        require_memory(
            width * (3 * 8 + len(members) / 8)
        )  # There are three arrays of costs, and a bit for each choice.
        y = (rest.linear < 0).astype(np.int64)
        y[members] = entries < 0  # This gives the least sum, to which each flip then adds.
        steps, rises = np.abs(entries).tolist(), rest.linear[members] * np.sign(entries)
        costs = self.state["costs"].copy() if self.state else np.append(0, np.full(width - 1, _UNREACHED))
        choices = [self.state[f"choices{item}"] for item in range(len(self.state) - 1)]

        def record() -> None:
            self.state = {"costs": costs.copy()} | {f"choices{item}": bits for item, bits in enumerate(choices)}

        context.keep_progress(record)
        for step, rise in zip(steps[len(choices) :], rises[len(choices) :], strict=True):
            flipped = costs[: max(width - step, 0)] + rise
            choices.append(np.packbits(flipped < costs[step:]))
            np.minimum(costs[step:], flipped, out=costs[step:])
            yield tuning.CELL_WORK * width + tuning.ROW_WORK
        reached = np.flatnonzero(costs < _UNREACHED // 2)
        totals = costs[reached] + ranges.cost(np.zeros(1, np.int64), reached + entries @ y[members])
        least, total = rest.constant + 2 * (int(totals.min()) + int(rest.linear @ y)), int(reached[totals.argmin()])
        for member, step, chosen in zip(members[::-1], steps[::-1], choices[::-1], strict=True):
            if total >= step and chosen[(total - step) // 8] << (total - step) % 8 & 128:
                y[member], total = 1 - y[member], total - step
        context.offer(structure.spins(y))
        context.bound(self, least, _witness(structure))
        return []


KNAPSACK_DP = Subsolver(
    KnapsackNode.subsolver,
    Role.CONCURRENT,
    _estimate,
    KnapsackNode,
    (KnapsackNode,),
    Capability.CERTIFY | PORTABLE,
    stats_name="table",
)
