"""The faces of a planar graph, by the left-right test of de Fraysseix and Rosenstiehl, as Brandes describes it.

Edge e has the halves 2e, at the end from which the depth-first search took it, and 2e + 1.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, Ints, Record, record_type
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.problem.spins.graph import Graph, order

_NONE = -1
_VERTEX = record_type("height parent_edge left_half right_half")
# low, second_low: the lowest heights that it leads back to; lowest: the back edge to the first.
# side: 1 if it is on the side of its `reference`, else -1. bottom: the size of the stack when it was entered.
_EDGE = record_type("tail head low second_low lowest reference side bottom")
# A pair has two intervals of back edges that must be on unlike sides.
_PAIR = record_type("left_low left_high right_low right_high")


class _Search(NamedTuple):
    vertices: Annotated[Any, 1, _VERTEX]
    edges: Annotated[Any, 1, _EDGE]
    stack: Annotated[Any, 1, _PAIR]


def planar_faces(numbered: Graph) -> Indices | None:
    """Return the number of the face of each half of an edge, or None if the graph is not planar."""
    size, count = order(numbered), len(numbered.weights) // 2
    kinds = ((size, _VERTEX), (count, _EDGE), (count + 2, _PAIR))
    search = _Search(*(np.full(length * kind.itemsize // 4, _NONE, np.int32).view(kind) for length, kind in kinds))
    edges = search.edges
    _orient(numbered, numbered.starts.copy(), search)
    starts = np.append(0, np.cumsum(np.bincount(edges["tail"], minlength=size)))
    nesting = 2 * edges["low"] + (edges["second_low"] < search.vertices["height"][edges["tail"]]) + 1
    by_tail = 8 * size * edges["tail"].astype(np.int64)
    if not _choose_sides(search, starts, np.argsort(by_tail + nesting), starts.copy()):
        return None
    _settle_sides(search, np.empty(count, np.int32))
    following, preceding, faces = np.full((3, 2 * count), _NONE, np.int32)
    _embed(search, starts, np.argsort(by_tail + nesting * edges["side"]), starts.copy(), following, preceding)
    _walk_faces(following, faces)
    return faces


@kernel
def _orient(numbered: Graph, cursors: Ints, search: _Search) -> None:
    vertices, edges, _ = search
    for root in range(len(vertices)):
        vertex = root if vertices[root].height == _NONE else _NONE
        vertices[root].height = max(vertices[root].height, 0)
        while vertex != _NONE:
            if cursors[vertex] < numbered.starts[vertex + 1]:
                number, other = numbered.weights[cursors[vertex]], int(numbered.neighbours[cursors[vertex]])
                cursors[vertex] += 1
                edge = edges[number]
                if edge.tail != _NONE:
                    continue
                edge.tail, edge.head, edge.side = vertex, other, 1
                edge.low = edge.second_low = vertices[vertex].height
                if vertices[other].height == _NONE:
                    vertices[other].height, vertices[other].parent_edge, vertex = edge.low + 1, number, other
                    continue
                edge.low = vertices[other].height
            elif vertex == root:
                break
            else:
                number = vertices[vertex].parent_edge
            edge, vertex = edges[number], edges[number].tail
            if vertices[vertex].parent_edge != _NONE:
                above = edges[vertices[vertex].parent_edge]
                second = min(above.second_low, edge.second_low)
                above.second_low = second if edge.low == above.low else min(second, max(edge.low, above.low))
                above.low = min(above.low, edge.low)


@kernel
def _choose_sides(search: _Search, starts: Ints, outgoing: Ints, cursors: Ints) -> bool:
    vertices, edges, stack = search
    size = 0
    for root in range(len(vertices)):
        vertex = root if vertices[root].parent_edge == _NONE else _NONE
        while vertex != _NONE:
            if cursors[vertex] < starts[vertex + 1]:
                number = outgoing[cursors[vertex]]
                edges[number].bottom = size
                if vertices[edges[number].head].parent_edge == number:
                    vertex = edges[number].head
                    continue
                _fill(stack[size], _NONE, _NONE, number, number)
                edges[number].lowest, size = number, size + 1
            elif vertex == root:
                break
            else:
                number = vertices[vertex].parent_edge
                size, vertex = _drop_back_edges(search, number, size), edges[number].tail
            if edges[number].low < vertices[vertex].height:
                if cursors[vertex] == starts[vertex]:
                    edges[vertices[vertex].parent_edge].lowest = edges[number].lowest
                else:
                    size = _add_constraints(search, number, vertices[vertex].parent_edge, size)
            if size == _NONE:
                return False
            cursors[vertex] += 1
    return True


@inlined
def _fill(pair: Record, left_low: int, left_high: int, right_low: int, right_high: int) -> None:
    pair.left_low, pair.left_high, pair.right_low, pair.right_high = left_low, left_high, right_low, right_high


@inlined
def _swap(pair: Record) -> None:
    _fill(pair, pair.right_low, pair.right_high, pair.left_low, pair.left_high)


@inlined
def _clashes(edges: Any, high: int, number: int) -> bool:
    return bool(high != _NONE and edges[high].low > edges[number].low)


@inlined
def _joined(edges: Any, low: int, high: int, next_low: int, next_high: int) -> tuple[int, int]:
    """Join an interval with another below it. Either may be empty."""
    if high == _NONE or next_high == _NONE:
        return (next_low, next_high) if high == _NONE else (low, high)
    edges[low].reference = next_high
    return next_low, high


@subroutine
def _add_constraints(search: _Search, number: int, parent: int, size: int) -> int:
    """Returns the new size of the stack, or _NONE if no side is left for some edge."""
    _, edges, stack = search
    left_low = left_high = right_low = right_high = _NONE
    while size > edges[number].bottom:
        pair, size = stack[size - 1], size - 1
        if pair.left_high != _NONE:
            _swap(pair)
        if pair.left_high != _NONE:
            return _NONE
        if edges[pair.right_low].low > edges[parent].low:
            right_low, right_high = _joined(edges, right_low, right_high, pair.right_low, pair.right_high)
        else:
            edges[pair.right_low].reference = edges[parent].lowest
    while size:
        pair = stack[size - 1]
        if _clashes(edges, pair.right_high, number):
            _swap(pair)
        if _clashes(edges, pair.right_high, number):
            return _NONE
        if not _clashes(edges, pair.left_high, number):
            break
        right_low, right_high = _joined(edges, right_low, right_high, pair.right_low, pair.right_high)
        left_low, left_high = _joined(edges, left_low, left_high, pair.left_low, pair.left_high)
        size -= 1
    _fill(stack[size], left_low, left_high, right_low, right_high)
    return size + (left_high != _NONE or right_high != _NONE)


@subroutine
def _drop_back_edges(search: _Search, number: int, size: int) -> int:
    """Drop the back edges that end at the tail of this tree edge, which the search now leaves."""
    vertices, edges, stack = search
    tail = edges[number].tail
    height = vertices[tail].height
    while size:
        pair = stack[size - 1]
        if _is_below(edges, pair.left_low, height) or _is_below(edges, pair.right_low, height):
            break
        if pair.left_low != _NONE:
            edges[pair.left_low].side = -1
        size -= 1
    for _ in range(2 if size else 0):
        pair = stack[size - 1]
        while pair.left_high != _NONE and edges[pair.left_high].head == tail:
            pair.left_high = edges[pair.left_high].reference
        if pair.left_high == _NONE and pair.left_low != _NONE:
            edges[pair.left_low].reference, edges[pair.left_low].side, pair.left_low = pair.right_low, -1, _NONE
        _swap(pair)
    if edges[number].low < height:
        left, right = stack[size - 1].left_high, stack[size - 1].right_high
        edges[number].reference = left if right == _NONE or _clashes(edges, left, right) else right
    return size


@inlined
def _is_below(edges: Any, low: int, height: int) -> bool:
    return bool(low != _NONE and edges[low].low < height)


@kernel
def _settle_sides(search: _Search, path: Indices) -> None:
    edges = search.edges
    for number in range(len(edges)):
        length = 0
        while edges[number].reference != _NONE:
            path[length], length, number = number, length + 1, edges[number].reference
        for place in range(length - 1, -1, -1):
            edge = edges[path[place]]
            edge.side, edge.reference = edge.side * edges[edge.reference].side, _NONE


@inlined
def _insert(following: Indices, preceding: Indices, half: int, after: int) -> None:
    """Insert the half in the ring round a vertex, or as a new ring."""
    after, before = (half, half) if after == _NONE else (after, int(following[after]))
    following[half], preceding[half] = before, after
    following[after] = preceding[before] = half


@kernel
def _embed(
    search: _Search, starts: Ints, outgoing: Ints, cursors: Ints, following: Indices, preceding: Indices
) -> None:
    vertices, edges, _ = search
    for vertex in range(len(vertices)):
        latest = _NONE
        for place in range(starts[vertex] - (vertices[vertex].parent_edge != _NONE), starts[vertex + 1]):
            half = 2 * outgoing[place] if place >= starts[vertex] else 2 * vertices[vertex].parent_edge + 1
            _insert(following, preceding, half, latest)
            latest = half
    for root in range(len(vertices)):
        vertex = root if vertices[root].parent_edge == _NONE else _NONE
        while vertex != _NONE:
            at_vertex = vertices[vertex]
            if cursors[vertex] == starts[vertex + 1]:
                vertex = _NONE if at_vertex.parent_edge == _NONE else edges[at_vertex.parent_edge].tail
                continue
            number = outgoing[cursors[vertex]]
            cursors[vertex] += 1
            head = vertices[edges[number].head]
            if head.parent_edge == number:
                at_vertex.left_half = at_vertex.right_half = 2 * number
                vertex = edges[number].head
            elif edges[number].side > 0:
                _insert(following, preceding, 2 * number + 1, head.right_half)
            else:
                _insert(following, preceding, 2 * number + 1, preceding[head.left_half])
                head.left_half = 2 * number + 1


@kernel
def _walk_faces(following: Indices, faces: Indices) -> None:
    count = 0
    for half in range(len(faces)):
        count += faces[half] == _NONE
        while faces[half] == _NONE:
            faces[half], half = count - 1, following[half ^ 1]
