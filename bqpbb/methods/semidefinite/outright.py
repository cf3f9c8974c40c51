"""Solving a node outright: by a test of optimality, or by enumeration."""

from functools import cache
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import SpinMatrix, Spins
from bqpbb.jit.effort import charged_to, slices_charged_to
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.semidefinite import tuning, witnesses
from bqpbb.methods.semidefinite.enumeration import enumerated_optimum, field_share
from bqpbb.methods.semidefinite.proof.ellipsoid import Ellipsoid
from bqpbb.methods.semidefinite.proof.optimality import beck_teboulle, sharp_bound
from bqpbb.methods.semidefinite.proof.prover import NO_MULTIPLIERS, Prover
from bqpbb.methods.semidefinite.relaxation.workspaces import workspaces_of
from bqpbb.methods.semidefinite.subproblem import Subproblem
from bqpbb.presolve.names import SIGN_PATTERN
from bqpbb.presolve.sign_pattern import satisfying_point_of_matrix
from bqpbb.problem.spins.spin_constraints import NO_SPIN_CONSTRAINTS
from bqpbb.representations.witnesses import Witness, of_enumeration, of_terms
from bqpbb.search.block import BOUNDING
from bqpbb.search.context import Context
from bqpbb.search.steps import NODE_ENUMERATION, SC


class Solved(NamedTuple):
    test: str
    bound: int
    witness: Witness | None = None  # Only a test that is off in a certifying run has none.


def solve_outright(part: Subproblem, context: Context, is_cold: bool) -> Sliced[Solved | None]:
    """It offers the node's best point to the block, if one of the tests shows it to be that."""
    steps = context.steps
    is_tiny = steps.listing and part.size <= tuning.EXHAUSTIVE_VARIABLES
    if part.constraints and steps.allows(NODE_ENUMERATION):
        is_tiny = is_tiny or part.size <= tuning.EXHAUSTIVE_CONSTRAINED_VARIABLES
    if is_tiny:
        with charged_to(NODE_ENUMERATION):
            return _try_every_point(part, context)
    if part.constraints or steps.listing:
        return None
    if steps.allows(SIGN_PATTERN):
        with charged_to(SIGN_PATTERN):
            spins = satisfying_point_of_matrix(part.weights)
    else:
        spins = None if part.weights.any() else np.ones(part.size, np.int8)
    if spins is not None:
        return Solved("leaf" if part.size == 1 else "od_class", offer(part, context, spins), of_terms())
    if is_cold and steps.allows(SC):
        with charged_to(SC):
            if solved := _test_obvious_point(part, context):
                return solved
    may_enumerate = steps.allows(NODE_ENUMERATION) and (not steps.certifying or part.size <= tuning.CERTIFIED_VARIABLES)
    if may_enumerate and (part.size <= tuning.ENUMERATION_VARIABLES or is_field_driven(part)):
        budget = tuning.ENUMERATION_WORK * part.size**2
        spins = yield from slices_charged_to(NODE_ENUMERATION, enumerated_optimum(part.weights, budget))
        if spins is not None:
            return Solved("enumeration", least := offer(part, context, spins), of_enumeration(least, part.size))
    return None


def search_ellipsoid(part: Subproblem, prover: Prover, context: Context, budget: float) -> Sliced[Solved | None]:
    """Offer the points that the prover's factor leaves, and return the node's bound.

    Returns None if that would take more work than the budget.
    """
    rows, bound = part.constraints, context.cutoff
    inequalities = np.vstack((rows.inequalities, rows.equalities, -rows.equalities)) if rows else part.weights[:0]
    sides = rows.sides if rows else NO_SPIN_CONSTRAINTS
    ellipsoid = Ellipsoid(prover, part.weights, inequalities, sides, context.random)
    context.count(tuning.WORK.factorisation(part.size))
    if not ellipsoid.is_factorised:
        return None
    step_work = tuning.WORK.ellipsoid_step(part.size, len(inequalities))
    most_steps, work_left = budget / step_work, tuning.ELLIPSOID_OVERRUN * budget
    for sample_size in (tuning.ELLIPSOID_SAMPLE * budget**0.5, 0.0):
        ellipsoid.start(sample_size)
        while not ellipsoid.is_exhausted:
            if work_left < 0 or ellipsoid.estimate > most_steps:
                return None
            bound, steps = min(bound, context.cutoff), ellipsoid.steps
            at_once = 1 + int(min(work_left, tuning.SLICE_WORK) / step_work)
            spins = ellipsoid.next_point(bound - part.offset, at_once, most_steps)
            work = (ellipsoid.steps - steps) * step_work + (0.0 if spins is None else tuning.WORK.offer)
            if spins is not None and part.form.admits(point := part.expand(spins)):
                context.offer(part.form.in_block(point))
                if not context.steps.listing:  # A model's energy may be below its point's.
                    bound = min(bound, part.energy(spins))
            work_left -= work
            yield work
    spent = tuning.ELLIPSOID_OVERRUN * budget - work_left + tuning.WORK.factorisation(part.size)
    return Solved("enumeration", bound, witnesses.of_ellipsoid(part, prover, bound, ellipsoid.order, spent))


def offer(part: Subproblem, context: Context, spins: Spins, finder: str = BOUNDING) -> int:
    """Returns the point's energy."""
    energy = part.energy(spins)
    if energy < context.block.primal_bound:
        context.offer(part.form.in_block(part.expand(spins)), finder)
    return energy


def is_field_driven(part: Subproblem) -> bool:
    return field_share(part.weights) >= tuning.FIELD_DOMINANCE


def _test_obvious_point(part: Subproblem, context: Context) -> Solved | None:
    """Try [SC] and its sharp form, at the incumbent or else at the point that follows the linear term."""
    block, prover = context.block, context.kept(workspaces_of).prover(part.size)
    spins = np.where(part.weights[0] > 0, np.int8(-1), np.int8(1))
    if (best := block.best) and not part.form.lift:
        spins[part.literals >> 1] = best.spins * (1 - 2 * (part.literals & 1))
    if not context.steps.certifying and beck_teboulle(prover, part.weights, spins):
        return Solved("sc", offer(part, context, spins))
    bound = sharp_bound(prover, part.weights, spins, NO_MULTIPLIERS, block.proof_of(part.energy(spins)) - part.offset)
    if bound is None:
        return None
    offer(part, context, spins)
    return Solved("sharp_sc", bound + part.offset, witnesses.of_factorisation(part, prover))


def _try_every_point(part: Subproblem, context: Context) -> Solved:
    block, points = context.block, _points(part.size)
    if part.constraints:  # This is a quick sieve. The form has the last word on feasibility.
        equalities, inequalities, sides, *_ = part.constraints
        points = points[~(points @ equalities.T).any(axis=1) & (points @ inequalities.T >= 0).all(axis=1)]
        if len(sides.lower):
            terms = points[:, sides.tails] * points[:, sides.heads] * sides.weights
            activities = np.add.reduceat(terms, sides.starts[:-1], axis=1)
            points = points[((sides.lower <= activities) & (activities <= sides.upper)).all(axis=1)]
    energies = part.offset + (points @ part.weights * points).sum(axis=1) // 2
    least = block.primal_bound
    for index in np.argsort(energies):
        if energies[index] >= block.primal_bound:
            break
        if part.form.admits(spins := part.expand(points[index])):
            context.offer(part.form.in_block(spins))
            least = min(least, int(energies[index]))  # A model's energy may be below its point's.
    bound = block.primal_bound if block.steps.listing else min(least, block.primal_bound)
    return Solved("enumeration", bound, of_enumeration(bound, part.size))


@cache
def _points(size: int) -> SpinMatrix:
    return (1 - 2 * (np.arange(0, 1 << size, 2)[:, None] >> np.arange(size) & 1)).astype(np.int8)
