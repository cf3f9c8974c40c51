"""A block as the heuristics see it, with all that they share."""

import threading
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeVar

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained.prices import PenaltyWeights
from bqpbb.heuristics.elite import Elite
from bqpbb.jit.arrays import Flag, Ints, RandomState, Spins
from bqpbb.jit.forking import cached_property
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, order, strengths
from bqpbb.problem.spins.spin_constraints import SpinConstraints
from bqpbb.representations.model import Model
from bqpbb.representations.network import Network

Derived = TypeVar("Derived")
NO_HUB = -1


class Solved(NamedTuple):
    spins: Spins
    work: float
    is_proved: bool


# It solves a part from a feasible start, within some work.
ExactSolver = Callable[[Graph, Constraints | None, Spins, float], Solved]


class ConstraintForms(NamedTuple):
    """The same constraints in two forms. The graph's last vertex is their anchor."""

    stated: Constraints
    searched: SpinConstraints


class Landscape:
    def __init__(
        self,
        graph: Graph,
        stop: Flag,
        constraints: ConstraintForms | None = None,
        new_solver: Callable[[RandomState], ExactSolver] | None = None,
        model: Model | None = None,
        network: Network | None = None,
        without: Collection[str] = (),
    ) -> None:
        self.model, self.network = model, network
        self.without = without  # These are the names of the heuristics that are switched off.
        self.graph, self.stop, self.constraints, self.new_solver = graph, stop, constraints, new_solver
        self.size, self.arcs = order(graph), len(graph.weights)
        self.is_dense = self.arcs * tuning.DENSE_FILL >= self.size**2
        self.is_cached = self.size <= tuning.CACHED_SPARSE
        self.elite, self._lock = Elite(), threading.RLock()
        self._derived: dict[Any, Any] = {}

    @cached_property
    def hub(self) -> int:
        """This is the vertex that carries the linear term, if one stands out. Its edges are fields: it never flips."""
        if self.constraints:
            return self.size - 1
        for measure in (self.graph.starts[1:] - self.graph.starts[:-1], self.strengths):
            if measure.item(vertex := int(measure.argmax())) * self.size > tuning.HUB_LEAD * int(measure.sum()):
                return vertex
        return NO_HUB

    @cached_property
    def strengths(self) -> Ints:
        return strengths(self.graph)

    @cached_property
    def penalty_weights(self) -> PenaltyWeights:
        assert self.constraints
        return PenaltyWeights(self.graph, self.constraints.searched)

    def derived(self, make: Callable[["Landscape"], Derived]) -> Derived:
        """Return what several searches share, which is made at the first call."""
        with self._lock:
            if make not in self._derived:
                self._derived[make] = make(self)
            return self._derived[make]  # type: ignore[no-any-return]
