"""Beck and Teboulle's necessary condition [NC]: no single flip lowers the energy. Every incumbent passes it."""

import numpy as np

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.problem.spins.graph import Graph, arcs, field_at


def descend_by_flips(graph: Graph, spins: Spins) -> int:
    """Flip spins in place until no single flip gains, which is Beck and Teboulle's [NC], and return the energy."""
    return _descend(graph, spins, np.empty(len(spins), np.int64))


def flip_costs(graph: Graph, spins: Spins) -> Ints:
    """Return half of what each flip adds to the energy, after a descent."""
    fields, spins = np.empty(len(spins), np.int64), spins.copy()
    _descend(graph, spins, fields)
    return -fields * spins


@inlined
def flip(graph: Graph, spins: Spins, fields: Ints, vertex: int) -> None:
    spins[vertex] = -spins[vertex]
    change = 2 * np.int64(spins[vertex])
    for arc in arcs(graph, vertex):
        fields[np.uint32(graph.neighbours[arc])] += change * graph.weights[arc]


@kernel
def _descend(graph: Graph, spins: Spins, fields: Ints) -> int:
    for vertex in range(len(spins)):
        fields[vertex] = field_at(graph, spins, vertex)
    twice, improved = 0, True
    while improved:
        twice, improved = 0, False
        for vertex in range(len(spins)):
            twice += spins[vertex] * fields[vertex]
            if spins[vertex] * fields[vertex] > 0:
                flip(graph, spins, fields, vertex)
                improved = True
    return twice // 2
