"""Which points are one and the same solution, with the variables renumbered or all of them negated."""

import hashlib
import math
from itertools import pairwise

import numpy as np

from bqpbb.jit.arrays import Spins
from bqpbb.problem.constraints import Constraints, tightened
from bqpbb.problem.spins.graph import Graph, order
from bqpbb.representations.groups import Grouped
from bqpbb.representations.rows import NO_CONSTRAINTS, row_starts, substituted
from bqpbb.representations.symmetry import automorphisms_of
from bqpbb.representations.terms import terms_of


class Orbits:
    """The last vertex of the graph is the anchor. Threads may share it."""

    def __init__(self, graph: Graph, constraints: Constraints | None, is_exact: bool) -> None:
        self.is_exact = is_exact  # No constraint was rounded, so the images of a feasible point are feasible.
        size, rows = order(graph) - 1, constraints or NO_CONSTRAINTS
        zeros, no_groups = np.ones(size + 1, np.int8), np.full(size, -1)
        model = Grouped(terms_of(graph, size, zeros), rows, zeros, no_groups, np.zeros(0, bool))
        self._found = automorphisms_of(model, math.inf, math.inf)
        if self._found:
            self._found.coloured.vs["number"] = range(len(self._found.colours))
        has_fields = graph.starts[-1] > graph.starts[-2]
        self._is_even = not has_fields and _keys(rows) == _keys(substituted(rows, 2 * np.arange(size + 1) + 1))

    def of(self, spins: Spins) -> bytes:
        """Return a key that two points share just if a symmetry takes one to the other."""
        is_one = spins[:-1] != spins[-1]
        return min(self._key(is_one), self._key(~is_one)) if self._is_even else self._key(is_one)

    def _key(self, is_one: np.ndarray) -> bytes:
        """The point colours the model's graph, and BLISS brings that into its canonical form."""
        if not self._found:
            return np.packbits(is_one).tobytes()
        _, moved, coloured, plain = self._found
        colours, fixed = 2 * plain, is_one.copy()
        colours[: len(moved)] += is_one[moved]
        fixed[moved] = False
        image = coloured.permute_vertices(coloured.canonical_permutation(color=colours.tolist()))
        ends = np.sort(np.array(image.get_edgelist(), np.int64).reshape(-1, 2), axis=1)
        parts = fixed, colours[image.vs["number"]], np.sort(ends @ [len(colours), 1])
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()


def _keys(constraints: Constraints) -> set[tuple[int, ...]]:
    """Each constraint has the same key as its negation."""
    constraints = tightened(*constraints)
    (_, firsts, seconds, weights), lower, upper = constraints
    keys = set()
    for row, (start, end) in enumerate(pairwise(row_starts(constraints).tolist())):
        scope, own = (*firsts[start:end], *seconds[start:end]), weights[start:end]
        keys.add(min((*scope, *own, lower[row], upper[row]), (*scope, *-own, -upper[row], -lower[row])))
    return keys
