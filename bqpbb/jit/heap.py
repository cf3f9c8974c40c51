"""A priority queue for kernels. It holds each item once, and of equal keys the earlier comes first."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, Ints, record_type
from bqpbb.jit.kernel import inlined, subroutine

_ENTRY = record_type("item serial", "key")
_SIZE, _SERIAL = range(2)


class Heap(NamedTuple):
    entries: Annotated[Any, 1, _ENTRY]  # from place 1
    places: Indices  # of each item, or 0
    counts: Ints


def new_heap(items: int) -> Heap:
    return Heap(np.empty(items + 2, _ENTRY), np.zeros(items, np.int32), np.zeros(2, np.int64))


@inlined
def is_empty(heap: Heap) -> bool:
    return bool(heap.counts[_SIZE] == 0)


@inlined
def clear(heap: Heap) -> None:
    for place in range(1, heap.counts[_SIZE] + 1):
        heap.places[heap.entries[place].item] = 0
    heap.counts[_SIZE] = 0


@inlined
def _put(heap: Heap, place: int, item: int, key: int, serial: int) -> None:
    entry = heap.entries[np.uint64(place)]
    entry.item, entry.key, entry.serial, heap.places[np.uint32(item)] = item, key, serial, place


@subroutine
def push(heap: Heap, item: int, key: int) -> None:
    """An item that is in already keeps the lower of its keys."""
    place = heap.places[item] + 0  # as 64 bits
    if not place:
        place = heap.counts[_SIZE] = heap.counts[_SIZE] + 1
    elif heap.entries[place].key <= key:
        return
    while place > 1 and heap.entries[np.uint64(place >> 1)].key > key:
        parent = heap.entries[np.uint64(place >> 1)]
        _put(heap, place, parent.item, parent.key, parent.serial)
        place >>= 1
    heap.counts[_SERIAL] += 1
    _put(heap, place, item, key, heap.counts[_SERIAL])


@inlined
def _precedes(first: Any, second: Any) -> bool:
    return bool((first.key < second.key) | ((first.key == second.key) & (first.serial < second.serial)))


@subroutine
def pop(heap: Heap) -> tuple[int, int]:
    """The item with the least key, and that key."""
    entries, size, place = heap.entries, heap.counts[_SIZE] - 1, 1
    item, key, last = np.int64(entries[1].item), entries[1].key, entries[size + 1]
    while 2 * place <= size:
        child = 2 * place + _precedes(entries[np.uint64(2 * place + 1)], entries[np.uint64(2 * place)])
        entry = entries[np.uint64(child)]
        if child > size or not _precedes(entry, last):
            break
        _put(heap, place, entry.item, entry.key, entry.serial)
        place = child
    _put(heap, place, last.item, last.key, last.serial)
    heap.counts[_SIZE], heap.places[item] = size, 0
    return int(item), key
