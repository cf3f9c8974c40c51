"""The cells of an arrangement of planes through the origin of 3-space, in exact integer arithmetic.

The largest |A'x| over x in {-1, 1} is taken at x = sign(Az) for some z, so at the sign vector of a cell.
"""

import numpy as np

from bqpbb.jit.arrays import IntMatrix, SpinMatrix
from bqpbb.jit.kernel import inlined, kernel

LARGEST_ENTRY = 1 << 19  # With entries up to this, a 3 by 3 determinant fits 64 bits.

Triple = tuple[int, int, int]


def cell_signs(normals: IntMatrix) -> SpinMatrix:
    """Return for every cell its sign vector or the opposite one, with repeats. A zero normal gets the sign 1."""
    count = len(normals)
    padded = np.zeros((count, 3), np.int64)
    padded[:, : normals.shape[1]] = normals
    signs = np.empty((4 * count * count + 1, count), np.int8)
    return signs[: _visit_corners(padded, signs)]


@inlined
def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _dot(a: Triple, b: Triple) -> int:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _row(normals: IntMatrix, index: int) -> Triple:
    return normals[index, 0], normals[index, 1], normals[index, 2]


@kernel
def _visit_corners(normals: IntMatrix, signs: SpinMatrix) -> int:
    """Go along the ray where planes i and j meet, a little way within plane i, and still less off it.

    Every cell has such a corner however many planes share a ray, unless all planes coincide.
    """
    count, longest = len(normals), (0, 0, 0)
    found = 1
    for i in range(count):
        wall = _row(normals, i)
        if _dot(wall, wall) > _dot(longest, longest):
            longest = wall
        for j in range(count):
            ray = _cross(wall, _row(normals, j))
            if ray[0] == ray[1] == ray[2] == 0:
                continue
            ray_signs = np.sign(ray[0]), np.sign(ray[1]), np.sign(ray[2])
            for k in range(count):
                normal = _row(normals, k)
                along = _dot(normal, ray)
                # The plane is parallel to the ray here.
                within = _dot(_cross(wall, normal), ray_signs) if along == 0 else 0
                off = _dot(normal, wall)
                for corner in range(4):
                    side = along or within * (1 - 2 * (corner & 1)) or off * (1 - (corner & 2))
                    signs[found + corner, k] = -1 if side < 0 else 1
            found += 4
    for k in range(count):
        signs[0, k] = -1 if _dot(_row(normals, k), longest) < 0 else 1
    return found
