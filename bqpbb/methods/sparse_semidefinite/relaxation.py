"""The relaxation of one node: rounds of separation and descent, and the bound that they have reached."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import LANE, Indices, RandomState, SingleMatrix, Singles, Spins
from bqpbb.jit.random import generator_from
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.semidefinite import tuning as of_dense
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.descent import Descent, normalised
from bqpbb.methods.sparse_semidefinite.lagrangian import Cuts, Lagrangian, in_use
from bqpbb.methods.sparse_semidefinite.patches import Patches
from bqpbb.methods.sparse_semidefinite.proof import Proof, Proved
from bqpbb.problem.spins.graph import Graph, order, owners


class WarmStart(NamedTuple):
    """Where a relaxation has got to. Multipliers are in the units of the weights."""

    vectors: SingleMatrix
    cuts: Cuts
    multipliers: Singles

    def tied(self, images: Indices) -> "WarmStart":
        """Return the warm start once variable i has become the literal images[i]."""
        firsts = np.unique(images >> 1, return_index=True)[1]
        cuts = np.where(in_use(self.cuts), images.take(self.cuts >> 1, mode="clip") ^ (self.cuts & 1), self.cuts)
        return self._replace(vectors=self.vectors[firsts] * np.float32(1 - 2 * (images[firsts, None] & 1)), cuts=cuts)


class Relaxation:
    def __init__(self, graph: Graph, start: WarmStart | None, random: RandomState) -> None:
        self._graph, self._random = graph, random
        size, choices = order(graph), generator_from(random)
        lengths = np.sqrt(np.bincount(owners(graph), graph.weights.astype(float) ** 2, size))
        self._scale = float(np.exp(np.log(lengths[lengths > 0]).mean()))
        self._costs, self._lengths = (graph.weights / self._scale).astype(np.float32), lengths / self._scale + 1e-3
        self._patches, self._keys, self._step = (
            Patches(graph),
            choices.integers(1 << 62, size=2 * size + 8),
            of_dense.FIRST_STEP,
        )
        noise = choices.standard_normal((size, tuning.LANES * LANE), np.float32)
        vectors, self._cuts, multipliers = start or WarmStart(
            noise, np.zeros((0, LONGEST + 1), np.int32), np.zeros(0, np.float32)
        )
        self.vectors, self._multipliers = normalised(vectors + of_dense.WARM_NOISE * noise), multipliers / self._scale
        self._choices = choices

    @property
    def warm_start(self) -> WarmStart:
        return WarmStart(self.vectors, self._cuts, self._multipliers * self._scale)

    def tighten(self) -> Sliced[None]:
        """Run one round of separation and descent."""
        found = [self._cuts]
        for new in self._patches.violated(self.vectors, self._cuts, self._random):
            found.append(new)
            yield tuning.PATCH_WORK
        cuts = np.concatenate(found)
        distinct = np.sort(np.unique(self._keys[cuts].sum(axis=1), return_index=True)[1])
        self._cuts, self._multipliers = (
            cuts[distinct],
            np.pad(self._multipliers, (0, len(cuts) - len(self._cuts)))[distinct],
        )
        yield from self.descend(tuning.ROUNDS.steps)

    def bound(self, cutoff: int) -> Sliced[Proved | None]:
        """Prove a bound.

        It works on a copy under a softer penalty, and tries harder while the cutoff seems within reach.
        """
        descent, bound = self._descent(tuning.PROOF_SOFTNESS, tuning.PROOF_STIFFNESS), None
        for tries in range(1, tuning.PROOF_TRIES + 1):
            yield from descent.advance(tuning.PROOF_STEPS)
            proof = Proof(descent.model, self._scale, self._lengths)
            room, shift = proof.shift_for(cutoff), (yield from proof.likely_shift(self._choices))
            if room > shift and (bound := (yield from proof.bound(room))) is not None:
                return bound
            if room * (tuning.PROOF_TRIES / tries) ** 2 < shift:
                break
        for growth in tuning.SHIFT_GROWTHS:
            if (bound := (yield from proof.bound(shift * growth))) is not None:
                return bound
        return None

    def test_point(self, spins: Spins, cutoff: int) -> Sliced[Proved | None]:
        """Try for a bound that reaches the cutoff, with the diagonal that the point asks for."""
        model = (descent := self._descent(tuning.PROOF_SOFTNESS, tuning.PROOF_STIFFNESS)).model
        yield from descent.advance(tuning.PROOF_STEPS)
        sums = (spins.take(model.cuts >> 1, mode="clip") * (1 - 2 * (model.cuts & 1)) * in_use(model.cuts)).sum(axis=1)
        model.proposed[np.abs(sums) > 1] = 0
        proof = Proof(model, self._scale, self._lengths)
        proof.centre_on(spins)
        return (yield from proof.bound(room)) if (room := proof.shift_for(cutoff)) > 0 else None

    def descend(self, steps: int) -> Sliced[None]:
        descent = self._descent(1.0, tuning.ROUNDS.cut_stiffness)
        yield from descent.advance(steps)
        proposed, is_kept = descent.model.proposed, descent.model.proposed > 0
        self._multipliers = (self._multipliers + tuning.ROUNDS.stride * (proposed - self._multipliers))[is_kept].clip(0)
        self.vectors, self._step, self._cuts = descent.vectors, descent.step, self._cuts[is_kept]

    def _descent(self, softness: float, cut_stiffness: float) -> Descent:
        cuts, size, penalties = self._cuts, len(self.vectors), np.zeros(LONGEST + 1, np.float32)
        penalties[3::2] = softness * np.array(tuning.PENALTIES)
        of_cuts = np.bincount(cuts[in_use(cuts)] >> 1, np.repeat(penalties[cuts[:, LONGEST]], cuts[:, LONGEST]), size)
        proposed = np.empty_like(self._multipliers)
        model = Lagrangian(self._graph, self._costs, cuts, self._multipliers, penalties, proposed, np.empty(size))
        return Descent(model, self.vectors, (self._lengths + cut_stiffness * of_cuts).astype(np.float32), self._step)
