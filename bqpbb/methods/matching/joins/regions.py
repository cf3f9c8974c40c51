"""Regions: the duals of a T-join, as areas of the graph. One grows round each terminal, and a blossom round several.

A region that no other contains is a top. All vertices in a top share its label, which holds how high the flood stands
there, so that a change of pace touches no vertex. A blossom takes over the label of its largest child, the heir.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Indices, Ints, Record, record_type
from bqpbb.jit.heap import Heap, new_heap, push
from bqpbb.jit.kernel import inlined, subroutine
from bqpbb.problem.spins.graph import Graph, arcs, order

NONE, NEVER = -1, (1 << 63) - 1
NOW, TREES, UNUSED, WORK = range(4)  # These are the entries of the state. UNUSED begins a list of regions.

# owner: the region that reached it, from the terminal `source`, at the radius `arrival`, next after `earlier`.
# depth: how far its label's height is above the flood at this vertex.
VERTEX = record_type("owner source earlier label", "arrival depth")
LABEL = record_type("top pace", "intercept")
# Regions are linked by pairs of terminals, the first of which is inside: to the `next` child of their blossom, to
# their mate, and, if they shrink, to their parent in an alternating tree. A tree's regions form a ring.
# floor: its label's height at radius 0. radius: kept while it is a child.
REGION = record_type(
    "label blossom heir terminals latest next previous to_next at_next to_mate at_mate to_parent at_parent "
    "tree before after mark",
    "floor radius",
)


class Flood(NamedTuple):
    graph: Graph  # Its weights are even lengths, or negative where an edge is closed.
    vertices: Annotated[Any, 1, VERTEX]
    regions: Annotated[Any, 1, REGION]
    labels: Annotated[Any, 1, LABEL]  # The last is that of dry vertices.
    events: Heap  # It holds the events of vertices, and after them those of regions.
    members: Indices  # This is scratch space.
    state: Ints


def new_flood(graph: Graph, terminals: Ints) -> Flood:
    """Return the flood at time 0, where each terminal is a tree of its own."""
    count, each = len(terminals), np.arange(len(terminals))
    vertices, regions = np.zeros(order(graph), VERTEX), np.zeros(count + count // 2 + 1, REGION)
    vertices["owner"], vertices["label"], vertices["earlier"] = NONE, count, NONE
    vertices["owner"][terminals] = vertices["label"][terminals] = each
    vertices["source"][terminals] = regions["latest"][:count] = terminals
    regions["blossom"] = regions["heir"] = regions["at_mate"] = NONE
    regions["terminals"], regions["next"] = 1, np.arange(1, len(regions) + 1)
    for field in ("label", "tree", "before", "after"):
        regions[field][:count] = each
    labels = np.zeros(count + 1, LABEL)
    labels["top"], labels["pace"][:count] = np.append(each, NONE), 1
    events, members = new_heap(len(vertices) + len(regions)), np.empty(len(regions), np.int32)
    return Flood(graph, vertices, regions, labels, events, members, np.array([0, count, count, 0]))


@inlined
def top_at(flood: Flood, vertex: int) -> int:
    return np.int64(flood.labels[flood.vertices[vertex].label].top)  # type: ignore[return-value]


@inlined
def height_of(flood: Flood, label: int) -> int:
    entry = flood.labels[np.uint32(label)]
    return entry.intercept + entry.pace * flood.state[NOW]  # type: ignore[no-any-return]


@inlined
def radius_of(flood: Flood, top: Record) -> int:
    return height_of(flood, top.label) - top.floor  # type: ignore[no-any-return]


@inlined
def meeting_time(flood: Flood, vertex: Record, arc: int) -> int:
    """Return the time when the floods from both ends of the arc touch, or one reaches the other end."""
    other, length = flood.vertices[np.uint32(flood.graph.neighbours[arc])], flood.graph.weights[arc]
    pace = flood.labels[np.uint32(vertex.label)].pace + flood.labels[np.uint32(other.label)].pace
    if vertex.label == other.label or pace <= 0 or length < 0:
        return NEVER
    gap = length - (height_of(flood, vertex.label) - vertex.depth) - (height_of(flood, other.label) - other.depth)
    return flood.state[NOW] + ((max(gap, 0) + pace - 1) >> (pace - 1))  # type: ignore[no-any-return]


@subroutine
def watch(flood: Flood, vertex: int) -> None:
    """This must follow whatever makes an event at this vertex come sooner."""
    earliest = NEVER
    for arc in arcs(flood.graph, vertex):
        earliest = min(earliest, meeting_time(flood, flood.vertices[vertex], arc))
    flood.state[WORK] += flood.graph.starts[vertex + 1] - flood.graph.starts[vertex]
    if earliest < NEVER:
        push(flood.events, vertex, earliest)


@subroutine
def list_members(flood: Flood, region: int) -> int:
    """List the region and all regions inside it, each after its blossom. Returns their number."""
    members, done, count = flood.members, 0, 1
    members[0] = region
    while done < count:
        child = heir = flood.regions[members[done]].heir
        while child != NONE:
            members[count], child = child, flood.regions[child].next
            count, child = count + 1, NONE if child == heir else child
        done += 1
    return count


@subroutine
def update_area(flood: Flood, region: int, label: int, deepening: int, is_faster: bool) -> None:
    """It gives every vertex in the region that label."""
    for place in range(list_members(flood, region)):
        vertex = flood.regions[flood.members[place]].latest
        while vertex != NONE:
            at_vertex = flood.vertices[vertex]
            at_vertex.label, at_vertex.depth = label, at_vertex.depth + deepening
            if is_faster:
                watch(flood, vertex)
            vertex = at_vertex.earlier
            flood.state[WORK] += 1


@subroutine
def set_pace(flood: Flood, top: int, pace: int) -> None:
    """The pace is 1 to grow, -1 to shrink, 0 to stand."""
    label = flood.regions[top].label
    entry = flood.labels[label]
    is_faster = pace > entry.pace
    entry.intercept, entry.pace = height_of(flood, label) - pace * flood.state[NOW], pace
    if is_faster:
        update_area(flood, top, label, 0, True)
    if pace < 0:
        push(flood.events, len(flood.vertices) + top, flood.state[NOW])


@subroutine
def reach(flood: Flood, wet: int, dry: int) -> None:
    origin, reached = flood.vertices[wet], flood.vertices[dry]
    region = flood.regions[top_at(flood, wet)]
    reached.owner, reached.source, reached.label = top_at(flood, wet), origin.source, origin.label
    reached.arrival, reached.depth = radius_of(flood, region), height_of(flood, origin.label)
    reached.earlier, region.latest = region.latest, dry
    watch(flood, dry)


@subroutine
def recede(flood: Flood, top: int) -> bool:
    """It lets a shrinking region give up what it must by now. Returns whether its radius is 0."""
    region = flood.regions[top]
    while True:
        vertex = region.latest
        can_leave = vertex != NONE and flood.vertices[vertex].source != vertex
        left = radius_of(flood, region) - (flood.vertices[vertex].arrival if can_leave else 0)
        if left > 0:
            push(flood.events, len(flood.vertices) + top, flood.state[NOW] + left)
            return False
        if not can_leave:
            return True
        at_vertex = flood.vertices[vertex]
        region.latest, at_vertex.owner, at_vertex.label, at_vertex.depth = (
            at_vertex.earlier,
            NONE,
            len(flood.labels) - 1,
            0,
        )
        watch(flood, vertex)
