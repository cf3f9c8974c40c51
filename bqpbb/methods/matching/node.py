"""The node that opens a block on a surface: bound it, look for a cut that meets the bound, and hand on what is left."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.jit.random import generator_from
from bqpbb.methods.cycles.node import CycleNode
from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.joins.join import Join
from bqpbb.methods.matching.rigidity import rigid_edges
from bqpbb.methods.matching.seams import seam_around
from bqpbb.methods.matching.surface import Surface, surface_of
from bqpbb.problem.spins.graph import energy, order
from bqpbb.problem.spins.ties import tie_in_turn, untied
from bqpbb.search.block import BOUNDING, ROUNDING
from bqpbb.search.node import Node
from bqpbb.search.worker import Worker


class SurfaceNode(Node):
    def __init__(self, successor: Node) -> None:
        super().__init__(successor.block, successor.bound)
        self._successor = successor

    def explore(self, worker: Worker) -> list[Node]:
        block = self.block
        if not (surface := surface_of(block.graph)):
            return [self._successor]
        weights = surface.edges.weights
        join = self._solved(surface, weights > 0, np.abs(weights), worker, self._take_bound)
        slacks, is_cut = self._take_bound(join), (weights > 0) ^ join.edges()
        self._offer(surface, is_cut, worker)
        if worker.steps.heuristics:
            self._solve_planar_parts(surface, worker)
        if self.bound >= block.target:
            worker.counts["closed_by_matching"] += 1
            block.discard(self.bound)
            return []
        is_near = block.target <= self.bound + tuning.MOST_LEVELS * block.step
        if not (is_near and worker.steps.dual_fixing and block.round_up(self.bound) == self.bound):
            self._successor.raise_bound(self.bound)
            return [self._successor]
        self._successor.raise_bound(self.bound + block.step)
        return [self._successor, *self._lowest_level(surface, is_cut, slacks, worker)]

    def _solved(
        self,
        surface: Surface,
        is_cut: Marks,
        lengths: Ints,
        worker: Worker,
        look: Callable[[Join], object] | None = None,
    ) -> Join:
        """A long one is looked at whenever its work has doubled."""
        join, done, due = surface.join(is_cut, lengths), 0.0, tuning.FIRST_LOOK
        worker.count(tuning.EDGE_WORK * len(lengths))
        for work in join.slices(worker.stop):
            worker.spend(self.block, work)
            if look and (done := done + work) > due:
                look(join)
                worker.report(self.block)
                due *= 2
        worker.counts["matchings"] += 1
        return join

    def _take_bound(self, join: Join) -> Ints:
        length, slacks = join.bound()
        self.raise_bound(2 * length, -self.block.weight)
        return slacks

    def _offer(self, surface: Surface, is_cut: Marks, worker: Worker) -> None:
        """The point that follows a spanning forest."""
        tails, heads, _ = surface.edges
        literals = tie_in_turn(untied(self.block.size), 2 * tails, 2 * heads + is_cut)
        spins = (1 - 2 * (literals & 1)).astype(np.int8)
        if self.bound >= self.block.proof_of(energy(self.block.graph, spins)):
            self.block.offer(spins, BOUNDING)
        elif worker.steps.heuristics:
            self.block.offer(spins, ROUNDING)
        worker.report(self.block)

    def _solve_planar_parts(self, surface: Surface, worker: Worker) -> None:
        """While the edges of a seam stay as they are, the rest is planar."""
        block, (tails, heads, weights), choices = self.block, surface.edges, generator_from(worker.random)
        spins, failures = block.best[1] if block.best else None, 0
        while spins is not None and self.bound < block.target and failures < tuning.SEAM_PATIENCE:
            before, is_seam = block.energy, seam_around(surface, int(choices.integers(order(surface.dual))))
            wanted = np.where(is_seam, spins[tails] != spins[heads], weights > 0)
            is_cut = wanted ^ self._solved(surface, wanted, np.where(is_seam, -1, np.abs(weights)), worker).edges()
            self._offer(surface, is_cut, worker)
            assert block.best
            spins, failures = block.best[1], failures + 1 if block.energy == before else 0

    def _lowest_level(self, surface: Surface, is_cut: Marks, slacks: Ints, worker: Worker) -> list[Node]:
        """The points that meet the bound, if there may be any."""
        is_rigid = rigid_edges(surface.edges.weights, is_cut, slacks, partial(self._solved, surface, worker=worker))
        firsts, seconds = 2 * surface.edges.tails[is_rigid], (2 * surface.edges.heads + is_cut)[is_rigid]
        literals = tie_in_turn(untied(self.block.size), firsts, seconds)
        worker.counts["fixed_by_matching"] += self.block.size - 1 - int(literals.max()) // 2
        if (literals[firsts >> 1] != literals[seconds >> 1] ^ (seconds & 1)).any():
            worker.counts["closed_by_matching"] += 1
            return []
        return [CycleNode(self.block, self.bound, literals)]
