"""Shor's relaxation with cuts, at one node. Energies here leave out the node's offset."""

import math
from typing import Any, NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Floats, Indices, IntMatrix, RandomState, SingleMatrix, Spins, round_up
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.proof.duality_gap import nu_bound
from bqpbb.methods.semidefinite.proof.factorisation import Multipliers
from bqpbb.methods.semidefinite.proof.optimality import sharp_bound
from bqpbb.methods.semidefinite.proof.prover import NO_MULTIPLIERS
from bqpbb.methods.semidefinite.relaxation import rounds
from bqpbb.methods.semidefinite.relaxation.arithmetic import Arithmetic, fastest_arithmetic
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST, gathered
from bqpbb.methods.semidefinite.relaxation.descent import EVALUATIONS, NOISE, STEP
from bqpbb.methods.semidefinite.relaxation.lagrangian import Penalties
from bqpbb.methods.semidefinite.relaxation.loading import Inheritance, load_start, load_weights
from bqpbb.methods.semidefinite.relaxation.node_constraints import ConstraintState, LoadedConstraints, NodeConstraints
from bqpbb.methods.semidefinite.relaxation.products import ROW_BLOCK
from bqpbb.methods.semidefinite.relaxation.workspaces import Workspaces


class WarmStart(NamedTuple):
    literals: Indices  # This is the parent's literal for each vertex of the block.
    inheritance: Inheritance
    constraints: ConstraintState | None
    rank: int
    needs_float32: bool = False  # An ancestor's proof has lost too much in fixed point.

    @property
    def is_cold(self) -> bool:
        return not self.rank

    def arrays(self) -> dict[str, Any]:
        """Return it in the form in which a node holds it. `warm_start_of` is the inverse."""
        arrays = {"literals": self.literals, "settings": np.array([self.rank, self.needs_float32])}
        return arrays | self.inheritance._asdict() | (self.constraints._asdict() if self.constraints else {})


_NOTHING = Inheritance(np.zeros((0, 0), np.float32), np.zeros((0, LONGEST + 1), np.uint16), np.zeros(0, np.float32))
COLD_START = WarmStart(np.zeros(0, np.int32), _NOTHING, None, 0)


def warm_start_of(arrays: dict[str, Any]) -> WarmStart:
    if not arrays:
        return COLD_START
    inheritance, (rank, needs_float32) = Inheritance._make(map(arrays.get, Inheritance._fields)), arrays["settings"]
    constraints = ConstraintState._make(map(arrays.get, ConstraintState._fields)) if "basis" in arrays else None
    return WarmStart(arrays["literals"], inheritance, constraints, int(rank), bool(needs_float32))


def _first_rank(size: int, constraints: NodeConstraints | None) -> int:
    sides = len(constraints.numbers) if constraints else 0
    at_100, power = tuning.RANK_WITH_SIDES if sides else tuning.RANK
    rank = max(at_100 * (size / 100) ** power, min(tuning.RANK_PER_ROOT_SIDE * sides**0.5, size))
    return min(round_up(int(rank) + 1, ROW_BLOCK), tuning.MOST_RANK)


class Relaxation:
    def __init__(
        self,
        weights: IntMatrix,
        constraints: NodeConstraints | None,
        warm: WarmStart,
        images: Indices,
        workspaces: Workspaces,
        random: RandomState,
        stop: Flag,
    ) -> None:
        """`images` gives this node's literal for each variable of the warm start."""
        self.weights, self.size = weights, len(weights)
        self.space = workspaces.space(
            self.size, warm.rank or _first_rank(self.size, constraints), constraints.rows if constraints else 0
        )
        self.prover = workspaces.prover(self.size)
        self.scale = load_weights(weights, self.space.model.cost, self.space.row_lengths)
        self._random, self._stop = random, stop
        self._lacks_rank, self._work = False, 0.0
        self._terms = constraints.rows * self.size + len(constraints.sides.weights) if constraints else 0
        self._loaded = None
        if constraints:
            self._loaded = LoadedConstraints(constraints, self.space, self.scale, stop)
            self.space, self.scale = self._loaded.space, self._loaded.scale
            if warm.constraints:
                self._loaded.start_from(warm.constraints, images)
            else:
                self._loaded.start_cold()
        self._needs_float32 = warm.needs_float32
        if warm.needs_float32:
            self._arithmetic = Arithmetic(self.space)
        else:
            self._arithmetic = fastest_arithmetic(self.space, self.size, self.scale, workspaces)
        self.space, self._regime = self._arithmetic.space, self._arithmetic.regime
        self._margin = self._regime.proving.margin * self.size
        of_equalities = tuning.EQUALITY_PENALTY[constraints is not None and constraints.has_sides]
        self._penalties = Penalties(
            *self._regime.cut_penalties, of_equalities, tuning.PRODUCT_PENALTY, tuning.SIDE_PENALTY
        )
        noise = 1.0 if warm.is_cold else tuning.WARM_NOISE
        load_start(self.space.vectors, self.space.pool, self.size, warm.inheritance, images, self.scale, noise, random)
        if warm.is_cold and self._loaded:
            self._loaded.lean(self.space.vectors)
        self.space.progress[:] = 0
        self.space.memory.state[:] = 0
        self.space.memory.state[STEP] = tuning.FIRST_STEP
        self.space.memory.state[NOISE] = self._regime.noise * self.size

    @property
    def rounds(self) -> int:
        return int(self.space.progress[rounds.ROUND])

    @property
    def evaluations(self) -> int:
        return int(self.space.memory.state[EVALUATIONS])

    @property
    def estimate(self) -> float:
        """This is the estimate of the bound after the last round."""
        return float(self.space.progress[rounds.ESTIMATE]) * self.scale / 2

    @property
    def integrality(self) -> float:
        """This is the mean of |X[0, j]|."""
        return float(self.space.progress[rounds.INTEGRALITY])

    @property
    def is_nearly_integral(self) -> bool:
        return self.integrality > self._regime.rounds.nearly_integral

    def choose_cuts(self, any_at_all: bool, hypermetric: bool) -> None:
        """Set whether triangles are separated, and whether pentagons and heptagons are too."""
        settings = self._regime.rounds
        if not any_at_all:
            settings = settings._replace(least_triangle=tuning.NEVER_VIOLATED)
        if not (any_at_all and hypermetric):
            settings = settings._replace(pentagons=tuning.NO_SEARCH, heptagons=tuning.NO_SEARCH)
        if settings is not self._regime.rounds:
            self._regime = self._regime._replace(rounds=settings)

    def settle(self, steps: int) -> None:
        """Descend without separating: on a cold node this solves Shor's plain relaxation."""
        self._advance(rounds.RESTART, self.space.vectors, self._penalties, self._regime.rounds.cut_stiffness)
        self._descend(self.space.vectors, self._penalties, steps)

    def tighten(self, cutoff: float, effort: tuning.Effort, at_once: float = math.inf) -> int:
        """Run rounds towards the cutoff, and say why they ended."""
        goal, last = 2 * cutoff / self.scale + self._margin, int(min(self.rounds + at_once, effort.most_rounds))
        sliced = tuning.Effort(effort.least_rounds, last, effort.patience)
        outcome = int(self._advance(rounds.TIGHTEN, self.space.vectors, self._penalties, goal, sliced))
        return rounds.PAUSED if outcome == rounds.STALLED and self.rounds == last < effort.most_rounds else outcome

    @property
    def rounds_per_slice(self) -> int:
        return 1 + int(tuning.SLICE_WORK / self._work_of(self._regime.rounds.steps, 1))

    def new_work(self) -> float:
        """Return the work since the last call."""
        earlier, self._work = self._work, self._work_of(self.evaluations, self.rounds)
        return self._work - earlier

    def _work_of(self, evaluations: int, rounds: int) -> float:
        return tuning.WORK.relaxation(self.size, len(self.space.vectors), self._terms, evaluations, rounds)

    def prove(self, cutoff: int) -> int | None:
        """Return a bound of at least the cutoff, or None.

        It works on a copy, since the soft penalty would undo the rounds.
        """
        level, proving = 2 * (cutoff - 1) / self.scale, self._regime.proving
        vectors, penalties = self._soft_copy()
        shape, lead = self._shape(), self.space.progress[rounds.ESTIMATE] - level
        price = self._arithmetic.tilt(tuning.FIRST_TILT * lead, anew=True)
        for attempt in range(proving.tries):
            room = self._descend(vectors, penalties, proving.steps[attempt > 0]) - level
            lead = room + price
            if lead <= proving.least_lead * self.size or (attempt and room <= 0) or self._stop[0]:
                break
            if room > 0 and (bound := self.prover.reach(self._assemble(), cutoff, shape)) is not None:
                return bound
            if not tuning.TILT_RANGE[0] * lead < price < tuning.TILT_RANGE[1] * lead:
                price = self._arithmetic.tilt(tuning.LATER_TILT * lead)
        else:  # The estimate held to the end, which is how too low a rank shows.
            self._lacks_rank = True
        self._arithmetic.tilt(0.0)
        lead = max(self._margin, self.space.progress[rounds.ESTIMATE] - level)
        self._margin = min(lead * tuning.PROOF_MARGIN_GROWTH, proving.most_margin * self.size)
        return None

    def bound(self, steps: int) -> int | None:
        """Return whatever bound the multipliers prove after some more steps. This leaves the prover with its factor."""
        if steps:
            self._arithmetic.tilt(tuning.BOUND_TILT * self.size, anew=True)
            self._descend(*self._soft_copy(), steps)
        bound = self.prover.best_bound(self._assemble(), self.scale, self._shape())
        if steps and bound is not None:
            most_loss = tuning.FIXED_MOST_LOSS_WITH_ROWS if self._loaded else tuning.FIXED_MOST_LOSS
            self._needs_float32 |= 2 * (self.estimate - bound) > most_loss * self.size * self.scale
        return bound

    def nu(self, cutoff: int) -> int | None:
        return nu_bound(self.prover, self._assemble(), cutoff)

    def is_near(self, cutoff: int) -> bool:
        return self.estimate >= cutoff - tuning.SHARP_REACH * self.size * self.scale

    def test_point(self, spins: Spins, cutoff: int) -> int | None:
        return sharp_bound(self.prover, self.weights, spins, self._multipliers(), cutoff)

    def leading_point(self) -> Spins:
        """Return the side of each variable's vector, seen from that of variable 0."""
        vectors = self.space.vectors
        return np.where(vectors[:, 0] @ vectors[:, : self.size] < 0, np.int8(-1), np.int8(1))

    def gram(self) -> SingleMatrix:
        rounds.complete_gram(self.space.vectors, self.space.model.gram)
        return self.space.model.gram

    def warm_start(self, literals: Indices) -> WarmStart:
        pool = self.space.pool
        vectors = self.space.vectors[:, : self.size].copy()
        inheritance = Inheritance(
            vectors, gathered(pool, pool.literals), gathered(pool, pool.multipliers) * np.float32(self.scale)
        )
        rank = min(
            len(vectors) + tuning.RANK_GROWTH * (self._lacks_rank and len(vectors) < self.size), tuning.MOST_RANK
        )
        return WarmStart(
            literals, inheritance, self._loaded.state() if self._loaded else None, rank, self._needs_float32
        )

    def _shape(self) -> Floats:
        """Return how to spread a shift over the diagonal: the error of Z lies mostly with the undecided variables."""
        shape = np.empty(self.size)
        rounds.undecidedness(self.space.model.gram, tuning.SHAPE_BASE, shape)
        return shape

    def _soft_copy(self) -> tuple[SingleMatrix, Penalties]:
        vectors = self.space.memory.work[3]
        vectors[:] = self.space.vectors
        penalties = Penalties(*(self._regime.proving.softness * penalty for penalty in self._penalties))
        self._advance(rounds.RESTART, vectors, penalties, self._regime.proving.stiffness)
        return vectors, penalties

    def _descend(self, vectors: SingleMatrix, penalties: Penalties, steps: int) -> float:
        return self._advance(rounds.DESCEND, vectors, penalties, float(steps))

    def _advance(
        self,
        task: int,
        vectors: SingleMatrix,
        penalties: Penalties,
        amount: float,
        effort: tuning.Effort = tuning.WARM_EFFORT,
    ) -> float:
        model, settings = self._arithmetic.model, (penalties, self._regime.rounds, effort, self._random, self._stop)
        return float(self._arithmetic.advance(model, task, self.space, self.size, vectors, amount, *settings))

    def _multipliers(self) -> Multipliers:
        pool = self.space.pool
        constraints = self._loaded.multipliers() if self._loaded else NO_MULTIPLIERS.constraints
        # Whole multiples of one unit, so that a certificate can hold exactly what was proved.
        proposed = gathered(pool, pool.proposed)
        unit = self._arithmetic.unit_of(proposed)
        return Multipliers(gathered(pool, pool.literals), np.rint(proposed / unit), unit * self.scale, constraints)

    def _assemble(self) -> Floats:
        """Hand the proposed multipliers to the prover, and return the diagonal that goes with them."""
        self.prover.assemble(self.weights, self._multipliers())
        diagonal = self._arithmetic.reduced_diagonal()[: self.size] - self._arithmetic.model.duals[0, : self.size]
        scaled: Floats = np.multiply(diagonal, self.scale, dtype=np.float64)
        return scaled + self._loaded.added_diagonal() if self._loaded else scaled
