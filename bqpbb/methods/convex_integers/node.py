"""A node of the convex method. Bits are fixed from the largest down, so each integer keeps a whole interval.

At any real point p, the objective less the price of its rows' slack is at least its tangent plus the curvatures'
squares. That separates, so each integer can be rounded by itself. The bound is valid whether or not p is the minimum.
A node that this leaves open is enumerated, if that is quick.
"""

import math

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Floats, Ints, Spins
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.convex_integers import tuning
from bqpbb.methods.convex_integers.enumeration import advance, ellipsoid_of, order_of
from bqpbb.methods.convex_integers.objective import Objective, convex_objective
from bqpbb.methods.convex_integers.relaxation import Minimum, minimum
from bqpbb.methods.convex_integers.witnesses import Witnesses
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM
from bqpbb.problem.spins.ties import fixed_values, fixing
from bqpbb.representations.witnesses import of_enumeration
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node

_NO_POINT = 1e100  # This is the rise over an empty interval.


class IntegerNode(Node):
    """Its state has literals that fix some vertices, and its depth. Its warm start is its parent's minimum."""

    subsolver, kind = "convex_integers", "integers"

    def explore(self, context: Context) -> Children:
        block, depth = self.block, int(self.state.get("depth", 0))
        objective = block.derived(convex_objective)
        assert objective
        is_anchor = np.arange(block.size) == objective.anchor
        values = fixed_values(self.state["literals"]) if self.state else is_anchor.astype(np.int8)
        why = block.derived(_witnesses)
        for witness in why.of_form() if context.steps.certifying and not self.state else ():
            context.tie(witness)
        yield tuning.NODE_WORK
        if values.all():
            context.offer(values)
            context.bound(self, least := block.primal_bound, of_enumeration(least, 1))
            context.counts["closed_by_leaf"] += 1
            return []
        lower, upper = _allowed(objective, *_box(objective, values))
        if (lower > upper).any() or objective.rows.rule_out(lower, upper):
            context.bound(self, block.no_point, why.of_tangent(None))
            context.counts["closed_by_leaf"] += 1
            return []
        point, _ = relaxed = minimum(objective, lower, upper, Minimum(**self.warm) if self.warm else None, context)
        if context.steps.allows(ROUNDING):
            context.offer(_nearest(objective, values, point), ROUNDING)
        tangent, rows = _Tangent(objective, relaxed), np.arange(len(point))
        while True:  # A bit is fixed if the bound rules out one of its halves.
            lower, upper = _box(objective, values)
            rises = tangent.rises(lower, upper)
            context.bound(
                self, math.floor(min(tangent.value + rises.sum(), 2 * block.weight + 2)), why.of_tangent(relaxed)
            )
            if self.bound >= (cutoff := block.cutoff):
                context.counts["closed_by_convexity"] += 1
                return []
            tops = np.abs(objective.bits * (values == 0)).argmax(axis=1)
            widths = objective.bits[rows, tops] * (values[tops] == 0)
            halves = tangent.rises(lower, upper - 2 * np.abs(widths)), tangent.rises(lower + 2 * np.abs(widths), upper)
            sides = np.where(halves[0] <= halves[1], -1, 1) * np.sign(widths)  # This is the spin of the better half.
            worse = tangent.value + rises.sum() - rises + np.maximum(*halves)
            if not (is_forced := (widths != 0) & (worse > cutoff + abs(cutoff) * 1e-15)).any():
                break
            before = values.copy()
            values[tops[is_forced]] = sides[is_forced]
            context.prune(cutoff, why.of_tangent(relaxed, cutoff, values - before))
        if values.all():
            return [IntegerNode(block, self.bound, {"literals": fixing(values)})]
        free = np.flatnonzero(np.less(*_allowed(objective, lower, upper)))
        if not objective.has_unique_codes or not 0 < len(free) <= tuning.MOST_ENUMERATED:
            # These are the distances from a value that the integer can take.
            distances = np.abs((point - lower + 1) % 2 - 1)
            chosen = np.where(widths != 0, objective.hessian.diagonal() * (distances + 1e-6) ** 2, -np.inf).argmax()
        else:
            free = free[order_of(objective.hessian[np.ix_(free, free)], tangent.slopes[free])]
            if depth % tuning.BRANCHINGS == 0 and (
                yield from self._enumerate(objective, values, relaxed, free, context)
            ):
                return []
            chosen = free[-1]
        children: list[Node] = []
        context.branch(why.of_branching(tops[chosen], -sides[chosen]))
        for spin in (-sides[chosen], sides[chosen]):
            values[tops[chosen]] = spin
            state = {"literals": fixing(values), "depth": np.array(depth + 1)}
            children.append(IntegerNode(block, self.bound, state, relaxed._asdict()))
        return children

    def _enumerate(
        self, objective: Objective, values: Spins, relaxed: Minimum, free: Ints, context: Context
    ) -> Sliced[bool]:
        """It offers every point below the cutoff, unless it runs out of steps."""
        block, (lower, upper) = self.block, _allowed(objective, *_box(objective, values))
        point, prices = relaxed = relaxed._replace(point=np.clip(relaxed.point, lower, upper))
        tangent, rows = _Tangent(objective, relaxed), objective.rows.around(point, free)
        context.count(tuning.ENUMERATION_WORK[1] * len(free))
        box = lower[free] - point[free], upper[free] - point[free]
        if not (made := ellipsoid_of(objective.hessian[np.ix_(free, free)], tangent.slopes[free], box, rows, prices)):
            return False
        (ellipsoid, lacking), cutoff = made, block.cutoff
        failures = int(self.state.get("depth", 0)) // tuning.BRANCHINGS
        most = budget = min(tuning.FIRST_STEPS * tuning.GROWTH**failures, tuning.MOST_STEPS)
        while budget > 0:
            cutoff = min(cutoff, block.cutoff)
            limit = cutoff - tangent.value - lacking
            steps = tuning.SLICE_STEPS - advance(ellipsoid, limit + 1e-15 * abs(cutoff), tuning.SLICE_STEPS)
            if ellipsoid.level[0] == len(free):
                work = tuning.ENUMERATION_WORK[0] * (most - budget + steps)
                context.bound(self, cutoff, block.derived(_witnesses).of_enumeration(relaxed, cutoff, free, work))
                context.counts["closed_by_sphere"] += 1
                return True
            if ellipsoid.level[0] < 0:
                integers, steps = point.copy(), steps + tuning.POINT_STEPS
                integers[free] += ellipsoid.steps
                context.offer(_nearest(objective, values, integers))
            budget -= steps
            yield tuning.ENUMERATION_WORK[0] * steps
        return False


def _witnesses(block: Block) -> Witnesses:
    objective = block.derived(convex_objective)
    assert objective
    return Witnesses(objective, block.constraints)


class _Tangent:
    def __init__(self, objective: Objective, relaxed: Minimum) -> None:
        point, prices = relaxed
        self._objective, self._point, self._curvatures = objective, point, objective.curvatures
        slopes, (matrix, lower, upper) = objective.linear + objective.hessian @ point, objective.rows
        slack = prices @ (np.where(prices > 0, upper, lower) - matrix @ point)
        magnitudes = np.abs(prices) @ objective.rows.magnitudes(objective.bits)
        rounding = ROUNDING_PER_TERM * (len(point) + len(prices) + 16) * magnitudes
        self.slopes = slopes + prices @ matrix
        self.value = objective.constant + float(point @ (objective.linear + slopes) / 2 - slack - rounding)

    def rises(self, lower: Floats, upper: Floats) -> Floats:
        """Return the least that each integer adds within its interval: at an end, or next to the parabola's lowest
        point.
        """
        lower, upper = _allowed(self._objective, lower, upper)
        lowest = self._point - self.slopes / np.maximum(self._curvatures, 1e-30)
        below = np.clip(lower + 2 * np.floor((lowest - lower) / 2), lower, upper)
        steps = np.stack((lower, below, np.minimum(below + 2, upper), upper)) - self._point
        return np.where(lower > upper, _NO_POINT, (steps * (self.slopes + self._curvatures * steps / 2)).min(axis=0))


def _box(objective: Objective, values: Spins) -> tuple[Floats, Floats]:
    centres, radii = objective.bits @ values, np.abs(objective.bits) @ (values == 0)
    return centres - radii, centres + radii


def _allowed(objective: Objective, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.maximum(lower, objective.lower), np.minimum(upper, objective.upper)


def _nearest(objective: Objective, values: Spins, point: Floats) -> Spins:
    spins, rows = values.copy(), np.arange(len(point))
    while not spins.all():
        tops = np.abs(objective.bits * (spins == 0)).argmax(axis=1)
        widths = objective.bits[rows, tops] * (spins[tops] == 0)
        spins[tops[widths != 0]] = np.where((point - objective.bits @ spins) * widths < 0, -1, 1)[widths != 0]
    return spins
