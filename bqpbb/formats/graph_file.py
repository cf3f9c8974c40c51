"""A graph as a file gives it, before a model is posed on it."""

from typing import NamedTuple

from bqpbb.coefficients import Matrix
from bqpbb.jit.arrays import Floats


class GraphFile(NamedTuple):
    adjacency: Matrix  # symmetric
    vertex_weights: Floats | None
