"""The subsolvers of one block: which is the main one, which run beside it, and which takes over when one gives up.

Each has a frontier of its own, so the bound of the block is the best of theirs.
"""

import math
from collections.abc import Iterator, Sequence

from bqpbb.jit.effort import charged_to
from bqpbb.memory import doing_without
from bqpbb.search import tuning
from bqpbb.search.block import ROOT_BOUNDS, Block
from bqpbb.search.subsolver import Capability, Declined, Estimate, Role, Subsolver
from bqpbb.search.tree.estimator import Survey
from bqpbb.search.tree.frontier import Frontier


class Portfolio:
    def __init__(self, block: Block, subsolvers: Sequence[Subsolver]) -> None:
        self.block, self._subsolvers = block, subsolvers
        self.main: Frontier | None = None  # It is None between one main subsolver and the next.
        self.concurrent: list[Frontier] = []
        self.main_work = 0.0  # This is the work of all its main subsolvers so far.
        self.rounding_work = 0.0  # Their rounding earns the others no work, but shortens their delays.
        self.retired: set[str] = set()  # These have done all that they can.
        self.is_done = False
        self.has_concurrent = False  # The concurrent subsolvers have been asked.
        self.names: dict[str, set[str]] = {}  # For each subsolver, these are the names that its bound rests on.
        self.counted = 0, 0  # The totals of the tree hold this primal bound and this dual bound.
        self._ranked: list[tuple[Subsolver, Estimate]] | None = None
        self._predecessor: tuple[int, set[str]] = -block.weight, set()

    @property
    def frontiers(self) -> list[Frontier]:
        return [self.main, *self.concurrent] if self.main else [*self.concurrent]

    @property
    def awaits_root_bounds(self) -> bool:
        """A finer search would cap some costs, and a convex objective would then lose its relaxation."""
        squares = self.block.setting.squares
        is_pending = any(frontier.subsolver.name == ROOT_BOUNDS for frontier in self.concurrent)
        return is_pending and squares is not None and bool(squares.any())

    def add(self, frontier: Frontier) -> None:
        self.names[frontier.subsolver.name] = frontier.names
        if frontier.is_main:
            self.main = frontier
        else:
            self.concurrent.append(frontier)

    def start_main(self) -> None:
        """The main subsolvers take their turns by likely time. After them come the concurrent ones and the last resort.

        `main` stays None if none is left.
        """
        if self._ranked is None:
            self._ranked = ranked_for(self.block, self._subsolvers)
        frontier = self._first_of(self._ranked)
        if not frontier:
            self.start_concurrent()
            frontier = min(self.concurrent, key=lambda other: other.estimate.work or math.inf, default=None)
        if frontier := frontier or self._first_of(list(_estimates(self.block, self._subsolvers, Role.LAST_RESORT))):
            self.block.log(frontier.subsolver.name, "is chosen as the main subsolver")
            self.concurrent = [other for other in self.concurrent if other is not frontier]
            frontier.is_main = True
            self.add(frontier)

    def start_concurrent(self) -> None:
        if self.has_concurrent:
            return
        known = self.retired | {frontier.subsolver.name for frontier in self.frontiers}
        others = [subsolver for subsolver in self._subsolvers if subsolver.name not in known]
        for subsolver, estimate in list(_estimates(self.block, others, Role.CONCURRENT)):
            if estimate.delay < math.inf:
                self.block.log(subsolver.name, "is chosen as a concurrent subsolver")
            frontier = Frontier(self.block, subsolver, estimate._replace(seconds=None))
            frontier.push(subsolver.root(self.block))
            self.add(frontier)
        self.has_concurrent = True

    def review(self, frontiers: Sequence[Frontier]) -> None:
        """Take over the bounds of these frontiers. Then see whether they have ended, and whether the block has."""
        for frontier in frontiers:
            if frontier.is_dropped:
                continue
            self.block.claim(bound := frontier.bound(), frontier.subsolver.name)
            if self.block.steps.certifying and frontier.subsolver.replay:
                self.block.note_for_replay(frontier.subsolver.name, bound, frontier.work)
            frontier.best_bound = max(frontier.best_bound, self.block.round_up(bound))
            if frontier.is_spent:
                if frontier.is_main and not frontier.has_given_up:
                    self.is_done = True  # It may lack only the tolerance that the bounds of other blocks will bring.
                self.retired.add(frontier.subsolver.name)
                self.drop(frontier)
        if self.is_done or self.block.is_closed:
            self.is_done = True
            for frontier in self.frontiers:
                self.drop(frontier)

    def drop(self, frontier: Frontier) -> None:
        """Its nodes that are under way are abandoned after their present slices."""
        frontier.is_dropped = True
        self.concurrent = [other for other in self.concurrent if other is not frontier]
        if frontier is self.main:
            self.main, self._predecessor = None, (frontier.bound(), frontier.names)

    def survey(self, threads: int) -> Survey:
        block, main = self.block, self.main
        sure_seconds = math.inf
        for frontier in self.frontiers:
            if frontier.estimate.work and frontier.estimate.work > frontier.work:
                pace = tuning.WORK_PER_SECOND * (threads if frontier.estimate.uses_all_threads else 1)
                sure_seconds = min(sure_seconds, (frontier.estimate.work - frontier.work) / pace)
        if not main or block.round_up(main.bound()) < block.dual_bound:  # Another subsolver may well end first.
            return Survey([], [None], block.cutoff, sure_seconds)
        return Survey(main.samples.all(), [node.lineage for node, _ in main.open_nodes()], block.cutoff, sure_seconds)

    def _first_of(self, candidates: list[tuple[Subsolver, Estimate]]) -> Frontier | None:
        """A new frontier starts from the bound of the main subsolver before it."""
        for subsolver, estimate in candidates:
            if subsolver.name in self.retired or not self.block.steps.allows(subsolver.name):
                continue
            for frontier in self.concurrent:
                if frontier.subsolver is subsolver:
                    return frontier
            frontier = Frontier(self.block, subsolver, estimate._replace(is_serial=False))
            with charged_to(subsolver.name):
                root = subsolver.root(self.block)
            is_replayed = self.block.steps.certifying and subsolver.replay  # Its claims must all be its own.
            if self._predecessor[0] > root.bound and not is_replayed:
                root.bound = self._predecessor[0]
                frontier.names |= self._predecessor[1]
            frontier.push(root)
            return frontier
        return None


def ranked_for(block: Block, subsolvers: Sequence[Subsolver]) -> list[tuple[Subsolver, Estimate]]:
    """Return those that can be the block's main subsolver, beginning with the one that is likely to take least.

    Those whose set-up cannot pay within the time limit come last.
    """
    ranked = [pair for pair in _estimates(block, subsolvers, Role.MAIN) if pair[1].seconds is not None]
    for subsolver, estimate in ranked:
        block.log(subsolver.name, f"may take {estimate.seconds:.2g} s")
    return sorted(ranked, key=lambda pair: (pair[1].setup > block.steps.setup_work, pair[1].seconds or 0))


def _estimates(block: Block, subsolvers: Sequence[Subsolver], role: Role) -> Iterator[tuple[Subsolver, Estimate]]:
    for subsolver in subsolvers:
        if role in subsolver.role:
            estimate = _estimate(block, subsolver)
            if isinstance(estimate, Declined):
                block.log(subsolver.name, f"declines: {estimate.reason}")
            else:
                yield subsolver, estimate


def _estimate(block: Block, subsolver: Subsolver) -> Estimate | Declined:
    if not block.steps.allows(subsolver.name):
        return Declined("it is switched off")
    if block.steps.listing and Capability.LIST not in subsolver.can:
        return Declined("it cannot make a list")
    needed = Capability.CERTIFY_LIST if block.steps.listing else Capability.CERTIFY
    with doing_without(subsolver.name, block.warnings), charged_to(subsolver.name):
        estimate = subsolver.estimate(block)
        if isinstance(estimate, Declined) or not block.steps.certifying or needed in subsolver.can:
            return estimate
        if estimate.seconds is not None or estimate.delay < math.inf:
            block.withheld.add(subsolver.name)
        return Declined("it cannot certify a list" if block.steps.listing else "it cannot write a certificate")
    return Declined("there is too little memory")
