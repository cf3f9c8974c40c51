"""Tests that a given point is optimal at a node. Variable 0 carries the linear term."""

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, IntMatrix, ShortMatrix, Singles, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.methods.semidefinite.proof.factorisation import ConstraintMultipliers, Multipliers
from bqpbb.methods.semidefinite.proof.prover import NO_MULTIPLIERS, Prover
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.problem.spins.literals import sign_of


def beck_teboulle(prover: Prover, weights: IntMatrix, spins: Spins) -> bool:
    """Test [SC]: the least eigenvalue of the quadratic part is at least every x[i] (Wx)[i]."""
    size = len(spins) - 1
    largest = int((spins * (weights @ spins))[1:].max())
    if largest >= 0:
        return False
    prover.assemble(np.ascontiguousarray(weights[1:, 1:]), NO_MULTIPLIERS)
    # The test is about an eigenvalue, so its rounding must be paid for on the diagonal.
    rounding = -prover.constant + 2.0**-51 * (size + 2) ** 2 * -largest
    return prover.bound(np.full(size, -largest - rounding)) is not None


def sharp_bound(prover: Prover, weights: IntMatrix, spins: Spins, multipliers: Multipliers, cutoff: int) -> int | None:
    """Try the sharp form of [SC]: guess the diagonal for which Zx = 0, keeping the terms that are tight at x."""
    tight = np.empty_like(multipliers.of_cuts)
    _keep_tight(multipliers.cuts, multipliers.of_cuts, spins, tight)
    prover.assemble(
        weights,
        Multipliers(multipliers.cuts, tight, multipliers.scale, _tight_constraints(multipliers.constraints, spins)),
    )
    diagonal = np.zeros(len(spins))
    _annihilating_diagonal(prover.slack, spins, diagonal)
    return prover.reach(diagonal, cutoff)


def _tight_constraints(multipliers: ConstraintMultipliers, spins: Spins) -> ConstraintMultipliers:
    rows, of_rows, _, sides, of_sides = multipliers
    if len(rows):
        of_rows = of_rows * (rows @ spins == 0)[:, None]
    if len(of_sides):
        activities = np.add.reduceat(sides.weights * (spins[sides.tails] * spins[sides.heads]), sides.starts[:-1])
        of_sides = of_sides * (activities == np.where(of_sides > 0, sides.upper, sides.lower))
    return multipliers._replace(of_rows=of_rows, of_sides=of_sides)


@kernel
def _keep_tight(cuts: ShortMatrix, multipliers: Singles, spins: Spins, tight: Singles) -> None:
    for cut in range(len(cuts)):
        balance = 0
        for position in range(cuts[cut, LONGEST]):
            balance += sign_of(cuts[cut, position]) * spins[cuts[cut, position] >> 1]
        tight[cut] = multipliers[cut] if abs(balance) == 1 else 0


@kernel
def _annihilating_diagonal(slack: FloatMatrix, spins: Spins, diagonal: Floats) -> None:
    for j in range(len(spins)):
        column = 0.0
        for i in range(j):
            term = slack[i, j] * (spins[i] * spins[j])
            diagonal[i] -= term
            column -= term
        diagonal[j] = column
