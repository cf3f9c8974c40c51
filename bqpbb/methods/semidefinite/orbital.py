"""Symmetry in the semidefinite tree: fixing at the root, and orbital branching (Ostrowski and others, 2011).

A node's symmetries keep all branching decisions that lead to it. If a point there has any variable of an orbit at 1,
then an image of it has one chosen variable at 1. So one child sets that variable, and the other clears the whole orbit.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IndexMatrix, Indices, Ints, Spins
from bqpbb.problem.spins.ties import tie_in_turn
from bqpbb.representations.permutations import orbits_of, stabiliser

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

    def children(
        self, literals: Indices, pair: tuple[int, int], before: Indices
    ) -> list[tuple[Indices, "Orbital"]] | None:
        """Branch on the larger orbit of these two variables of `before`, or return None if neither is moved."""
        orbits = orbits_of(self.elements)[: len(literals)]
        is_open = (literals >> 1 != literals[-1] >> 1) & np.isin(before >> 1, pair)
        sizes = np.bincount(orbits)[orbits] * is_open
        if sizes[vertex := int(sizes.argmax())] < 2:
            return None
        one = self.tied(literals, np.array([vertex]), 1), self._replace(elements=stabiliser(self.elements, vertex))
        return [(self.tied(literals, np.flatnonzero(orbits == orbits[vertex]), 0), self), one]

    def kept_by(self, pair: tuple[int, int], literals: Indices) -> "Orbital":
        """Return the symmetries that are left after a plain branching on these two variables."""
        elements = self.elements
        for variable in pair:
            vertex = int(np.flatnonzero(literals >> 1 == variable)[-1])
            elements = stabiliser(elements, vertex) if len(elements) else elements
        return self._replace(elements=elements)
