"""The counters of `Result.stats`. All are present in every result."""

from bqpbb.methods import METHODS
from bqpbb.presolve import pipeline

_OF_THE_RUN = ("earlier_nodes", "cluster_tasks", "cluster_bytes", "cluster_milliseconds")


def counters() -> list[str]:
    of_methods = (name for method in METHODS for name in method.counters)
    return list(dict.fromkeys((*of_methods, *pipeline.counters(), *_OF_THE_RUN)))
