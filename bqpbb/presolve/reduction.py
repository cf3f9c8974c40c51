"""What every reduction leaves behind."""

from collections.abc import Callable
from typing import NamedTuple

from bqpbb.graph import Graph
from bqpbb.jit.arrays import Indices, Spins


class Reduction(NamedTuple):
    graph: Graph
    origins: Indices  # for each new vertex, the old one that it stands for
    lift: Callable[[Spins], Spins]
