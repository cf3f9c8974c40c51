"""Good points, without proof."""

from collections.abc import Iterator

from bqpbb.heuristics.annealing import Annealing
from bqpbb.heuristics.constrained_search import ConstrainedSearch
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.problem.spins.graph import Graph
from bqpbb.problem.spins.spin_constraints import SpinConstraints

HEURISTICS: list[type[Heuristic]] = [
    Annealing,
    ConstrainedSearch,
]


class Portfolio:
    """The heuristics that suit a graph."""

    def __init__(self, graph: Graph, constraints: SpinConstraints | None = None) -> None:
        self._members = [kind(graph, constraints) for kind in HEURISTICS if kind.suits(graph, constraints)]

    def points(self, start: Spins | None, sweeps: int, random: RandomState, stop: Flag) -> Iterator[Spins]:
        found = (member.search(start, sweeps, random, stop) for member in self._members)
        return (spins for spins in found if spins is not None)

    def first_points(self, start: Spins | None, edges: int, random: RandomState, stop: Flag) -> Iterator[Spins]:
        found = (member.search(start, member.first_sweeps(edges), random, stop) for member in self._members)
        return (spins for spins in found if spins is not None)
