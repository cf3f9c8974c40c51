"""The names of all steps and counters: what `without` takes, and the keys of `Result.effort` and `Result.stats`."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from bqpbb import heuristics
from bqpbb.errors import InputError
from bqpbb.heuristics.names import DESCENT, OUTSIDE_THE_PORTFOLIO, PROPAGATION, ROUNDING
from bqpbb.jit.effort import OTHER
from bqpbb.methods import SUBSOLVERS
from bqpbb.presolve import pipeline
from bqpbb.presolve.names import BEFORE_THE_SEARCH, IN_THE_SEARCH, PRESOLVE, SIGN_PATTERN
from bqpbb.search import recovery
from bqpbb.search.block import BOUNDING, START
from bqpbb.search.steps import OF_SEMIDEFINITE_NODES
from bqpbb.search.subsolver import Role

READING = "reading"  # It is charged with turning the caller's problem into the solver's integers.
# Programs may still read these released keys.
ALWAYS_ZERO = (
    "found_by_subgraphs",
    "closed_by_mini_buckets",
    "mini_buckets_turns",
    "closed_by_group_elimination",
    "group_elimination_turns",
)
OF_THE_RUN = ("earlier_nodes", "cluster_tasks", "cluster_bytes", "cluster_milliseconds")


def step_names() -> list[str]:
    """The reductions, the exact methods with their steps, and the heuristics."""
    reductions = (PRESOLVE, SIGN_PATTERN, *BEFORE_THE_SEARCH, *(rule.name for rule in pipeline.RULES), *IN_THE_SEARCH)
    methods = (*(one.name for one in SUBSOLVERS if one.role != Role.LAST_RESORT), *OF_SEMIDEFINITE_NODES)
    searches = (*(heuristic.name for heuristic in heuristics.HEURISTICS), *OUTSIDE_THE_PORTFOLIO)
    return list(dict.fromkeys((*reductions, *methods, *searches)))


def checked_names(without: Any) -> tuple[str, ...]:
    """Check one name or several, and return them as a tuple."""
    if isinstance(without, str):
        without = [without]
    if not isinstance(without, Iterable | None):
        raise InputError(f"without must be a list of names, not {type(without).__name__}")
    names, known = tuple(() if without is None else without), step_names()
    for name in names:
        if name not in known:
            guess = "".join(f" Did you mean {match!r}?" for match in difflib.get_close_matches(str(name), known, 1))
            raise InputError(f"there is no step {name!r} to do without.{guess} The names are {', '.join(known)}")
    return names


def effort_by_name(*parts: Mapping[str, float]) -> dict[str, float]:
    """The sum of the parts, with an entry for every name."""
    effort = dict.fromkeys((READING, *step_names(), OTHER), 0.0)
    for part in parts:
        for name, seconds in part.items():
            effort[name if name in effort else OTHER] += seconds
    return effort


def counters() -> list[str]:
    """Return the keys of `Result.stats`. Every result has all of them."""
    of_nodes = (name for subsolver in SUBSOLVERS for name in subsolver.counters)
    concurrent = (name for one in SUBSOLVERS if Role.CONCURRENT in one.role for name in one.concurrent_counters)
    finders = *(one.name for one in heuristics.HEURISTICS), START, DESCENT, PROPAGATION, PRESOLVE, ROUNDING, BOUNDING
    found_by = (f"found_by_{name}" for name in finders)
    names = *of_nodes, *concurrent, *recovery.COUNTERS, *pipeline.counters(), *OF_THE_RUN, *found_by, *ALWAYS_ZERO
    return list(dict.fromkeys(names))
