"""Cuts that are too many to list: covers of knapsack rows, cliques of conflicts, and odd cycles of products."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, Floats, Ints
from bqpbb.lp.rows import Rows, at_most, together
from bqpbb.methods.linear_programming import tuning
from bqpbb.methods.linear_programming.linearisation import Linearisation
from bqpbb.methods.odd_cycles.separation import violated_cycles
from bqpbb.presolve.constrained.conflicts import find_conflicts
from bqpbb.problem.constraints import Constraints, sum_by
from bqpbb.problem.spins.graph import Edges, numbered
from bqpbb.representations.rows import is_linear, one_sided, row_starts, subset


class Separator:
    def __init__(self, program: Linearisation, constraints: Constraints, stop: Flag) -> None:
        self._is_bit = program.integers.is_shared
        self._size, self._columns, self._stop = program.size, len(program.costs), stop
        is_uneven = (
            np.bincount(
                constraints.terms.owners[np.abs(constraints.terms.weights) > 1], minlength=len(constraints.lower)
            )
            > 0
        )
        self._knapsacks = one_sided(subset(constraints, is_linear(constraints) & is_uneven))
        pairs = np.concatenate(find_conflicts(constraints, program.size, stop)[:2])
        conflicts = sparse.csr_array((np.ones(len(pairs), bool), pairs.T), (2 * program.size,) * 2)
        self._conflicts = sparse.csr_array(conflicts + conflicts.T)

        # An edge is cut where its ends differ: y + y' - 2yy' for a product, and y for a variable and the anchor.
        size, (firsts, seconds), count = program.size, program.factors, program.factors.shape[1]
        tails, heads = np.append(np.arange(size), firsts), np.append(np.full(size, size), seconds)
        self._graph = numbered(size + 1, Edges(tails.astype(np.int32), heads.astype(np.int32), tails))
        places = (
            np.append(np.arange(size + count), np.tile(size + np.arange(count), 2)),
            np.concatenate((np.arange(size + count), firsts, seconds)),
        )
        self._to_edges = sparse.csr_array((np.repeat([1, -2, 1], [size, count, 2 * count]), places))

    def violated(self, x: Floats) -> Rows:
        y = x[: self._size].clip(0, 1)
        truths = np.column_stack((y, 1 - y)).ravel()
        matrix, _, upper = together([self._covers(truths), self._cliques(truths), self._cycles(x.clip(0, 1))])
        is_violated = matrix @ x > upper + tuning.CUT_VIOLATION
        if self._is_bit.any():
            is_violated &= abs(matrix[:, : self._size]) @ self._is_bit == 0
        return at_most(matrix[is_violated], upper[is_violated])

    def _of_literals(self, owners: Ints, literals: Ints, most: Ints) -> Rows:
        matrix = sparse.csr_array((1 - 2 * (literals & 1), (owners, literals >> 1)), (len(most), self._columns))
        return at_most(matrix, most - sum_by(owners, literals & 1, len(most)))

    def _covers(self, truths: Floats) -> Rows:
        """Return lifted cover cuts.

        The literals that fill a row most cheaply cannot all hold, and any heavier one counts like them.
        """
        (owners, firsts, _, weights), _, upper = self._knapsacks
        room, literals = upper - sum_by(owners, np.minimum(weights, 0), len(upper)), 2 * firsts + (weights < 0)
        ranked = np.lexsort((-np.abs(weights), (1 - truths[literals]) / np.abs(weights), owners))
        literals, needs = literals[ranked], np.abs(weights[ranked])
        before = np.cumsum(needs) - needs
        is_inside = before - before[row_starts(self._knapsacks)[owners]] <= room[owners]
        is_cover, heaviest = sum_by(owners, needs * is_inside, len(upper)) > room, np.zeros_like(upper)
        np.maximum.at(heaviest, owners, needs * is_inside)
        is_taken = is_cover[owners] & (is_inside | (needs >= heaviest[owners]))
        counts = np.bincount(owners[is_inside], minlength=len(upper))
        return self._of_literals(owners[is_taken], literals[is_taken], (counts - 1) * is_cover)

    def _cliques(self, truths: Floats) -> Rows:
        """Return clique cuts, which grow greedily from each of the truest literals."""
        literals = np.flatnonzero(
            (truths > tuning.FRACTIONAL) & (truths < 1 - tuning.FRACTIONAL) & (np.diff(self._conflicts.indptr) > 1)
        )
        literals, cliques = literals[np.argsort(-truths[literals], kind="stable")[: tuning.CLIQUE_LITERALS]], set[int]()
        packed = np.packbits(self._conflicts[literals][:, literals].toarray(), axis=1, bitorder="little")
        near = [int.from_bytes(row.tobytes(), "little") & ~(1 << index) for index, row in enumerate(packed)]
        for first, candidates in enumerate(near):
            clique = 1 << first
            while next_one := candidates & -candidates:
                clique, candidates = clique | next_one, candidates & near[next_one.bit_length() - 1]
            cliques.add(clique)
        members = [
            (index, place)
            for index, clique in enumerate(sorted(cliques))
            for place in range(clique.bit_length())
            if clique >> place & 1
        ]
        owners, places = np.array(members, np.int64).reshape(-1, 2).T
        return self._of_literals(owners, literals[places], np.ones(len(cliques), np.int64))

    def _cycles(self, x: Floats) -> Rows:
        sources = np.arange(self._size * (self._columns > self._size))
        cycles = violated_cycles(
            self._graph, self._to_edges @ x, sources, tuning.CYCLE_REACH, tuning.CUT_VIOLATION, self._stop
        )[0]
        shape = len(cycles.starts) - 1, self._columns
        rows = sparse.csr_array((2 * (cycles.terms & 1) - 1, cycles.terms >> 1, cycles.starts), shape)
        return at_most(rows @ self._to_edges, (rows.sum(axis=1) + np.diff(rows.indptr)) // 2 - 1)
