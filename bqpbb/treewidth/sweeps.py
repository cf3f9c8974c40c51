"""Orders that sweep a long graph from one end to the other, and keep the frontier short."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.heap import Heap, is_empty, new_heap, pop, push
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.problem.spins.graph import Graph, arcs, order
from bqpbb.treewidth import tuning

_UNSEEN, _FRONTIER, _DONE = range(3)
_GROWTH = 1 << 20  # This is the key of one more vertex in the frontier.


def sweep_order(graph: Graph, free: Ints, guide: Floats, pull: float, width: int) -> Ints | None:
    """It follows the guide, which has a value for each free vertex. None if the frontier gets longer than `width`.

    To be a frontier's length behind in the guide is worth `pull` more vertices in the frontier.
    """
    leave_if_stopped()
    size, ranked = order(graph), free[np.argsort(guide)]
    states, leads = np.full(size, _DONE), np.zeros(size, np.int64)
    states[ranked], leads[ranked] = _UNSEEN, pull * _GROWTH / np.sqrt(len(free)).clip(max=width) * np.arange(len(free))
    return ranked if _sweep(graph, states, leads, new_heap(size), width, ranked) else None


def pattern_of(graph: Graph, free: Ints) -> sparse.csr_array:
    leave_if_stopped()
    return sparse.csr_array((np.ones(len(graph.weights)), graph.neighbours, graph.starts), (order(graph),) * 2)[free][
        :, free
    ]


def distance_guide(pattern: sparse.csr_array) -> Floats:
    """How much nearer a vertex is to one end than to the other. Components come one after another."""
    components = csgraph.connected_components(pattern, directed=False)[1]
    distances = [np.zeros(len(components))]
    for _ in range(3):
        ranked = np.lexsort((-distances[-1], components))
        ends = ranked[np.unique(components[ranked], return_index=True)[1]]
        distances.append(csgraph.dijkstra(pattern, indices=ends, unweighted=True, min_only=True))
    return np.asarray(distances[-1] - distances[-2] + 2.0 * len(components) * components)


def spectral_guides(pattern: sparse.csr_array, choices: np.random.Generator) -> Iterator[Floats]:
    """Yield vectors that are near the Fiedler vector, and turned at random where others are about as smooth."""
    size, components = pattern.shape[0], csgraph.connected_components(pattern, directed=False)[1]
    laplacian = sparse.diags_array(pattern.sum(axis=1) + 1 / size**2) - pattern
    solve = linalg.splu(sparse.csc_array(laplacian), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve
    while True:
        guide = choices.standard_normal(size)
        for _ in range(tuning.SMOOTHING):
            guide = solve(guide - (np.bincount(components, guide) / np.bincount(components))[components])
        yield guide / (np.abs(guide).max() + 1e-300) + 3.0 * components


@inlined
def _enter(graph: Graph, states: Ints, keys: Ints, heap: Heap, vertex: int) -> None:
    """The frontier. Its key, and those of its neighbours, no longer count it as growth."""
    states[vertex], keys[vertex] = _FRONTIER, keys[vertex] - _GROWTH
    push(heap, vertex, keys[vertex])
    for arc in arcs(graph, vertex):
        other = graph.neighbours[arc]
        if states[other] != _DONE:
            keys[other] -= _GROWTH
            push(heap, other, keys[other])


@kernel
def _sweep(graph: Graph, states: Ints, keys: Ints, heap: Heap, width: int, found: Ints) -> bool:
    for vertex in found:
        for arc in arcs(graph, vertex):
            keys[vertex] += _GROWTH * (states[graph.neighbours[arc]] == _UNSEEN)
        keys[vertex] += _GROWTH
        push(heap, vertex, keys[vertex])
    count = frontier = 0
    while not is_empty(heap) and frontier <= width:
        vertex = pop(heap)[0]
        if states[vertex] == _DONE:
            continue
        if states[vertex] == _UNSEEN:
            _enter(graph, states, keys, heap, vertex)
            frontier += 1
        states[vertex], found[count], count, frontier = _DONE, vertex, count + 1, frontier - 1
        for arc in arcs(graph, vertex):
            if states[graph.neighbours[arc]] == _UNSEEN:
                _enter(graph, states, keys, heap, graph.neighbours[arc])
                frontier += 1
    return count == len(found)
