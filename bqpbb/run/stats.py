"""The counters of `Result.stats`. All are present in every result."""

from bqpbb import heuristics
from bqpbb.heuristics.names import DESCENT, PROPAGATION, ROUNDING
from bqpbb.methods import METHODS, RIVALS
from bqpbb.presolve import pipeline
from bqpbb.presolve.names import PRESOLVE
from bqpbb.search import recovery
from bqpbb.search.block import BOUNDING, START

_OF_THE_RUN = ("earlier_nodes", "cluster_tasks", "cluster_bytes", "cluster_milliseconds")


def counters() -> list[str]:
    of_methods = (name for method in METHODS for name in method.counters)
    finders = (
        *(heuristic.name for heuristic in heuristics.HEURISTICS),
        START,
        DESCENT,
        PROPAGATION,
        PRESOLVE,
        ROUNDING,
        BOUNDING,
    )
    found_by = (f"found_by_{name}" for name in finders)
    of_rivals = (name for rival in RIVALS for name in rival.counters)
    return list(
        dict.fromkeys((*of_methods, *of_rivals, *recovery.COUNTERS, *pipeline.counters(), *_OF_THE_RUN, *found_by))
    )
