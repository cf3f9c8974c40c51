"""Bucket elimination: the least sum of some tables of costs, over variables with small domains.

The tables that have a variable are added up, and their least value over that variable is a new table. Costs are not
negative and stop at a cap, so the result is the least sum or the cap, whichever is lower, in any order.
"""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import IndexMatrix, Indices, IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel

Table = tuple[tuple[int, ...], NDArray[Any]]  # It has an axis for each variable of its scope.
Shorts = Annotated[NDArray[np.int16], 1]

_BLOCK, _LARGE = 4096, 1 << 17  # A table beyond the latter is filled by vector loops, each of up to the former.
_MOST_BYTES = 1 << 28  # A larger table is avoided by trying each value of one of its variables.


def scopes_of(tables: list[Table], count: int) -> list[set[int]]:
    """Return the variables of each bucket, when they are eliminated in the order of their numbers."""
    scopes = [{variable} for variable in range(count)]
    for scope, _ in tables:
        scopes[min(scope, default=0)].update(scope)
    for variable, own in enumerate(scopes):
        if 1 < len(own) <= 64:
            scopes[min(own - {variable})] |= own - {variable}
    return scopes


def work_of(tables: list[Table], sizes: list[int]) -> int:
    return sum(math.prod(sizes[other] for other in scope) for scope in scopes_of(tables, len(sizes)))


def least_sum(tables: list[Table], sizes: list[int], cap: int, spend: Callable[[float], None]) -> int:
    kind = np.dtype(np.int16 if cap < 2**14 else np.int32 if cap < 2**30 else np.int64)
    shares, widest = np.zeros(len(sizes) + 1), 0
    for variable, scope in enumerate(scopes_of(tables, len(sizes))):
        entries = math.prod(sizes[other] for other in scope - {variable})
        shares[list(scope)], widest = shares[list(scope)] + float(entries), max(widest, entries)
    if widest * kind.itemsize > _MOST_BYTES:
        chosen = int((shares[:-1] * (np.array(sizes) > 1)).argmax())
        for value in range(sizes[chosen]):
            cases = [(own, t.take([value], own.index(chosen)) if chosen in own else t) for own, t in tables]
            cap = least_sum(cases, [*sizes[:chosen], 1, *sizes[chosen + 1 :]], cap, spend)
        return cap
    buckets: list[list[Table]] = [[] for _ in range(len(sizes) + 1)]
    for own, table in tables:
        buckets[min(own, default=-1)].append((own, np.array(np.minimum(table, cap), kind, order="C")))
    for bucket in filter(None, buckets[:-1]):
        largest = bucket.pop(max(range(len(bucket)), key=lambda place: bucket[place][1].size))
        bucket.sort(key=lambda table: table[0][::-1])
        while len(bucket) > 1:  # Neighbours in this order share variables, so most of their sums stay small.
            pairs = zip(bucket[::2], bucket[1::2], strict=False)
            bucket[:] = [_combined(*pair, sizes, cap, 0) for pair in pairs] + bucket[len(bucket) & -2 :]
        own, table = _combined(largest, bucket.pop() if bucket else ((), np.zeros((), kind)), sizes, cap, 1)
        buckets[min(own, default=-1)].append((own, table))
        spend(table.size)
    return min(sum(int(table) for _, table in buckets[-1]), cap)


def _combined(first: Table, second: Table, sizes: list[int], cap: int, gone: int) -> Table:
    """Add two tables. If `gone` is 1, take the least value over their lowest variable.

    A large table keeps its last axes for as long as it can, so that both tables are read in the order of the result.
    """
    scope = sorted({*first[0], *second[0]})
    if not first[1].size > _LARGE > 16 * second[1].size:
        return _added(first, second, scope, sizes, cap, gone)
    last = _block_of(first[0], sizes)
    last = _block_of(scope[1:], sizes) if scope[0] in last else last
    added = [own for own in second[0] if own not in last]
    zeros = np.zeros([sizes[own] for own in last], first[1].dtype)
    second = _added((last, zeros), second, [*added, *last], sizes, cap, 0)
    leading = dict.fromkeys(own for own in (scope[0], *added, *first[0]) if own not in last)
    return _added(first, second, [*leading, *last], sizes, cap, gone)


def _block_of(scope: Sequence[int], sizes: list[int]) -> tuple[int, ...]:
    count = int(np.count_nonzero(np.cumprod([sizes[own] for own in reversed(scope)]) <= _BLOCK))
    return tuple(scope[len(scope) - count :])


def _added(first: Table, second: Table, scope: list[int], sizes: list[int], cap: int, gone: int) -> Table:
    steps = [dict(zip(own, table.strides, strict=True)) for own, table in (first, second)]
    axes = [(sizes[own], *(step.get(own, 0) // first[1].itemsize for step in steps)) for own in scope]
    out = np.empty([axis[0] for axis in axes[gone:]], first[1].dtype)
    arrays = first[1].reshape(-1), second[1].reshape(-1), out.reshape(-1)
    _KERNELS[out.itemsize](*arrays, np.array([(1, 0, 0)] * (1 - gone) + axes), np.empty((2, _BLOCK), np.int32), cap)
    return tuple(scope[gone:]), out


@inlined
def _combine(first: Any, second: Any, out: Any, axes: IntMatrix, places: Any, cap: int) -> None:
    """Each axis has its length and its step in either table. The last axes form a block, whose places are listed."""
    block, high, places[0, 0], places[1, 0] = 1, len(axes), 0, 0
    while high > 1 and block * axes[high - 1, 0] <= places.shape[1]:
        high -= 1
        for place in range(block, block * axes[high, 0]):
            places[0, place] = places[0, place - block] + axes[high, 1]
            places[1, place] = places[1, place - block] + axes[high, 2]
        block *= axes[high, 0]
    is_in_order = True
    for place in range(block):
        is_in_order &= places[0, place] == place and places[1, place] == place
    for number in range(len(out) // block):
        rest, start, other, target = number, 0, 0, out[number * block :]
        for axis in range(high - 1, 0, -1):
            rest, digit = divmod(rest, axes[axis, 0])
            start, other = start + digit * axes[axis, 1], other + digit * axes[axis, 2]
        target[:block] = cap
        for value in range(axes[0, 0]):
            own, added = first[start + value * axes[0, 1] :], second[other + value * axes[0, 2] :]
            if is_in_order:
                for place in range(np.uint64(block)):
                    target[place] = min(target[place], out.dtype.type(own[place] + added[place]))
            else:
                for place in range(np.uint64(block)):
                    total = own[np.uint32(places[0, place])] + added[np.uint32(places[1, place])]
                    target[place] = min(target[place], total)


@kernel
def _in_16_bits(first: Shorts, second: Shorts, out: Shorts, axes: IntMatrix, places: IndexMatrix, cap: int) -> None:
    _combine(first, second, out, axes, places, cap)


@kernel
def _in_32_bits(first: Indices, second: Indices, out: Indices, axes: IntMatrix, places: IndexMatrix, cap: int) -> None:
    _combine(first, second, out, axes, places, cap)


@kernel
def _in_64_bits(first: Ints, second: Ints, out: Ints, axes: IntMatrix, places: IndexMatrix, cap: int) -> None:
    _combine(first, second, out, axes, places, cap)


_KERNELS: dict[int, Callable[..., None]] = {2: _in_16_bits, 4: _in_32_bits, 8: _in_64_bits}
