"""Branch and bound for a quadratic assignment, with a dual ascent at every node.

The checker tests that each row and each column of the table has just one set bit. At every assignment, the cost is then
at least the bound, plus the linear cost of each of its cells, plus the pair costs of each cell with the others. Nothing
is negative. Every step keeps that, or else lowers a cost or raises one that no wanted assignment pays. Costs are
rounded down to fit 64 bits, so an assignment that the search reaches is evaluated exactly.

Once a cell has been tried, its images under the symmetries that keep all earlier choices need not be.
"""

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.reductions.symmetry import symmetries_of
from bqpbb.verify.replays.groups import Costs, limit_of, require_groups, shifted

_MOST_SIDE, _COST_BITS, _SLICE, _FAR = 32, 44, 10**7, 2**60
_KEPT, _WORD = 16, 7  # A node has so many symmetries, which are so many random factors apart.
_BOUND, _SWEEPS, _LINE, _CELL, _START = range(5)  # The path has these columns. A node that has branched has -1 sweeps.
_DEPTH, _LIMIT, _PAUSED = range(3)  # No assignment so far costs less than the limit.
_AT_CHOICE, _AT_LEAF = -1, -2  # The search pauses for these reasons.


def searched(node: Node, fields: Fields) -> Inference:
    """The table has all vertices but the anchor, and the node's ties are left out."""
    anchor, costs = node.model.size - 1, Costs(node, fields.number())
    cells, side = fields.integers(anchor, anchor), round(anchor**0.5)
    require(1 < side <= _MOST_SIDE and side * side == anchor)
    whole = node.model.whole()
    if not whole:
        return Inference(bound=np.inf)
    for lines in np.divmod(np.arange(anchor), side):
        require_groups(whole, fields, lines, cells, np.ones(side, bool))
    symmetries, places = symmetries_of(whole, fields), np.argsort(cells)
    require(not (symmetries & 1).any(), "a permutation is no symmetry")
    (_, tails, heads, weights, _, _), matrix = costs.terms, np.zeros((anchor, anchor), object)
    firsts, seconds = places[tails], places[np.where(heads == anchor, tails, heads)]
    matrix[firsts, seconds] = matrix[seconds, firsts] = weights
    cheapest, lowest = matrix.diagonal().min(), matrix.min()
    least = side * cheapest + lowest * (side * (side - 1) // 2)
    limit = limit_of(gap := max(costs.gap(least), 0), bits := _COST_BITS - gap.bit_length())
    starts = np.cumsum([0, *(left**4 for left in range(side, 0, -1))])
    pairs, linears, path = (np.zeros(shape, np.int64) for shape in (starts[-1], (side, anchor), (side, 5)))
    pairs[: side**4], path[:, _START] = np.minimum(shifted(matrix - lowest, bits - 1), limit).ravel(), starts[:-1]
    linears[0] = np.minimum(shifted(matrix.diagonal() - cheapest, bits), limit)
    state, scratch, best = np.array([0, limit, 0]), np.empty((6, anchor), np.int64), gap
    levels = [(np.arange(anchor), places[symmetries[:, cells] >> 1])]  # These are the cells left, and their symmetries.
    while state[_DEPTH] >= 0:
        state[_PAUSED] = sum(len(elements) > 0 for _, elements in levels)
        fields.spend(_search(pairs, linears, path, scratch, state))
        if state[_PAUSED] == _AT_LEAF:
            chosen = _chosen_cells(path)
            best = min(best, int(np.triu(matrix[np.ix_(chosen, chosen)]).sum()) - least)
            state[_LIMIT] = limit_of(best, bits)
        elif state[_PAUSED] == _AT_CHOICE:
            depth = state[_DEPTH] - 1
            left, elements = levels[depth]
            orbit, keeping = _orbit(elements, cell := left[path[depth, _CELL]])
            linears[depth, np.flatnonzero(np.isin(left, orbit))] = limit
            levels[depth + 1 :] = [(_cells_beside(left, cell, side), keeping)]
    return Inference(bound=costs.bound(least, best, gap, 0))


def _chosen_cells(path: IntMatrix) -> list[int]:
    side, left, chosen = len(path), np.arange(len(path) ** 2), []
    for place in path[:, _CELL]:
        chosen.append(cell := int(left[place]))
        left = _cells_beside(left, cell, side)
    return chosen


def _cells_beside(cells: Ints, cell: int, side: int) -> Ints:
    """Return those that share neither the row nor the column of this cell."""
    return np.asarray(cells[(cells // side != cell // side) & (cells % side != cell % side)])


def _orbit(elements: IntMatrix, cell: int) -> tuple[list[int], IntMatrix]:
    """Return the images of the cell, and some products of the elements that keep it in its place."""
    identity, choices = np.arange(elements.shape[1]), np.random.default_rng(0)
    ways_back, orbit, inverses = {cell: identity}, [cell], np.argsort(elements, axis=1)
    for known in orbit:
        for image, inverse in zip(elements[:, known].tolist(), inverses, strict=True):
            if image not in ways_back:
                ways_back[image] = ways_back[known][inverse]
                orbit.append(image)
    keeping, product = [], identity
    for element in choices.choice(elements, _KEPT * _WORD):
        product = element[product]
        keeping.append(ways_back[product[cell]][product])
    return orbit, np.array([own for own in keeping[::_WORD] if (own != identity).any()], np.int64).reshape(
        -1, len(identity)
    )


@subroutine
def _reduce(matrix: Ints, size: int, scratch: IntMatrix) -> int:
    """Take a price off each column and the least off each row, and return their sum, which every assignment pays.

    Any prices are valid. Shortest augmenting paths find the best.
    """
    prices, holders, lengths, earlier, is_final, total = scratch[1], scratch[2], scratch[3], scratch[4], scratch[5], 0
    prices[:size], holders[:size] = 0, -1
    for start in range(size):
        lengths[:size], is_final[:size], row, last, reached = _FAR, 0, start, -1, 0
        while row >= 0:
            line, nearest = matrix[row * size :], 2 * _FAR
            shift = reached - (line[last] - prices[last] if last >= 0 else 0)
            for column in range(np.uint64(size)):
                length, is_open = line[column] - prices[column] + shift, is_final[column] == 0
                earlier[column] = last if is_open & (length < lengths[column]) else earlier[column]
                lengths[column] = min(lengths[column], length) if is_open else lengths[column]
                key = lengths[column] << 6 | (holders[column] >= 0) << 5 | np.int64(column)
                nearest = min(nearest, key if is_open else 2 * _FAR)
            last, reached = nearest & 31, nearest >> 6
            is_final[last], row = 1, holders[last]
        for column in range(np.uint64(size)):
            prices[column] += (lengths[column] - reached) * is_final[column]
        while earlier[last] >= 0:
            holders[last], last = holders[earlier[last]], earlier[last]
        holders[last] = start
    for row in range(size):
        line, least = matrix[row * size :], _FAR
        for column in range(np.uint64(size)):
            least = min(least, line[column] - prices[column])
        for column in range(np.uint64(size)):
            line[column] -= prices[column] + least
        total += least + prices[row]
    return total


@subroutine
def _sweep(pairs: Ints, linear: Ints, size: int, room: int, spreads: bool, scratch: IntMatrix) -> int:
    """Move pair costs to the cells, and on into the bound. Returns the gain. The rest may go back to the pairs."""
    area, matrix, gain = size * size, scratch[0], 0
    for row in range(size):
        cap, least = 4 * (room - gain), _FAR
        for cell in range(row * size, (row + 1) * size):
            own, theirs = pairs[cell * area :], pairs[cell:]
            for stage in range(2 if linear[cell] < room - gain else 0):
                place = 0
                for other_row in range(size):
                    for other in range(other_row * size, (other_row + 1) * size if other_row != row else 0):
                        if other - other_row * size == cell - row * size:
                            continue
                        if stage:
                            own[np.uint64(other)] = matrix[np.uint64(place)]
                        else:  # A later row keeps half, since it has yet to take its share.
                            both = min(own[np.uint64(other)] + theirs[np.uint64(other * area)], cap)
                            left = theirs[np.uint64(other * area)] = both >> 1 if other_row > row else 0
                            matrix[np.uint64(place)] = both - left
                        place += 1
                linear[cell] += 0 if stage else _reduce(matrix, size - 1, scratch)
            if linear[cell] >= room - gain:  # No wanted assignment has this cell.
                linear[cell] = own[:area] = cap
            least = min(least, linear[cell])
        for cell in range(row * size, (row + 1) * size):
            share = (linear[cell] - least) * 15 // (16 * size - 16) if spreads and linear[cell] < room - gain else 0
            linear[cell] -= least + share * (size - 1)
            for other in range(np.uint64(cell * area), np.uint64((cell + 1) * area if share else 0)):
                pairs[other] += share
        gain += least
        if gain >= room:
            return gain
    return gain + _reduce(linear, size, scratch)


@subroutine
def _narrowest_line(linear: Ints, size: int, room: int) -> int:
    """Return the row, or the size plus the column, whose cells are likely to have the smallest subtrees."""
    best, chosen = np.inf, 0
    for line in range(2 * size):
        score = 0.0
        for place in range(size):
            left = max(1 - linear[line * size + place if line < size else place * size + line - size] / room, 0.0)
            score += left**4 + 0.02 * (left > 0)
        best, chosen = (score, line) if score < best else (best, chosen)
    return chosen


@kernel
def _search(pairs: Ints, linears: IntMatrix, path: IntMatrix, scratch: IntMatrix, state: Ints) -> int:
    """Go on for a slice, and return its work. It returns early at a leaf, or at a choice above the paused depth."""
    depth, work = state[_DEPTH], 0
    while depth >= 0 and work < _SLICE and state[_PAUSED] >= 0:
        node, linear, size = path[depth], linears[depth], len(path) - depth
        own, room, area = pairs[node[_START] :], state[_LIMIT] - node[_BOUND], size * size
        if room <= 0 or size == 1:
            state[_PAUSED] = _AT_LEAF if room > 0 and linear[0] < room else state[_PAUSED]
            depth = depth - 1
        elif node[_SWEEPS] >= 0:
            gain, work = _sweep(own, linear, size, room, True, scratch), work + area * area * (size + 10) // 2
            node[_SWEEPS] += 1
            if gain < room and node[_SWEEPS] >= 3 and (gain * (4 if depth else 30) < room or node[_SWEEPS] > 100):
                gain += _sweep(own, linear, size, room - gain, False, scratch)
                node[_SWEEPS], node[_LINE] = -1, _narrowest_line(linear, size, max(room - gain, 1))
            node[_BOUND] += gain
        else:
            line, cell, kept, count = node[_LINE], -1, scratch[0], 0
            for place in range(size):
                other = line * size + place if line < size else place * size + line - size
                cell = other if linear[other] < room and (cell < 0 or linear[other] < linear[cell]) else cell
            if cell < 0:
                depth -= 1
                continue
            for other in range(area):
                kept[count], count = other, count + (other // size != cell // size and other % size != cell % size)
            node[_CELL], state[_PAUSED] = cell, _AT_CHOICE if depth < state[_PAUSED] else state[_PAUSED]
            depth, below = depth + 1, pairs[path[depth + 1, _START] :]
            path[depth, _BOUND], path[depth, _SWEEPS], linear[cell] = node[_BOUND] + linear[cell], 0, room
            for place in range(count):
                linears[depth, place] = (
                    linear[kept[place]] + own[cell * area + kept[place]] + own[kept[place] * area + cell]
                )
                for other in range(count):
                    below[place * count + other] = own[kept[place] * area + kept[other]]
    state[_DEPTH] = depth
    return work
