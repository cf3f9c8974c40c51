"""Elimination in which no table passes a size: a variable's bucket is split, and each part eliminates it by itself.

What a part passes on is taken out of its table, so the tables always add up to the cost, and none is negative.
Entries are cut off at a cap, which only lowers them. All is in integers.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.jit.kernel import kernel
from bqpbb.methods.cost_function_network import tuning

# A scope has rising places in the order of elimination. The first changes fastest among the entries of its table.
Scope = tuple[int, ...]

_RUN = 256  # About so many entries of a table are handled in one loop.


class Factor(NamedTuple):
    scope: Scope
    table: Ints


class Part(NamedTuple):
    scope: Scope
    members: list[int]  # These are the factors, and then the messages in the order of their parts.


class Plan(NamedTuple):
    sizes: list[int]  # The variable at each place has so many values.
    buckets: list[list[Part]]
    entries: int
    work: float

    @property
    def is_exact(self) -> bool:
        return all(len(parts) <= 1 for parts in self.buckets)


def plan_of(scopes: list[Scope], sizes: list[int], most_entries: float) -> Plan:
    """The widest tables are placed first, each in the part that it widens least."""

    def length(scope: Iterable[int]) -> int:
        return math.prod(map(sizes.__getitem__, scope))

    scopes, entries, work, buckets = scopes.copy(), 0, 0.0, []
    waiting: list[list[int]] = [[] for _ in sizes]
    for number, scope in enumerate(scopes):
        waiting[scope[0]].append(number)
    for numbers in waiting:
        parts: list[tuple[set[int], list[int]]] = []
        for number in sorted(numbers, key=lambda number: -len(scopes[number])):
            new_scope = set(scopes[number])
            fitting = (part for part in parts if new_scope <= part[0] or length(part[0] | new_scope) <= most_entries)
            if not (part := min(fitting, key=lambda part: len(new_scope - part[0]), default=None)):
                parts.append(part := (new_scope, []))
            part[0].update(new_scope)
            part[1].append(number)
        buckets.append([Part(tuple(sorted(union)), members) for union, members in parts])
        for scope, members in buckets[-1]:
            added = sum(length(scope[: scope.index(scopes[member][-1]) + 1]) for member in members)
            entries += length(scope)
            work += tuning.ENTRY_WORK * min(added + (3 + 4 * (len(parts) > 1)) * length(scope), 1 << 100)
            work += tuning.FACTOR_WORK * (len(members) + 4)
            if len(scope) > 1:
                waiting[scope[1]].append(len(scopes))
            scopes.append(scope[1:])
    return Plan(sizes, buckets, entries, work)


def eliminate(factors: list[Factor], plan: Plan, cap: int, memory: Ints) -> Iterator[int]:
    """Leave the parts' tables in `memory`, one after another. After each bucket, yield what they lack so far."""
    known, least, used, sizes = dict(enumerate(factors)), 0, 0, plan.sizes
    number = len(known)
    for parts in plan.buckets:
        sums = []
        for scope, members in parts:
            sums.append(Factor(scope, memory[used : (used := used + math.prod(sizes[place] for place in scope))]))
            _add_up(sums[-1], [known.pop(member) for member in members], sizes, cap)
        for first, second in zip(sums, sums[1:], strict=False):
            _match(first, second, sizes, cap)
        for scope, table in sums:
            message = np.empty(len(table) // sizes[scope[0]], np.int64)
            least = min(least + _take_minima(table, message), cap)
            known[number], number = Factor(scope[1:], message), number + 1
        yield least


def _add_up(total: Factor, members: list[Factor], sizes: list[int], cap: int) -> None:
    """The table grows with each variable, so a member costs only as much as its last one takes."""
    scope, table = total
    table[0], length, width = 0, 1, 0
    for member in sorted(members, key=lambda member: member.scope[-1]):
        while not width or scope[width - 1] < member.scope[-1]:
            table[length : length * sizes[scope[width]]].reshape(-1, length)[:] = table[:length]
            length, width = length * sizes[scope[width]], width + 1
        _combine(Factor(scope[:width], table[:length]), member, sizes, cap)


def _match(first: Factor, second: Factor, sizes: list[int], cap: int) -> None:
    """Move costs between two parts until they agree on the variables that they share (Ihler and others, 2012)."""
    shared = tuple(place for place in first.scope if place in second.scope)
    minima = [Factor(shared, np.full(math.prod(sizes[place] for place in shared), cap)) for _ in range(2)]
    _combine(first, minima[0], sizes, None)
    _combine(second, minima[1], sizes, None)
    moved = (minima[1].table - minima[0].table) // 2
    _combine(first, Factor(shared, moved), sizes, cap)
    _combine(second, Factor(shared, -moved), sizes, cap)


def _combine(wide: Factor, narrow: Factor, sizes: list[int], cap: int | None) -> None:
    """With a cap, add the narrow table to the wide one. Without one, lower it to the wide one's minima."""
    strides, stride = {}, 1
    for place in narrow.scope:
        strides[place], stride = stride, stride * sizes[place]
    shape = np.array([number for place in wide.scope for number in (sizes[place], strides.get(place, 0))])
    offsets = np.empty(_RUN + sizes[wide.scope[0]], np.int64)
    _sweep(wide.table, narrow.table, shape, -1 if cap is None else cap, offsets)


@kernel
def _sweep(wide: Ints, narrow: Ints, shape: Ints, cap: int, offsets: Ints) -> None:
    """`shape` has the size of each variable of the wide table, followed by its stride in the narrow one."""
    low, length, offsets[0] = 0, 1, 0
    while low < len(shape) and length * shape[low] <= len(offsets):
        for index in range(length, length * shape[low]):
            offsets[index] = offsets[index - length] + shape[low + 1]
        low, length = low + 2, length * shape[low]
    for high in range(len(wide) // length):
        base, rest, run = 0, np.uint32(high), wide[high * length : (high + 1) * length]
        for axis in range(low, len(shape), 2):
            base, rest = (
                base + shape[axis + 1] * np.int64(rest % np.uint32(shape[axis])),
                np.uint32(rest // np.uint32(shape[axis])),
            )
        if cap < 0:
            for index in range(len(run)):
                place = np.uint64(base + offsets[index])
                narrow[place] = min(narrow[place], run[index])
        else:
            for index in range(len(run)):
                run[index] = min(run[index] + narrow[np.uint64(base + offsets[index])], cap)


@kernel
def _take_minima(table: Ints, message: Ints) -> int:
    """Move the minima over the first variable out of the table. The least of them is returned, and the rest written."""
    size, lowest = np.uint64(len(table) // len(message)), table[0]
    for place in range(np.uint64(len(message))):
        least = table[place * size]
        for value in range(size):
            least = min(least, table[place * size + value])
        for value in range(size):
            table[place * size + value] -= least
        message[place], lowest = least, min(lowest, least)
    for place in range(np.uint64(len(message))):
        message[place] -= lowest
    return int(lowest)
