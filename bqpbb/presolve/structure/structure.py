"""What was recognised in a block. These are plain arrays, which checkpoints store and clusters send."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix, Ints, Spins
from bqpbb.presolve.structure.rows import Ranges, Rows, ranges_of
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.terms import Terms, terms_of, without_noise

KINDS = ("conflicts", "groups", "assignment_rows", "assignment_columns", "rows", "slack_bits", "products", "integers")


class Structure(NamedTuple):
    anchor: Ints  # It is an array without a dimension, as is `noise`.
    zeros: Spins  # This is the point at which every variable is 0.
    starts: Ints  # This field and the next four hold the rows.
    members: Ints
    coefficients: Ints
    weights: Ints
    sides: Ints
    is_slack: np.ndarray
    excess: IntMatrix  # An optimum may be below each row's range by this much, and above it by this much.
    is_kept: np.ndarray  # This says whether a row stays in the objective.
    conflicts: IntMatrix  # These are pairs of literals: 2v for y[v] = 1, and 2v + 1 for y[v] = 0.
    is_dominated: np.ndarray  # Such a variable is 0 in some optimum of the model.
    noise: Ints  # This is the magnitude up to which a term that the rows leave over is dropped.
    integers: IntMatrix  # If there are integers, this holds each vertex's integer and its spin's coefficient there.
    replacements: IntMatrix = np.zeros((0, 2), np.int64)  # These are the dominated variables in turn, with their heirs.

    @property
    def rows(self) -> Rows:
        shape = len(self.weights), len(self.zeros)
        matrix = sparse.csr_array((self.coefficients, self.members, self.starts), shape, copy=True)
        return Rows(matrix, self.weights, self.sides)

    @property
    def ranges(self) -> Ranges:
        return ranges_of(self.rows, self.is_slack)

    def rest(self, graph: Graph) -> Terms:
        """Return the terms without the rows' penalties. With those they give the energy, or less by the noise."""
        return without_noise(self.rows.taken_from(terms_of(graph, int(self.anchor), self.zeros)), int(self.noise))

    def spins(self, y: Ints) -> Spins:
        """Return the point with these variables, and with the slack bits that suit them."""
        y = np.where(self.is_slack, 0, y)
        for row in np.unique(np.searchsorted(self.starts, np.flatnonzero(self.is_slack[self.members]), "right") - 1):
            members, entries = (each[slice(*self.starts[row : row + 2])] for each in (self.members, self.coefficients))
            bits = np.flatnonzero(self.is_slack[members])
            y[members[bits]] = entries[bits] < 0
            lacking = self.sides[row] // 2 - entries @ y[members]
            for bit in bits[np.argsort(-np.abs(entries[bits]))]:
                if abs(entries[bit]) <= lacking:
                    y[members[bit]], lacking = 1 - y[members[bit]], lacking - abs(entries[bit])
        return np.asarray(self.zeros * (1 - 2 * y), np.int8)

    def violations(self, graph: Graph, spins: Spins) -> int:
        """A row that is the whole objective, as in number partitioning, is no constraint."""
        y, rows = (spins * spins[self.anchor] != self.zeros).astype(np.int64), self.rows
        violated = np.count_nonzero(np.abs(2 * (rows.matrix @ y) - rows.sides) > 1)
        if violated == len(self.weights) == 1 and not ((rest := self.rest(graph)).linear.any() or rest.pairs.nnz):
            return 0
        return int(violated + np.count_nonzero((y[self.conflicts >> 1] != self.conflicts & 1).all(axis=1)))

    def counts(self) -> Counter[str]:
        """Count what it holds of each of the KINDS."""
        rows = self.ranges.rows
        sizes, masses = np.diff(rows.matrix.indptr), rows.sums(np.abs(rows.matrix.data))
        is_group, is_product = masses == sizes, (sizes == 3) & (masses == 4) & (self.sides % 2 == 1)
        bits = np.bincount(self.integers[0][self.integers[0] >= 0])
        counted = [len(self.conflicts), is_group.sum(), *_assignment(self.ranges, is_group)]
        counted += [(~is_group & ~is_product).sum(), self.is_slack.sum(), is_product.sum(), (bits > 1).sum()]
        return Counter(dict(zip(KINDS, map(int, counted), strict=True)))


def _assignment(ranges: Ranges, is_group: np.ndarray) -> tuple[int, int]:
    """Return the shape of the assignment, if the groups that allow one member are the rows and columns of a table."""
    groups = abs(ranges.rows.only(is_group & (ranges.upper - ranges.rows.reach()[0] == 1)).matrix)
    if not groups.nnz or set(groups.sum(axis=0).tolist()) - {0} != {2}:
        return 0, 0
    across = int(np.count_nonzero((groups @ groups[[0]].T).toarray())) - 1
    along = groups.shape[0] - across
    return (min(along, across), max(along, across)) if 2 * along * across == groups.nnz else (0, 0)
