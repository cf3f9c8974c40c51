"""Named problems. Each function returns a `Model`, whose `solve` answers in the problem's own terms."""

from bqpbb.models.assignment import quadratic_assignment
from bqpbb.models.model import Model, ModelResult
from bqpbb.models.partitioning import partition
from bqpbb.models.vertex_sets import densest_subgraph, max_clique, max_stable_set

__all__ = [
    "Model",
    "ModelResult",
    "densest_subgraph",
    "max_clique",
    "max_stable_set",
    "partition",
    "quadratic_assignment",
]
