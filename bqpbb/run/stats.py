"""The counters of `Result.stats`. All are present in every result."""

from bqpbb import heuristics
from bqpbb.heuristics.names import DESCENT, PROPAGATION, ROUNDING
from bqpbb.methods import SUBSOLVERS
from bqpbb.presolve import pipeline
from bqpbb.presolve.names import PRESOLVE
from bqpbb.search import recovery
from bqpbb.search.block import BOUNDING, START
from bqpbb.search.subsolver import Role

OF_THE_RUN = ("earlier_nodes", "cluster_tasks", "cluster_bytes", "cluster_milliseconds")


def counters() -> list[str]:
    of_methods = (name for subsolver in SUBSOLVERS for name in subsolver.counters)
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
    concurrent = (name for one in SUBSOLVERS if Role.CONCURRENT in one.role for name in one.concurrent_counters)
    return list(
        dict.fromkeys((*of_methods, *concurrent, *recovery.COUNTERS, *pipeline.counters(), *OF_THE_RUN, *found_by))
    )
