"""Finding what all feasible points share. The fields only say where to look, so no feasible point is lost."""

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.propagation import settle
from bqpbb.verify.core.rows import joined, over_bits, over_spins, rows_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.core.ties import TIED, Propagator, begin, tie, undo

_PROBES_AT_ONCE = 200


def probed(node: Node, fields: Fields) -> Inference:
    """Both values of each vertex are propagated. What both give holds, and what they give in opposite ways is tied."""
    size, state, ties = node.model.size, node.model.propagator, node.ties
    vertices, scratch = fields.integers(size), np.full((size, 4), -1)
    for start in range(0, len(vertices), _PROBES_AT_ONCE):
        if not _probe(state, ties, vertices[start : start + _PROBES_AT_ONCE], scratch):
            return Inference([None])
        ties = state.ties.copy()
        fields.spend()
    return Inference([node.tied(np.column_stack((2 * np.arange(size), ties)))])


@kernel
def _probe(state: Propagator, ties: Ints, vertices: Ints, scratch: IntMatrix) -> bool:
    """The scratch has the probe that has last fixed each vertex, its literal then, and the pairs that were found."""
    begin(state, ties)
    anchor = 2 * len(ties) - 2
    for vertex in vertices:
        kept, count, failure = state.tally[TIED], 0, -1
        for value in range(2):
            failure = failure if settle(state, tie(state, 2 * vertex, anchor + value)) else value
            for place in range(kept, state.tally[TIED] if failure < 0 else 0, 2):
                other = state.trail[place] >> 1
                literal = state.ties[other]
                if literal >= anchor and not value:
                    scratch[other, 0], scratch[other, 1] = vertex, literal
                elif literal >= anchor and scratch[other, 0] == vertex:
                    follows = literal if literal == scratch[other, 1] else 2 * vertex + (scratch[other, 1] & 1)
                    scratch[count, 2], scratch[count, 3], count = 2 * other, follows, count + 1
            undo(state, kept)
        is_possible = failure < 0 or tie(state, 2 * vertex, anchor + 1 - failure)
        for pair in range(count if failure < 0 else 0):
            is_possible = is_possible and tie(state, scratch[pair, 2], scratch[pair, 3])
        if not settle(state, is_possible):
            return False
    return True


def with_parities(node: Node, fields: Fields) -> Inference:
    """In an equation over the bits, one or two odd terms among even ones settle the parity of the sum by themselves."""
    model, anchor = node.model, node.model.size - 1
    bits, at_zero = over_bits(model.rows, model.size)
    np.gcd.at(divisors := np.zeros_like(at_zero), bits.owners, 2 * bits.weights)
    divisors = divisors.clip(1)
    is_odd, sides = 2 * bits.weights // divisors[bits.owners] % 2 == 1, (bits.upper - at_zero) // divisors
    is_chosen = (-((at_zero - bits.lower) // divisors) == sides) & np.isin(bits.sums(is_odd), (1, 2))
    odd = bits._replace(lower=sides % 2, upper=sides % 2, weights=1 * is_odd).only(is_chosen)
    owners, tails, heads = (column[odd.weights > 0] for column in odd[:3])
    signs = np.where((np.diff(owners, prepend=-1) == 0) & (odd.upper[owners] == 0), -1, 1)
    terms = over_spins(owners, 2 * tails, 2 * heads + (heads == anchor), signs, anchor)
    return Inference([node.with_rows(joined(model.rows, rows_of(terms, 4 * odd.lower, 4 * odd.upper)))])
