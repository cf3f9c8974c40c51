"""The search (Tomita; San Segundo), with the bound that splits a vertex's profit among cliques (Tavares).

A stable set has at most one vertex of each clique. So it needs one of the vertices that are covered last.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints, RandomState
from bqpbb.jit.bits import trailing_zeros
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.random import random_below

DEPTH, STEPS = range(2)  # These are the entries of Stack.state.


class Vertices(NamedTuple):
    sets: IntMatrix  # Each row has a vertex's neighbours, as bits.
    profits: Ints


class Stack(NamedTuple):
    """Each array has one row or entry for each depth."""

    candidates: IntMatrix  # They are held as bits.
    branches: IntMatrix  # These vertices are still to be tried, from the last.
    bounds: IntMatrix  # This bounds the profit, once that vertex is the last.
    counts: Ints  # This counts the branches, and is -1 before the colouring.
    profits: Ints  # This is the profit of the chosen vertices.
    chosen: Ints
    scratch: IntMatrix
    state: Ints


def new_stack(vertices: Vertices) -> Stack:
    size, words = vertices.sets.shape
    branches, bounds = np.empty((2, size + 1, size + 1), np.int64)
    counts, profits, chosen = np.zeros((3, size + 1), np.int64)
    scratch, state = np.empty((4, size + 1), np.int64), np.zeros(2, np.int64)
    return Stack(np.zeros((size + 1, words), np.int64), branches, bounds, counts, profits, chosen, scratch, state)


@subroutine
def _colour(vertices: Vertices, stack: Stack, depth: int, needed: int) -> None:
    sets, words = vertices.sets, np.uint64(vertices.sets.shape[1])
    uncovered, fitting, left, members = stack.scratch[0], stack.scratch[1], stack.scratch[2], stack.scratch[3]
    branches, bounds, total, count, steps = stack.branches[depth], stack.bounds[depth], stack.profits[depth], 0, 0
    for word in range(words):
        bits = uncovered[word] = stack.candidates[depth, word]
        while bits:
            vertex = np.uint64(64 * np.int64(word) + trailing_zeros(bits))
            left[vertex], bits = vertices.profits[vertex], bits & (bits - 1)
    for first in range(words):
        while uncovered[first]:
            size, share = np.uint64(0), 1 << 62
            for word in range(first, words):
                fitting[word] = uncovered[word]
            for word in range(first, words):
                bits = fitting[word]
                while bits:
                    vertex = np.uint64(64 * np.int64(word) + trailing_zeros(bits))
                    members[size], size, share = vertex, size + np.uint64(1), min(share, left[vertex])
                    bits &= sets[vertex, word]
                    for later in range(word + np.uint64(1), words):
                        fitting[later] &= sets[vertex, later]
            total, steps = total + share, steps + int(np.int64(size))
            for place in range(size):
                member = np.uint64(members[place])
                left[member] -= share
                if not left[member]:
                    uncovered[member >> np.uint64(6)] ^= 1 << (np.int64(member) & 63)
                    branches[np.uint64(count)], bounds[np.uint64(count)] = member, total
                    count += total >= needed
    stack.counts[depth] = count
    stack.state[STEPS] += steps + 4


@inlined
def _choose_last(vertices: Vertices, stack: Stack, depth: int) -> None:
    stack.counts[depth] -= 1
    vertex = stack.chosen[depth] = stack.branches[depth, stack.counts[depth]]
    stack.candidates[depth, vertex >> 6] ^= 1 << (vertex & 63)
    for word in range(vertices.sets.shape[1]):
        stack.candidates[depth + 1, word] = stack.candidates[depth, word] & ~vertices.sets[vertex, word]
    stack.profits[depth + 1], stack.counts[depth + 1] = stack.profits[depth] + vertices.profits[vertex], -1


@kernel
def search(vertices: Vertices, stack: Stack, needed: int, steps: int) -> bool:
    """Search until the tree ends, so many steps are taken, or the chosen vertices have the needed profit.

    Returns whether they have.
    """
    depth, is_found = stack.state[DEPTH], False
    while depth >= 0 and not is_found:
        if stack.counts[depth] < 0:
            _colour(vertices, stack, depth, needed)
        if not stack.counts[depth] or stack.bounds[depth, stack.counts[depth] - 1] < needed:
            depth -= 1
        elif depth and stack.state[STEPS] > steps:
            break
        else:
            _choose_last(vertices, stack, depth)
            depth += 1
            is_found = stack.profits[depth] >= needed
    stack.state[DEPTH] = depth
    return is_found


@kernel
def probe(vertices: Vertices, stack: Stack, needed: int, most: float, random: RandomState) -> float:
    """Return Knuth's estimate of the steps of the whole search, from one random path. It ends early beyond `most`."""
    depth, width, steps = 0, 1.0, 0.0
    while steps < most:
        before = stack.state[STEPS]
        _colour(vertices, stack, depth, needed)
        steps, width = steps + width * (stack.state[STEPS] - before), width * stack.counts[depth]
        if not width:
            break
        for _ in range(1 + random_below(random, stack.counts[depth])):
            _choose_last(vertices, stack, depth)
        depth += 1
    return steps
