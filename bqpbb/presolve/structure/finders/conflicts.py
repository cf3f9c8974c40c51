"""Conflicts: a coupling that outweighs all that one of its ends can lose by being dropped.

The optimum of `exchange.py` then never pays it. A negative coupling is a conflict with the other end's negation.
"""

import numpy as np

from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection
from bqpbb.presolve.structure.exchange import DROP, flip_losses, least_gains


def find_heavy_pairs(detection: Detection) -> None:
    if not detection.rows:
        # Where one variable rules out most others, the plain enumeration is quick unless all couplings are conflicts.
        is_dense = detection.degrees.sum() > tuning.DENSE_CONFLICTS * detection.size**2
        can_drop = (
            2 * (detection.lightest if is_dense else detection.heaviest) + np.abs(detection.fields) >= detection.masses
        )
        if np.count_nonzero(can_drop) < tuning.LEAST_DROPPABLE * detection.size:
            return
    pairs = detection.rest.pairs.tocoo()
    losses = flip_losses(detection.rest)[DROP] if detection.drop_losses is None else detection.drop_losses
    is_hard = np.abs(pairs.data) >= losses[pairs.row] + least_gains(detection)[DROP]
    is_hard &= ~detection.is_slack[pairs.row] & ~detection.is_slack[pairs.col]
    literals = np.sort(np.column_stack((2 * pairs.row, 2 * pairs.col + (pairs.data < 0)))[is_hard], axis=1)
    # Only one conflict is kept for each pair of variables.
    firsts = np.unique((literals >> 1) @ np.array([detection.size, 1]), return_index=True)[1]
    magnitudes = np.abs(pairs.data).astype(float)
    if 2 * magnitudes[is_hard][firsts].sum() >= tuning.LEAST_IN_CONFLICTS[bool(detection.rows)] * magnitudes.sum():
        detection.conflicts = literals[firsts].astype(np.int64)
