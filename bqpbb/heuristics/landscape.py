"""A block as the heuristics see it, with all that they share."""

import math
import threading
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Protocol, TypeVar

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained.prices import PenaltyWeights
from bqpbb.heuristics.elite import Elite, Point
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Flag, Ints, RandomState, Spins
from bqpbb.jit.forking import cached_property
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, order, strengths
from bqpbb.problem.spins.restrictions import Restrictions
from bqpbb.representations.groups import Grouped
from bqpbb.representations.labelling import can_be_labelled
from bqpbb.representations.model import Model

Derived = TypeVar("Derived")
NO_HUB = -1


class Solved(NamedTuple):
    spins: Spins
    work: float
    is_proved: bool


# It solves a part from a feasible start, within some work.
ExactSolver = Callable[[Graph, Constraints | None, Spins, float], Solved]


class Slice(NamedTuple):
    """A short stretch of a search."""

    work: float  # It is counted from its steps and never timed, in units of about a nanosecond.
    point: Point | None = None  # This is a feasible point, if a run has ended.


class Views(Protocol):
    """The forms of a block's constraints, as `Block` has them. Each is made when it is first asked for."""

    @property
    def constraints(self) -> Constraints | None: ...

    @property
    def intended(self) -> Model | None: ...

    @property
    def intended_groups(self) -> Grouped: ...

    @property
    def restrictions(self) -> Restrictions | None: ...


class Landscape:
    def __init__(
        self,
        graph: Graph,
        stop: Flag,
        views: Views | None = None,
        new_solver: Callable[[RandomState], ExactSolver] | None = None,
        without: Collection[str] = (),
        allowed_work: float = math.inf,
    ) -> None:
        self.allowed_work = allowed_work  # One thread can do about this much within the time limit.
        self.graph, self.stop, self.views, self.new_solver = graph, stop, views, new_solver
        self.constraints = views.constraints if views else None  # The graph's last vertex is their anchor.
        self.without = without  # These are the names of the heuristics that are switched off.
        self.size, self.arcs = order(graph), len(graph.weights)
        self.is_dense = self.arcs * tuning.DENSE_FILL >= self.size**2
        self.is_cached = self.size <= tuning.CACHED_SPARSE
        self.elite, self._lock = Elite(), threading.RLock()
        self._derived: dict[Any, Any] = {}

    @property
    def model(self) -> Model | None:
        return self.views.intended if self.views else None

    @property
    def constraint_terms(self) -> int:
        return len(self.model.constraints.terms.weights) if self.model else 0

    @property
    def offer_spacing(self) -> float:
        """A run hands in a better point only after this much work, since each is checked against the whole block."""
        return max(tuning.OFFER_SPACING * (self.arcs + self.size + self.constraint_terms), tuning.SLICE_WORK)

    @cached_property
    def has_labels(self) -> bool:
        return bool(self.model and self.constraint_terms and can_be_labelled(self.model.constraints))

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
        assert self.views and self.views.restrictions
        return PenaltyWeights(self.graph, self.views.restrictions.searched)

    def slice_with(self, spins: Spins, energy: int, work: float) -> Slice:
        """End a slice with a point of the model, which has this energy there."""
        assert self.model
        if not self.model.lift:
            return Slice(work, Point(energy, spins))
        spins = self.model.lift(spins)
        return Slice(
            work + tuning.CALL_WORK + tuning.LIFTING_WORK * self.arcs, Point(descend_by_flips(self.graph, spins), spins)
        )

    def derived(self, make: Callable[["Landscape"], Derived]) -> Derived:
        """Return what several searches share, which is made at the first call."""
        with self._lock:
            if make not in self._derived:
                self._derived[make] = make(self)
            return self._derived[make]  # type: ignore[no-any-return]
