"""What presolve leaves: blocks, and the way back from their points."""

from collections import Counter

import numpy as np

from bqpbb.jit.arrays import Spins
from bqpbb.jit.stopping import leave_if_stopped
from bqpbb.presolve.constrained.components import rows_of_parts
from bqpbb.presolve.reduction import Inverse, Reduction
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, order, slice_of
from bqpbb.representations.witnesses import Evidence, Witness

_APPLIED = "applied_"


class Presolved:
    """A graph as independent blocks that stand side by side."""

    def __init__(self, graph: Graph, constraints: Constraints | None, is_certifying: bool = False) -> None:
        self.graph = graph
        # They stand in the order of the blocks, each of which then ends with its anchor.
        self.constraints = constraints
        self.boundaries = np.array([0, order(graph)])
        self.counts: Counter[str] = Counter()
        self.origins = np.arange(order(graph), dtype=np.int32)
        self.inverses: list[Inverse] = []
        self.is_certifying, self.evidence = is_certifying, list[Evidence]()

    def blocks(self) -> list[Graph]:
        return [slice_of(self.graph, *ends) for ends in zip(self.boundaries[:-1], self.boundaries[1:], strict=True)]

    def constraints_of_blocks(self) -> list[Constraints | None]:
        count = len(self.boundaries) - 1
        return rows_of_parts(self.constraints, self.boundaries) if self.constraints else [None] * count

    def lift(self, parts: list[Spins]) -> Spins:
        """Return a point of the original graph from one of each block."""
        spins = np.concatenate([np.zeros(0, np.int8), *parts])
        for inverse in reversed(self.inverses):
            spins = inverse.lift(spins)
        return spins

    def restrict(self, spins: Spins) -> list[Spins]:
        """Return points of the blocks whose lift is no worse than `spins`."""
        return np.split(spins[self.origins], self.boundaries[1:])[:-1]

    @property
    def applied(self) -> list[str]:
        """These are the names of the reductions that have changed the problem."""
        return [key.removeprefix(_APPLIED) for key in self.counts if key.startswith(_APPLIED)]

    def credit(self, name: str) -> None:
        self.counts[_APPLIED + name] += 1  # It stands among the counters, since checkpoints keep those.

    def apply(self, reduction: Reduction | None, name: str) -> None:
        leave_if_stopped()
        if reduction:
            self.credit(name)
            self.graph, self.origins = reduction.graph, self.origins[reduction.origins]
            self.inverses.append(reduction.inverse)
            self.note(*reduction.witnesses)

    def note(self, *witnesses: Witness) -> None:
        if self.is_certifying:
            self.evidence += [witness.worked_out() for witness in witnesses]
