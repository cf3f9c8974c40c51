"""Auxiliary variables that stand for a product.

Rosenberg's penalty for z = x y is the square of the row x + y - 2z. So the two heaviest couplings of z are equal, and
twice that between the factors.
"""

import numpy as np

from bqpbb.jit.arrays import IntMatrix
from bqpbb.jit.kernel import kernel
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection, Square
from bqpbb.problem.spins.graph import Graph, arcs


def find_products(detection: Detection) -> None:
    """An auxiliary variable that is itself a factor shows only once the products above it are gone."""
    least_count, least_gain = (
        tuning.LEAST_PRODUCTS * detection.size,
        tuning.LEAST_EXPLAINED * detection.masses.sum(dtype=float),
    )
    least_weight = 0.0
    for _ in range(tuning.PRODUCT_PASSES):
        found = np.empty((detection.size, 5), np.int64)
        found = found[: _find_triangles(detection.left, tuning.PRODUCT_NOISE, found)]
        if len(found) < least_count or 2.5 * np.abs(found[:, 3:]).sum(dtype=float) < least_gain:
            return
        least_weight = least_weight or tuning.LIGHTEST_PRODUCT * float(np.median(np.abs(found[:, 3])))
        squares = [
            Square(np.array([x, y, z]), np.array([np.sign(to_x), np.sign(to_y), 2]), (abs(to_x) + abs(to_y)) // 4, True)
            for z, x, y, to_x, to_y in found[np.abs(found[:, 3]) >= least_weight].tolist()
        ]
        if not detection.add(squares, least_gain):
            return
        least_count, least_gain = 1, 0.0


@kernel
def _find_triangles(left: Graph, noise: float, found: IntMatrix) -> int:
    count = 0
    for auxiliary in range(len(found)):
        x = y = to_x = to_y = between = 0
        for arc in arcs(left, auxiliary):
            weight = left.weights[arc]
            if abs(weight) > abs(to_x):
                x, to_x, y, to_y = left.neighbours[arc], weight, x, to_x
            elif abs(weight) > abs(to_y):
                y, to_y = left.neighbours[arc], weight
        if abs(to_y) < max((1 - noise) * abs(to_x), 2):
            continue
        for arc in arcs(left, x):
            between += left.weights[arc] * (left.neighbours[arc] == y)
        if 0.2 < between / abs(to_x) * (1 if (to_x > 0) == (to_y > 0) else -1) < 0.8:
            found[count, 0], found[count, 1], found[count, 2], found[count, 3], found[count, 4] = (
                auxiliary,
                x,
                y,
                to_x,
                to_y,
            )
            count += 1
    return count
