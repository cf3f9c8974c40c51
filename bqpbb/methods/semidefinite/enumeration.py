"""Solving a node outright by fixing single variables, with dominance after each.

That beats the relaxation on tiny nodes, and on those whose couplings are so large that one choice settles most others.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.semidefinite import tuning

_DEPTH, _LEAST = range(2)  # These are the entries of the search's state.


class _Levels(NamedTuple):
    """Each table has one row for each depth, over the variables that are still free there."""

    variables: IntMatrix
    fields: IntMatrix  # This is the pull of the fixed variables.
    reaches: IntMatrix  # This is the most that the free ones can add to it.
    counts: Ints
    energies: Ints
    tried: Ints  # So many values of the last free variable have been tried.


def enumerated_optimum(weights: IntMatrix, budget: int) -> Sliced[Spins | None]:
    """Return an optimal point, or None if that takes more than `budget` steps."""
    size = len(weights)
    variables, fields, reaches = np.empty((3, size + 1, size), np.int64)
    counts, energies, tried = np.zeros((3, size + 1), np.int64)
    spins, best = np.ones((2, size), np.int8)
    levels, state = _Levels(variables, fields, reaches, counts, energies, tried), np.array([0, 1 << 62])
    while state[_DEPTH] >= 0:
        if budget < 0:
            return None
        steps = _search(weights, levels, state, spins, best, min(budget, tuning.ENUMERATION_SLICE))
        budget -= steps
        yield tuning.WORK.enumeration_step * steps
    return best


@kernel
def field_share(weights: IntMatrix) -> float:
    """Return how much the linear terms weigh against the couplings that each of them meets."""
    fields = couplings = 0
    for i in range(1, len(weights)):
        fields += abs(weights[i, 0])
        for j in range(len(weights)):
            couplings += abs(weights[i, j])
    return fields / max(couplings - fields, 1)


@inlined
def _move_last(levels: _Levels, depth: int, position: int) -> None:
    last = levels.counts[depth] - 1
    for table in (levels.variables, levels.fields, levels.reaches):
        table[depth, position], table[depth, last] = table[depth, last], table[depth, position]


@inlined
def _fix_last(weights: IntMatrix, levels: _Levels, depth: int, into: int, spin: int, spins: Spins) -> int:
    last = levels.counts[depth] - 1
    variable = levels.variables[depth, last]
    spins[variable] = spin
    levels.energies[into] = levels.energies[depth] + spin * levels.fields[depth, last]
    for position in range(last):
        other = levels.variables[into, position] = levels.variables[depth, position]
        weight = weights[variable, np.uint64(other)]
        levels.fields[into, position] = levels.fields[depth, position] + spin * weight
        levels.reaches[into, position] = levels.reaches[depth, position] - abs(weight)
    levels.counts[into] = last
    return int(last)


@kernel
def _search(weights: IntMatrix, levels: _Levels, state: Ints, spins: Spins, best: Spins, steps: int) -> int:
    """It goes on where it ended, for about so many steps, and returns how many it took."""
    size, budget, depth, least = len(weights), steps, state[_DEPTH], state[_LEAST]
    if not levels.tried[0]:
        for position in range(size):  # Variable 0 comes last and is fixed first, to one value only.
            variable = levels.variables[0, position] = size - 1 - position
            levels.fields[0, position] = levels.reaches[0, position] = 0
            for other in range(size):
                levels.reaches[0, position] += abs(weights[variable, other])
        levels.counts[0], levels.tried[0] = size, 1
    while depth >= 0 and budget >= 0:
        if levels.tried[depth] == 2:
            depth -= 1
            continue
        preferred = -1 if levels.fields[depth, levels.counts[depth] - 1] >= 0 else 1
        budget -= _fix_last(weights, levels, depth, depth + 1, -preferred if levels.tried[depth] else preferred, spins)
        levels.tried[depth] += 1
        depth += 1
        fields, reaches = levels.fields[depth], levels.reaches[depth]
        before = size
        while levels.counts[depth] < before:
            before = levels.counts[depth]
            for position in range(before - 1, -1, -1):
                if abs(fields[position]) >= reaches[position]:
                    spin = -1 if fields[position] > 0 else 1
                    _move_last(levels, depth, position)
                    budget -= _fix_last(weights, levels, depth, depth, spin, spins)
        twice_bound, choice = 2 * levels.energies[depth], 0
        for position in range(before):
            twice_bound -= 2 * abs(fields[position]) + reaches[position]
            if reaches[position] - abs(fields[position]) > reaches[choice] - abs(fields[choice]):
                choice = position
        if twice_bound // 2 >= least:
            depth -= 1
        elif before == 0:
            least = levels.energies[depth]
            for variable in range(size):
                best[variable] = spins[variable]
            depth -= 1
        else:
            _move_last(levels, depth, choice)
            levels.tried[depth] = 0
    state[_DEPTH], state[_LEAST] = depth, least
    return steps - budget
