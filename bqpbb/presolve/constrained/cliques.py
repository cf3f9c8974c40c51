"""Covering conflicts by cliques: sets of literals of which at most one can hold.

One clique says as much as all its pairs, and is far stronger in a linear program. Each grows greedily from a conflict
that no earlier clique covers.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, IntMatrix, Ints, Marks
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.presolve import tuning
from bqpbb.presolve.constrained.conflicts import find_conflicts
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, joined, merged, sum_by
from bqpbb.problem.spins.graph import Edges, Graph, arcs, numbered
from bqpbb.representations.rows import subset


class Cliques(NamedTuple):
    starts: Ints  # Each clique's literals begin here.
    literals: Ints


class _Cover(NamedTuple):
    conflicts: Graph  # It joins literals, and has the number of each conflict in place of a weight.
    is_covered: Marks
    candidates: Ints
    is_candidate: Marks
    is_marked: Marks
    work_left: Ints


def with_cliques(constraints: Constraints, size: int, stop: Flag) -> Constraints:
    """Return the same constraints, with cliques in the place of those that only state conflicts."""
    conflicts = find_conflicts(constraints, size, stop)
    if not len(conflicts.stated):
        return constraints
    starts, literals = clique_cover(conflicts.stated, conflicts.implied, size)
    count = len(starts) - 1
    owners, variables, is_negated = np.repeat(np.arange(count), np.diff(starts)), literals >> 1, literals & 1
    terms = merged(Products(owners, variables, variables, 1 - 2 * is_negated))
    cliques = Constraints(terms, np.full(count, -UNBOUNDED), 1 - sum_by(owners, is_negated, count))
    return joined([subset(constraints, ~conflicts.is_replaced), cliques])


def clique_cover(needed: IntMatrix, further: IntMatrix, variables: int) -> Cliques:
    """Cover the needed conflicts, which are pairs of literals. The cliques may also use the further ones."""
    pairs = np.sort(np.concatenate((needed, further)), axis=1)
    _, firsts = np.unique(pairs @ np.array([1 << 32, 1]), return_index=True)
    leave_if_stopped()
    tails, heads = np.ascontiguousarray(pairs[firsts].T, np.int32)
    conflicts, size = numbered(2 * variables, Edges(tails, heads, firsts)), 2 * variables
    work_left = np.array([tuning.CLIQUE_WORK + tuning.CLIQUE_WORK_PER_CONFLICT * len(needed)])
    is_candidate, is_marked = np.zeros((2, size), bool)
    cover = _Cover(conflicts, firsts >= len(needed), np.empty(size, np.int64), is_candidate, is_marked, work_left)
    cliques = Cliques(np.zeros(len(needed) + 1, np.int64), np.empty(tuning.CLIQUE_GROWTH * len(needed), np.int64))
    leave_if_stopped()
    count = _cover(cover, cliques, len(needed))
    return Cliques(cliques.starts[: count + 1], cliques.literals[: cliques.starts[count]])


@subroutine
def _keep_neighbours(cover: _Cover, count: int, literal: int) -> int:
    """Keep the candidates that conflict with this literal, and return how many those are."""
    conflicts, kept = cover.conflicts, 0
    for arc in arcs(conflicts, literal):
        cover.is_marked[conflicts.neighbours[arc]] = True
    for place in range(count):
        candidate = cover.candidates[place]
        cover.is_candidate[candidate] = cover.is_marked[candidate]
        if cover.is_marked[candidate]:
            cover.candidates[kept] = candidate
            kept += 1
    for arc in arcs(conflicts, literal):
        cover.is_marked[conflicts.neighbours[arc]] = False
    cover.work_left[0] -= count + 2 * len(arcs(conflicts, literal))
    return kept


@subroutine
def _best_candidate(cover: _Cover, count: int) -> int:
    """Among the first few candidates, return the one that conflicts with most of the others."""
    conflicts, best, most = cover.conflicts, 0, -1
    for candidate in cover.candidates[: min(count, tuning.CLIQUE_CHOICES)]:
        shared = 0
        for arc in arcs(conflicts, candidate):
            shared += cover.is_candidate[conflicts.neighbours[arc]]
        cover.work_left[0] -= len(arcs(conflicts, candidate))
        if shared > most:
            best, most = candidate, shared
    return best


@subroutine
def _grow(cover: _Cover, members: Ints) -> int:
    """Add literals to the first two members while there is room. Mark what they cover, and return their number."""
    conflicts, count, size = cover.conflicts, 0, 2
    for arc in arcs(conflicts, members[0]):
        cover.candidates[count] = conflicts.neighbours[arc]
        count += 1
    count = _keep_neighbours(cover, count, members[1])
    while count and size < len(members):
        members[size] = _best_candidate(cover, count)
        count = _keep_neighbours(cover, count, members[size])
        size += 1
    for candidate in cover.candidates[:count]:
        cover.is_candidate[candidate] = False
    for member in members[:size]:
        cover.is_marked[member] = True
    for member in members[:size]:
        for arc in arcs(conflicts, member):
            cover.is_covered[conflicts.weights[arc]] |= cover.is_marked[conflicts.neighbours[arc]]
    for member in members[:size]:
        cover.is_marked[member] = False
    return size


@kernel
def _cover(cover: _Cover, cliques: Cliques, needed: int) -> int:
    """Once the work is spent, the remaining conflicts stay pairs. Returns the number of cliques."""
    conflicts, count = cover.conflicts, 0
    for literal in range(len(cover.candidates)):
        for arc in arcs(conflicts, literal):
            if not cover.is_covered[conflicts.weights[arc]]:
                first, end = cliques.starts[count], len(cliques.literals) - 2 * (needed - count - 1)
                cliques.literals[first], cliques.literals[first + 1] = literal, conflicts.neighbours[arc]
                cover.is_covered[conflicts.weights[arc]] = True
                size = _grow(cover, cliques.literals[first:end]) if cover.work_left[0] > 0 else 2
                count += 1
                cliques.starts[count] = first + size
    return count
