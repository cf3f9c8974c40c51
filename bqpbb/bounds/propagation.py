"""What a node's equalities a'x = 0 imply for pairs of variables."""

import numpy as np

from bqpbb.graph import greatest_divisor
from bqpbb.jit.arrays import Indices, IntMatrix
from bqpbb.jit.kernel import kernel
from bqpbb.literals import literal_of


class Contradiction(Exception):
    """No point of the node satisfies its equalities."""


def implied_merges(equalities: IntMatrix) -> Indices | None:
    """For each variable the literal of an earlier one that it must follow, or its own."""
    leaders = np.arange(0, 2 * equalities.shape[1], 2, dtype=np.int32)
    merges = _merge_implied(equalities, leaders)
    if merges < 0:
        raise Contradiction
    return leaders if merges else None


@kernel
def _merge_implied(equalities: IntMatrix, leaders: Indices) -> int:
    merges = 0
    for row in equalities:
        mass = heaviest = divisor = 0
        for variable in range(len(row)):
            mass += abs(row[variable])
            divisor = greatest_divisor(row[variable], divisor)
            if abs(row[variable]) > abs(row[heaviest]):
                heaviest = variable
        if 2 * abs(row[heaviest]) > mass or mass // divisor % 2:
            return -1
        for variable in range(len(row)):
            # Two terms that together outweigh all the others must pull against each other.
            if variable != heaviest and row[variable] and 2 * (abs(row[variable]) + abs(row[heaviest])) > mass:
                alike = (row[variable] > 0) == (row[heaviest] > 0)
                leaders[max(variable, heaviest)] = literal_of(min(variable, heaviest), alike)
                merges += 1
    return merges
