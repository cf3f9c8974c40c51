"""Which steps a run may take. A certificate cannot express all of them, and some would lose optima of equal value."""

from typing import NamedTuple


class Steps(NamedTuple):
    heuristics: bool
    presolve: bool  # before the search
    dominance: bool
    enumeration: bool
    dual_fixing: bool
    structure: bool  # recognising penalties
    rivals: bool
    certifying: bool  # rules out the plain [SC], nu, other node kinds, and the stronger handling of constraints
    listing: bool  # rules out every step that is content with one optimum
    without: frozenset[str] = frozenset()  # the names of methods that are left out


def steps_for(heuristics: bool, presolve: bool, certifying: bool = False, listing: bool = False) -> Steps:
    plain = presolve and not certifying and not listing
    dominance = presolve and not (certifying and listing)
    unrecorded = presolve and not certifying
    return Steps(heuristics, plain, dominance, plain, unrecorded, not certifying, unrecorded, certifying, listing)
