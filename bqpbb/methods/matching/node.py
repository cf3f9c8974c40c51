"""A block on a surface: bound it, look for a cut that meets the bound, and hand on what is left."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bqpbb.heuristics.names import ROUNDING
from bqpbb.jit.arrays import Ints, Marks, Spins
from bqpbb.jit.random import generator_from
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.joins.join import Join
from bqpbb.methods.matching.joins.moats import Moats
from bqpbb.methods.matching.rigidity import Rigidity
from bqpbb.methods.matching.seams import seam_around
from bqpbb.methods.matching.surface import Surface, surface_of
from bqpbb.methods.matching.witnesses import of_moats
from bqpbb.methods.odd_cycles.node import CycleNode
from bqpbb.presolve.names import DUAL_FIXING
from bqpbb.problem.spins.graph import energy, order
from bqpbb.problem.spins.ties import tie_in_turn, untied
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, fingerprint_of, fits


class MatchingNode(Node):
    """It holds the whole block. Its warm start has the results of the joins that are done."""

    subsolver = kind = "matching"

    def explore(self, context: Context) -> Children:
        surface = self.block.derived(_surface)
        yield tuning.SURFACE_WORK * len(self.block.graph.weights)
        if not surface:
            return context.give_up(self, "the graph lies on no surface")
        if not fits(self.warm, fingerprint := fingerprint_of(surface.lefts, surface.rights)):
            self.warm = {"fingerprint": fingerprint}
        return (yield from _Matchings(self, surface, context).children())


def _surface(block: Block) -> Surface | None:
    return surface_of(block.graph)


class _Matchings:
    def __init__(self, node: Node, surface: Surface, context: Context) -> None:
        self._node, self._block, self._surface, self._context = node, node.block, surface, context

    def children(self) -> Children:
        node, block, context, weights = self._node, self._block, self._context, self._surface.edges.weights
        if "level" not in node.warm:
            join = yield from self._solved(weights > 0, np.abs(weights), look=self._take_bound)
            (level, slacks), is_cut = self._take_bound(join), (weights > 0) ^ join.edges()
            self._keep(level=level, slacks=slacks, is_cut=is_cut, spins=self._offer(is_cut), failures=0)
            self._keep(**join.moats()._asdict() if context.steps.certifying else {})
        elif context.steps.certifying:
            context.bound(node, int(node.warm["level"]), of_moats(self._surface, self._first_moats()))
        if context.steps.allows(ROUNDING):
            yield from self._solve_planar_parts()
        level, children = int(node.warm["level"]), list[Node]()
        is_near = context.cutoff <= level + tuning.MOST_LEVELS * block.step and block.round_up(node.bound) == level
        if node.bound < context.cutoff and is_near and context.steps.allows(DUAL_FIXING):
            children = yield from self._lowest_level()
            if children:
                context.prune(level + block.step)
            elif node.bound < context.cutoff:
                context.bound(node, level + block.step)
        if max(node.bound, level + block.step if children else level) < context.cutoff:
            context.give_up(node, "its bound leaves a gap")
        elif not children:
            context.counts["closed_by_matching"] += 1
        return children

    def _keep(self, **results: Any) -> None:
        self._node.warm = self._node.warm | {name: np.array(result) for name, result in results.items()}

    def _solved(self, is_cut: Marks, lengths: Ints, look: Callable[[Join], object] | None = None) -> Sliced[Join]:
        """A long one is looked at whenever its work has doubled."""
        join, done, due = self._surface.join(is_cut, lengths), 0.0, tuning.FIRST_LOOK
        yield tuning.EDGE_WORK * len(lengths)
        for work in join.slices(self._context.stop):
            if look and (done := done + work) > due:
                look(join)
                due *= 2
            yield work
        self._context.counts["matchings"] += 1
        return join

    def _take_bound(self, join: Join) -> tuple[int, Ints]:
        length, slacks = join.bound()
        witness = of_moats(self._surface, join.moats()) if self._context.steps.certifying else None
        self._context.bound(self._node, bound := 2 * length - self._block.weight, witness)
        return bound, slacks

    def _first_moats(self) -> Moats:
        return Moats._make(self._node.warm[name] for name in Moats._fields)

    def _offer(self, is_cut: Marks) -> Spins:
        """Offer the point that follows these edges along a spanning forest, and return it."""
        block, (tails, heads, _) = self._block, self._surface.edges
        spins = (1 - 2 * (tie_in_turn(untied(block.size), 2 * tails, 2 * heads + is_cut) & 1)).astype(np.int8)
        if self._node.bound >= block.proof_of(energy(block.graph, spins)):
            self._context.offer(spins)
        elif self._context.steps.allows(ROUNDING):
            self._context.offer(spins, ROUNDING)
        return spins

    def _solve_planar_parts(self) -> Sliced[None]:
        """While the edges of a seam stay as they are, the rest is planar. This walks on among equal points."""
        node, block, (tails, heads, weights) = self._node, self._block, self._surface.edges
        choices = generator_from(self._context.random)
        patience = min(tuning.SEAM_PATIENCE, tuning.SEAMS_PER_ROOT * block.size**0.5)
        while node.bound < block.cutoff and node.warm["failures"] < patience:
            before, spins = block.primal_bound, node.warm["spins"]
            is_seam = seam_around(self._surface, int(choices.integers(order(self._surface.dual))))
            wanted = np.where(is_seam, spins[tails] != spins[heads], weights > 0)
            join = yield from self._solved(wanted, np.where(is_seam, -1, np.abs(weights)))
            spins = self._offer(wanted ^ join.edges())
            self._keep(spins=spins, failures=node.warm["failures"] + 1 if block.primal_bound == before else 0)

    def _lowest_level(self) -> Children:
        """Return the node of the points that meet the bound, unless the rigid edges show that there are none."""
        node, block, (tails, heads, weights) = self._node, self._block, self._surface.edges
        rigidity = Rigidity(weights, is_cut := node.warm["is_cut"], node.warm["slacks"])
        rigidity.is_suspect = node.warm.get("is_suspect", rigidity.is_suspect)
        witnesses = [of_moats(self._surface, self._first_moats(), fixes=True)] if block.steps.certifying else []
        while (lengths := rigidity.trial_lengths()) is not None:
            join = yield from self._solved(weights > 0, lengths)
            if (other := rigidity.learn_from(join, lengths)) is not None:
                self._offer(other)
                self._keep(is_suspect=rigidity.is_suspect)
            elif witnesses:
                witnesses.append(of_moats(self._surface, join.moats(), lengths, fixes=True))
            if node.bound >= block.cutoff:
                return []
        for witness in witnesses:
            self._context.tie(witness)
        firsts, seconds = 2 * tails[rigidity.is_rigid], (2 * heads + is_cut)[rigidity.is_rigid]
        literals = tie_in_turn(untied(block.size), firsts, seconds)
        self._context.counts["fixed_by_matching"] += block.size - 1 - int(literals.max()) // 2
        is_possible = (literals[firsts >> 1] == literals[seconds >> 1] ^ (seconds & 1)).all()
        return [CycleNode(block, node.bound, {"literals": literals})] if is_possible else []
