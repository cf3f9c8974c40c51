"""Roof duality's persistencies, relative to each block's strongest vertex.

In the double cover every vertex has two literals, and an edge joins the literals that it wants equal. After a maximum
flow from the anchor's literal to its negation, whatever the anchor still reaches equals it in every optimum.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Ints, Marks
from bqpbb.jit.kernel import inlined, kernel, subroutine
from bqpbb.jit.lanes import is_raised
from bqpbb.presolve import tuning
from bqpbb.presolve.contraction import contract
from bqpbb.presolve.reduction import Reduction
from bqpbb.problem.spins.graph import Edges, Graph, arcs, edge_count, edges_of, graph_of, order, strengths
from bqpbb.representations.witnesses import Witness

_UNREACHED = -1


class _Network(NamedTuple):
    cover: Graph  # Its "weights" number the undirected edges.
    residuals: Ints  # Entry 2e leads from the lower end of edge e to the higher, and 2e + 1 leads back.
    anchors: Ints  # Each vertex has the anchor of its block.
    levels: Ints
    queue: Ints  # It also holds the path of the present augmentation.
    cursors: Ints


def fix_persistent(graph: Graph, boundaries: Ints, stop: Flag) -> Reduction | None:
    if edge_count(graph) > tuning.FLOW_MOST_EDGES:
        return None
    size, sizes = order(graph), np.diff(boundaries)
    by_strength = np.lexsort((-strengths(graph), np.repeat(np.arange(len(sizes)), sizes)))
    network = _with_flow(graph, anchors := np.repeat(by_strength[boundaries[:-1]], sizes), stop)
    reached = network.levels.reshape(size, 2) != _UNREACHED
    fixed = reached.any(axis=1) & ~reached[anchors, 1]  # A block whose flow is unfinished yields nothing.
    if np.count_nonzero(fixed & (anchors != np.arange(size))) == 0:
        return None
    kept = ~fixed | (anchors == np.arange(size))
    renamed = np.cumsum(kept) - 1
    literals = 2 * renamed[np.where(fixed, anchors, np.arange(size))] + (fixed & reached[:, 1])
    witness = Witness("roof_duality", lambda: _flow_within(graph, network, fixed), parts=1)
    return contract(graph, literals.astype(np.int32), np.flatnonzero(kept), witness)


def _flow_within(graph: Graph, network: _Network, fixed: Marks) -> list[Ints]:
    """Return the literal that each vertex follows, and the edges among the fixed ones that carry flow, with that."""
    (tails, heads, weights), is_negated = edges_of(graph), network.levels[1::2] != _UNREACHED
    ties = np.where(fixed, 2 * network.anchors + is_negated, 2 * np.arange(order(graph)))
    flows = np.abs(weights) - network.residuals[2 * (np.arange(len(weights)) + len(weights) * is_negated[tails])]
    is_used = fixed[tails] & fixed[heads] & ((is_negated[tails] != is_negated[heads]) == (weights > 0)) & (flows != 0)
    return [ties, np.column_stack((tails, heads))[is_used], flows[is_used]]


def roof_bound(graph: Graph, stop: Flag) -> int:
    """Return the bound of roof duality (QPBO), with the last vertex as the anchor.

    Any flow gives one, since it crosses the edges that a point loses.
    """
    size, weights = order(graph), np.abs(edges_of(graph).weights)
    cover, residuals, *_ = _with_flow(graph, np.full(size, size - 1), stop)
    # Each edge is seen from its higher end.
    edges = cover.weights[cover.starts[2 * size - 2] : cover.starts[2 * size - 1]]
    return int((np.tile(weights, 2)[edges] - residuals[2 * edges + 1]).sum()) - int(weights.sum())


def _with_flow(graph: Graph, anchors: Ints, stop: Flag) -> _Network:
    size, edges = order(graph), edges_of(graph)
    tails, heads = 2 * edges.tails, 2 * edges.heads + (edges.weights > 0)
    doubled = Edges(np.concatenate((tails, tails ^ 1)), np.concatenate((heads, heads ^ 1)), np.arange(2 * len(tails)))
    residuals = np.repeat(np.tile(np.abs(edges.weights), 2), 2)
    network = _Network(graph_of(2 * size, doubled), residuals, anchors, *np.empty((3, 2 * size), np.int64))
    _maximise_flow(network, tuning.FLOW_WORK // max(len(residuals), 1), stop)
    return network


@inlined
def _direction(network: _Network, literal: int, arc: int) -> int:
    return int(2 * network.cover.weights[arc] + (network.cover.neighbours[arc] < literal))


@inlined
def _is_sink(network: _Network, literal: int) -> bool:
    return bool(literal == 2 * network.anchors[literal >> 1] + 1)


@subroutine
def _label_levels(network: _Network) -> bool:
    """Find the distances from the sources, breadth first. Returns whether a sink was reached."""
    levels, queue = network.levels, network.queue
    done = reached = 0
    for literal in range(len(levels)):
        levels[literal], network.cursors[literal] = _UNREACHED, network.cover.starts[literal]
        if _is_sink(network, literal ^ 1):
            levels[literal], queue[reached] = 0, literal
            reached += 1
    open_path = False
    while done < reached:
        literal = queue[done]
        done += 1
        if _is_sink(network, literal):
            open_path = True
            continue
        for arc in arcs(network.cover, literal):
            other = network.cover.neighbours[arc]
            if levels[other] == _UNREACHED and network.residuals[_direction(network, literal, arc)] > 0:
                levels[other], queue[reached] = levels[literal] + 1, other
                reached += 1
    return open_path


@subroutine
def _block_paths(network: _Network, source: int) -> None:
    """Push Dinic's blocking flow from one source."""
    path, cursors, residuals = network.queue, network.cursors, network.residuals
    path[0], depth = source, 0
    while depth >= 0:
        literal = path[depth]
        if literal == source + 1:
            amount = 1 << 62
            for visited in path[:depth]:
                amount = min(amount, residuals[_direction(network, visited, cursors[visited])])
            for visited in path[:depth]:
                residuals[_direction(network, visited, cursors[visited])] -= amount
                residuals[_direction(network, visited, cursors[visited]) ^ 1] += amount
            depth = 0
        elif cursors[literal] == network.cover.starts[literal + 1]:
            network.levels[literal] = _UNREACHED
            depth -= 1
        else:
            other = network.cover.neighbours[cursors[literal]]
            if network.levels[other] == depth + 1 and residuals[_direction(network, literal, cursors[literal])] > 0:
                depth += 1
                path[depth] = other
            else:
                cursors[literal] += 1


@kernel
def _maximise_flow(network: _Network, phases: int, stop: Flag) -> None:
    while _label_levels(network) and phases > 0 and not is_raised(stop):
        phases -= 1
        for vertex in range(len(network.anchors)):
            if network.anchors[vertex] == vertex:
                _block_paths(network, 2 * vertex)
