"""Which steps a run may take. A certificate cannot express all of them, and some would lose optima of equal value."""

from collections.abc import Iterable
from typing import NamedTuple

from bqpbb.heuristics.names import ONE_FLIP, ROUNDING
from bqpbb.presolve.names import DOMINANCE, DUAL_FIXING, IN_THE_SEARCH, PENALTIES, PRESOLVE

# The names of the steps by which a semidefinite node is closed or bounded
SC, NU, NODE_ENUMERATION, CUTS, HYPERMETRIC_CUTS = "sc", "nu", "node_enumeration", "cuts", "hypermetric_cuts"
OF_SEMIDEFINITE_NODES = SC, NU, NODE_ENUMERATION, CUTS, HYPERMETRIC_CUTS


class Steps(NamedTuple):
    heuristics: bool
    certifying: bool  # rules out the plain [SC], all methods but one, and the stronger handling of constraints
    listing: bool  # rules out every step that is content with one optimum
    without: frozenset[str]  # the names of the steps that are switched off, by the caller or for those reasons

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
        names |= {PRESOLVE, PENALTIES, DUAL_FIXING, NU}
    if listing:
        names.add(PRESOLVE)
    if certifying and listing:
        names.add(DOMINANCE)
    return Steps(heuristics, certifying, listing, frozenset(names))
