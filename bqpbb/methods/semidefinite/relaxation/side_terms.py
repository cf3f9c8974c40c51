"""A node's general constraints, and the products of its linear inequalities, in the augmented Lagrangian."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Keys, SingleMatrix, Singles
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.jit.lanes import add_at, peek

LOWER, UPPER, ADOPTED, PROPOSED = range(4)  # These are the columns of SideTerms.state.


class SideTerms(NamedTuple):
    """Constraint k bounds the sum of weights * X[places] over its terms. Its weights have length 1."""

    starts: Keys
    places: Keys
    weights: Singles
    state: SingleMatrix


@inlined
def _square(value: float) -> float:
    return value * value  # It takes numba far longer to compile a power.


@subroutine
def apply_sides(sides: SideTerms, gram: SingleMatrix, penalty: float, reduced: SingleMatrix) -> tuple[float, float]:
    """Propose multipliers and add their terms below the diagonal. Returns the constant and the augmentation."""
    constant = change = 0.0
    firmness = np.float32(penalty)
    for constraint in range(len(sides.state)):
        terms, state = range(sides.starts[constraint], sides.starts[constraint + 1]), sides.state[constraint]
        activity = np.float32(0)
        for term in terms:
            activity += peek(gram, 0, sides.places[term]) * sides.weights[term]
        above = max(state[ADOPTED] + firmness * (activity - state[UPPER]), np.float32(0))
        below = min(state[ADOPTED] + firmness * (activity - state[LOWER]), np.float32(0))
        proposed = state[PROPOSED] = above + below
        constant -= above * state[UPPER] + below * state[LOWER]
        change += _square(proposed - state[ADOPTED])
        for term in terms:
            add_at(reduced, 0, sides.places[term], np.float32(0.5) * proposed * sides.weights[term])
    return constant, -change / (2 * penalty)


@subroutine
def propose_products(row: Singles, size: int, adopted: Singles, proposed: Singles, penalty: float) -> float:
    """Propose, for an inequality (g'x) x[0] >= 0, the multiplier of (g'x) (x[0] + l) >= 0 for each literal l.

    `row` comes as g'X and leaves as the row N for which these terms are 2 (g'x) (N'x). Returns the augmentation.
    """
    of_anchor, mass, change = row[0], 0.0, 0.0
    for variable in range(size):
        plus = proposed[2 * variable] = max(adopted[2 * variable] - penalty * (of_anchor + row[variable]), 0.0)
        minus = proposed[2 * variable + 1] = max(adopted[2 * variable + 1] - penalty * (of_anchor - row[variable]), 0.0)
        change += _square(plus - adopted[2 * variable]) + _square(minus - adopted[2 * variable + 1])
        mass += plus + minus
        row[variable] = (minus - plus) / 2
    row[0] -= mass / 2
    return -change / (2 * penalty)
