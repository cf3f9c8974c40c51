"""The augmented Lagrangian, with a row of V for each variable. A cut says that its vectors add up to at least 1."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.jit.arrays import LANE, Floats, Marks, SingleMatrix, Singles
from bqpbb.jit.kernel import kernel
from bqpbb.jit.lanes import load, local_array, splat, store, total
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.methods.sparse_semidefinite.tuning import LANES
from bqpbb.problem.spins.graph import Graph, arcs
from bqpbb.problem.spins.literals import single_sign_of

Cuts = Annotated[NDArray[np.int32], 2]  # Each row has an odd number of literals, and that number in its last column.


class Lagrangian(NamedTuple):
    graph: Graph
    costs: Singles  # Each arc has one.
    cuts: Cuts
    multipliers: Singles
    penalties: Singles  # They stand under the length of a cut.
    proposed: Singles  # These two are of the point that was evaluated last.
    duals: Floats


def in_use(cuts: Cuts) -> Marks:
    return np.asarray(np.arange(LONGEST + 1) < cuts[:, LONGEST:])


@kernel
def evaluate(model: Lagrangian, vectors: SingleMatrix, gradient: SingleMatrix) -> float:
    """Return the augmented Lagrangian of twice the energy. This leaves half the gradient, tangent to the spheres."""
    zero, value, augmentation = splat(np.float32(0)), 0.0, 0.0
    sums = local_array(zero)
    for vertex in range(len(vectors)):
        for lane in range(LANES):
            sums[lane] = zero
        for arc in arcs(model.graph, vertex):
            for lane in range(LANES):
                sums[lane] += load(vectors, model.graph.neighbours[arc], lane * LANE) * model.costs[arc]
        for lane in range(LANES):
            store(gradient, vertex, lane * LANE, sums[lane])
    for cut in range(len(model.cuts)):
        literals, squares = model.cuts[cut, : model.cuts[cut, LONGEST]], zero
        for lane in range(LANES):
            sums[lane] = zero
        for literal in literals:
            for lane in range(LANES):
                sums[lane] += load(vectors, literal >> 1, lane * LANE) * single_sign_of(literal)
        for lane in range(LANES):
            squares += sums[lane] * sums[lane]
        old, penalty = model.multipliers[cut], model.penalties[len(literals)]
        new = model.proposed[cut] = max(old + penalty * (np.float32(1) - total(squares)), np.float32(0))
        value, augmentation = value + float(new), augmentation - float(new - old) ** 2 / float(2 * penalty)
        for literal in literals[: len(literals) * (new > 0)]:
            for lane in range(LANES):
                pull = sums[lane] * (new * single_sign_of(literal))
                store(gradient, literal >> 1, lane * LANE, load(gradient, literal >> 1, lane * LANE) - pull)
    for vertex in range(len(vectors)):
        products = zero
        for lane in range(LANES):
            products += load(vectors, vertex, lane * LANE) * load(gradient, vertex, lane * LANE)
        dual = total(products)
        model.duals[vertex], value = dual, value + dual
        for column in range(0, LANES * LANE, LANE):
            store(gradient, vertex, column, load(gradient, vertex, column) - load(vectors, vertex, column) * dual)
    return value + augmentation
