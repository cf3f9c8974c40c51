"""Depth-first search for a quadratic assignment, with the dual ascent of Hahn and Grant at every node.

The cost of an assignment equals the bound, plus the linear cost of each of its cells, plus the pair cost of each two.
Nothing but the bound is negative. If a cell is taken, the other rows and columns still form an assignment. So the least
of that assignment's pair costs can be moved to the cell, and the least of all linear costs into the bound. What is left
of a linear cost goes back to the pairs, from which other cells can take it.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.methods.cost_function_network import tuning

DEPTH, WORK, NODES, _SWEEPS = range(4)  # These are the entries of the tally. A node that has branched has -1 sweeps.
PAUSED, FOUND, EXHAUSTED, BRANCHED = range(4)
NEVER = 1 << 61


class Levels(NamedTuple):
    """At the depth d, the first d rows have been assigned. Each array has a part for every depth."""

    starts: Ints  # The pair costs of each depth begin here.
    pairs: Ints  # They stand by cell and cell. Of the two places of a pair, that of the cell visited last is valid.
    linear: IntMatrix
    rows: IntMatrix  # This and the next field have the rows and columns that are left.
    columns: IntMatrix
    bounds: Ints
    cells: IntMatrix  # These are the cells on which the node branches.
    rises: IntMatrix  # Each adds at least this to the bound. It is NEVER once the cell has been tried.
    found: Ints  # This is the column of each row.
    scratch: IntMatrix
    tally: Ints


def new_levels(size: int) -> Levels:
    starts, by_line = np.cumsum([0, *(left**4 for left in range(size, 0, -1))]), np.zeros((4, size, size), np.int64)
    pairs, linear, scratch = (np.zeros(shape, np.int64) for shape in (starts[-1], (size, size**2), (7, size**2)))
    rows, columns, cells, rises = by_line
    bounds, found = np.zeros((2, size), np.int64)
    return Levels(starts, pairs, linear, rows, columns, bounds, cells, rises, found, scratch, np.zeros(4, np.int64))


def is_ascending(levels: Levels) -> bool:
    """Say whether the deepest node has yet to branch."""
    return bool(levels.tally[_SWEEPS] >= 0)


@subroutine
def _reduce(matrix: Ints, size: int, scratch: IntMatrix) -> int:
    """Solve a linear assignment by shortest augmenting paths, leave its reduced costs, and return its value."""
    prices, holders, lengths, earlier, finals = scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    width, unassigned, waiting, total = np.uint64(size), scratch[6], 0, 0
    for row in range(width):
        line, least = matrix[row * width :], NEVER
        for column in range(width):
            least = min(least, line[column])
        for column in range(width):
            line[column] -= least
            prices[column] = min(prices[column], line[column]) if row else line[column]
        holders[row], total = -1, total + least
    for row in range(size):
        line, taken = matrix[row * size :], -1
        for column in range(width):
            taken = int(np.int64(column)) if (line[column] == prices[column]) & (holders[column] < 0) else taken
        if taken < 0:
            unassigned[waiting], waiting = row, waiting + 1
        else:
            holders[taken] = row
    for start in unassigned[:waiting]:
        for column in range(width):
            lengths[column], finals[column] = NEVER, -1
        row, last, reached = start, -1, 0
        while row >= 0:
            line, nearest = matrix[row * size :], NEVER << 1
            shift = reached - (line[last] - prices[last] if last >= 0 else 0)
            for column in range(width):
                length = line[column] - prices[column] + shift
                is_shorter = (length < lengths[column]) & (finals[column] < 0)
                lengths[column] = length if is_shorter else lengths[column]
                earlier[column] = last if is_shorter else earlier[column]
                key = lengths[column] << 7 | (holders[column] >= 0) << 6 | np.int64(column)
                nearest = min(nearest, key if finals[column] < 0 else NEVER << 1)
            last, reached = nearest & 63, nearest >> 7
            finals[last], row = 1, holders[last]
        for column in range(width):
            prices[column] += lengths[column] - reached if finals[column] > 0 else 0
        while earlier[last] >= 0:
            holders[last], last = holders[earlier[last]], earlier[last]
        holders[last] = start
    for held in range(width):
        line = matrix[np.uint64(holders[held]) * width :]
        rent, total = line[held] - prices[held], total + line[held]
        for column in range(width):
            line[column] -= prices[column] + rent
    return total


@inlined
def _visit(
    levels: Levels, pairs: Ints, size: int, row: int, column: int, pace: tuning.AssignmentPace, room: int
) -> int:
    """Take what the cell can get from its pairs, and return it. Later rows keep a share, which they have yet to use."""
    area, matrix, place = size * size, levels.scratch[0], np.uint64(0)
    own, theirs = pairs[(row * size + column) * area :], pairs[row * size + column :]
    for other in range(size):
        share = pace.taken if other > row else 256
        for cell in range(np.uint64(other * size), np.uint64((other + 1) * size if other != row else 0)):
            cost = min(theirs[cell * np.uint64(area)], room)
            matrix[place] = taken = cost * share >> 8
            own[cell], place = cost - taken, place + np.uint64(cell != np.uint64(other * size + column))
    return _reduce(matrix, size - 1, levels.scratch)


@inlined
def _give_back(levels: Levels, pairs: Ints, size: int, row: int, column: int) -> None:
    own, matrix, place = pairs[(row * size + column) * size * size :], levels.scratch[0], np.uint64(0)
    for other in range(size):
        for cell in range(np.uint64(other * size), np.uint64((other + 1) * size if other != row else 0)):
            own[cell] += matrix[place]
            place += np.uint64(cell != np.uint64(other * size + column))


@subroutine
def _sweep(levels: Levels, depth: int, pace: tuning.AssignmentPace, limit: int, spreads: bool) -> None:
    """Visit all cells. Unless it spreads them, the linear costs end as high as they can."""
    size, pairs, linear = len(levels.found) - depth, levels.pairs[levels.starts[depth] :], levels.linear[depth]
    area, room = size * size, limit - levels.bounds[depth]
    for row in range(size):
        least = NEVER
        for cell in range(row * size, (row + 1) * size):
            if linear[cell] < room:
                linear[cell] += _visit(levels, pairs, size, row, cell - row * size, pace, pace.most_cost * room)
                _give_back(levels, pairs, size, row, cell - row * size)
                levels.tally[WORK] += area * (size + 10)
            if linear[cell] >= room:  # No wanted point has this cell, so it and its pairs may cost anything.
                linear[cell] = pace.most_cost * room
                for other in range(np.uint64(cell * area), np.uint64((cell + 1) * area)):
                    pairs[other] = linear[cell]
            least = min(least, linear[cell])
        levels.bounds[depth] += least
        if levels.bounds[depth] >= limit:
            return
        for cell in range(row * size, (row + 1) * size):
            is_dead, linear[cell] = linear[cell] >= room, linear[cell] - least
            share = (linear[cell] * pace.spread >> 8) // (size - 1) if spreads and not is_dead else 0
            linear[cell] -= share * (size - 1)
            for other in range(np.uint64(cell * area), np.uint64((cell + 1) * area if share else 0)):
                pairs[other] += share
        room = limit - levels.bounds[depth]
    levels.bounds[depth] += _reduce(linear, size, levels.scratch)


@subroutine
def _choose_line(levels: Levels, depth: int, room: int) -> None:
    """Branch on the row or column whose cells are likely to have the smallest subtrees together."""
    size, linear, best, chosen = len(levels.found) - depth, levels.linear[depth], np.inf, 0
    for line in range(2 * size):
        score = 0.0
        for place in range(size):
            left = max(1 - linear[line * size + place if line < size else place * size + line - size] / room, 0.0)
            score += left * left * left * left + tuning.CHILD_SCORE * (left > 0)
        if score < best:
            best, chosen = score, line
    for place in range(size):
        cell = levels.cells[depth, place] = chosen * size + place if chosen < size else place * size + chosen - size
        levels.rises[depth, place] = linear[cell]


@subroutine
def _assign(levels: Levels, depth: int, cell: int) -> None:
    """Make the next depth from this one, in which the cell is taken."""
    size, kept = len(levels.found) - depth, levels.scratch[0]
    area, (row, column), count = size * size, divmod(cell, size), 0
    pairs, below = levels.pairs[levels.starts[depth] :], levels.pairs[levels.starts[depth + 1] :]
    levels.found[levels.rows[depth, row]] = levels.columns[depth, column]
    levels.bounds[depth + 1] = levels.bounds[depth] + levels.linear[depth, cell]
    for place in range(size - 1):
        levels.rows[depth + 1, place] = levels.rows[depth, place + (place >= row)]
        levels.columns[depth + 1, place] = levels.columns[depth, place + (place >= column)]
        for other in range(size - 1):
            kept[count], count = (place + (place >= row)) * size + other + (other >= column), count + 1
    for place in range(count):
        source, target = pairs[kept[place] * area :], below[place * count :]
        levels.linear[depth + 1, place] = (
            levels.linear[depth, kept[place]] + pairs[max(cell, kept[place]) * area + min(cell, kept[place])]
        )
        for other in range(np.uint64(place)):
            target[other] = source[np.uint64(kept[other])]
    levels.tally[WORK] += count * count


@kernel
def assign(levels: Levels, depth: int, cell: int) -> None:
    _assign(levels, depth, cell)


@kernel
def search(levels: Levels, top: int, limit: int, pace: tuning.AssignmentPace, most_work: int, ends_at_top: bool) -> int:
    """Search below the depth `top`, among the assignments that cost less than the limit."""
    tally, size = levels.tally, len(levels.found)
    tally[WORK] = 0
    while tally[WORK] < most_work and tally[DEPTH] >= top:
        depth = tally[DEPTH]
        bound, sweeps, left = levels.bounds[depth], tally[_SWEEPS], size - depth
        if bound >= limit or left == 1:
            tally[DEPTH], tally[_SWEEPS] = depth - 1, -1
            if bound + levels.linear[depth, 0] * (left == 1) < limit:
                levels.found[levels.rows[depth, 0]] = levels.columns[depth, 0]
                return FOUND
        elif sweeps >= 0:
            _sweep(levels, depth, pace, limit, True)
            gain, room = levels.bounds[depth] - bound, limit - levels.bounds[depth]
            tally[_SWEEPS] += 1
            patience = pace.patience * (pace.top_patience if depth == top and ends_at_top else 1)
            if (
                room > 0
                and tally[_SWEEPS] >= pace.least_sweeps
                and (patience * gain < room or sweeps > pace.most_sweeps)
            ):
                _sweep(levels, depth, pace, limit, False)
                _choose_line(levels, depth, max(limit - levels.bounds[depth], 1))
                tally[_SWEEPS] = -1
                if ends_at_top and levels.bounds[depth] < limit:
                    return BRANCHED
        else:
            best = 0
            for place in range(left):
                best = place if levels.rises[depth, place] < levels.rises[depth, best] else best
            if bound + levels.rises[depth, best] >= limit:
                tally[DEPTH] -= 1
                continue
            levels.rises[depth, best] = NEVER
            _assign(levels, depth, levels.cells[depth, best])
            tally[DEPTH], tally[_SWEEPS], tally[NODES] = depth + 1, 0, tally[NODES] + 1
    return PAUSED if tally[DEPTH] >= top else EXHAUSTED
