"""Separating odd-cycle inequalities, as shortest paths from a vertex's literal to its negation.

With x[e] = 1 for a cut edge, a cycle C and an odd subset F of it give sum(x[F]) - sum(x[C - F]) <= |F| - 1.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Floats, Ints
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised
from bqpbb.methods.cycles import tuning
from bqpbb.problem.spins.graph import Graph, arcs, order

_ONE = 1 << 30  # lengths are fixed-point numbers, so that one integer holds a length and a literal
_HOP = 16  # added to each edge: of two equally violated cycles the shorter one is better


class Cycles(NamedTuple):
    """Compressed rows of terms: 2e + 1 for an edge of F, 2e for any other."""

    starts: Ints
    terms: Ints


class _Paths(NamedTuple):
    distances: Ints
    previous: Ints  # the literal and the term by which each literal was reached, as literal << 32 | term
    stamps: Ints  # which search last reached a literal
    heap: Ints
    walk: Ints


def violated_cycles(numbered: Graph, x: Floats, sources: Ints, reach: int, stop: Flag) -> Cycles:
    """At most one cycle for each source. The "weights" of `numbered` are the numbers of its edges."""
    size = order(numbered)
    distances, previous, stamps = np.full((3, 2 * size), -1)
    heap, walk = np.empty(4 * len(numbered.weights) + 2, np.int64), np.empty(4 * size + 2, np.int64)
    paths = _Paths(distances, previous, stamps, heap, walk)
    cycles = Cycles(np.zeros(len(sources) + 1, np.int64), np.empty(64 * len(sources) + size, np.int64))
    lengths = np.rint(np.clip(x, 0, 1) * _ONE).astype(np.int64)
    limits = int((1 - tuning.CYCLE_VIOLATION) * _ONE), reach, tuning.CYCLE_WORK
    count = _separate(numbered, lengths, sources, limits, paths, cycles, np.zeros(len(x), np.int64), stop)
    return Cycles(cycles.starts[: count + 1], cycles.terms[: cycles.starts[count]])


@inlined
def _push(heap: Ints, count: int, entry: int) -> None:
    while count and heap[(count - 1) // 2] > entry:
        heap[count] = heap[(count - 1) // 2]
        count = (count - 1) // 2
    heap[count] = entry


@inlined
def _pop(heap: Ints, remaining: int) -> int:
    least, entry, place = heap[0], heap[remaining], 0
    while 2 * place + 1 < remaining:
        child = 2 * place + 1
        child += child + 1 < remaining and heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[place], place = heap[child], child
    heap[place] = entry
    return int(least)


@subroutine
def _shortest_odd_walk(
    numbered: Graph, lengths: Ints, source: int, longest: int, reach: int, paths: _Paths
) -> tuple[int, int]:
    """A literal that lies halfway on such a walk, or -1; and the work done. By symmetry half the distance is enough."""
    distances, previous, stamps, heap, _ = paths
    distances[2 * source], stamps[2 * source], heap[0] = 0, source, 2 * source
    count, settled, halfway = 1, 0, -1
    while count and settled < reach:
        count -= 1
        entry = _pop(heap, count)
        distance, literal = entry >> 32, entry & 0xFFFFFFFF
        if 2 * distance >= longest:
            break
        if distance > distances[literal]:
            continue
        settled += 1
        for arc in arcs(numbered, literal >> 1):
            edge = numbered.weights[arc]
            for odd in range(2):
                other = 2 * numbered.neighbours[arc] + ((literal & 1) ^ odd)
                further = distance + _HOP + (_ONE - lengths[edge] if odd else lengths[edge])
                if further < longest and (stamps[other] != source or further < distances[other]):
                    distances[other], previous[other], stamps[other] = further, literal << 32 | (2 * edge + odd), source
                    _push(heap, count, further << 32 | other)
                    count += 1
                    if stamps[other ^ 1] == source and further + distances[other ^ 1] < longest:
                        longest, halfway = further + distances[other ^ 1], other
    return halfway, settled


@subroutine
def _trace_cycle(halfway: int, paths: _Paths, terms: Ints) -> int:
    """Follow both paths back from the halfway vertex until they meet, and return the number of terms written.

    They meet in one literal, so the closed walk has an odd number of odd steps, which is all that validity needs.
    """
    first, second, count = halfway, halfway ^ 1, 0
    while first != second:
        if paths.distances[first] < paths.distances[second]:
            first, second = second, first
        terms[count], first = paths.previous[first] & 0xFFFFFFFF, paths.previous[first] >> 32
        count += 1
        if first == second ^ 1:  # the paths touch earlier, so what was traced is an even loop
            count = 0
    return count


@kernel
def _separate(
    numbered: Graph,
    lengths: Ints,
    sources: Ints,
    limits: tuple[int, int, int],
    paths: _Paths,
    cycles: Cycles,
    marks: Ints,
    stop: Flag,
) -> int:
    longest, reach, work = limits
    found = 0
    for source in sources:
        if work < 0 or is_raised(stop):
            break
        halfway, settled = _shortest_odd_walk(numbered, lengths, source, longest, reach, paths)
        work -= settled
        count = _trace_cycle(halfway, paths, paths.walk) if halfway >= 0 else 0
        start, usable = cycles.starts[found], count > 0 and cycles.starts[found] + count <= len(cycles.terms)
        for position in range(count if usable else 0):
            term = cycles.terms[start + position] = paths.walk[position]
            usable = usable and marks[term >> 1] != source + 1  # a row may name an edge only once
            marks[term >> 1] = source + 1
        if usable:
            found += 1
            cycles.starts[found] = start + count
    return found
