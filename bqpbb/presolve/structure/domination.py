"""Variables that conflicts let a neighbour replace: it brings as much, and conflicts with nothing else."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, IntMatrix, Ints
from bqpbb.jit.kernel import inlined, kernel
from bqpbb.jit.lanes import is_raised
from bqpbb.presolve.structure.detection import Detection
from bqpbb.problem.spins.graph import Graph, arcs


def find_dominated(detection: Detection) -> None:
    """This is an exchange within the model, among variables that have only a linear cost and conflicts of their 1s."""
    if not len(detection.conflicts) or detection.known.margin or detection.noise:
        return
    firsts, seconds = detection.conflicts[~(detection.conflicts & 1).any(axis=1)].T >> 1
    pairs = sparse.csr_array((np.ones(len(firsts), np.int64), (firsts, seconds)), (detection.size, detection.size))
    pairs = sparse.csr_array(pairs + pairs.T).sorted_indices()
    is_plain = np.diff(pairs.indptr) == np.diff(detection.rest.pairs.indptr)
    if detection.rows:
        is_plain[detection.rows.matrix.indices] = False
    conflicts = Graph(pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32), pairs.data)
    flags = (is_plain.view(np.uint8), detection.is_dominated.view(np.uint8))
    log = np.empty((detection.size, 2), np.int64)
    detection.replacements = log[: _remove(conflicts, detection.rest.linear, *flags, log, detection.stop)]


@inlined
def _covers(conflicts: Graph, neighbour: int, vertex: int, is_gone: Flag) -> bool:
    """Say whether the neighbour conflicts with every other neighbour of the vertex."""
    place, end = conflicts.starts[neighbour], conflicts.starts[neighbour + 1]
    for arc in arcs(conflicts, vertex):
        other = conflicts.neighbours[arc]
        if other != neighbour and not is_gone[other]:
            while place < end and conflicts.neighbours[place] < other:
                place += 1
            if place == end or conflicts.neighbours[place] != other:
                return False
    return True


@kernel
def _remove(conflicts: Graph, costs: Ints, is_plain: Flag, is_gone: Flag, log: IntMatrix, stop: Flag) -> int:
    """Log each variable that goes with its heir, and return their number."""
    has_changed, count = True, 0
    while has_changed and not is_raised(stop):
        has_changed = False
        for vertex in range(len(costs)):
            if is_gone[vertex] or not is_plain[vertex]:
                continue
            for arc in arcs(conflicts, vertex):
                neighbour = conflicts.neighbours[arc]
                is_no_better = is_plain[neighbour] and not is_gone[neighbour] and costs[neighbour] >= costs[vertex]
                if is_no_better and _covers(conflicts, neighbour, vertex, is_gone):
                    is_gone[neighbour] = has_changed = True
                    log[count, 0], log[count, 1], count = neighbour, vertex, count + 1
    return count
