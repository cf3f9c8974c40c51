"""Gilmore and Lawler's bound, for groups that must take values in different columns."""

from collections.abc import Generator

import numpy as np

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.clock import clock_stopped
from bqpbb.methods.root_bounds import tuning
from bqpbb.representations.groups import Grouped, packing_signs

_MOST_MASS = 2.0**50  # One assignment's costs add up to at most this, so that floats add them exactly.


def table_of(model: Grouped) -> IntMatrix | None:
    """Return the variable of each group in each column, if they form a full table."""
    (owners, firsts, _, weights), signs = model.others.terms, packing_signs(model.others)[0]
    count, size = len(model.is_exact), len(model.groups)
    if not 1 < count <= size / count <= tuning.MOST_FACILITIES or not model.is_exact.all() or model.groups.min() < 0:
        return None
    is_column = np.bincount(owners[signs[owners] * weights > 0], minlength=len(signs)) == count
    is_column &= np.bincount(owners, minlength=len(signs)) == count
    table = np.full((count, is_column.sum()), -1)
    members = firsts[is_column[owners]]
    table[model.groups[members], np.arange(len(members)) // count] = members
    return table if np.array_equal(np.sort(table, axis=None), np.arange(size)) else None


def gilmore_lawler_bound(model: Grouped, table: IntMatrix, costs: list[Ints]) -> Generator[float, None, int]:
    """Each variable pays half of the least that its products can cost.

    `costs` has those payments for the first groups, from an earlier call. It gains the others one by one.
    """
    with clock_stopped():  # Importing counts as compiling does.
        from scipy.optimize import linear_sum_assignment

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
