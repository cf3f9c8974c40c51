"""One independent part of the problem, with its best points and its bounds."""

import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.names import ONE_FLIP
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Flag, Floats, IntMatrix, Spins
from bqpbb.jit.effort import charged_to
from bqpbb.jit.stopping import watched_flag
from bqpbb.presolve.constrained.restrict import restrictions_of
from bqpbb.presolve.names import SYMMETRY
from bqpbb.presolve.structure.reformulation import as_intended, model_of
from bqpbb.presolve.structure.structure import Structure
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, edge_count, energy, energy_step, order, strengths
from bqpbb.problem.spins.restrictions import Restrictions
from bqpbb.representations.groups import Grouped, grouped
from bqpbb.representations.model import Model
from bqpbb.representations.orbits import Orbits
from bqpbb.representations.rows import NO_CONSTRAINTS, holds
from bqpbb.representations.symmetry import Symmetry, symmetry_of
from bqpbb.representations.terms import least_of_terms
from bqpbb.representations.witnesses import Evidence, of_terms
from bqpbb.search import tuning
from bqpbb.search.collector import Collector, Wanted
from bqpbb.search.gap_criterion import GapCriterion
from bqpbb.search.steps import Steps

START, BOUNDING = "start", "bounding"  # Besides the heuristics, these can find a point.
STRUCTURE = "structure"  # The findings hold the recovered model under this key.
PROBLEMS = "problems"  # Under this key, they hold the numbers of the block and its model in a certificate.
REPLAYS = "replays"  # Under this one, they hold the bounds that the checker is to prove by a search of its own.
ROOT_BOUNDS = "root_bounds"  # This subsolver is credited with the bound that has each term at its best.
FIRST_SEARCH = "the first search"  # It is credited with the bound from which a list starts.

_log = logging.getLogger("bqpbb")

Derived = TypeVar("Derived")
Findings = dict[str, dict[str, NDArray[Any]]]


class Setting(NamedTuple):
    """All that makes a graph into a block. If there are constraints, the last vertex is their anchor."""

    criterion: GapCriterion  # All blocks of a search share this one.
    steps: Steps
    constraints: Constraints | None = None
    wanted: Wanted = Wanted()
    is_feasible: Callable[[Spins], bool] | None = None  # This judges a point exactly, where the integers cannot.
    number: int | None = None  # The log calls the block by this, and is silent about a block that has none.
    squares: Floats | None = None  # This much of each vertex's linear cost was stated as a square. It is only a hint.
    integers: IntMatrix | None = None  # These are the stated ones, as `Normalised` has them. They are a hint too.
    orbits: Orbits | None = None  # A list wants one point of each of these.


class Block:
    def __init__(self, graph: Graph, setting: Setting, stop: Flag) -> None:
        self.graph, self.size, self.setting, self._stop = graph, order(graph), setting, stop
        self.steps, self.constraints = setting.steps, setting.constraints
        self.strengths = strengths(graph)
        self.weight = int(self.strengths.sum()) // 2
        self.no_point = self.weight + 1  # A bound of this says that there is no feasible point.
        self.step = energy_step(graph)
        self.reference = energy(graph, np.ones(self.size, np.int8))  # Every energy is this plus a multiple of the step.
        self.collector = Collector(graph, setting.wanted, setting.is_feasible, setting.orbits)
        self.finder = BOUNDING  # It has found the best point.
        self.dual_bound, self.prover = -self.weight, ""  # These are the highest claim, and who has made it.
        self.refuted: set[str] = set()  # A feasible point beats the claims of these, so no bound of the block counts.
        self.warnings: set[str] = set()
        self.withheld: set[str] = set()  # These steps would have helped, but a certificate cannot express them.
        self.is_unconstrained = bool(self.weight) and not self.constraints
        self.findings: Findings = {}  # Nodes rest on these arrays, so checkpoints and clusters carry them along.
        self._claims: dict[str, int] = {}
        self._derived: dict[Any, Any] = {}
        self._may_flip = self.steps.allows(ONE_FLIP) and not self.constraints
        self.first_evidence: list[list[Evidence]] = []  # Each list proves a claim that was made before the search.
        self.recovery: list[Evidence] = []  # This leads from the block to its recovered model.
        if self.constraints and self.steps.allows(ROOT_BOUNDS):
            self.claim(least_of_terms(graph), ROOT_BOUNDS)
            if self.steps.certifying:
                self.first_evidence.append([of_terms(in_bits=True).worked_out()])
        if setting.wanted.floor > -self.weight and not self.steps.certifying:
            self.claim(int(setting.wanted.floor), FIRST_SEARCH)

    def derived(self, make: Callable[["Block"], Derived]) -> Derived:
        """Return what many nodes share. Each process makes it once, from the block and its findings."""
        if make not in self._derived:
            self._derived.setdefault(make, make(self))
        return self._derived[make]  # type: ignore[no-any-return]

    @property
    def structure(self) -> Structure | None:
        return Structure(**self.findings[STRUCTURE]) if STRUCTURE in self.findings else None

    @property
    def problems(self) -> list[int]:
        """A certificate knows the block and its model by these numbers."""
        return self.findings[PROBLEMS]["numbers"].tolist()  # type: ignore[no-any-return]

    @property
    def model(self) -> Model | None:
        """This is the block under its constraints, stated or recovered."""
        return self.derived(_model) if self.constraints or STRUCTURE in self.findings else None

    @property
    def restrictions(self) -> Restrictions | None:
        """These are its stated constraints, as the semidefinite relaxation takes them."""
        return self.derived(_restrictions) if self.constraints else None

    @property
    def term_count(self) -> int:
        """This counts the variables, couplings and terms of constraints in its model, or else in its graph."""
        return model.term_count if (model := self.model) else self.size + edge_count(self.graph)

    @property
    def grouped(self) -> Grouped:
        """This is its model, which it must have, arranged around its one-hot groups."""
        return self.derived(_grouped)

    @property
    def intended(self) -> Model | None:
        """This is the model that the heuristics search, in which recovered groups hold even if that is not proved."""
        return self.derived(_intended)

    @property
    def intended_groups(self) -> Grouped:
        assert self.intended
        return self.grouped if self.intended is self.model else grouped(self.intended)

    @property
    def symmetry(self) -> Symmetry | None:
        """These are symmetries of its model, or else of its graph, of which a search may keep one image."""
        return self.derived(_symmetry) if self.steps.allows(SYMMETRY) else None

    @property
    def best(self) -> Point | None:
        return self.collector.best

    @property
    def primal_bound(self) -> int:
        """This is the first energy that is not wanted: the incumbent's, or for a list that of its last point."""
        return self.round_up(int(min(self.collector.ceiling, self.no_point)))

    @property
    def cutoff(self) -> int:
        """A node whose bound reaches this may be pruned. A gap or a tolerance puts it below the primal bound."""
        if self.collector.ceiling > self.weight:
            return self.no_point
        return self._below(self.primal_bound, self.setting.criterion.margin)

    @property
    def is_closed(self) -> bool:
        return self.dual_bound >= self.cutoff

    @property
    def margin(self) -> int:
        """A point is not wanted if some change lowers its energy by this much. It is 0 if one optimum will do."""
        if not self.steps.listing:
            return 0
        floor = int(max(self.setting.wanted.floor, -self.weight))
        return max(self.primal_bound - self.step - floor, 0) + 1

    @property
    def allowance(self) -> int:
        """A bound may fall short by this much and still prove the incumbent, once the bounds have come near."""
        criterion = self.setting.criterion
        tolerance = criterion.tolerance_near(self.primal_bound)
        return int(tuning.ALLOWED_SHARE * tolerance * self.weight / max(criterion.weight, 1))

    def log(self, name: str, event: str) -> None:
        if self.setting.number is not None:
            _log.debug("block %d, of %d vertices: %s %s", self.setting.number, self.size, name, event)

    def proof_of(self, point_energy: int) -> int:
        """Return the bound that shows a point of this energy to be optimal."""
        return self._below(point_energy, self.setting.criterion.tolerance)

    def round_up(self, bound: int) -> int:
        return bound + (self.reference - bound) % self.step

    def admits(self, spins: Spins) -> bool:
        return self.constraints is None or holds(self.constraints, spins)

    def offer(self, spins: Spins, finder: str = BOUNDING) -> None:
        """Keep the point if it is feasible and wanted. Single flips may first improve it, in place."""
        if self._may_flip and not self.steps.listing:
            with charged_to(ONE_FLIP):
                point_energy = descend_by_flips(self.graph, spins)
        else:
            point_energy = energy(self.graph, spins)
        if point_energy >= self.collector.ceiling or not self.admits(spins):
            return
        if self._may_flip and self.steps.listing:
            with charged_to(ONE_FLIP):
                self.collector.add_with_neighbours(spins, point_energy, self._stop)
            return
        with self.collector.lock:
            self._refute_claims_above(point_energy)  # This comes first, so that no thread takes the two for a proof.
            if self.collector.add(spins, point_energy):
                self.finder = finder

    def claim(self, bound: int, name: str) -> None:
        """Take a step's word for a bound on the whole block, and hold it against the incumbent and every later one."""
        if bound <= self._claims.get(name, -math.inf):
            return
        with self.collector.lock:
            self._claims[name] = max(bound, self._claims.get(name, bound))
            if self.best:
                self._refute_claims_above(self.best.energy)
            if self.round_up(bound) > self.dual_bound or not self.prover:
                self.dual_bound, self.prover = max(self.dual_bound, self.round_up(bound)), name

    def note_for_replay(self, name: str, bound: int, work: float) -> None:
        """Keep the best claim of a subsolver whose proof is written only at the end, with the work that it took."""
        claims = self.findings.get(REPLAYS, {})
        if bound > (claims[name][0] if name in claims else -self.weight):
            self.findings[REPLAYS] = claims | {name: np.array([bound, work], np.int64)}

    def _refute_claims_above(self, point_energy: int) -> None:
        if not self.steps.listing:  # The bounds of a list are on the points that it lacks.
            self.refuted = self.refuted | {name for name, bound in self._claims.items() if bound > point_energy}

    def _below(self, level: int, margin: float) -> int:
        """The blocks share the margin in proportion to their weights."""
        return level - max(self.step, int(margin * self.weight / max(self.setting.criterion.weight, 1))) + 1


def _model(block: Block) -> Model | None:
    if block.constraints:
        return Model(block.graph, 0, block.constraints)
    return model_of(block.graph, structure) if (structure := block.structure) else None


def _intended(block: Block) -> Model | None:
    if (structure := block.structure) and (intended := as_intended(structure)) is not structure:
        return model_of(block.graph, intended)
    return block.model


def _restrictions(block: Block) -> Restrictions:
    assert block.constraints
    return restrictions_of(block.graph, block.constraints, watched_flag())


def _grouped(block: Block) -> Grouped:
    assert block.model
    return grouped(block.model)


def _symmetry(block: Block) -> Symmetry | None:
    if block.term_count > min(tuning.MOST_SYMMETRIC_TERMS, block.steps.setup_work / tuning.SYMMETRY_WORK):
        return None
    if block.steps.listing and (block.structure or not block.setting.orbits or not block.setting.orbits.is_exact):
        return None
    with charged_to(SYMMETRY):
        model = block.grouped if block.model else grouped(Model(block.graph, 0, NO_CONSTRAINTS))
        # The symmetries of negated groups may negate some variables, which the orbits of a list do not.
        return None if block.steps.listing and (model.zeros < 0).any() else symmetry_of(model)
