"""Showing that rows follow from a problem's own: no feasible point may pass a side of one.

The checker assumes that a point does, and seeks a contradiction by propagation, by adding a multiple of one known row,
and by trying both values of a few vertices. Each of these is valid whatever the row is. If the search is not short, the
row is refused. This one test covers cliques, covers, cycles, McCormick's inequalities and products of rows.
"""

import math
from collections.abc import Callable

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.verify.core.propagation import FIRST, HEAD, SECOND, TAIL, gather, limits, settle
from bqpbb.verify.core.rows import Rows, joined
from bqpbb.verify.core.ties import ASSUMED, TIED, Propagator, begin, enqueue, new_propagator, tie, undo
from bqpbb.verify.reader import require

_SPARE_TRIES, _MOST_ALIKE, _ROWS_AT_ONCE = 64, 2000, 2000
_FAR = 2**60


def require_implied(known: Rows, ties: Ints, stated: Rows, poll: Callable[[], None]) -> None:
    """Both sets of rows must be clipped. `poll` is called now and then."""
    mass, scopes = stated.sums(np.abs(stated.weights)), _scopes(known)
    sides = np.flatnonzero(np.column_stack((stated.upper < mass, stated.lower > -mass)))
    own, is_lower = sides >> 1, sides & 1 > 0
    assumed = np.where(is_lower, -_FAR, stated.upper[own] + 1), np.where(is_lower, stated.lower[own] - 1, _FAR)
    state, ranked = new_propagator(joined(known, stated), len(ties), len(known.lower)), np.argsort(scopes)
    firsts, ends = (np.searchsorted(scopes[ranked], _scopes(stated)[own], side) for side in ("left", "right"))
    cases = np.column_stack((len(known.lower) + own, *assumed, firsts, ends))
    for start in range(0, len(cases), _ROWS_AT_ONCE):
        part, path = cases[start : start + _ROWS_AT_ONCE], np.empty((len(ties), 2), np.int64)
        require(_are_refuted(state, ties, part, ranked, path), "a row does not follow from the constraints")
        poll()


def _scopes(rows: Rows) -> Ints:
    """Hash the vertices of each row. That only says which known rows to try first."""
    keys = (rows.tails * 0x2545F4914F6CDD1D + rows.heads + 1) * 0x1B03738712FAD5C9
    return rows.sums((keys ^ keys >> 29) * keys)


@subroutine
def _excess(table: IntMatrix, count: int, own: int, other: int, shift: int) -> tuple[int, int]:
    """Return the most that own * first - other * second can be, and the second row's sum at such a point."""
    most = total = 0
    for entry in range(count):
        weight = own * table[entry, FIRST] - other * (table[entry, SECOND] >> shift)
        most, total = most + abs(weight), total + np.sign(weight) * (table[entry, SECOND] >> shift)
    return most, total


@subroutine
def _contradicts(state: Propagator, row: int, known: int) -> bool:
    """Say whether a multiple of the known row keeps the assumed one from its side. Bisection seeks the multiple."""
    rows, table, (count, constant, of_known) = state.rows, state.table, gather(state, row, known, True)
    sign, divisor, mass, known_mass = 1 if rows.lower[row] > -_FAR else -1, 0, 0, 0
    lower, upper, _, _ = limits(state, count, FIRST, rows.lower[row] - constant, rows.upper[row] - constant)
    least, most, _, _ = limits(state, count, SECOND, rows.lower[known] - of_known, rows.upper[known] - of_known)
    for entry in range(count):
        divisor = divisor if divisor == 1 else math.gcd(divisor, table[entry, FIRST])
    for entry in range(count):
        table[entry, FIRST] = sign * table[entry, FIRST] // max(divisor, 1)
        mass, known_mass = mass + abs(table[entry, FIRST]), known_mass + abs(table[entry, SECOND])
    need, low, high = max((lower if sign > 0 else -upper) // max(divisor, 1), -mass), -np.inf, np.inf
    for entry in range(count if need <= mass and least <= most else 0):
        first, second = table[entry, FIRST], table[entry, SECOND]
        if not first or not second or not low < first / second < high:
            continue
        common, shift = math.gcd(first, second) * np.sign(second), 0
        own, other = second // common, first // common
        while float(own) * mass + abs(other) * float((known_mass >> shift) + 2 * count) > _FAR and own and shift < 60:
            own, other, shift = abs(second) >> shift + 1, first * np.sign(second), shift + 1
        side = min(max(most if other > 0 else least, -known_mass), known_mass) >> shift
        excess, total = _excess(table, count, own, other, shift)
        lost = abs(other) * (count + 1) * (shift > 0)  # Each shifted weight has lost less than 1, as has the side.
        if own and shift < 60 and excess + other * side + lost < own * need:
            return True
        low, high = (first / second, high) if total > side else (low, first / second)
    return bool(need > mass or least > most)


@subroutine
def _choice(state: Propagator, row: int, tries_rows: bool) -> int:
    """Return the vertex that is in most terms of the row, or -1 if a known row contradicts it."""
    table, gains, uses, count = state.table, state.gains, state.use_starts, gather(state, row, -1, True)[0]
    chosen = rarest = anchor = len(state.ties) - 1
    for end in range(2 * count):
        vertex = table[end >> 1, TAIL if end & 1 else HEAD]
        if vertex != anchor and table[end >> 1, FIRST]:
            gains[vertex] += 1
            chosen = vertex if gains[vertex] > gains[chosen] else chosen
            is_rarer = rarest == anchor or uses[vertex + 1] - uses[vertex] < uses[rarest + 1] - uses[rarest]
            rarest = vertex if is_rarer else rarest
    for entry in range(count):
        gains[table[entry, TAIL]] = gains[table[entry, HEAD]] = 0
    for known in state.uses[uses[rarest] : uses[rarest + 1] if tries_rows else 0]:
        if state.starts[known + 1] - state.starts[known] >= count and _contradicts(state, row, known):
            return -1
    return int(chosen)


@subroutine
def _is_refuted(state: Propagator, row: int, path: IntMatrix) -> bool:
    """Search depth first. The path has the length of the trail before each choice, and the literal still to try."""
    depth, anchor = 0, 2 * len(state.ties) - 2
    enqueue(state, row)
    is_possible = settle(state, True)
    for _ in range(_SPARE_TRIES + 4 * (state.starts[row + 1] - state.starts[row])):
        vertex = _choice(state, row, depth < 2) if is_possible else -1
        if 2 * vertex == anchor:
            return False
        if vertex >= 0:
            path[depth, 0], path[depth, 1], literal, depth = state.tally[TIED], 2 * vertex, 2 * vertex + 1, depth + 1
        elif depth:
            literal, depth = path[depth - 1, 1], depth - 1
            undo(state, path[depth, 0])
        else:
            return True
        is_possible = settle(state, tie(state, literal, anchor))
    return False


@kernel
def _are_refuted(state: Propagator, ties: Ints, cases: IntMatrix, ranked: Ints, path: IntMatrix) -> bool:
    """Each case has a row, the sides that are assumed for it, and the range of the known rows over its vertices."""
    begin(state, ties)
    for case in cases:
        row, is_refuted = case[0], False
        state.rows.lower[row], state.rows.upper[row], state.tally[ASSUMED] = case[1], case[2], row
        for place in range(case[3], min(case[4], case[3] + _MOST_ALIKE)):
            is_refuted = is_refuted or _contradicts(state, row, ranked[place])
        if not is_refuted and not _is_refuted(state, row, path):
            return False
        undo(state, 0)
    return True
