"""What is left of a problem when all but a few variables keep their values."""

import numpy as np

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products, merged, sum_by
from bqpbb.problem.spins.graph import Edges, Graph, graph_of


def graph_of_part(graph: Graph, spins: Spins, free: Ints) -> Graph:
    """Return the graph on the free vertices, and a last one for the pull of all others."""
    degrees = graph.starts[free + 1] - graph.starts[free]
    tails = np.repeat(np.arange(len(free)), degrees)
    arcs = np.arange(len(tails)) + np.repeat(graph.starts[free + 1] - np.cumsum(degrees), degrees)
    others, weights = graph.neighbours[arcs], graph.weights[arcs]
    heads = np.searchsorted(free, others)
    is_inner = np.append(free, -1)[heads] == others
    fields = sum_by(tails, weights * spins[others] * ~is_inner, len(free))
    once, pulled = is_inner & (tails < heads), np.flatnonzero(fields)
    ends = np.append(tails[once], pulled), np.append(heads[once], np.full(len(pulled), len(free)))
    edges = Edges(ends[0].astype(np.int32), ends[1].astype(np.int32), np.append(weights[once], fields[pulled]))
    return graph_of(len(free) + 1, edges)


def constraints_of_part(constraints: Constraints, bits: np.ndarray, free: Ints) -> Constraints | None:
    """Return what the constraints ask of the free variables, while the others keep their bits."""
    places = np.full(len(bits), -1)
    places[free] = np.arange(len(free))
    owners, firsts, seconds, weights = constraints.terms
    factors = bits | (places >= 0)
    weights, firsts, seconds = weights * (factors[firsts] & factors[seconds]), places[firsts], places[seconds]
    highs = np.maximum(firsts, seconds)
    lows = np.where(np.minimum(firsts, seconds) < 0, highs, np.minimum(firsts, seconds))
    terms = merged(Products._make(column[highs >= 0] for column in (owners, lows, highs, weights)))
    count = len(constraints.lower)
    constants = sum_by(owners, weights * (highs < 0), count)
    lower, upper = constraints.lower - constants, constraints.upper - constants
    has_lower = lower > sum_by(terms.owners, np.minimum(terms.weights, 0), count)
    has_upper = upper < sum_by(terms.owners, np.maximum(terms.weights, 0), count)
    if not (binds := has_lower | has_upper).any():
        return None
    terms = Products._make(column[binds[terms.owners]] for column in terms)
    return Constraints(
        terms._replace(owners=(np.cumsum(binds) - 1)[terms.owners]),
        np.where(has_lower, lower, -UNBOUNDED)[binds],
        np.where(has_upper, upper, UNBOUNDED)[binds],
    )
