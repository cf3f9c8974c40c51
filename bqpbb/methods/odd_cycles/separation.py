"""Separating odd-cycle inequalities, as shortest paths from a vertex's literal to its negation.

With x[e] = 1 for a cut edge, a cycle C and an odd subset F of it give sum(x[F]) - sum(x[C - F]) <= |F| - 1.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Floats, Ints
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised
from bqpbb.methods.odd_cycles import tuning
from bqpbb.problem.spins.graph import Graph, arcs, order

_ONE = 1 << 30  # Lengths are fixed-point numbers, so that one integer holds a length and a literal.
_HOP = 16  # This is added to each edge, so that the shorter of two equally violated cycles wins.


class Cycles(NamedTuple):
    """The cycles are compressed rows of terms: 2e + 1 for an edge of the odd subset, and 2e for any other."""

    starts: Ints
    terms: Ints


class _Paths(NamedTuple):
    distances: Ints
    previous: Ints  # This holds the literal and the term by which each literal was reached, as literal << 32 | term.
    stamps: Ints  # This says which search last reached a literal.
    heap: Ints
    walk: Ints
    marks: Ints  # This says which cycle last named an edge.


def violated_cycles(
    numbered: Graph, x: Floats, sources: Ints, reach: int, violation: float, stop: Flag
) -> tuple[Cycles, int]:
    """Return the cycles, and the number of arcs that were looked at.

    The "weights" of `numbered` are the numbers of its edges.

    A source gives one cycle at most. A hub gives one for each vertex, and the other searches keep away from it.
    """
    size, degrees = order(numbered), np.diff(numbered.starts)
    distances, previous, stamps = np.full((3, 2 * size), -1)
    heap, walk = np.empty(4 * len(numbered.weights) + 2, np.int64), np.empty(4 * size + 2, np.int64)
    paths = _Paths(distances, previous, stamps, heap, walk, np.zeros(len(x), np.int64))
    cycles = Cycles(np.zeros(len(sources) + size + 1, np.int64), np.empty(tuning.CYCLE_ROOM * size, np.int64))
    lengths = np.rint(np.clip(x, 0, 1) * _ONE).astype(np.int64)
    hub = int(degrees.argmax()) if degrees.max() > tuning.HUB_LEAD * degrees.mean() else -1
    limits = int((1 - violation) * _ONE), reach, tuning.CYCLE_WORK
    count, work = _separate(numbered, lengths, np.append(hub, sources[sources != hub]), limits, paths, cycles, stop)
    return Cycles(cycles.starts[: count + 1], cycles.terms[: cycles.starts[count]]), work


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
    numbered: Graph, lengths: Ints, source: int, hub: int, longest: int, reach: int, paths: _Paths
) -> tuple[int, int]:
    """Return a literal that lies halfway on such a walk, or -1; and the work done.

    By symmetry half the distance is enough.
    """
    distances, previous, stamps, heap, _, _ = paths
    distances[2 * source], stamps[2 * source], heap[0] = 0, source, 2 * source
    count, work, halfway = 1, 0, -1
    while count and (reach or source == hub):
        count -= 1
        entry = _pop(heap, count)
        distance, literal = entry >> 32, entry & 0xFFFFFFFF
        if 2 * distance >= longest:
            break
        if distance > distances[literal]:
            continue
        reach -= 1
        for arc in arcs(numbered, literal >> 1):
            edge, work = numbered.weights[arc], work + 1
            for odd in range(2 * (numbered.neighbours[arc] != hub)):
                other = 2 * numbered.neighbours[arc] + ((literal & 1) ^ odd)
                further = distance + _HOP + (_ONE - lengths[edge] if odd else lengths[edge])
                if further < longest and (stamps[other] != source or further < distances[other]):
                    distances[other], previous[other], stamps[other] = further, literal << 32 | (2 * edge + odd), source
                    if 2 * further < longest:
                        _push(heap, count, further << 32 | other)
                        count += 1
                    if source != hub and stamps[other ^ 1] == source and further + distances[other ^ 1] < longest:
                        longest, halfway = further + distances[other ^ 1], other
    return halfway, work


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
        if first == second ^ 1:  # The paths touch earlier, so what was traced is an even loop.
            count = 0
    return count


@subroutine
def _add_cycle(halfway: int, stamp: int, paths: _Paths, cycles: Cycles, found: int) -> int:
    count, start = _trace_cycle(halfway, paths, paths.walk), cycles.starts[found]
    usable = count > 0 and start + count <= len(cycles.terms)
    for position in range(count if usable else 0):
        term = cycles.terms[start + position] = paths.walk[position]
        usable = usable and paths.marks[term >> 1] != stamp  # A row may name an edge only once.
        paths.marks[term >> 1] = stamp
    cycles.starts[found + 1] = start + count
    return found + usable


@kernel
def _separate(
    numbered: Graph,
    lengths: Ints,
    sources: Ints,
    limits: tuple[int, int, int],
    paths: _Paths,
    cycles: Cycles,
    stop: Flag,
) -> tuple[int, int]:
    """The first source is the hub, or -1."""
    (longest, reach, most_work), hub, size = limits, sources[0], len(paths.stamps) // 2
    found = work = 0
    for source in sources[int(hub < 0) :]:
        if work > most_work or is_raised(stop):
            break
        halfway, done = _shortest_odd_walk(numbered, lengths, source, hub, longest, reach, paths)
        found, work = _add_cycle(halfway, source + 1, paths, cycles, found) if halfway >= 0 else found, work + done
        for literal in range(0, 2 * size * (source == hub), 2):
            is_reached = paths.stamps[literal] == hub and paths.stamps[literal + 1] == hub
            if is_reached and paths.distances[literal] + paths.distances[literal + 1] < longest:
                found = _add_cycle(literal, size + 1 + literal, paths, cycles, found)
    return found, work
