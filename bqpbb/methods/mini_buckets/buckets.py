"""Elimination in which no table passes a size: a variable's bucket is split, and each part eliminates it by itself.

What a part passes on is taken out of its table, so the tables always add up to the energy, and none is negative.
Entries are cut off at a cap, which only lowers them. All is in integers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.jit.kernel import kernel
from bqpbb.methods.mini_buckets import tuning
from bqpbb.methods.mini_buckets.factors import Factor, Factors, Scope

_LOW_BITS = 8


class Part(NamedTuple):
    scope: Scope
    members: list[int]  # These are the factors, and then the messages in the order of their parts.


class Plan(NamedTuple):
    buckets: list[list[Part]]
    entries: int
    work: float

    @property
    def is_exact(self) -> bool:
        return all(len(parts) <= 1 for parts in self.buckets)


def plan_of(factors: Factors, most_scope: int) -> Plan:
    """The widest tables are placed first, each in the part that it widens least."""
    scopes, entries, work = [factor.scope for factor in factors.tables], 0, 0.0
    waiting: list[list[int]] = [[] for _ in factors.variables]
    for number, scope in enumerate(scopes):
        waiting[scope[0]].append(number)
    buckets = []
    for numbers in waiting:
        parts: list[tuple[set[int], list[int]]] = []
        for number in sorted(numbers, key=lambda number: -len(scopes[number])):
            new_scope = set(scopes[number])
            fitting = (part for part in parts if len(part[0] | new_scope) <= max(most_scope, len(part[0])))
            if not (part := min(fitting, key=lambda part: len(new_scope - part[0]), default=None)):
                parts.append(part := (new_scope, []))
            part[0].update(new_scope)
            part[1].append(number)
        buckets.append([Part(tuple(sorted(union)), members) for union, members in parts])
        for scope, members in buckets[-1]:
            added = sum(2 << scope.index(scopes[member][-1]) for member in members)
            entries += 1 << len(scope)
            work += tuning.ENTRY_WORK * (added + ((3 + 4 * (len(parts) > 1)) << len(scope)))
            work += tuning.CALL_WORK * (len(members) + 6)
            if len(scope) > 1:
                waiting[scope[1]].append(len(scopes))
            scopes.append(scope[1:])
    return Plan(buckets, entries, work)


def eliminate(factors: Factors, plan: Plan, cap: int, memory: Ints) -> Iterator[int]:
    """Leave the parts' tables in `memory`, one after another. After each bucket, yield what they lack so far."""
    known, least, used = dict(enumerate(factors.tables)), 0, 0
    number = len(known)
    for parts in plan.buckets:
        sums = []
        for scope, members in parts:
            sums.append(Factor(scope, memory[used : (used := used + (1 << len(scope)))]))
            _add_up(sums[-1], [known.pop(member) for member in members], cap)
        for first, second in zip(sums, sums[1:], strict=False):
            _match(first, second, cap)
        for scope, table in sums:
            message = np.minimum(table[::2], table[1::2])
            table[::2] -= message
            table[1::2] -= message
            least += (lowest := int(message.min()))
            known[number], number = Factor(scope[1:], message - lowest), number + 1
        yield least


def _add_up(total: Factor, members: list[Factor], cap: int) -> None:
    """The table doubles with each variable, so a member costs only as much as its last one takes."""
    scope, table = total
    table[0], length = 0, 1
    for member in sorted(members, key=lambda member: member.scope[-1]):
        while length < 2 << (place := scope.index(member.scope[-1])):
            table[length : 2 * length], length = table[:length], 2 * length
        _combine(Factor(scope[: place + 1], table[:length]), member, cap)


def _match(first: Factor, second: Factor, cap: int) -> None:
    """Move costs between two parts until they agree on the variables that they share (Ihler and others, 2012)."""
    shared = tuple(place for place in first.scope if place in second.scope)
    minima = [Factor(shared, np.full(1 << len(shared), cap)) for _ in range(2)]
    _combine(first, minima[0], None)
    _combine(second, minima[1], None)
    moved = (minima[1].table - minima[0].table) // 2
    _combine(first, Factor(shared, moved), cap)
    _combine(second, Factor(shared, -moved), cap)


def _combine(wide: Factor, narrow: Factor, cap: int | None) -> None:
    """With a cap, add the narrow table to the wide one.

    Without one, lower the narrow table to the wide one's minima.
    """
    bits = {place: 1 << bit for bit, place in enumerate(narrow.scope)}
    strides = np.array([bits.get(place, 0) for place in wide.scope], np.int64)
    _sweep(wide.table, narrow.table, strides, -1 if cap is None else cap, np.zeros(1 << _LOW_BITS, np.int64))


@kernel
def _sweep(wide: Ints, narrow: Ints, strides: Ints, cap: int, offsets: Ints) -> None:
    low = min(len(strides), _LOW_BITS)
    for bit in range(low):
        for index in range(1 << bit):
            offsets[index + (1 << bit)] = offsets[index] + strides[bit]
    for high in range(len(wide) >> low):
        base, run = 0, wide[high << low : high + 1 << low]
        for bit in range(low, len(strides)):
            base += strides[bit] * (high >> bit - low & 1)
        if cap < 0:
            for index in range(len(run)):
                place = np.uint64(base + offsets[index])
                narrow[place] = min(narrow[place], run[index])
        else:
            for index in range(len(run)):
                run[index] = min(run[index] + narrow[np.uint64(base + offsets[index])], cap)
