"""The node that tries each of the bounds, the cheapest first."""

from functools import partial

import numpy as np

from bqpbb.jit.arrays import new_flag
from bqpbb.jit.stopping import Sliced
from bqpbb.methods.root_bounds import tuning
from bqpbb.methods.root_bounds.assignment import gilmore_lawler_bound, table_of
from bqpbb.methods.root_bounds.eigenvalue import eigenvalue_bound
from bqpbb.presolve.roof_duality import roof_bound
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.terms import terms_of
from bqpbb.search.block import ROOT_BOUNDS as NAME
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, fingerprint_of, fits
from bqpbb.search.subsolver import PORTABLE, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not block.model and block.size > tuning.WAITED_MOST_VARIABLES:
        return Declined("on a large block without constraints, other bounds come as soon")
    if not block.model:
        return Estimate(delay=tuning.UNCONSTRAINED_WAIT)
    return Estimate(delay=tuning.WAIT if block.size <= tuning.WAITED_MOST_VARIABLES else -tuning.HEAD_START)


def _roof_duality(node: Node, context: Context) -> Sliced[int | None]:
    """Presolve has tried it on any block without a model."""
    block = node.block
    if not block.model or edge_count(block.model.graph) > tuning.ROOF_MOST_EDGES:
        return None
    yield tuning.ROOF_EDGE_WORK * edge_count(block.model.graph)
    return block.model.constant + roof_bound(block.model.graph, new_flag())


def _gilmore_lawler(node: Node, context: Context) -> Sliced[int | None]:
    block = node.block
    if not block.model or (table := table_of(block.grouped)) is None:
        return None
    fingerprint = fingerprint_of(table)
    costs = list(node.warm["costs"]) if fits(node.warm, fingerprint) else []
    context.keep_progress(lambda: setattr(node, "warm", {"fingerprint": fingerprint, "costs": np.array(costs)}))
    return (yield from gilmore_lawler_bound(block.grouped, table, costs))


def _eigenvalue(node: Node, context: Context, around_the_incumbent: bool = False) -> Sliced[int | None]:
    block = node.block
    graph, constant = (block.model.graph, block.model.constant) if block.model else (block.graph, 0)
    centre = block.best.spins if around_the_incumbent and block.best and graph is block.graph else None
    if not 1 < order(graph) <= tuning.EIGENVALUE_MOST_VARIABLES or (around_the_incumbent and centre is None):
        return None
    yield tuning.EIGENVALUE_WORK * order(graph) ** 3
    bound = eigenvalue_bound(terms_of(graph, order(graph) - 1, centre))
    return None if bound is None else constant + bound


_BOUNDS = _roof_duality, _gilmore_lawler, _eigenvalue, partial(_eigenvalue, around_the_incumbent=True)


class RootBoundsNode(Node):
    """It holds the whole block. Its state has the number of bounds that are done."""

    subsolver = kind = NAME

    def explore(self, context: Context) -> Children:
        for number in range(int(self.state.get("done", 0)), len(_BOUNDS)):
            if (bound := (yield from _BOUNDS[number](self, context))) is not None:
                context.bound(self, bound)
            self.state = {"done": np.array(number + 1)}
        return context.give_up(self, "it only bounds a block")


ROOT_BOUNDS = Subsolver(
    NAME, Role.CONCURRENT, _estimate, RootBoundsNode, (RootBoundsNode,), PORTABLE, stats_name="plain_bounds"
)
