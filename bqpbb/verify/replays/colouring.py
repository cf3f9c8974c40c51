"""Branch and bound for a stable set of the most profit.

The fields list literals of distinct vertices, and the checker finds their profits and their conflicts itself. Every
other term counts at its best. A stable set has at most one vertex of a clique, so sharing the profits out among cliques
bounds it, and a set that is to pass the limit needs one of the vertices that are covered last. The order of the
literals only changes how long this takes.
"""

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.bits import trailing_zeros
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import over_bits, signs_of, sums_by
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require
from bqpbb.verify.reductions.conflicts import conflicts_of

_MOST_VERTICES, _SLICE = 8192, 10**6
_PROFIT, _BRANCHES = range(2)  # These are the columns of the path. The latter is -1 before the cliques are made.


def searched(node: Node, fields: Fields) -> Inference:
    model, literals, cutoff = node.model, fields.integers(2 * node.model.size - 2), fields.number()
    (bits, at_zero), count = over_bits(model.objective, model.size), len(literals)
    linear = sums_by(bits.tails, bits.weights * (bits.heads == model.size - 1), model.size)
    profits, places = -linear[literals >> 1] * signs_of(literals), np.full(2 * model.size, -1)
    require(len(np.unique(literals >> 1)) == count <= _MOST_VERTICES and (profits > 0).all(), "a literal has no profit")
    empty = model.constant + int(at_zero[0]) + 2 * int(bits.weights.clip(None, 0).sum()) + 2 * int(profits.sum())
    places[literals], adjacent = np.arange(count), np.zeros((count + 1, (count // 64 + 1) * 64), bool)
    firsts, seconds = places[conflicts_of(model)[0].T]
    adjacent[firsts, seconds] = adjacent[seconds, firsts] = firsts != seconds
    adjacent[:, count:], adjacent[count] = False, np.arange(adjacent.shape[1]) < count
    sets = np.packbits(adjacent, axis=1, bitorder="little").view("<i8").astype(np.int64)
    candidates, path = np.tile(sets[count], (count + 1, 1)), np.tile(np.array([0, -1]), (count + 1, 1))
    branches, scratch = np.empty((count + 1, count + 1), np.int64), np.empty((4, count + 1), np.int64)
    state = np.array([0, min(max((empty - cutoff) // 2, 0), int(profits.sum()))])
    while state[0] >= 0:
        fields.spend(8 * _search(sets, profits, candidates, branches, path, scratch, state))
    return Inference(bound=empty - 2 * int(state[1]))


@subroutine
def _branches(sets: IntMatrix, profits: Ints, candidates: Ints, room: int, scratch: IntMatrix, branches: Ints) -> int:
    """List the candidates that are still uncovered once the cliques have shared out the room. Returns their number."""
    uncovered, fitting, left, members, words, count = scratch[0], scratch[1], scratch[2], scratch[3], len(candidates), 0
    for word in range(words):
        bits = uncovered[word] = candidates[word]
        while bits:
            vertex, bits = 64 * word + trailing_zeros(bits), bits & bits - 1
            left[vertex] = profits[vertex]
    for first in range(words):
        while uncovered[first]:
            size, share = 0, 1 << 62
            for word in range(first, words):
                fitting[word] = uncovered[word]
            for word in range(first, words):
                while fitting[word]:
                    vertex = members[size] = 64 * word + trailing_zeros(fitting[word])
                    size, share = size + 1, min(share, left[vertex])
                    for later in range(np.uint64(word), np.uint64(words)):
                        fitting[later] &= sets[np.uint64(vertex), later]
            room -= share
            for vertex in members[:size]:
                left[vertex] -= share
                if not left[vertex]:
                    uncovered[vertex >> 6] ^= 1 << (vertex & 63)
                    branches[count], count = vertex, count + (room < 0)
    return count


@kernel
def _search(
    sets: IntMatrix,
    profits: Ints,
    candidates: IntMatrix,
    branches: IntMatrix,
    path: IntMatrix,
    scratch: IntMatrix,
    state: Ints,
) -> int:
    """Go on for a slice, and return its work. The state has the depth, and a profit that no set so far has passed."""
    depth, work = state[0], 0
    while depth >= 0 and work < _SLICE:
        if path[depth, _BRANCHES] < 0:
            state[1], work = max(state[1], path[depth, _PROFIT]), work + 1 + len(profits) // 8
            room = state[1] - path[depth, _PROFIT]
            path[depth, _BRANCHES] = _branches(sets, profits, candidates[depth], room, scratch, branches[depth])
        if not path[depth, _BRANCHES]:
            depth -= 1
            continue
        path[depth, _BRANCHES] -= 1
        vertex = branches[depth, path[depth, _BRANCHES]]
        candidates[depth, vertex >> 6] ^= 1 << (vertex & 63)
        for word in range(sets.shape[1]):
            candidates[depth + 1, word] = candidates[depth, word] & ~sets[vertex, word]
        path[depth + 1, _PROFIT] = path[depth, _PROFIT] + profits[vertex]
        path[depth + 1, _BRANCHES], depth = -1, depth + 1
    state[0] = depth
    return work
