"""A block as an objective under constraints: the stated ones, or those that its penalties stand for."""

from collections.abc import Callable
from typing import NamedTuple

from bqpbb.jit.arrays import Spins
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, edge_count, order


class Model(NamedTuple):
    """Its least energy is never above the block's, and a lifted point has at most the noise more than it had here."""

    graph: Graph  # Its last vertex is the anchor, whose spin stands for the value 0.
    constant: int  # It is added to the graph's energy.
    constraints: Constraints
    # It gives a point of the block, and is None if the variables are the same.
    lift: Callable[[Spins], Spins] | None = None

    @property
    def term_count(self) -> int:
        """This counts its variables, its couplings and the terms of its constraints."""
        return order(self.graph) + edge_count(self.graph) + len(self.constraints.terms.weights)

    @property
    def is_linear(self) -> bool:
        """Say whether its objective is linear. Then only the anchor has couplings."""
        return edge_count(self.graph) == int(self.graph.starts[-1] - self.graph.starts[-2])
