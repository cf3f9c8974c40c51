"""Which steps a run may take. A certificate cannot express all of them, and some would lose points of a list."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bqpbb.heuristics.names import ONE_FLIP, ROUNDING
from bqpbb.presolve.names import DOMINANCE, IN_THE_SEARCH, PENALTIES, PRESOLVE, SYMMETRY

# These steps close or bound a node of the semidefinite subsolver.
SC, NU, NODE_ENUMERATION, CUTS, HYPERMETRIC_CUTS = "sc", "nu", "node_enumeration", "cuts", "hypermetric_cuts"
OF_SEMIDEFINITE_NODES = SC, NU, NODE_ENUMERATION, CUTS, HYPERMETRIC_CUTS


class Steps(NamedTuple):
    heuristics: bool
    certifying: bool  # The run writes a certificate, so each claim needs a witness.
    listing: bool  # The search must offer every point below the cutoff.
    without: frozenset[str]  # These steps are switched off, by the caller or for those reasons.
    saving: bool = False  # The run writes checkpoints, so a time limit only pauses it.
    distributed: bool = False  # The run has a cluster.
    setup_work: float = math.inf  # A set-up of more work than this cannot pay within the time limit.

    def allows(self, name: str) -> bool:
        return name not in self.without


def steps_for(
    heuristics: bool, presolve: bool, certifying: bool = False, listing: bool = False, without: Iterable[str] = ()
) -> Steps:
    names = set(without)
    if not heuristics:
        names |= {ROUNDING, ONE_FLIP}
    if not presolve:
        names |= {PRESOLVE, *IN_THE_SEARCH}
    if certifying:
        names.add(NU)
    if certifying and listing:
        names |= {PRESOLVE, PENALTIES, SYMMETRY, DOMINANCE}
    return Steps(heuristics, certifying, listing, frozenset(names))
