"""Trying every point. The one field is a cutoff, and the checker itself finds all feasible points below it."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix, Ints, Marks
from bqpbb.jit.kernel import kernel
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.rows import Rows, joined, signs_of
from bqpbb.verify.core.step import Fields, Inference
from bqpbb.verify.reader import require

_MOST_VARIABLES, _MOST_LOW, _TABLE_BITS, _SLICE_BITS = 50, 14, 23, 25


def enumerated(node: Node, fields: Fields) -> Inference:
    return Inference(bound=least_below(node, fields.number(), fields))


def least_below(node: Node, least: int, fields: Fields) -> int:
    """A table has the sums of the terms among the low variables. The others take all their values in turn."""
    literals, size = node.compact()
    require(size <= _MOST_VARIABLES, "a node is too large to enumerate")
    fields.plan(2.0**size / 8)
    objective, rows = node.model.objective.under(literals), node.model.rows.under(literals).clipped()
    rows = rows.only(rows.upper - rows.lower < 2 * rows.sums(np.abs(rows.weights)))  # Propagation has seen to the rest.
    constant = -int(objective.upper[0])
    low = max(min(size - 1, _MOST_LOW, _TABLE_BITS - len(rows.lower).bit_length()), 0)
    rows = joined(objective._replace(lower=np.array([-(2**62)]), upper=np.array([least - 1 - constant])), rows)
    is_low, codes = rows.heads < low, np.arange(1 << low)
    spins = signs_of(codes >> np.arange(low)[:, None])
    inner = (rows.weights[is_low], (rows.owners[is_low], (rows.tails * low + rows.heads)[is_low]))
    tables = sparse.csr_array(inner, (len(rows.lower), low * low)) @ (spins[:, None] * spins).reshape(-1, 1 << low)
    outer = Rows._make([*(column[~is_low] for column in rows[:4]), *rows[4:]])
    is_live, step = np.empty(1 << low, bool), 0
    while step < (end := min(1 << size - 1 - low, step + (1 << _SLICE_BITS - low))):
        first = step
        step = _next_hit(outer, outer.starts, tables, low, step, end, np.empty((3, 128), np.int64), is_live)
        fields.spend((step - first << low) / 4)
        if step < end:
            points = signs_of((step << low | codes[is_live])[:, None] >> np.arange(size))
            energies = constant + (points[:, objective.tails] * points[:, objective.heads]) @ objective.weights
            for point, energy in zip(points[:, literals >> 1] * signs_of(literals), energies.tolist(), strict=True):
                least = int(min(least, fields.bound_with(node, point, energy)))
            rows.upper[0], step = least - 1 - constant, step + 1
    return least


@kernel
def _next_hit(
    rows: Rows, starts: Ints, tables: IntMatrix, low: int, first: int, end: int, scratch: IntMatrix, is_live: Marks
) -> int:
    """Return the first step at which some points satisfy all rows, and mark those. The anchor's spin is 1."""
    fields, columns, lines, width = scratch[0], scratch[1], scratch[2], 1 << min(low, 7)
    for step in range(first, end):
        live = True
        for row in range(len(rows.lower)):
            if not live:
                break
            fields[:low], columns[0], lines[0], live = 0, 0, 0, False
            for term in range(starts[row], starts[row + 1]):
                tail, weight = rows.tails[term], rows.weights[term] * (1 - 2 * (step >> rows.heads[term] - low & 1))
                if tail < low:
                    fields[tail] += weight
                lines[0] += weight if tail < low or not step >> tail - low & 1 else -weight
            for bit in range(low):
                half, count = columns if bit < 7 else lines, 1 << bit % 7
                for place in range(count):
                    half[count + place] = half[place] - 2 * fields[bit]
            for line in range(len(is_live) // width):
                lower, upper = rows.lower[row] - lines[line], rows.upper[row] - lines[line]
                table, marks = tables[row, line * width :], is_live[line * width :]
                for place in range(np.uint64(width)):
                    total = table[place] + columns[place]
                    marks[place] = (lower <= total) & (total <= upper) & (marks[place] | (row == 0))
                    live |= marks[place]
        if live:
            return step
    return end
