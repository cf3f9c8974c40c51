"""Gilmore and Lawler's bound, for groups that must take values in different columns."""

from collections.abc import Generator

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.waiting import imported
from bqpbb.methods.root_bounds import tuning
from bqpbb.representations.groups import Grouped

_MOST_MASS = 2.0**50  # One assignment's costs add up to at most this, so that floats add them exactly.


def gilmore_lawler_bound(model: Grouped, table: IntMatrix, costs: list[Ints]) -> Generator[float, None, int]:
    """Each variable pays half of the least that its products can cost.

    `costs` has those payments for the first groups, from an earlier call. It gains the others one by one.
    """
    linear_sum_assignment = imported("scipy.optimize").linear_sum_assignment

    def least(costs: IntMatrix) -> int:
        unit = int(np.abs(costs).sum(dtype=float) / _MOST_MASS) + 1
        return unit * int((rounded := costs // unit)[linear_sum_assignment(rounded)].sum())

    constant, linear, pairs = model.terms
    for group in range(len(costs), len(table)):
        products = pairs[table[group]].toarray()[:, np.delete(table, group, axis=0)]
        shares = [least(np.delete(products[column], column, axis=1)) for column in range(table.shape[1])]
        costs.append(2 * linear[table[group]] + shares)
        yield tuning.ASSIGNMENT_WORK * products.size
    return constant + least(np.array(costs))
