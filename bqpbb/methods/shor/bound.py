"""Shor's plain bound for blocks too large for cuts: coordinate descent on the sparse graph, then one factorisation."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from bqpbb.jit.arrays import LANE, Flag, FloatMatrix, Floats, RandomState, SingleMatrix, aligned_zeros
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import is_raised, load, local_array, splat, store, total
from bqpbb.jit.random import random_bell
from bqpbb.jit.stopping import Sliced, in_one_go
from bqpbb.memory import affordable
from bqpbb.methods.semidefinite.proof.prover import energy_bound
from bqpbb.methods.shor import tuning
from bqpbb.methods.shor.pieces import pieces_of
from bqpbb.methods.shor.tuning import SHOR_LANES, SHOR_MOMENTUM
from bqpbb.problem.numbers.allowances import EPSILON, cholesky_allowance
from bqpbb.problem.spins.graph import Graph, arcs, order, strengths


class Gain(NamedTuple):
    value: int  # By this the bound exceeds the trivial one, in which every edge is satisfied.
    diagonal: Floats  # This proves it.


def fits_whole(graph: Graph) -> bool:
    needed = tuning.ENTRY_BYTES * order(graph) ** 2
    return order(graph) <= tuning.SHOR_MOST_VARIABLES and affordable(needed) == needed


def shor_bound(graph: Graph, random: RandomState, stop: Flag) -> int:
    """Return the bound without a pause. The edges between the pieces of a very large graph count as satisfied."""
    pieces = [graph] if fits_whole(graph) else pieces_of(graph, tuning.SHOR_PIECE)
    return sum(in_one_go(gain_of(piece, random, stop)).value for piece in pieces) - int(strengths(graph).sum()) // 2


def gain_of(graph: Graph, random: RandomState, stop: Flag) -> Sliced[Gain]:
    weight = int(strengths(graph).sum()) // 2
    gain = (yield from _gain(graph, weight, random, stop)) if weight else None
    return gain if gain and gain.value > 0 else Gain(0, np.zeros(order(graph)))


def _gain(graph: Graph, weight: int, random: RandomState, stop: Flag) -> Sliced[Gain | None]:
    size = order(graph)
    vectors, pulls = aligned_zeros((size, SHOR_LANES * LANE), np.float32), np.zeros(size)
    value = 0.0
    for batch in range(tuning.SHOR_MOST_BATCHES):
        _sweep(graph, vectors, size / weight, tuning.SHOR_SWEEPS, batch == 0, pulls, random, stop)
        yield tuning.SHOR_SWEEPS * (tuning.VERTEX_WORK * size + tuning.ARC_WORK * len(graph.weights))
        previous, value = value, float(pulls.sum())
        if abs(value - previous) <= tuning.SHOR_ACCURACY * value:
            break
    share = tuning.SHOR_FIRST_SHIFT
    while value * (1 + share) < 2 * weight:
        diagonal = pulls + share * (pulls + value / size) / 2
        if (bound := (yield from bound_by(diagonal, graph))) is not None:
            return Gain(bound + weight, diagonal)
        share *= tuning.SHOR_SHIFT_GROWTH
    return None


def bound_by(diagonal: Floats, graph: Graph) -> Sliced[int | None]:
    """Return the bound that this diagonal proves, if it makes the weights positive definite."""
    if not (yield from _is_definite(graph, diagonal)):
        return None
    rounding = EPSILON * int(strengths(graph).sum())  # The weights were rounded once, on their way to float64.
    trace = float(diagonal.sum())
    return energy_bound(-rounding, trace + cholesky_allowance(len(diagonal), trace))


def _is_definite(graph: Graph, diagonal: Floats) -> Sliced[bool]:
    """Factorise by panels of rows, so that it can be paused and stores only one triangle."""
    size, panel = len(diagonal), tuning.CHOLESKY_PANEL
    finished: list[FloatMatrix] = []
    for top in range(0, size, panel):
        rows = np.zeros((min(panel, size - top), size - top))
        _fill_rows(graph, top, diagonal, rows)
        for above in finished:
            rest = above[:, -(size - top) :]
            rows -= rest[:, : len(rows)].T @ rest
        yield tuning.PRODUCT_WORK * rows.size * (top + 3 * panel)
        corner, failure = lapack.dpotrf(rows[:, : len(rows)])
        if failure or not np.isfinite(corner).all():
            return False
        finished.append(blas.dtrsm(1.0, corner, rows.T, side=1, overwrite_b=True).T)
    return True


@kernel
def _fill_rows(graph: Graph, top: int, diagonal: Floats, rows: FloatMatrix) -> None:
    for row in range(len(rows)):
        rows[row, row] = diagonal[top + row]
        for arc in arcs(graph, top + row):
            if graph.neighbours[arc] >= top:
                rows[row, graph.neighbours[arc] - top] = graph.weights[arc]


@kernel
def _sweep(
    graph: Graph,
    vectors: SingleMatrix,
    scale: float,
    sweeps: int,
    fresh: bool,
    pulls: Floats,
    random: RandomState,
    stop: Flag,
) -> None:
    """Turn each vector against the sum of its neighbours', and a little further. `pulls` gets those sums' lengths."""
    for vertex in range(len(vectors) if fresh else 0):
        for column in range(vectors.shape[1]):
            vectors[vertex, column] = random_bell(random) / np.sqrt(vectors.shape[1])
    sums = local_array(splat(np.float32(0)))
    for _ in range(sweeps):
        if is_raised(stop):
            return
        for vertex in range(len(vectors)):
            for lane in range(SHOR_LANES):
                sums[lane] = splat(np.float32(0))
            for arc in arcs(graph, vertex):
                weight = np.float32(graph.weights[arc] * scale)
                for lane in range(SHOR_LANES):
                    sums[lane] -= load(vectors, graph.neighbours[arc], lane * LANE) * weight
            squares = turned = splat(np.float32(1e-30))
            for lane in range(SHOR_LANES):
                squares += sums[lane] * sums[lane]
            length = np.sqrt(total(squares))
            pulls[vertex] = length / scale
            for lane in range(SHOR_LANES):
                sums[lane] = (
                    sums[lane] * ((1 + SHOR_MOMENTUM) / length) - load(vectors, vertex, lane * LANE) * SHOR_MOMENTUM
                )
                turned += sums[lane] * sums[lane]
            for lane in range(SHOR_LANES):
                store(vectors, vertex, lane * LANE, sums[lane] * (1 / np.sqrt(total(turned))))
