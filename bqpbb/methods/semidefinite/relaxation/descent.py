"""Preconditioned L-BFGS on a product of spheres, for the augmented Lagrangian."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, Floats, SingleMatrix, SingleStack
from bqpbb.jit.kernel import generic, inlined, subroutine
from bqpbb.jit.lanes import is_raised, load, local_array, splat, square_root, store, total
from bqpbb.methods.semidefinite.relaxation.cuts.pool import CutPool
from bqpbb.methods.semidefinite.relaxation.lagrangian import Penalties
from bqpbb.methods.semidefinite.relaxation.precisions import Model, evaluate, move_to
from bqpbb.methods.semidefinite.tuning import ARMIJO_SLOPE, BACKTRACK, BACKTRACK_TRIES, FIRST_STEP

PAIRS, STEP, EVALUATIONS, NOISE = range(4)  # These are the entries of Memory.state.


class Memory(NamedTuple):
    moves: SingleStack  # These are the recent changes of V.
    turns: SingleStack  # These are the changes of the gradient that came with them.
    curvatures: Floats
    work: SingleStack  # These are the gradient, a trial gradient, a trial point, and one spare point for the caller.
    conditioner: SingleMatrix  # Its one row has the inverse stiffness of each variable.
    state: Floats


@inlined
def _update(direction: SingleMatrix, addend: SingleMatrix, factor: float, probe: SingleMatrix) -> float:
    """Add factor * addend to the direction, and return its product with the probe."""
    even = odd = splat(np.float32(0))
    for offset in range(0, direction.size, 2 * LANE):
        first = load(direction, 0, offset) + load(addend, 0, offset) * factor
        second = load(direction, 0, offset + LANE) + load(addend, 0, offset + LANE) * factor
        store(direction, 0, offset, first)
        store(direction, 0, offset + LANE, second)
        even += first * load(probe, 0, offset)
        odd += second * load(probe, 0, offset + LANE)
    return float(total(even + odd))


@inlined
def _rescale(
    source: SingleMatrix, scales: SingleMatrix, factor: float, out: SingleMatrix, probe: SingleMatrix
) -> float:
    """Scale each column of the source into `out`, and return the product with the probe."""
    product = 0.0
    for column in range(0, out.shape[1], LANE):
        scale, partial = load(scales, 0, column) * factor, splat(np.float32(0))
        for row in range(len(out)):
            lane = load(source, row, column) * scale
            store(out, row, column, lane)
            partial += lane * load(probe, row, column)
        product += total(partial)
    return product


@subroutine
def _choose_direction(memory: Memory, gradient: SingleMatrix, direction: SingleMatrix) -> float:
    """Run the two-loop recursion, for the direction of ascent. Returns its product with the gradient."""
    slots, end = len(memory.moves), int(memory.state[PAIRS])
    start = max(0, end - slots + 1)  # The direction itself stands in the free slot.
    if start == end:
        return _rescale(gradient, memory.conditioner, memory.state[STEP], direction, gradient)
    for offset in range(0, direction.size, LANE):
        store(direction, 0, offset, load(gradient, 0, offset))
    shares = local_array(0.0)
    product = _update(direction, gradient, 0.0, memory.moves[(end - 1) % slots])
    for pair in range(end - 1, start - 1, -1):
        slot = pair % slots
        shares[slot] = product / memory.curvatures[slot]
        product = _update(direction, memory.turns[slot], -shares[slot], memory.moves[max(pair - 1, start) % slots])
    product = _rescale(direction, memory.conditioner, memory.state[STEP], direction, memory.turns[start % slots])
    for pair in range(start, end):
        slot = pair % slots
        probe = memory.turns[(pair + 1) % slots] if pair + 1 < end else gradient
        product = _update(direction, memory.moves[slot], shares[slot] - product / memory.curvatures[slot], probe)
    return product


@subroutine
def step_on_spheres(vectors: SingleMatrix, direction: SingleMatrix, length: float, out: SingleMatrix) -> None:
    for column in range(0, vectors.shape[1], LANE):
        squares = splat(np.float32(1e-30))  # The padding stays zero.
        for row in range(len(vectors)):
            lane = load(vectors, row, column) + load(direction, row, column) * length
            store(out, row, column, lane)
            squares += lane * lane
        scale = splat(np.float32(1)) / square_root(squares)
        for row in range(len(vectors)):
            store(out, row, column, load(out, row, column) * scale)


@subroutine
def _accept(memory: Memory, vectors: SingleMatrix) -> None:
    """Move to the trial point and remember the pair of changes."""
    gradient, trial_gradient, trial = memory.work[0], memory.work[1], memory.work[2]
    slot = int(memory.state[PAIRS]) % len(memory.moves)
    moves, turns = memory.moves[slot], memory.turns[slot]
    curvature = stiffness = splat(np.float32(0))
    for row in range(len(vectors)):
        for column in range(0, vectors.shape[1], LANE):
            point, slope = load(trial, row, column), load(trial_gradient, row, column)
            move, turn = point - load(vectors, row, column), slope - load(gradient, row, column)
            store(vectors, row, column, point)
            store(gradient, row, column, slope)
            store(moves, row, column, move)
            store(turns, row, column, turn)
            curvature += move * turn
            stiffness += turn * turn * load(memory.conditioner, 0, column)
    if total(curvature) > 1e-14:
        memory.curvatures[slot] = total(curvature)
        memory.state[STEP] = total(curvature) / total(stiffness)
        memory.state[PAIRS] += 1
    else:
        memory.state[PAIRS], memory.state[STEP] = 0, FIRST_STEP


@generic
def descend(
    model: Model,
    size: int,
    pool: CutPool,
    penalties: Penalties,
    vectors: SingleMatrix,
    memory: Memory,
    steps: int,
    stop: Flag,
) -> float:
    """Take some steps from `vectors`, whose Gram matrix the model holds before and after.

    Returns the plain Lagrangian: an estimate that often overshoots, and never a bound.
    """
    gradient, trial_gradient, trial = memory.work[0], memory.work[1], memory.work[2]
    value, estimate = evaluate(model, size, pool, penalties, vectors, gradient)
    memory.state[EVALUATIONS] += 1
    for _ in range(steps):
        if is_raised(stop):
            break
        direction = memory.moves[int(memory.state[PAIRS]) % len(memory.moves)]
        slope = 2 * _choose_direction(memory, gradient, direction)
        length, trial_value = 1.0, value
        for _ in range(BACKTRACK_TRIES):
            step_on_spheres(vectors, direction, -length, trial)
            move_to(model, trial)
            trial_value, estimate = evaluate(model, size, pool, penalties, trial, trial_gradient)
            memory.state[EVALUATIONS] += 1
            if is_raised(stop) or trial_value <= value - ARMIJO_SLOPE * length * slope + memory.state[NOISE]:
                break
            length *= BACKTRACK
        value = trial_value
        _accept(memory, vectors)
    return float(estimate)
