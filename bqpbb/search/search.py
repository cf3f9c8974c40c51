"""One branch and bound, over the blocks of a presolved problem."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Protocol

import numpy as np

from bqpbb.heuristics.landscape import Landscape
from bqpbb.heuristics.portfolio import first_point
from bqpbb.jit.arrays import Flag, RandomState, SpinMatrix, Spins
from bqpbb.jit.effort import charged_to
from bqpbb.memory import doing_without, shortage_warning
from bqpbb.presolve.constrained.restrict import restrictions_of
from bqpbb.presolve.names import DOMINANCE, DUAL_FIXING, PENALTIES, PRESOLVE, SIGN_PATTERN
from bqpbb.presolve.presolved import Presolved
from bqpbb.presolve.structure import tuning as of_structure
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, energy, order, strengths
from bqpbb.problem.spins.normalise import Normalised
from bqpbb.search.block import START, TREE, Block, Setting
from bqpbb.search.goal import goal_of
from bqpbb.search.listing import ListingBlock
from bqpbb.search.options import Gaps
from bqpbb.search.ranking import RankingBlock, Ranks
from bqpbb.search.recovery import recover_model
from bqpbb.search.steps import NODE_ENUMERATION, NU, SC, Steps
from bqpbb.search.tree.tree import Tree

CONTRADICTION = "a feasible point beats the bound of"
_STEPS_OF_NODES = {  # each with the counters that show it to have closed or reduced a node
    DOMINANCE: ("fixed_by_dominance",),
    DUAL_FIXING: ("fixed_by_duals", "fixed_by_matching"),
    SIGN_PATTERN: ("closed_by_od_class",),
    SC: ("closed_by_sc", "closed_by_sharp_sc"),
    NU: ("closed_by_nu",),
    NODE_ENUMERATION: ("closed_by_enumeration",),
}


def contradiction_warning(source: str) -> str:
    return f"{CONTRADICTION} {source}, so nothing that rests on it was used; please report this as a fault of bqpbb"


class Executor(Protocol):
    """Threads, or a cluster."""

    def run(self) -> None: ...

    def counts(self) -> Counter[str]: ...

    def warnings(self) -> list[str]: ...


class Search:
    tree: Tree  # these two are set once the roots are chosen
    executor: Executor

    def __init__(
        self, form: Normalised, presolved: Presolved, steps: Steps, stop: Flag, gaps: Gaps, prunes_by_gap: bool
    ) -> None:
        self.form, self.presolved, self.steps, self.stop = form, presolved, steps, stop
        ones, graph = np.ones(order(presolved.graph), np.int8), presolved.graph
        # The energy of a lifted point, less the energies of its blocks.
        self.shift = energy(form.graph, presolved.lift([ones])) - energy(graph, ones) if presolved.inverses else 0
        self.goal = goal_of(form, self.shift, int(strengths(graph).sum()) // 2, gaps, prunes_by_gap)
        self.blocks = self._make_blocks()
        self.is_presolve_refuted = False

    def offer(self, spins: Spins, finder: str) -> None:
        for block, own in zip(self.blocks, self.presolved.restrict(spins), strict=True):
            block.offer(own, finder)

    @property
    def is_refuted(self) -> bool:
        """Whether a feasible point beats one of its bounds. None of them counts then."""
        return self.is_presolve_refuted or any(block.refuted for block in self.blocks)

    def refute_by(self, spins: Spins) -> None:
        """Take a feasible point that beats the whole bound. If it beats no block's, then presolve has lost it."""
        self.offer(spins, START)
        self.is_presolve_refuted = not any(block.refuted for block in self.blocks)
        self.tree.halt(None)

    def refuted_methods(self) -> set[str]:
        return {PRESOLVE} if self.is_presolve_refuted else set().union(*map(_refuted_methods, self.blocks))

    def proof_names(self) -> list[str]:
        """The reductions and methods on which its bound rests, in the order in which they work."""
        names, has_tree = [*self.presolved.applied, *(PENALTIES for block in self.blocks if block.structure)], False
        for block in self.blocks:
            settler = block.settled_by
            names += [settler] if settler else sorted(block.tree_methods)
            has_tree = has_tree or not settler
        counts = self.executor.counts() if has_tree else Counter()
        for name, counters in _STEPS_OF_NODES.items():
            if self.steps.allows(name) and any(counts[counter] for counter in counters):
                names.append(name)
        return names

    def starved_methods(self) -> set[str]:
        """Those with which a tree could not go on, for want of memory."""
        return set().union(*(block.tree_methods for block in self.blocks if block.has_lost_its_tree))

    def warnings(self) -> list[str]:
        found = set(self.executor.warnings()).union(*(block.warnings for block in self.blocks))
        found |= set(map(shortage_warning, self.starved_methods()))
        if self.is_refuted:
            found.add(contradiction_warning(" or ".join(f"'{name}'" for name in sorted(self.refuted_methods()))))
        return sorted(found)

    def find_first_points(self, start: Spins | None, random: RandomState) -> None:
        starts = [None] * len(self.blocks) if start is None else self.presolved.restrict(start)
        for block, own in zip(self.blocks, starts, strict=True):
            share = block.size / order(self.presolved.graph)
            with doing_without("first point", block.warnings):
                if find := first_point(
                    Landscape(block.graph, self.stop, block.rules, without=self.steps.without), own, share, random
                ):
                    block.offer(*find)

    def recover_models(self) -> None:
        """From the penalties in the blocks."""
        presolved, anchor = self.presolved, order(self.form.graph) - 1
        least = of_structure.LEAST_VARIABLES if len(self.blocks) == 1 else of_structure.LEAST_AMONG_BLOCKS
        for block, first in zip(self.blocks, presolved.boundaries, strict=False):
            if self.steps.allows(PENALTIES) and block.is_plain and block.size > least:
                places = np.flatnonzero(presolved.origins[first : first + block.size] == anchor)
                with doing_without(PENALTIES, block.warnings), charged_to(PENALTIES):
                    recover_model(block, int(places[0]) if len(places) else None, self.stop)

    def counts(self) -> Counter[str]:
        return self.presolved.counts + self.executor.counts()

    def finders(self) -> Counter[str]:
        """Of the blocks' incumbents."""
        return Counter(block.finder for block in self.blocks if block.best) if self.blocks else Counter([PRESOLVE])

    def _make_blocks(self) -> list[Block]:
        parts = zip(self.presolved.blocks(), self.presolved.constraints_of_blocks(), strict=True)
        return [Block(graph, self._setting(graph, rows, number)) for number, (graph, rows) in enumerate(parts, 1)]

    def _setting(self, graph: Graph, constraints: Constraints | None, number: int = 1) -> Setting:
        restrictions = restrictions_of(graph, constraints, self.steps.certifying, self.stop) if constraints else None
        return Setting(self.goal, self.steps, constraints, restrictions, number)


def _refuted_methods(block: Block) -> set[str]:
    """The bounds on a recovered model rest on its recovery too, so that is the first suspect."""
    if block.refuted and block.structure:
        return {PENALTIES} | (block.refuted - {TREE})
    return block.refuted - {TREE} | (block.tree_methods if TREE in block.refuted else set())


class Listing(Search):
    """Collects every point up to `window` above the energy of the best one, but stops beyond `limit` of them."""

    def __init__(
        self,
        form: Normalised,
        whole: Presolved,
        steps: Steps,
        stop: Flag,
        best: Spins,
        window: int,
        limit: int,
        is_feasible: Callable[[Spins], bool],
    ) -> None:
        self._wanted = best, window, limit, is_feasible
        super().__init__(form, whole, steps, stop, Gaps(), False)
        self.goal.too_coarse_below = -math.inf

    @property
    def count(self) -> int:
        return len(self._block.points)

    def points(self) -> SpinMatrix:
        return np.frombuffer(b"".join(self._block.points.copy()), np.int8).reshape(-1, self._block.size)

    def _make_blocks(self) -> list[Block]:
        setting = self._setting(self.form.graph, self.presolved.constraints)
        self._block = ListingBlock(self.form.graph, setting, *self._wanted, self.stop)
        return [self._block]


class Ranking(Search):
    """Offers the ranks every point that they want. `best` and `doubt` are those of `RankingBlock`."""

    def __init__(
        self, form: Normalised, whole: Presolved, steps: Steps, stop: Flag, ranks: Ranks, best: Spins, doubt: int
    ) -> None:
        self._wanted = ranks, best, doubt
        super().__init__(form, whole, steps, stop, Gaps(), False)

    def _make_blocks(self) -> list[Block]:
        return [
            RankingBlock(self.form.graph, self._setting(self.form.graph, self.presolved.constraints), *self._wanted)
        ]
