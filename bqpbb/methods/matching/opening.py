"""A block on a surface: bound it, look for a cut that meets the bound, and hand on what is left."""

from collections.abc import Callable

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Ints, Marks, Spins
from bqpbb.jit.random import generator_from
from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.joins.join import Join
from bqpbb.methods.matching.rigidity import Rigidity
from bqpbb.methods.matching.seams import seam_around
from bqpbb.methods.matching.surface import Surface, surface_of
from bqpbb.methods.odd_cycles.node import CycleNode
from bqpbb.presolve.names import DUAL_FIXING
from bqpbb.problem.spins.graph import energy, order
from bqpbb.problem.spins.ties import tie_in_turn, untied
from bqpbb.search.block import BOUNDING
from bqpbb.search.node import Node
from bqpbb.search.tree.opening import Opening
from bqpbb.search.worker import Worker


def open_by_matching(node: Opening, worker: Worker) -> list[Node] | None:
    surface = surface_of(node.block.graph)
    worker.count(tuning.SURFACE_WORK * len(node.block.graph.weights))
    return _Matchings(node, surface, worker).children() if surface else None


class _Matchings:
    def __init__(self, node: Opening, surface: Surface, worker: Worker) -> None:
        self._node, self._block, self._surface, self._worker = node, node.block, surface, worker

    def children(self) -> list[Node]:
        node, block, weights = self._node, self._block, self._surface.edges.weights
        join = self._solved(weights > 0, np.abs(weights), self._take_bound)
        (level, slacks), is_cut = self._take_bound(join), (weights > 0) ^ join.edges()
        spins = self._offer(is_cut)
        if self._worker.steps.allows(ROUNDING):
            self._solve_planar_parts(spins)
        children = []
        if node.bound < block.target:
            is_near = block.target <= level + tuning.MOST_LEVELS * block.step
            if not (is_near and self._worker.steps.allows(DUAL_FIXING) and block.round_up(node.bound) == level):
                return [node.handed_on(node.bound)]
            children = self._lowest_level(is_cut, slacks)
            level += block.step * (node.bound < block.target)
        if (level := max(level, node.bound)) < block.target:
            return [node.handed_on(level), *children]
        self._worker.counts["closed_by_matching"] += not children
        block.discard(level)
        return children

    def _solved(self, is_cut: Marks, lengths: Ints, look: Callable[[Join], object] | None = None) -> Join:
        """A long one is looked at whenever its work has doubled."""
        worker, join, done, due = self._worker, self._surface.join(is_cut, lengths), 0.0, tuning.FIRST_LOOK
        worker.count(tuning.EDGE_WORK * len(lengths))
        for work in join.slices(worker.stop):
            worker.spend(self._block, work)
            if look and (done := done + work) > due:
                look(join)
                worker.report(self._block)
                due *= 2
        worker.counts["matchings"] += 1
        return join

    def _take_bound(self, join: Join) -> tuple[int, Ints]:
        length, slacks = join.bound()
        self._node.raise_bound(bound := 2 * length - self._block.weight)
        return bound, slacks

    def _offer(self, is_cut: Marks) -> Spins:
        """The point that follows a spanning forest."""
        block, (tails, heads, _) = self._block, self._surface.edges
        spins = (1 - 2 * (tie_in_turn(untied(block.size), 2 * tails, 2 * heads + is_cut) & 1)).astype(np.int8)
        if self._node.bound >= block.proof_of(energy(block.graph, spins)):
            block.offer(spins, BOUNDING)
        elif self._worker.steps.allows(ROUNDING):
            block.offer(spins, ROUNDING)
        self._worker.report(block)
        return spins

    def _solve_planar_parts(self, spins: Spins) -> None:
        """While the edges of a seam stay as they are, the rest is planar. It walks on among equal points."""
        block, (tails, heads, weights), failures = self._block, self._surface.edges, 0
        choices = generator_from(self._worker.random)
        patience = min(tuning.SEAM_PATIENCE, tuning.SEAMS_PER_ROOT * block.size**0.5)
        while self._node.bound < block.target and failures < patience:
            before, is_seam = block.energy, seam_around(self._surface, int(choices.integers(order(self._surface.dual))))
            wanted = np.where(is_seam, spins[tails] != spins[heads], weights > 0)
            spins = self._offer(wanted ^ self._solved(wanted, np.where(is_seam, -1, np.abs(weights))).edges())
            failures = failures + 1 if block.energy == before else 0

    def _lowest_level(self, is_cut: Marks, slacks: Ints) -> list[Node]:
        """The points that meet the bound, unless the rigid edges show that there are none."""
        block, (tails, heads, weights) = self._block, self._surface.edges
        rigidity = Rigidity(weights, is_cut, slacks)
        for other in rigidity.other_joins(self._solved):
            self._offer(other)
            if self._node.bound >= block.target:
                return []
        is_rigid = rigidity.is_rigid
        firsts, seconds = 2 * tails[is_rigid], (2 * heads + is_cut)[is_rigid]
        literals = tie_in_turn(untied(block.size), firsts, seconds)
        self._worker.counts["fixed_by_matching"] += block.size - 1 - int(literals.max()) // 2
        is_possible = (literals[firsts >> 1] == literals[seconds >> 1] ^ (seconds & 1)).all()
        return [CycleNode(block, self._node.bound, literals)] if is_possible else []
