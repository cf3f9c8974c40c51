"""A node's general constraints in the augmented Lagrangian."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Keys, SingleMatrix, Singles
from bqpbb.jit.kernel import subroutine
from bqpbb.jit.lanes import add_at, peek

LOWER, UPPER, ADOPTED, PROPOSED = range(4)  # These are the columns of SideTerms.state.


class SideTerms(NamedTuple):
    """Constraint k bounds the sum of weights * X[places] over its terms. Its weights have length 1."""

    starts: Keys
    places: Keys
    weights: Singles
    state: SingleMatrix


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
        change += (proposed - state[ADOPTED]) * (proposed - state[ADOPTED])
        for term in terms:
            add_at(reduced, 0, sides.places[term], np.float32(0.5) * proposed * sides.weights[term])
    return constant, -change / (2 * penalty)
