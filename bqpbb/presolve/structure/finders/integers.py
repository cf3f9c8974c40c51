"""Bits that spell an integer: twins also in their fields, whose ratios are whole and leave out no sum."""

import numpy as np

from bqpbb.jit.stopping import check
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.draft import Draft
from bqpbb.presolve.structure.finders.twins import twins_of
from bqpbb.presolve.structure.rows import spelling


def find_integers(draft: Draft) -> None:
    """Every other variable is an integer of one bit."""
    if not draft.has_twins or draft.size > tuning.INTEGER_MOST_VARIABLES:
        return
    numbers, coefficients, count, singles = np.full(draft.size, -1), np.ones(draft.size, np.int64), 0, 0
    for pivot in range(draft.size):
        if numbers[pivot] >= 0 or pivot == draft.anchor:
            continue
        check(draft.stop)
        bits = np.array([pivot])
        if twins := twins_of(draft, draft.graph, pivot, tuning.BIT_NOISE, 0.0):
            ratios, vertices = np.append(twins.ratios, 1.0), np.append(twins.vertices, pivot)
            ratios, vertices = (
                each[(numbers[vertices] < 0) & (vertices != draft.anchor)] for each in (ratios, vertices)
            )
            whole = np.rint(np.clip(ratios / np.abs(ratios).min(), -(2.0**40), 2.0**40)).astype(np.int64)
            if len(spelling(np.abs(whole))) == len(whole) and np.allclose(whole * np.abs(ratios).min(), ratios):
                bits, coefficients[vertices] = vertices, whole
        numbers[bits], count, singles = count, count + 1, singles + (len(bits) == 1)
        if singles > min((1 - tuning.LEAST_IN_INTEGERS) * draft.size, tuning.FIRST_SINGLES + 2 * (count - singles)):
            return
    if np.abs(coefficients).max() > 1 and count > 1:
        draft.integers = np.stack((numbers, coefficients))
