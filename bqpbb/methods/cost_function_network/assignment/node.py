"""A node of the search for a quadratic assignment."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IndexMatrix, IntMatrix, Ints, Marks
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.assignment import search as assignment
from bqpbb.methods.cost_function_network.assignment.search import DEPTH, NEVER, WORK, assign, new_levels, search
from bqpbb.problem.spins.graph import energy, energy_step
from bqpbb.representations.groups import assignment_table
from bqpbb.representations.permutations import orbits_of, stabiliser
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, fingerprint_of, fits

_MOST_MASS = 1 << 44  # No assignment's costs add up to more than this.


class _Assignment(NamedTuple):
    """An assignment's energy is at least the constant plus the unit times its cost."""

    table: IntMatrix  # This is the variable of each cell.
    linear: Ints
    pairs: IntMatrix
    constant: int
    unit: Fraction
    step: int  # The energies of the model differ by multiples of this.

    def bound(self, cost: int) -> int:
        return self.constant - (-int(cost) * self.unit.numerator // self.unit.denominator)

    def limit(self, ceiling: int, reference: int) -> int:
        """Every point below this energy costs less than the result."""
        highest = ceiling - 1 - (ceiling - 1 - reference) % self.step
        return max(min((highest - self.constant) // self.unit + 1, 4 * _MOST_MASS), -1)


def square_table(block: Block) -> IntMatrix | None:
    """Return the variable of each cell, if the model is an assignment and nothing else."""
    model = block.model
    if not model or not 2 < (size := round((len(model.graph.starts) - 2) ** 0.5)) <= tuning.MOST_ASSIGNED:
        return None
    if (
        model.is_linear
        or len(model.constraints.lower) != 2 * size
        or (table := assignment_table(block.grouped)) is None
    ):
        return None
    return table if table.shape == (size, size) else None


def _assignment(block: Block) -> _Assignment | None:
    if (table := block.derived(square_table)) is None:
        return None
    assert block.model
    (constant, linear, pairs), cells, size = block.grouped.terms, table.ravel(), len(table)
    linear, pairs = linear[cells], pairs[cells][:, cells].toarray()
    mass = 2 * (float(np.abs(linear).max()) * size + float(np.abs(pairs).max()) * size**2)
    bits = max(int(np.frexp(mass / _MOST_MASS)[1]), -tuning.MOST_FRACTION_BITS)
    linear, pairs = (costs >> bits if bits > 0 else costs << -bits for costs in (linear, pairs))
    least, unit = int(linear.min()) * size + int(pairs.min()) * (size * (size - 1) // 2), 2 * Fraction(2) ** bits
    shifted = linear - linear.min(), pairs - pairs.min()
    return _Assignment(table, *shifted, constant + int(least * unit // 1), unit, energy_step(block.model.graph))


class _Stack:
    """The arrays of the search, which hold the nodes on the way to the last one."""

    def __init__(self, posed: _Assignment) -> None:
        self._posed, self.levels = posed, new_levels(len(posed.table))
        self._path: list[tuple[int, bytes]] = []  # Each depth has the cell that led to it, and the cells that it bars.

    def go_to(self, taken: list[int], is_barred: Marks) -> int:
        """Set the arrays up for a node, from the deepest one that contains it. Returns the work."""
        levels, size, work = self.levels, len(self._posed.table), 0
        known = 0
        for (cell, barred), wanted in zip(self._path, [-1, *taken], strict=False):
            if cell != wanted or (np.frombuffer(barred, bool) > is_barred).any():
                break
            known += 1
        if not known:
            levels.pairs[: size**4], levels.linear[0], levels.bounds[0] = (
                self._posed.pairs.ravel(),
                self._posed.linear,
                0,
            )
            levels.rows[0] = levels.columns[0] = np.arange(size)
        del self._path[known:]
        for depth in range(max(known - 1, 0), len(taken) + 1):
            cells = self.cells(depth)
            if depth == len(self._path):
                self._path.append((taken[depth - 1] if depth else -1, self._path[-1][1] if depth else bytes(size**2)))
            if depth == len(taken):
                levels.linear[depth, : len(cells)][is_barred[cells]] = 4 * _MOST_MASS
                del self._path[depth:]  # A sweep that is cut short leaves the arrays of this depth in no fit state.
            else:
                assign(levels, depth, int(np.flatnonzero(cells == taken[depth])[0]))
                work += len(cells) ** 2
        levels.tally[:] = len(taken), 0, 0, 0
        return work

    def cells(self, depth: int) -> Ints:
        """Return the cells that are left at this depth."""
        size = len(self.levels.found)
        return np.add.outer(
            self.levels.rows[depth, : size - depth] * size, self.levels.columns[depth, : size - depth]
        ).ravel()

    def keep(self, taken: list[int], is_barred: Marks) -> None:
        """Note that the arrays at this node's depth may serve the nodes within it."""
        self._path.append((taken[-1] if taken else -1, is_barred.tobytes()))


def _stacks(context: Context) -> dict[Block, _Stack]:
    return {}


class AssignmentNode(Node):
    """Its state has the cells that are taken, and marks those that are barred. Its warm start has its symmetries.

    While there are any, or the subtree is large, it only ascends and branches. Otherwise it searches for a while.
    """

    subsolver, kind = "cost_function_network", "assignment"

    def explore(self, context: Context) -> Children:
        block, posed, model = self.block, self.block.derived(_assignment), self.block.model
        if not posed or not model or (self.state and not fits(self.state, fingerprint_of(posed.table))):
            return context.give_up(self, "its nodes were made for another assignment")
        stacks, reference = context.kept(_stacks), block.grouped.terms.constant
        stack = stacks[block] = stacks.get(block) or _Stack(posed)
        taken, is_barred = (
            self.state.get("taken", posed.linear[:0]).tolist(),
            self.state.get("is_barred", posed.linear < 0),
        )
        elements, levels, top, ceiling = self._symmetries(posed), stack.levels, len(taken), context.cutoff
        work = tuning.ASSIGNMENT_STEP_WORK * stack.go_to(taken, is_barred)
        branches_at_once, outcome = not top or len(elements) > 0, assignment.PAUSED
        while outcome == assignment.FOUND or work < tuning.ASSIGNMENT_NODE_WORK or levels.tally[DEPTH] == top:
            limit, steps = posed.limit(ceiling := min(ceiling, context.cutoff), reference), tuning.SLICE_WORK
            outcome = search(
                levels, top, limit, tuning.ASSIGNMENT_PACE, int(steps / tuning.ASSIGNMENT_STEP_WORK), branches_at_once
            )
            if outcome == assignment.FOUND:
                spins = block.grouped.zeros.copy()
                spins[posed.table[np.arange(len(posed.table)), levels.found]] *= -1
                if not context.steps.listing:  # A recovered model's energy may be below that of its point.
                    ceiling = min(ceiling, model.constant + energy(model.graph, spins))
                context.offer_of_model(spins)
            work += (slice_work := tuning.ASSIGNMENT_STEP_WORK * float(levels.tally[WORK]) + tuning.CALL_WORK)
            if outcome == assignment.EXHAUSTED:
                context.count(slice_work)
                context.bound(self, ceiling)
                return []
            context.bound(self, min(ceiling, posed.bound(levels.bounds[top])))
            if outcome == assignment.BRANCHED:
                context.count(slice_work)
                break
            yield slice_work
        context.prune(ceiling)
        stack.keep(taken, is_barred)
        children = self._children(posed, stack, taken, is_barred, elements, posed.limit(ceiling, reference), context)
        if not children:
            context.bound(self, ceiling)
        return children

    def _symmetries(self, posed: _Assignment) -> IndexMatrix:
        """Return permutations of the cells that keep the node."""
        cells = posed.table.ravel()
        if self.state or not (symmetry := self.block.symmetry):
            return self.warm.get("symmetries", np.zeros((0, len(cells)), np.int32))
        return np.argsort(cells).astype(np.int32)[symmetry.elements[:, cells]]

    def _children(
        self,
        posed: _Assignment,
        stack: _Stack,
        taken: list[int],
        is_barred: Marks,
        elements: IndexMatrix,
        limit: int,
        context: Context,
    ) -> list[Node]:
        """Only the first cell of an orbit is tried, and the later children bar all of it (orbital branching)."""
        levels, children, fingerprint = stack.levels, list[Node](), fingerprint_of(posed.table)
        orbits = orbits_of(elements) if len(elements) else np.arange(len(is_barred))
        for depth in range(len(taken), levels.tally[DEPTH] + 1):
            if levels.bounds[depth] >= limit:
                break
            cells, siblings, barred = stack.cells(depth), list[Node](), is_barred.copy()
            lines = [(taken, 0)] if depth == levels.tally[DEPTH] and assignment.is_ascending(levels) else []
            for place in [] if lines else np.argsort(levels.rises[depth, : len(posed.table) - depth], kind="stable"):
                lines.append(([*taken, int(cells[levels.cells[depth, place]])], int(levels.rises[depth, place])))
            for path, rise in lines:
                if rise == NEVER or levels.bounds[depth] + rise >= limit:
                    break
                if len(path) > depth and barred[path[-1]]:
                    context.counts["fixed_by_symmetry"] += not is_barred[path[-1]]
                    continue
                state = {"taken": np.array(path), "is_barred": barred.copy(), "fingerprint": fingerprint}
                warm = {"symmetries": stabiliser(elements, path[-1])} if len(elements) else {}
                bound = max(self.bound, posed.bound(levels.bounds[depth] + rise))
                siblings.append(AssignmentNode(self.block, bound, state, warm))
                if len(elements):
                    barred |= orbits == orbits[path[-1]]
            children += siblings[::-1]
            if depth < levels.tally[DEPTH]:
                (row,) = np.setdiff1d(
                    levels.rows[depth, : len(posed.table) - depth], stack.cells(depth + 1) // len(posed.table)
                )
                taken = [*taken, int(row * len(posed.table) + levels.found[row])]
        return children
