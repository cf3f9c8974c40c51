"""Propagation: tying two literals where a row could not make up for their other relation.

A row is first written in the classes of tied vertices. Its sum then lies between that of each term at its worst, and
that of each at its best, whether the terms are taken as products of spins or of bits. It also moves in steps of a
divisor. A term whose one value leaves too little room for the others must take the other value.
"""

import math

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.verify.core.ties import QUEUED, TAKEN, Propagator, begin, enqueue, tie

# These are the columns of the table. It has the weights of two rows, and the gains of the bits of a tail and a head.
TAIL, HEAD, FIRST, SECOND, _SLOT, _GAINS = range(6)


@subroutine
def gather(state: Propagator, row: int, other: int, merges: bool) -> tuple[int, int, int]:
    """Write one or two rows into the table. Unless it merges all classes, it uses only that of the anchor.

    Returns the number of entries, and the constant of each row.
    """
    rows, table, slots = state.rows, state.table, state.slots
    anchor, count, total = len(state.ties) - 1, 0, 0
    of_row = 0
    for column in range(FIRST, SECOND + (other >= 0)):
        of_row, own = total, row if column == FIRST else other
        for term in range(state.starts[own], state.starts[own + 1]):
            first, second = state.ties[rows.tails[term]], state.ties[rows.heads[term]]
            first = first if merges or first >> 1 == anchor else 2 * rows.tails[term]
            second = second if merges or second >> 1 == anchor else 2 * rows.heads[term]
            tail, head = min(first, second) >> 1, max(first, second) >> 1
            weight = -rows.weights[term] if (first ^ second) & 1 else rows.weights[term]
            if tail == head:
                total += weight
                continue
            slot = (tail * 0x2545F4914F6CDD1D + head * 0x1B03738712FAD5C9) >> 32 & (len(slots) - 1)
            while slots[slot] >= 0 and (table[slots[slot], TAIL] != tail or table[slots[slot], HEAD] != head):
                slot = (slot + 1) & (len(slots) - 1)
            if slots[slot] < 0:
                table[count, TAIL], table[count, HEAD], table[count, _SLOT], slots[slot] = tail, head, slot, count
                table[count, FIRST], table[count, SECOND], count = 0, 0, count + 1
            table[slots[slot], column] += weight
    for entry in range(count):
        slots[table[entry, _SLOT]] = -1
    return (count, total, 0) if other < 0 else (count, of_row, total - of_row)


@subroutine
def limits(state: Propagator, count: int, column: int, lower: int, upper: int) -> tuple[int, int, int, int]:
    """Round the sides of a gathered row inwards. Also return the least and the most sum of its terms in the bits."""
    table, gains, anchor, at_zero, step, least, most = state.table, state.gains, len(state.ties) - 1, 0, 0, 0, 0
    for entry in range(count):
        weight = table[entry, column]
        gains[table[entry, TAIL]] -= 2 * weight
        at_zero += weight
        if table[entry, HEAD] != anchor:
            gains[table[entry, HEAD]] -= 2 * weight
            step, least, most = math.gcd(step, 4 * weight), least + min(4 * weight, 0), most + max(4 * weight, 0)
    for entry in range(count):
        for end in range(2):
            gain = table[entry, _GAINS + end] = gains[table[entry, end]]
            gains[table[entry, end]], step = 0, step if step == 2 or not gain else math.gcd(step, gain)
            least, most = least + min(gain, 0), most + max(gain, 0)
    step = max(step, 1)
    return lower + (at_zero - lower) % step, upper - (upper - at_zero) % step, at_zero + least, at_zero + most


@subroutine
def _enforce(state: Propagator, row: int, merges: bool) -> bool:
    """Tie what the row forces, and say whether it can hold."""
    table, anchor, (count, constant, _) = state.table, 2 * len(state.ties) - 2, gather(state, row, -1, merges)
    sides = state.rows.lower[row] - constant, state.rows.upper[row] - constant
    lower, upper, least, most = limits(state, count, FIRST, sides[0], sides[1])
    mass, heaviest, has_product = 0, 0, False
    for entry in range(count):
        mass, has_product = mass + abs(table[entry, FIRST]), has_product or 2 * table[entry, HEAD] != anchor
        heaviest = entry if abs(table[entry, FIRST]) > abs(table[heaviest, FIRST]) else heaviest
    can_hold = max(lower, least, -mass) <= min(upper, most, mass)
    for entry in range(count if can_hold else 0):
        tail, weight, largest = 2 * table[entry, TAIL], table[entry, FIRST], table[heaviest, FIRST]
        if 2 * abs(weight) > min(upper + mass, mass - lower):
            can_hold &= tie(state, tail, 2 * table[entry, HEAD] + ((weight > 0) == (2 * abs(weight) > upper + mass)))
        for end in range(2 * has_product):
            gain = table[entry, _GAINS + end]
            if abs(gain) > min(upper - least, most - lower):
                can_hold &= tie(state, 2 * table[entry, end], anchor + ((gain > 0) != (abs(gain) > upper - least)))
        # In a linear equation, two terms that together outweigh all the others must pull against each other.
        is_pair = lower == upper and not has_product and entry != heaviest and weight != 0
        if is_pair and 2 * (abs(weight) + abs(largest)) > mass + abs(upper):
            can_hold &= tie(state, tail, 2 * table[heaviest, TAIL] + ((weight > 0) == (largest > 0)))
    return bool(can_hold)


@subroutine
def settle(state: Propagator, is_possible: bool) -> bool:
    """Go on until no row is waiting, and say whether all can hold. Ties can hide what a product of bits implies."""
    while state.tally[TAKEN] < state.tally[QUEUED]:
        row = state.queue[state.tally[TAKEN] % len(state.queue)]
        state.tally[TAKEN], state.is_queued[row] = state.tally[TAKEN] + 1, 0
        if is_possible:
            is_possible = _enforce(state, row, True) and (not state.has_product[row] or _enforce(state, row, False))
    return is_possible


@kernel
def propagate(state: Propagator, ties: Ints, pairs: IntMatrix, rows: int) -> bool:
    """Begin with these ties, add the pairs, and look at so many of the first rows and at all that this affects."""
    begin(state, ties)
    is_possible = True
    for row in range(rows):
        enqueue(state, row)
    for pair in range(len(pairs)):
        is_possible = is_possible and tie(state, pairs[pair, 0], pairs[pair, 1])
    return settle(state, is_possible)
