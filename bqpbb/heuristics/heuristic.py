"""What every heuristic offers."""

from abc import ABC, abstractmethod

from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.problem.spins.graph import Graph
from bqpbb.problem.spins.spin_constraints import SpinConstraints


class Heuristic(ABC):
    """One is made for each block that it suits, and threads may share it."""

    def __init__(self, graph: Graph, constraints: SpinConstraints | None) -> None:
        self.graph = graph

    @staticmethod
    @abstractmethod
    def suits(graph: Graph, constraints: SpinConstraints | None) -> bool: ...

    @staticmethod
    @abstractmethod
    def first_sweeps(edges: int) -> int:
        """For a first point, where all blocks together have so many edges."""

    @abstractmethod
    def search(self, start: Spins | None, sweeps: int, random: RandomState, stop: Flag) -> Spins | None:
        """A feasible point, from about so many moves for each variable."""
