"""Edmonds' alternating trees over the regions. All trees grow at once."""

from bqpbb.jit.arrays import Flag, Indices
from bqpbb.jit.heap import is_empty, pop, push
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised
from bqpbb.methods.matching.joins.regions import (
    NEVER,
    NONE,
    NOW,
    TREES,
    UNUSED,
    WORK,
    Flood,
    height_of,
    meeting_time,
    radius_of,
    reach,
    recede,
    set_pace,
    top_at,
    update_area,
    watch,
)
from bqpbb.problem.spins.graph import arcs


@kernel
def advance(flood: Flood, work: int, stop: Flag) -> bool:
    """Run for about so many looks at an arc. Returns whether nothing is left to do."""
    state, count = flood.state, len(flood.vertices)
    for vertex in range(0 if state[WORK] else count):
        if flood.vertices[vertex].owner != NONE:
            watch(flood, vertex)
    limit = state[WORK] + work
    while state[TREES] and not is_empty(flood.events):
        if state[WORK] > limit or is_raised(stop):
            return False
        item, state[NOW] = pop(flood.events)
        if item < count:
            _look_around(flood, item)
            continue
        region = flood.regions[item - count]
        label = flood.labels[region.label]
        if region.blossom == NONE and label.top == item - count and label.pace < 0 and recede(flood, item - count):
            if region.heir == NONE:  # Its parent and its child now touch through its terminal.
                _wrap(flood, region.at_parent, region.at_mate)
            else:
                _unwrap(flood, item - count)
    return True


@subroutine
def _look_around(flood: Flood, vertex: int) -> None:
    earliest = NEVER
    for arc in arcs(flood.graph, vertex):
        flood.state[WORK] += 4
        time = meeting_time(flood, flood.vertices[vertex], arc)
        if time > flood.state[NOW]:
            earliest = min(earliest, time)
            continue
        growing, other = vertex, int(flood.graph.neighbours[arc])
        if flood.labels[flood.vertices[vertex].label].pace <= 0:
            growing, other = other, vertex
        first, second = flood.vertices[growing].source, flood.vertices[other].source
        if flood.vertices[other].owner == NONE:
            reach(flood, growing, other)
        elif flood.labels[flood.vertices[other].label].pace == 0:
            _extend(flood, first, second)
        elif flood.regions[top_at(flood, first)].tree == flood.regions[top_at(flood, second)].tree:
            _wrap(flood, first, second)
        else:
            _augment(flood, first, second)
            _augment(flood, second, first)
    if earliest < NEVER:
        push(flood.events, vertex, earliest)


@inlined
def _enlist(flood: Flood, region: int, fellow: int) -> None:
    entry, other = flood.regions[region], flood.regions[fellow]
    entry.tree, entry.before, entry.after = other.tree, fellow, other.after
    flood.regions[other.after].before = region
    other.after = region


@inlined
def _strike(flood: Flood, region: int) -> None:
    entry = flood.regions[region]
    flood.regions[entry.before].after, flood.regions[entry.after].before = entry.after, entry.before


@subroutine
def _extend(flood: Flood, outer: int, inner: int) -> None:
    """A tree takes in a matched pair. Here and below, the arguments are the terminals that touch."""
    shrinking = top_at(flood, inner)
    entry = flood.regions[shrinking]
    entry.to_parent, entry.at_parent, growing = inner, outer, top_at(flood, entry.at_mate)
    _enlist(flood, shrinking, top_at(flood, outer))
    _enlist(flood, growing, shrinking)
    set_pace(flood, shrinking, -1)
    set_pace(flood, growing, 1)


@subroutine
def _augment(flood: Flood, inside: int, outside: int) -> None:
    """It turns the path to the root over, and leaves the whole tree as pairs."""
    first = region = top_at(flood, inside)
    while True:
        outer = flood.regions[top_at(flood, inside)]
        old_mate, outer.to_mate, outer.at_mate = outer.at_mate, inside, outside
        if old_mate == NONE:
            break
        inner = flood.regions[top_at(flood, old_mate)]
        inner.to_mate, inner.at_mate = outside, inside = inner.to_parent, inner.at_parent
    while True:
        set_pace(flood, region, 0)
        region = flood.regions[region].after
        if region == first:
            break
    flood.state[TREES] -= 1


@inlined
def _grandparent(flood: Flood, outer: int) -> int:
    mate = flood.regions[outer].at_mate
    return NONE if mate == NONE else top_at(flood, flood.regions[top_at(flood, mate)].at_parent)


@subroutine
def _common_ancestor(flood: Flood, first: int, second: int) -> int:
    """The two climb in turn, so that neither goes far beyond it."""
    starts, found = (first, second), NONE
    while found == NONE:
        if first != NONE:
            found = first if flood.regions[first].mark else NONE
            flood.regions[first].mark, first = 1, _grandparent(flood, first)
        first, second = second, first
    for region in starts:
        while region != NONE and flood.regions[region].mark:
            flood.regions[region].mark, region = 0, _grandparent(flood, region)
    return found


@inlined
def _chain(flood: Flood, inside: int, outside: int, is_forward: bool) -> None:
    inside, outside = (inside, outside) if is_forward else (outside, inside)
    entry = flood.regions[top_at(flood, inside)]
    entry.next, entry.to_next, entry.at_next = top_at(flood, outside), inside, outside
    flood.regions[entry.next].previous = top_at(flood, inside)


@subroutine
def _wrap(flood: Flood, first: int, second: int) -> None:
    """An odd cycle of a tree becomes a blossom."""
    regions, base = flood.regions, _common_ancestor(flood, top_at(flood, first), top_at(flood, second))
    _chain(flood, first, second, True)
    for terminal, is_forward in ((first, False), (second, True)):
        while top_at(flood, terminal) != base:
            outer = regions[top_at(flood, terminal)]
            inner = regions[top_at(flood, outer.at_mate)]
            _chain(flood, outer.to_mate, outer.at_mate, is_forward)
            _chain(flood, inner.to_parent, inner.at_parent, is_forward)
            terminal = inner.at_parent
    blossom = flood.state[UNUSED]
    entry, heir, child = regions[blossom], base, base
    flood.state[UNUSED], entry.terminals, entry.latest, entry.blossom = entry.next, 0, NONE, NONE
    entry.to_mate, entry.at_mate = regions[base].to_mate, regions[base].at_mate
    _enlist(flood, blossom, base)
    while regions[child].blossom == NONE:
        _strike(flood, child)
        regions[child].blossom, regions[child].radius = blossom, radius_of(flood, regions[child])
        entry.terminals += regions[child].terminals
        heir, child = child if regions[child].terminals > regions[heir].terminals else heir, regions[child].next
    entry.heir, entry.label, entry.floor = heir, regions[heir].label, height_of(flood, regions[heir].label)
    set_pace(flood, heir, 1)
    flood.labels[entry.label].top, child = blossom, regions[heir].next
    while child != heir:
        label = regions[child].label
        update_area(flood, child, entry.label, entry.floor - height_of(flood, label), flood.labels[label].pace < 0)
        child = regions[child].next


@inlined
def _pair_off(flood: Flood, base: int) -> None:
    """Match the other children of its blossom in pairs."""
    child = flood.regions[base].next
    while child != base:
        entry = flood.regions[child]
        mate = flood.regions[entry.next]
        entry.to_mate, entry.at_mate = mate.at_mate, mate.to_mate = entry.to_next, entry.at_next
        child = mate.next


@subroutine
def _unwrap(flood: Flood, blossom: int) -> None:
    """A blossom has shrunk to nothing. The even path through it stays in the tree, and the rest become pairs."""
    regions, entry = flood.regions, flood.regions[blossom]
    child = entry.heir
    while regions[child].blossom != NONE:
        member = regions[child]
        label, height = flood.labels[member.label], member.floor + member.radius
        member.blossom, member.mark = NONE, 1
        label.top, label.pace, label.intercept = child, -1, height + flood.state[NOW]
        if child != entry.heir:
            update_area(flood, child, member.label, height - entry.floor, False)
        child = member.next
    child, base = top_at(flood, entry.to_parent), top_at(flood, entry.to_mate)
    _pair_off(flood, base)
    regions[base].to_mate, regions[base].at_mate = entry.to_mate, entry.at_mate
    regions[child].to_parent, regions[child].at_parent = entry.to_parent, entry.at_parent
    is_forward, pace = top_at(flood, regions[child].at_mate) == regions[child].next, -1
    while True:
        _enlist(flood, child, blossom)
        set_pace(flood, child, pace)
        member = regions[child]
        member.mark = 0
        if child == base:
            break
        child, pace = member.next if is_forward else member.previous, -pace
        later = regions[child]
        link = (member.at_next, member.to_next) if is_forward else (later.to_next, later.at_next)
        later.to_parent, later.at_parent = link
    while True:
        child = regions[child].next if is_forward else regions[child].previous
        if not regions[child].mark:
            break
        regions[child].mark = 0
        set_pace(flood, child, 0)
    _strike(flood, blossom)
    entry.next, flood.state[UNUSED] = flood.state[UNUSED], blossom


@kernel
def find_mates(flood: Flood, mates: Indices) -> None:
    """Find the mate of each terminal, once no tree is left."""
    regions, waiting, count = flood.regions, flood.members, 0
    for label in range(len(flood.labels) - 1):
        top = flood.labels[label].top
        if regions[top].blossom == NONE and regions[top].at_mate != NONE:
            waiting[count], count = top, count + 1
    while count:
        region, count = waiting[count - 1], count - 1
        terminal = regions[region].to_mate
        mates[terminal], base = regions[region].at_mate, flood.vertices[terminal].owner
        while base != region:
            _pair_off(flood, base)
            sibling = regions[base].next
            while sibling != base:
                waiting[count], count, sibling = sibling, count + 1, regions[sibling].next
            base = regions[base].blossom
