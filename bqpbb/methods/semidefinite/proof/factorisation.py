"""Turning any multipliers into a bound, in float64 on the node's exact weights.

Let S add up terms that are never positive at a feasible point: u (1 - (b'x)^2) for a cut b and u >= 0;
2 (a'x) (N'x) for an equality a'x = 0 and any N, or for an inequality (a'x) x[0] >= 0 and N[0] <= -sum |N[1:]|; and
m (activity - side) for any other constraint, with m of the right sign. Write x'Wx + S as x'Zx + constant - sum(d),
for any diagonal d of Z. If Z is positive semidefinite, then constant - sum(d) bounds x'Wx at every feasible point.

One Cholesky factorisation decides that. Each function returns what its own rounding may have cost.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, FloatMatrix, Floats, IntMatrix, ShortMatrix, Singles
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised, load, peek, store
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.problem.numbers.allowances import EPSILON, cholesky_allowance
from bqpbb.problem.spins.literals import sign_of
from bqpbb.problem.spins.spin_constraints import SpinConstraints

_PANEL = 4  # So many rows of the factor are computed together.


class ConstraintMultipliers(NamedTuple):
    rows: IntMatrix
    of_rows: FloatMatrix
    inequalities: int  # So many of the first rows are inequalities.
    sides: SpinConstraints
    of_sides: Floats


class Multipliers(NamedTuple):
    cuts: ShortMatrix
    of_cuts: Singles
    scale: float  # It turns `of_cuts` into the units of the weights.
    constraints: ConstraintMultipliers


@inlined
def _subtract_cut(slack: FloatMatrix, literals: ShortMatrix, size: int, multiplier: float) -> tuple[int, float]:
    """Returns |b|^2, and the size of the entries that were written."""
    norm, touched = size, 0.0
    for second in range(size):
        for first in range(second):
            i, j = np.uint64(literals[first] >> 1), np.uint64(literals[second] >> 1)
            sign = sign_of(literals[first] ^ literals[second])
            if i == j:
                norm += 2 * sign
            else:
                slack[i, j] -= sign * multiplier
                touched += abs(slack[i, j])
    return norm, touched


@subroutine
def _add_rows(multipliers: ConstraintMultipliers, slack: FloatMatrix, stop: Flag) -> tuple[float, float]:
    """Returns the constant of these terms, and the size of all that was rounded."""
    constant = rounded = 0.0
    size = multipliers.rows.shape[1]
    for row in range(len(multipliers.rows)):
        if is_raised(stop):
            return 0.0, np.inf
        factors = multipliers.of_rows[row]
        if row < multipliers.inequalities:
            reach = 0.0
            for j in range(1, size):
                reach += abs(factors[j])
            factors[0] = min(factors[0], -reach * (1 + size * EPSILON))
        for i in range(size):
            coefficient = multipliers.rows[row, i]
            for j in range(size if coefficient else 0):
                term = coefficient * factors[j]
                if i == j:
                    constant += 2 * term
                    rounded += 2 * abs(term) + abs(constant)
                else:
                    slack[min(i, j), max(i, j)] += term
                    rounded += 2 * (abs(term) + abs(slack[min(i, j), max(i, j)]))
    return constant, rounded


@subroutine
def _add_sides(multipliers: ConstraintMultipliers, slack: FloatMatrix) -> tuple[float, float]:
    constant = rounded = 0.0
    sides = multipliers.sides
    for constraint in range(len(sides.lower)):
        multiplier = multipliers.of_sides[constraint]
        limit = multiplier * (sides.upper[constraint] if multiplier > 0 else sides.lower[constraint])
        constant -= limit
        rounded += abs(limit) + abs(constant)
        for term in range(np.uint64(sides.starts[constraint]), np.uint64(sides.starts[constraint + 1])):
            i, j, half = (
                np.uint32(sides.tails[term]),
                np.uint32(sides.heads[term]),
                multiplier / 2 * sides.weights[term],
            )
            slack[i, j] += half
            rounded += 2 * (abs(half) + abs(slack[i, j]))
    return constant, rounded


@kernel
def assemble(weights: IntMatrix, multipliers: Multipliers, slack: FloatMatrix, stop: Flag) -> float:
    """Write Z above the diagonal of `slack`, and return the bound without its term -sum(d), rounded down."""
    size = len(weights)
    constant = rounded = 0.0  # `rounded` adds up the size of every result that was rounded.
    for i in range(size):
        row, mass = slack[i], 0
        for j in range(size):
            row[j] = weights[i, j]
            mass += abs(weights[i, j])
        rounded += mass
    for cut in range(len(multipliers.cuts)):
        multiplier = multipliers.of_cuts[cut] * multipliers.scale
        if not multiplier > 0:
            continue
        literals = multipliers.cuts[cut]
        if literals[LONGEST] == 3:  # A constant size lets each copy unroll.
            norm, touched = _subtract_cut(slack, literals, 3, multiplier)
        elif literals[LONGEST] == 5:
            norm, touched = _subtract_cut(slack, literals, 5, multiplier)
        else:
            norm, touched = _subtract_cut(slack, literals, 7, multiplier)
        constant += multiplier * (1 - norm)
        rounded += 2 * touched + multiplier * norm + abs(constant)
    of_rows, of_sides = _add_rows(multipliers.constraints, slack, stop), _add_sides(multipliers.constraints, slack)
    rounded += of_rows[1] + of_sides[1] + 2 * (abs(constant) + abs(of_rows[0]) + abs(of_sides[0]))
    return constant + of_rows[0] + of_sides[0] - EPSILON * rounded


@inlined
def _start_panel(slack: FloatMatrix, factor: FloatMatrix, top: int, column: int) -> None:
    """Compute one lane of four rows of the slack, less what the finished rows of the factor contribute."""
    s0, s1 = load(slack, top, column), load(slack, top + 1, column)
    s2, s3 = load(slack, top + 2, column), load(slack, top + 3, column)
    for k in range(top):
        lane = load(factor, k, column)
        s0 -= lane * peek(factor, k, top)
        s1 -= lane * peek(factor, k, top + 1)
        s2 -= lane * peek(factor, k, top + 2)
        s3 -= lane * peek(factor, k, top + 3)
    store(factor, top, column, s0)
    store(factor, top + 1, column, s1)
    store(factor, top + 2, column, s2)
    store(factor, top + 3, column, s3)


def factorise(slack: FloatMatrix, diagonal: Floats, factor: FloatMatrix, stop: Flag) -> float:
    """Try Z = U'U with the given diagonal. Returns sum(d) plus the allowance for rounding, or infinity."""
    trace = _factorise(slack, diagonal, factor, stop)
    return trace + cholesky_allowance(len(diagonal), trace)


@kernel
def _factorise(slack: FloatMatrix, diagonal: Floats, factor: FloatMatrix, stop: Flag) -> float:
    """Returns the trace, or infinity if it fails. Entries left of U's diagonal are meaningless."""
    size, trace = len(diagonal), 0.0
    for i in range(size):
        slack[i, i] = diagonal[i]
        trace += diagonal[i]
    for top in range(0, size, _PANEL):
        if is_raised(stop):
            return np.inf
        for column in range(top & -LANE, size, LANE):
            _start_panel(slack, factor, top, column)
        for row in range(top, min(top + _PANEL, size)):
            pivot = factor[row, row]
            for k in range(top, row):
                pivot -= factor[k, row] * factor[k, row]
            if not 0 < pivot < np.inf:
                return np.inf
            root = np.sqrt(pivot)
            for column in range(top & -LANE, size, LANE):
                lane = load(factor, row, column)
                for k in range(top, row):
                    lane -= load(factor, k, column) * peek(factor, k, row)
                store(factor, row, column, lane * (1 / root))
            factor[row, row] = root
    return trace
