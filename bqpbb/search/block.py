"""One independent part of the problem, with its incumbent."""

import logging
import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from bqpbb.heuristics.landscape import Rules
from bqpbb.heuristics.names import ONE_FLIP
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Indices, SpinMatrix, Spins
from bqpbb.jit.effort import charged_to
from bqpbb.presolve.structure.reformulation import model_of
from bqpbb.presolve.structure.structure import Structure
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.spins.graph import Graph, energy, energy_step, order, strengths
from bqpbb.problem.spins.restrictions import Restrictions
from bqpbb.representations.groups import Grouped, grouped
from bqpbb.representations.model import Model
from bqpbb.representations.network import Network, network_of
from bqpbb.representations.terms import terms_of
from bqpbb.search import tuning
from bqpbb.search.goal import Goal
from bqpbb.search.steps import Steps

START, BOUNDING = "start", "bounding"  # who can find a point, besides the heuristics
STRUCTURE = "structure"  # among the findings
TREE = "tree"  # claims a bound for all the methods that have explored its nodes
TERMS = "root_bounds"  # the method to which the bound with each term at its best is credited
NO_POINTS = np.zeros((0, 0), np.int8)

_log = logging.getLogger("bqpbb")

Derived = TypeVar("Derived")
Findings = dict[str, dict[str, NDArray[Any]]]


class Setting(NamedTuple):
    """The blocks of one search share the first two. A block's last vertex is the anchor of its constraints."""

    goal: Goal
    steps: Steps
    constraints: Constraints | None = None
    restrictions: Restrictions | None = None
    number: int | None = None  # by which the log calls the block; None for one that it does not speak of


class Block:
    def __init__(self, graph: Graph, setting: Setting) -> None:
        self._goal, self.steps, self.constraints, self.restrictions, self._number = setting
        self.graph, self.size, self.setting = graph, order(graph), setting
        self.strengths = strengths(graph)
        self.weight = int(self.strengths.sum()) // 2
        self.step = energy_step(graph)
        self.reference = energy(graph, np.ones(self.size, np.int8))  # every energy is this plus a multiple of the step
        self.best: tuple[int, Spins] | None = None  # replaced whole, so that other threads may read it
        self.finder = BOUNDING  # of that point
        self.floor: float = math.inf  # the least bound of a discarded node
        self.least: float = -math.inf  # a bound on the whole block that does not come from its tree
        self.tree_methods: set[str] = set()  # the names of those that have explored its nodes
        self.refuted: set[str] = set()  # those whose bound a feasible point beats; no bound of the block counts then
        self.has_lost_its_tree = False  # for want of memory
        self.warnings: set[str] = set()
        self._claims: dict[str, int] = {}  # the highest bound on the whole block that each method has claimed
        self.rival_seconds: dict[str, float] = {}  # that those rivals still need which are sure to end
        self.least_lead = 0  # by which a weight must outweigh the rest of its row to be dominant
        self.is_plain = bool(self.weight) and not self.constraints and not self.steps.certifying  # as most methods need
        self.rules = (
            Rules(self.constraints, self.restrictions.searched) if self.constraints and self.restrictions else None
        )
        self.findings: Findings = {}  # arrays that a method's nodes rest on, which checkpoints and clusters carry along
        self._derived: dict[Any, Any] = {}
        self._polish = self.steps.allows(ONE_FLIP) and self.constraints is None
        self._lock = threading.Lock()
        if self.constraints and not self.steps.certifying and self.steps.allows(TERMS):
            self.raise_least(terms_of(graph, self.size - 1).least, TERMS)

    def derived(self, make: Callable[["Block"], Derived]) -> Derived:
        """What many nodes share, made once in each process from the block and its findings."""
        if make not in self._derived:
            self._derived.setdefault(make, make(self))
        return self._derived[make]  # type: ignore[no-any-return]

    @property
    def structure(self) -> Structure | None:
        return Structure(**self.findings[STRUCTURE]) if STRUCTURE in self.findings else None

    @property
    def model(self) -> Model | None:
        """The block under its constraints, stated or recovered."""
        return self.derived(_model) if self.constraints or STRUCTURE in self.findings else None

    @property
    def grouped(self) -> Grouped:
        """Its model, which it must have, around its one-hot groups."""
        return self.derived(_grouped)

    @property
    def network(self) -> Network | None:
        return self.derived(_network) if self.model else None

    @property
    def energy(self) -> int:
        """The incumbent's, or one that no point reaches."""
        return self.best[0] if self.best else self.round_up(self.weight + 1)

    @property
    def target(self) -> int:
        """A node whose bound reaches this may be discarded."""
        return -self.weight if self.least >= (wanted := self._wanted_bound) else wanted

    @property
    def is_settled(self) -> bool:
        """Whether its tree is no longer needed."""
        return self.least > -math.inf and self.least >= self._wanted_bound

    @property
    def _wanted_bound(self) -> int:
        return self._below(self.energy, self._goal.margin) if self.best else self.weight + 1

    @property
    def allowance(self) -> int:
        """By which a bound may fall short and still prove the incumbent, once the bounds have come near."""
        return int(
            tuning.ALLOWED_SHARE * self._goal.tolerance_near(self.energy) * self.weight / max(self._goal.weight, 1)
        )

    @property
    def settled_by(self) -> str | None:
        """The method whose bound has made the tree needless, if one has."""
        claims = {method: bound for method, bound in self._claims.copy().items() if method != TREE}
        return max(claims, key=claims.__getitem__) if claims and self.is_settled else None

    def log(self, method: str, event: str) -> None:
        if self._number is not None:
            _log.debug("block %d, of %d vertices: %s %s", self._number, self.size, method, event)

    def proof_of(self, point_energy: int) -> int:
        """The bound that shows a point of this energy to be optimal."""
        return self._below(point_energy, self._goal.tolerance)

    def round_up(self, bound: int) -> int:
        return bound + (self.reference - bound) % self.step

    def admits(self, spins: Spins) -> bool:
        return self.constraints is None or self.constraints.holds_at(spins != spins[-1])

    def offer(self, spins: Spins, finder: str = BOUNDING) -> None:
        if self._polish:
            with charged_to(ONE_FLIP):
                point_energy = descend_by_flips(self.graph, spins)
        else:
            point_energy = energy(self.graph, spins)
        with self._lock:
            if point_energy < self.energy and self.admits(spins):
                self._refute_claims_above(point_energy)  # first, so that no other thread takes the two for a proof
                self.best, self.finder = (point_energy, spins), finder

    def wanted_points(self, literals: Indices) -> SpinMatrix:
        """Known ones that a node with these ties holds, in its own variables. No bound can close such a node."""
        return NO_POINTS

    def offer_of_model(self, spins: Spins, finder: str = BOUNDING) -> None:
        model = self.model
        self.offer(model.lift(spins) if model and model.lift else spins, finder)

    def discard(self, bound: int) -> None:
        with self._lock:
            self.floor = min(self.floor, self.round_up(bound))

    def raise_least(self, bound: int, method: str) -> None:
        """Take a method's word that no feasible point has a lower energy."""
        self.note_claim(bound, method)
        with self._lock:
            self.least = max(self.least, self.round_up(bound))

    def note_claim(self, bound: int, method: str) -> None:
        """Hold a bound on the whole block against the incumbent, and against every later one."""
        if bound <= self._claims.get(method, -math.inf):
            return
        with self._lock:
            self._claims[method] = max(bound, self._claims.get(method, bound))
            if self.best and not self.steps.listing:  # the bounds of a list are on the points that it lacks
                self._refute_claims_above(self.best[0])

    def _refute_claims_above(self, point_energy: int) -> None:
        self.refuted = self.refuted | {method for method, bound in self._claims.items() if bound > point_energy}

    def _below(self, level: int, margin: float) -> int:
        return level - max(self.step, int(margin * self.weight / max(self._goal.weight, 1))) + 1


def _model(block: Block) -> Model | None:
    if block.constraints:
        return Model(block.graph, 0, block.constraints)
    return model_of(block.graph, structure) if (structure := block.structure) else None


def _grouped(block: Block) -> Grouped:
    assert block.model
    return grouped(block.model)


def _network(block: Block) -> Network | None:
    return network_of(block.grouped)
