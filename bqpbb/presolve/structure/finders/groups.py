"""One-hot and cardinality groups, also overlapping: cliques of heavy couplings whose signs agree.

They are peeled off from the vertex with the fewest heavy couplings, whose neighbours are most nearly one group.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection, Square
from bqpbb.problem.spins.graph import Graph, arcs

_DEGREE, _SIGN, _FRIENDS, _VOTES, _CANDIDATE, _TO_PIVOT = range(6)  # These are the rows of the scratch table.


class _Peeled(NamedTuple):
    starts: Ints
    members: Ints
    signs: Ints
    weights: Ints


def find_groups(detection: Detection) -> None:
    for least_size, least_share in tuning.FAMILIES:
        typical = detection.heaviest.sum(dtype=float) / max(np.count_nonzero(detection.heaviest), 1)
        lightest = int(detection.lightest.min())
        limits = dict.fromkeys(max(int(share * typical), lightest) for share in tuning.HEAVY_SHARES)
        if not any(families := [_family(detection, heavy) for heavy in limits]):
            return
        least_gain = least_share * detection.masses.sum(dtype=float)
        scores = [_mass(family) / tuning.LIGHTER_LEAD**place for place, family in enumerate(families)]
        ranked = (families[place] for place in np.argsort(scores)[::-1] if _mean_size(families[place]) >= least_size)
        if not any(detection.add(family, least_gain) for family in ranked):
            return


def _mean_size(family: list[Square]) -> float:
    return sum(len(group.members) for group in family) / max(len(family), 1)


def _mass(family: list[Square]) -> float:
    return sum(float(group.weight) * len(group.members) * (len(group.members) - 1) for group in family)


def _family(detection: Detection, heavy: int) -> list[Square]:
    members, signs = np.empty((2, tuning.MOST_MEMBERSHIPS * detection.size), np.int64)
    starts, weights = np.zeros((2, len(members) // 3 + 1), np.int64)
    left, table = (
        detection.left._replace(weights=detection.left.weights.copy()),
        np.zeros((6, detection.size), np.int64),
    )
    peeled = _Peeled(starts, members, signs, weights)
    count = _peel(left, heavy, (tuning.MOST_OVERLAP, tuning.GROUPS_PER_MISS, tuning.LARGE_GROUP), table, peeled)
    spans = [slice(starts[group], starts[group + 1]) for group in range(count)]
    return [Square(members[span], signs[span], int(weight)) for span, weight in zip(spans, weights, strict=False)]


@inlined
def _tell_friends(left: Graph, heavy: int, table: IntMatrix, vertex: int, row: int, change: int) -> None:
    """Add the change to this row of the table for the vertex's friends: those that a heavy coupling of the right sign
    lets share a group with it.
    """
    for arc in arcs(left, vertex):
        other = left.neighbours[arc]
        table[row, other] += change * (left.weights[arc] * table[_SIGN, vertex] * table[_SIGN, other] >= heavy)


@inlined
def _grow(left: Graph, heavy: int, table: IntMatrix, pivot: int) -> int:
    """It leaves the pivot's fellow members first among the candidates, and returns their number."""
    candidates, end, size = table[_CANDIDATE], 0, 0
    for arc in arcs(left, pivot):
        if abs(left.weights[arc]) >= heavy:
            other = candidates[end] = left.neighbours[arc]
            table[_SIGN, other], table[_TO_PIVOT, other] = 1 if left.weights[arc] > 0 else -1, abs(left.weights[arc])
            table[_FRIENDS, other] = table[_VOTES, other] = 0
            end += 1
    for place in range(end):
        _tell_friends(left, heavy, table, candidates[place], _FRIENDS, 1)
    while size < end:
        for place in range(size + 1, end):
            if table[_FRIENDS, candidates[place]] > table[_FRIENDS, candidates[size]]:
                candidates[size], candidates[place] = candidates[place], candidates[size]
        _tell_friends(left, heavy, table, candidates[size], _VOTES, 1)
        size += 1
        for place in range(end - 1, size - 1, -1):
            if table[_VOTES, candidates[place]] < size:
                _tell_friends(left, heavy, table, candidates[place], _FRIENDS, -1)
                end -= 1
                table[_SIGN, candidates[place]], candidates[place] = 0, candidates[end]
    return size


@inlined
def _median_to_pivot(table: IntMatrix, size: int) -> int:
    """Return the lower median of the couplings to the pivot.

    It is 0 unless half of them are within a fifth of it, as a penalty's would be.
    """
    for member in table[_CANDIDATE, :size]:
        below = up_to = near = 0
        for other in table[_CANDIDATE, :size]:
            below += table[_TO_PIVOT, other] < table[_TO_PIVOT, member]
            up_to += table[_TO_PIVOT, other] <= table[_TO_PIVOT, member]
            near += abs(table[_TO_PIVOT, other] - table[_TO_PIVOT, member]) <= table[_TO_PIVOT, member] // 5
        if 2 * below < size <= 2 * up_to:
            return int(table[_TO_PIVOT, member]) if 2 * near >= size else 0
    return 0


@kernel
def _peel(left: Graph, heavy: int, limits: tuple[float, int, int], table: IntMatrix, out: _Peeled) -> int:
    """Returns the number of groups, or 0 if too many cliques look accidental."""
    (most_overlap, per_miss, large), degrees, vertices = limits, table[_DEGREE], table.shape[1]
    for vertex in range(vertices):
        for arc in arcs(left, vertex):
            degrees[vertex] += abs(left.weights[arc]) >= heavy
    count = misses = pivot = level = 0
    while misses <= 2 + count // per_miss:
        least = vertices
        for _ in range(vertices):  # It goes onwards from the last pivot, so that a large graph is not scanned for each.
            pivot = pivot + 1 if pivot + 1 < vertices else 0
            least = min(least, degrees[pivot]) if degrees[pivot] else least
            if least <= level:
                break
        if least == vertices:
            return count if misses <= count // per_miss else 0
        was_found, level = least <= level, least
        if not was_found:
            continue
        size, first = _grow(left, heavy, table, pivot), out.starts[count]
        weight, is_group = _median_to_pivot(table, size), size >= 2 and size * most_overlap >= degrees[pivot]
        if not weight or first + size >= len(out.members) or (not count and size * most_overlap < degrees[pivot]):
            return 0
        table[_CANDIDATE, size], table[_SIGN, pivot] = pivot, 1
        for place in range(size + 1):
            member = out.members[first + place] = table[_CANDIDATE, place]
            out.signs[first + place] = table[_SIGN, member]
            for arc in arcs(left, member):
                degrees[member] -= abs(left.weights[arc]) >= heavy
                sign = table[_SIGN, member] * table[_SIGN, left.neighbours[arc]]
                if sign:  # What a cost takes off the coupling is no further group.
                    left.weights[arc] = sign * max(sign * left.weights[arc] - weight, 0)
                degrees[member] += abs(left.weights[arc]) >= heavy
        for member in table[_CANDIDATE, : size + 1]:
            table[_SIGN, member] = 0
        out.weights[count], out.starts[count + 1] = weight, first + size + 1
        is_lone_edge = size == 1 and first >= large * count > 0  # Beside large groups, that is a conflict.
        count, misses = count + is_group, misses + (not (is_group or is_lone_edge))
    return 0
