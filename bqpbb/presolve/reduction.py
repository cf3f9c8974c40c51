"""What every reduction leaves behind: a smaller graph, and the data that lifts its points. Checkpoints store these."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from bqpbb.jit.arrays import Flag, Indices, IntMatrix, Ints, Spins
from bqpbb.jit.kernel import kernel
from bqpbb.problem.spins.graph import Graph
from bqpbb.representations.witnesses import Witness


class Inverse(Protocol):
    """An inverse lifts a point of the reduced graph.

    It must be a named tuple of arrays, so that checkpoints can store it.
    """

    def lift(self, reduced: Spins) -> Spins: ...


@runtime_checkable
class WithChoices(Protocol):
    """An inverse that keeps only the best of several completions of a point. A list needs the others too."""

    def lift_departing(self, reduced: Spins, departures: Ints) -> tuple[Spins, Ints]:
        """Lift the point, but take the other way at these choices.

        Also returns, for each choice, the energy that departing there would add if no later choice departed.
        """


BARRED = 1 << 62  # This is the regret of a choice that cannot be taken.

Kind = TypeVar("Kind", bound=type)
INVERSES: dict[str, Any] = {}  # They stand here by the names that checkpoints know them by.


def inverse(kind: Kind) -> Kind:
    INVERSES[kind.__name__.lower()] = kind
    return kind


@inverse
class Restoration(NamedTuple):
    """Removed vertices come back in reverse order, each against the pull of its neighbours at the time."""

    kept: Indices
    log: IntMatrix  # Each row has a removed vertex, then three neighbours and their weights.

    def lift(self, reduced: Spins) -> Spins:
        return self.lift_departing(reduced, np.zeros(0, np.int64))[0]

    def lift_departing(self, reduced: Spins, departures: Ints) -> tuple[Spins, Ints]:
        """Each removed vertex is a choice. If none was kept, the first would only negate the whole point."""
        spins, regrets = np.ones(len(self.kept) + len(self.log), np.int8), np.zeros(len(self.log), np.int64)
        spins[self.kept], regrets[departures] = reduced, 1
        _restore(self.log, spins, regrets)
        if not len(self.kept):
            regrets[:1] = BARRED
        return spins, regrets


@inverse
class Expansion(NamedTuple):
    literals: Indices  # Each vertex equals this literal of the reduced graph.

    def lift(self, reduced: Spins) -> Spins:
        return np.column_stack((reduced, -reduced)).ravel()[self.literals]


@inverse
class Joining(NamedTuple):
    """Each block is flipped to agree with the vertex that it hangs from."""

    visits: Indices  # These are the vertices, each after the head of its block.
    blocks: Indices  # This is the block of each vertex, or -1 for the first of a component.
    heads: Indices
    places: Indices  # Each vertex stands here in the reduced graph.
    boundaries: Ints  # Each block begins here, with the copy of its head.

    def lift(self, reduced: Spins) -> Spins:
        spins = np.ones(len(self.visits), np.int8)
        _join(self, reduced, spins)
        return spins

    def lift_departing(self, reduced: Spins, departures: Ints) -> tuple[Spins, Ints]:
        """Each component but the first can be negated at no cost."""
        spins, firsts = np.ones(len(self.visits), np.int8), np.flatnonzero(self.blocks < 0)[1:]
        spins[firsts[departures]] = -1
        _join(self, reduced, spins)
        return spins, np.zeros(len(firsts), np.int64)


class Reduction(NamedTuple):
    graph: Graph
    origins: Indices  # Each new vertex stands for this old one.
    inverse: Inverse
    witnesses: tuple[Witness, ...] = ()  # These lead the checker of a certificate from the old graph to the new one.


class Rule(NamedTuple):
    name: str  # It is known by this to `without`, `Result.effort` and `Result.proved_by`.
    # It also gets where each independent part of the graph begins.
    reduce: Callable[[Graph, Ints, Flag], Reduction | None]
    counter: str  # It counts the vertices that a cheap rule removes, or the times that a costly one applies.
    is_costly: bool  # A costly rule is tried only once the cheap ones have nothing left to do.
    # A rule keeps one optimum. It is used for a list only if it has this second form, which gets a margin. That must
    # keep every point which no change improves by the margin, or else bring it back through `WithChoices`.
    reduce_for_list: Callable[[Graph, int, Flag], Reduction | None] | None = None
    can_certify: bool = False  # If so, its reductions have witnesses.


@kernel
def _restore(log: IntMatrix, spins: Spins, regrets: Ints) -> None:
    """On entry, a regret that is not 0 marks a vertex that is to take its worse spin."""
    for choice in range(len(log)):
        entry, field = len(log) - 1 - choice, 0
        for slot in range(1, 7, 2):
            field += spins[log[entry, slot]] * log[entry, slot + 1]
        spins[log[entry, 0]] = -1 if (field > 0) != (regrets[choice] != 0) else 1
        regrets[choice] = 2 * abs(field)


@kernel
def _join(joining: Joining, reduced: Spins, spins: Spins) -> None:
    for vertex in joining.visits:
        block = joining.blocks[vertex]
        if block >= 0:
            flip = reduced[joining.boundaries[block]] * spins[joining.heads[block]]
            spins[vertex] = reduced[joining.places[vertex]] * flip
