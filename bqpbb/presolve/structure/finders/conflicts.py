"""Conflicts: a coupling that outweighs all that one of its ends can lose by being dropped.

The optimum of `exchange.py` then never pays it. A negative coupling is a conflict with the other end's negation.
"""

import numpy as np

from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.draft import Draft
from bqpbb.presolve.structure.exchange import DROP, flip_losses, least_gains


def find_heavy_pairs(draft: Draft) -> None:
    if not draft.rows:
        # Where one variable rules out most others, the plain enumeration is quick unless all couplings are conflicts.
        is_dense = draft.degrees.sum() > tuning.DENSE_CONFLICTS * draft.size**2
        can_drop = 2 * (draft.lightest if is_dense else draft.heaviest) + np.abs(draft.fields) >= draft.masses
        if np.count_nonzero(can_drop) < tuning.LEAST_DROPPABLE * draft.size:
            return
    pairs = draft.rest.pairs.tocoo()
    losses = flip_losses(draft.rest)[DROP] if draft.drop_losses is None else draft.drop_losses
    is_hard = np.abs(pairs.data) >= losses[pairs.row] + least_gains(draft)[DROP]
    is_hard &= ~draft.is_slack[pairs.row] & ~draft.is_slack[pairs.col]
    literals = np.sort(np.column_stack((2 * pairs.row, 2 * pairs.col + (pairs.data < 0)))[is_hard], axis=1)
    firsts = np.unique((literals >> 1) @ np.array([draft.size, 1]), return_index=True)[1]  # one for each pair
    magnitudes = np.abs(pairs.data).astype(float)
    if 2 * magnitudes[is_hard][firsts].sum() >= tuning.LEAST_IN_CONFLICTS[bool(draft.rows)] * magnitudes.sum():
        draft.conflicts = literals[firsts].astype(np.int64)
