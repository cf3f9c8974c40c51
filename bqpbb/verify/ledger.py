"""Following the steps. Each bounds one numbered problem, by itself or through new problems that it derives.

Nothing but those inferences is believed, so the order of the steps, a missing step and a step that leads nowhere can
only leave the bound on problem 0 weaker. Every new problem has a higher number than all before it, so none rests on
itself.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from bqpbb.verify.core.node import Energies, Node
from bqpbb.verify.core.step import Fields, Inference, Rule
from bqpbb.verify.duals import ellipsoid, integers, linear, matching, semidefinite
from bqpbb.verify.reader import Step, require
from bqpbb.verify.reductions import (
    blocks,
    branching,
    conflicts,
    dominance,
    penalties,
    probing,
    restating,
    small_degrees,
    symmetry,
)
from bqpbb.verify.replays import (
    assignment,
    colouring,
    elimination,
    enumeration,
    knapsack,
    lattice,
    network,
    partitioning,
)

RULES: dict[str, Rule] = {
    "branch": branching.on_pairs,
    "branch_on_row": branching.on_row,
    "rename": restating.renamed,
    "rows": restating.with_rows,
    "ranges": restating.with_squared_ranges,
    "substitution": restating.substituted,
    "copies": blocks.with_copies,
    "blocks": blocks.apart,
    "small_degrees": small_degrees.eliminated,
    "dominance": dominance.by_one_weight,
    "roof_duality": dominance.by_flow,
    "harmless": dominance.by_signs,
    "probing": probing.probed,
    "parities": probing.with_parities,
    "penalties": penalties.as_constraints,
    "replacement": conflicts.replaced,
    "orbit": symmetry.on_orbit,
    "leaders": symmetry.with_leaders,
    "linear": linear.bounded,
    "semidefinite": semidefinite.bounded,
    "dual_fixing": semidefinite.fixed,
    "ellipsoid": ellipsoid.searched,
    "integers": integers.with_form,
    "tangent": integers.bounded,
    "matching": matching.bounded,
    "enumeration": enumeration.enumerated,
    "elimination": elimination.eliminated,
    "knapsack": knapsack.tabulated,
    "colouring": colouring.searched,
    "bins": partitioning.into_bins,
    "clusters": partitioning.into_clusters,
    "assignment": assignment.searched,
    "network": network.searched,
    "lattice": lattice.searched,
}


class _Derivation(NamedTuple):
    problem: int
    parts: range
    floor: float
    sum: int | None


class Ledger:
    def __init__(self, root: Node | None, most_parts: int) -> None:
        self._open: dict[int, Node | None] = {}
        self._bounds: dict[int, float] = {}
        self._energies: dict[int, Energies] = {}
        self._derivations: list[_Derivation] = []
        self._unused, self._most_parts = 1, most_parts
        self._add(0, root)

    def take(self, step: Step, fields: Fields) -> float | Callable[[], float]:
        """Apply the step's rule, and return the bound that it gives by itself, for `note`."""
        require(step.tag in RULES, f"the rule {step.tag!r} is unknown to this bqpbb")
        require(step.problem in self._open, "a step is about no open problem")
        require(step.parts <= self._most_parts and (step.first_part >= self._unused or not step.parts))
        node = self._open.pop(step.problem) if step.is_last else self._open[step.problem]
        inference = RULES[step.tag](node, fields) if node else Inference([None] * step.parts)
        require(len(inference.parts) == step.parts and not (node and fields.left))
        if numbers := range(step.first_part, step.first_part + step.parts):
            self._derivations.append(_Derivation(step.problem, numbers, inference.floor, inference.sum))
            self._unused = numbers.stop
        for number, part in zip(numbers, inference.parts, strict=True):
            self._add(number, part)
        return inference.bound

    def note(self, problem: int, bound: float) -> None:
        if bound > self._bounds[problem]:
            self._bounds[problem] = self._energies[problem].rounded_up(bound)

    def least_energy(self) -> float:
        """All steps about a part come after the one that has derived it."""
        for problem, parts, floor, total in reversed(self._derivations):
            bounds = [self._bounds[part] for part in parts]
            self.note(problem, min(floor, *bounds) if total is None else total + sum(bounds))
        return self._bounds[0]

    def _add(self, number: int, node: Node | None) -> None:
        self._open[number], self._bounds[number] = node, math.inf
        if node:
            self._energies[number] = node.model.energies
            self._bounds[number] = node.model.energies.rounded_up(-math.inf)
