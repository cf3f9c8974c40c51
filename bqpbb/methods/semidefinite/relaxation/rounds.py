"""The cutting loop of one node: separate, descend, update the multipliers, until there is something to decide."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, Floats, RandomState, SingleMatrix, Singles
from bqpbb.jit.kernel import generic, kernel, subroutine
from bqpbb.jit.lanes import is_raised, load, splat, total
from bqpbb.methods.semidefinite.relaxation.cuts.pool import FAMILIES, CutPool, adopt_multipliers
from bqpbb.methods.semidefinite.relaxation.cuts.separation import Tables, separate
from bqpbb.methods.semidefinite.relaxation.descent import PAIRS, Memory, descend
from bqpbb.methods.semidefinite.relaxation.fixed_point import FixedPoint
from bqpbb.methods.semidefinite.relaxation.lagrangian import Lagrangian, Penalties
from bqpbb.methods.semidefinite.relaxation.precisions import Model, end_round, move_to
from bqpbb.methods.semidefinite.relaxation.products import lower_product, mirror
from bqpbb.methods.semidefinite.relaxation.row_terms import adopt_rows
from bqpbb.methods.semidefinite.relaxation.side_terms import ADOPTED, PROPOSED
from bqpbb.methods.semidefinite.tuning import Effort, Rounds

RESTART, DESCEND, TIGHTEN = range(3)  # These are the tasks of `advance`.
PROMISING, NEARLY_INTEGRAL, STALLED, PAUSED = range(4)  # These say why the rounds ended.
ROUND, ESTIMATE, GAIN, INTEGRALITY = range(4)  # These are the entries of Workspace.progress.


class Workspace(NamedTuple):
    model: Lagrangian
    pool: CutPool
    memory: Memory
    vectors: SingleMatrix
    row_lengths: Singles
    tables: Tables
    progress: Floats


@subroutine
def _precondition(space: Workspace, size: int, penalties: Penalties, cut_stiffness: float) -> None:
    stiffness, pool = space.memory.conditioner[0], space.pool
    for variable in range(size):
        stiffness[variable] = space.row_lengths[variable] + 1e-3
    for family in range(FAMILIES):
        share = np.float32(cut_stiffness * penalties[family])
        for cut in range(pool.counts[family]):
            for position in range(2 * family + 3):
                stiffness[np.uint64(pool.literals[family, cut, position] >> 1)] += share
    for variable in range(size):
        stiffness[variable] = 1 / stiffness[variable]
    space.memory.state[PAIRS] = 0


@subroutine
def _adopt_constraint_multipliers(model: Lagrangian) -> None:
    adopt_rows(model.rows)
    for state in model.sides.state:
        state[ADOPTED] = state[PROPOSED]


@generic
def _run_rounds(
    model: Model,
    space: Workspace,
    size: int,
    goal: float,
    penalties: Penalties,
    rounds: Rounds,
    effort: Effort,
    random: RandomState,
    stop: Flag,
) -> int:
    """Run rounds until the estimate passes `goal`, X is nearly of rank one, or the gain no longer pays."""
    gram, pool, progress = space.model.gram, space.pool, space.progress
    while not is_raised(stop) and progress[ROUND] < effort.most_rounds:
        integral = progress[INTEGRALITY] > rounds.nearly_integral and progress[ROUND] < rounds.integral_rounds
        hopeless = goal - progress[ESTIMATE] > effort.patience * max(progress[GAIN], 0.0)
        if progress[ROUND] >= effort.least_rounds and hopeless and not integral:
            break
        if progress[ROUND] > 0:
            mirror(gram, False)
            separate(gram, size, pool, rounds, space.tables, random)
        _precondition(space, size, penalties, rounds.cut_stiffness)
        steps = rounds.steps if progress[ROUND] > 0 else rounds.first_steps
        estimate = descend(model, size, pool, penalties, space.vectors, space.memory, steps, stop)
        end_round(model, gram)
        adopt_multipliers(pool, rounds.stride)
        _adopt_constraint_multipliers(space.model)

        past = rounds.smoothing if progress[ROUND] > 1 else 0.0
        progress[GAIN] = past * progress[GAIN] + (1 - past) * (estimate - progress[ESTIMATE])
        progress[ESTIMATE] = estimate
        progress[ROUND] += 1
        progress[INTEGRALITY] = 0
        for variable in range(size):
            progress[INTEGRALITY] += abs(gram[variable, 0]) / size
        if estimate > goal:
            return PROMISING
        if progress[INTEGRALITY] > rounds.nearly_integral:
            return NEARLY_INTEGRAL
    return STALLED


@generic
def _advance(
    model: Model,
    task: int,
    space: Workspace,
    size: int,
    vectors: SingleMatrix,
    amount: float,
    penalties: Penalties,
    rounds: Rounds,
    effort: Effort,
    random: RandomState,
    stop: Flag,
) -> float:
    """This is one kernel for three tasks, since each kernel gets its own copy of all that it calls, at seconds of
    compiling.

    `amount` is the cuts' stiffness to RESTART with, the steps to DESCEND, or the goal to TIGHTEN towards.
    """
    if task == DESCEND:
        return descend(model, size, space.pool, penalties, vectors, space.memory, int(amount), stop)
    move_to(model, vectors)
    end_round(model, space.model.gram)
    if task == TIGHTEN:
        return _run_rounds(model, space, size, amount, penalties, rounds, effort, random, stop)
    _precondition(space, size, penalties, amount)
    return 0.0


@kernel
def advance(
    model: Lagrangian,
    task: int,
    space: Workspace,
    size: int,
    vectors: SingleMatrix,
    amount: float,
    penalties: Penalties,
    rounds: Rounds,
    effort: Effort,
    random: RandomState,
    stop: Flag,
) -> float:
    return _advance(model, task, space, size, vectors, amount, penalties, rounds, effort, random, stop)


@kernel
def advance_in_fixed_point(
    model: FixedPoint,
    task: int,
    space: Workspace,
    size: int,
    vectors: SingleMatrix,
    amount: float,
    penalties: Penalties,
    rounds: Rounds,
    effort: Effort,
    random: RandomState,
    stop: Flag,
) -> float:
    return _advance(model, task, space, size, vectors, amount, penalties, rounds, effort, random, stop)


@kernel
def complete_gram(vectors: SingleMatrix, gram: SingleMatrix) -> None:
    lower_product(vectors, vectors, gram)
    mirror(gram, False)


@kernel
def undecidedness(gram: SingleMatrix, base: float, shape: Floats) -> None:
    """Write, for each variable `base` less its share of the largest squared row of X, scaled to a mean of 1."""
    largest = mass = 0.0
    mirror(gram, False)
    for variable in range(len(shape)):
        squares = splat(np.float32(0))
        for column in range(0, len(gram), LANE):
            squares += load(gram, variable, column) * load(gram, variable, column)
        shape[variable] = total(squares)
        largest, mass = max(largest, shape[variable]), mass + shape[variable]
    for variable in range(len(shape)):
        shape[variable] = (base * largest - shape[variable]) / (base * largest - mass / len(shape))
