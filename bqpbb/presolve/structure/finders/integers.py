"""The bits of a binary encoding. Their couplings and fields are proportional, in ratios that leave out no sum."""

import numpy as np

from bqpbb.jit.stopping import check
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection
from bqpbb.presolve.structure.finders.twins import twins_of
from bqpbb.presolve.structure.rows import encoding_bits


def find_integers(detection: Detection) -> None:
    """Find the bits that encode integers. Every other variable counts as an integer of one bit."""
    if not detection.has_twins or detection.size > tuning.INTEGER_MOST_VARIABLES:
        return
    numbers, coefficients, count, singles = np.full(detection.size, -1), np.ones(detection.size, np.int64), 0, 0
    for pivot in range(detection.size):
        if numbers[pivot] >= 0 or pivot == detection.anchor:
            continue
        check(detection.stop)
        bits = np.array([pivot])
        if twins := twins_of(detection, detection.graph, pivot, tuning.BIT_NOISE, 0.0):
            ratios, vertices = np.append(twins.ratios, 1.0), np.append(twins.vertices, pivot)
            ratios, vertices = (
                each[(numbers[vertices] < 0) & (vertices != detection.anchor)] for each in (ratios, vertices)
            )
            whole = np.rint(np.clip(ratios / np.abs(ratios).min(), -(2.0**40), 2.0**40)).astype(np.int64)
            if len(encoding_bits(np.abs(whole))) == len(whole) and np.allclose(whole * np.abs(ratios).min(), ratios):
                bits, coefficients[vertices] = vertices, whole
        numbers[bits], count, singles = count, count + 1, singles + (len(bits) == 1)
        if singles > min((1 - tuning.LEAST_IN_INTEGERS) * detection.size, tuning.FIRST_SINGLES + 2 * (count - singles)):
            return
    if np.abs(coefficients).max() > 1 and count > 1:
        detection.integers = np.stack((numbers, coefficients))
