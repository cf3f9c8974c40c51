"""Symmetry in the semidefinite tree: fixing at the root, and orbital branching (Ostrowski and others, 2011).

A node's symmetries keep all branching decisions that lead to it. If a point there has any variable of an orbit at 1,
then an image of it has one chosen variable at 1. So one child sets that variable, and the other clears the whole orbit.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IndexMatrix, Indices, Ints, Spins
from bqpbb.problem.spins.ties import tie_in_turn
from bqpbb.representations.permutations import orbits_of, stabiliser
from bqpbb.representations.symmetry import as_literals
from bqpbb.representations.witnesses import Witness

SYMMETRIES = "symmetries"  # A warm start holds them under this key, with the polarity of the variables under the next.
POLARITY = "polarity"


class Orbital(NamedTuple):
    """All elements fix the form's last vertex. A vertex is 1 where it disagrees with that one, given `zeros`."""

    elements: IndexMatrix
    zeros: Spins

    def arrays(self) -> dict[str, np.ndarray]:
        return {SYMMETRIES: self.elements, POLARITY: self.zeros} if len(self.elements) else {}

    def tied(self, literals: Indices, vertices: Ints, value: int) -> Indices:
        """Return the literals once these vertices have the value. One that has the other value already keeps it."""
        firsts = literals[vertices] ^ ((self.zeros[vertices] < 0) != value)
        return tie_in_turn(literals, firsts.astype(np.int32), np.full(len(vertices), literals[-1], np.int32))

    def orbit_in(self, literals: Indices, pair: tuple[int, int], before: Indices) -> list[int]:
        """Return the larger orbit of these two variables of `before`, that variable first. It may be empty."""
        orbits = orbits_of(self.elements)[: len(literals)]
        is_open = (literals >> 1 != literals[-1] >> 1) & np.isin(before >> 1, pair)
        sizes = np.bincount(orbits)[orbits] * is_open
        if sizes[vertex := int(sizes.argmax())] < 2:
            return []
        return sorted(np.flatnonzero(orbits == orbits[vertex]).tolist(), key=lambda other: other != vertex)

    def children(self, literals: Indices, orbit: list[int]) -> list[tuple[Indices, "Orbital"]]:
        one = self.tied(literals, np.array(orbit[:1]), 1), self._replace(elements=stabiliser(self.elements, orbit[0]))
        return [(self.tied(literals, np.array(orbit), 0), self), one]

    def witness(self, orbit: list[int]) -> Witness:
        vertices = np.array(orbit)
        ones = 2 * vertices + (self.zeros[vertices] < 0)
        return Witness("orbit", lambda: [as_literals(self.elements, self.zeros, vertices), ones], parts=2)

    def kept_by(self, pair: tuple[int, int], literals: Indices) -> "Orbital":
        """Return the symmetries that are left after a plain branching on these two variables."""
        elements = self.elements
        for variable in pair:
            vertex = int(np.flatnonzero(literals >> 1 == variable)[-1])
            elements = stabiliser(elements, vertex) if len(elements) else elements
        return self._replace(elements=elements)
