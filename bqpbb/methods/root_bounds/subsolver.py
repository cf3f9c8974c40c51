"""The node that tries each of the bounds, the cheapest first."""

import math
from functools import partial
from itertools import islice

import numpy as np

from bqpbb.jit.arrays import new_flag
from bqpbb.jit.random import generator_from
from bqpbb.jit.stopping import Sliced
from bqpbb.lp.rows import DualBound
from bqpbb.lp.witnesses import linear_fields, rows_in_use
from bqpbb.methods.root_bounds import tuning
from bqpbb.methods.root_bounds.assignment import gilmore_lawler_bound
from bqpbb.methods.root_bounds.convex import convexified, relaxation_bounds
from bqpbb.methods.root_bounds.eigenvalue import eigenvalue_bound
from bqpbb.methods.root_bounds.termwise import termwise_bound
from bqpbb.methods.shor import tuning as of_shor
from bqpbb.methods.shor.bound import fits_whole, gain_of
from bqpbb.methods.shor.pieces import of_diagonal, of_pieces, pieces_of
from bqpbb.presolve.roof_duality import roof_bound
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.groups import assignment_table
from bqpbb.representations.terms import linear_costs, terms_of
from bqpbb.representations.witnesses import NO_CUTOFF, Witness
from bqpbb.search.block import ROOT_BOUNDS as NAME
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, fingerprint_of, fits
from bqpbb.search.subsolver import PORTABLE, Capability, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate:
    """A large block without constraints gets Shor's bound before any slower method starts."""
    is_small, seconds = block.size <= tuning.WAITED_MOST_VARIABLES, None
    if block.is_unconstrained and block.size >= tuning.LARGE_VARIABLES:
        seconds = tuning.SECONDS_PER_EDGE * edge_count(block.graph)
    if block.model:
        return Estimate(seconds, tuning.WAIT if is_small else -tuning.HEAD_START)
    return Estimate(seconds, tuning.UNCONSTRAINED_WAIT if is_small else math.inf)


def _termwise(node: Node, context: Context) -> Sliced[None]:
    if not node.block.model:
        return
    context.bound(node, termwise_bound(node.block.grouped))
    yield tuning.TERMWISE_WORK * node.block.term_count


def _relaxation(node: Node, context: Context) -> Sliced[None]:
    """A small linear model is left to the simplex method. Without stated squares, the linear costs stand for them."""
    block, model = node.block, node.block.model
    if not model:
        return
    is_linear = model.is_linear
    if (is_linear and model.term_count < tuning.LEAST_LINEAR_TERMS) or (not is_linear and block.steps.certifying):
        return
    if is_linear and not _is_affordable(block, tuning.RELAXATION_SETUP_WORK * model.term_count):
        return
    squares = block.setting.squares
    if is_linear:
        squares = np.zeros(order(model.graph))
    elif model.lift or squares is None or not squares.any():
        squares = np.append(2.0 * linear_costs(model.graph).clip(0), 0)
    if not is_linear and (squares[:-1] > 0).mean() < tuning.LEAST_SQUARED_SHARE:
        return
    terms = terms_of(model.graph, order(model.graph) - 1)
    most = min(tuning.MOST_FACTORISED, (block.steps.setup_work / tuning.FACTORISATION_WORK) ** (1 / 3))
    convex = convexified(terms, squares, most)
    factorised = 0 if is_linear or len(squares) > most else len(squares)
    yield tuning.CONVEXITY_WORK * edge_count(model.graph) + tuning.FACTORISATION_WORK * factorised**3
    if convex:
        for work, bound, dual in relaxation_bounds(terms, convex, model.constraints, generator_from(context.random)):
            if bound is not None and dual:
                context.bound(node, model.constant + bound, _of_dual(dual))
            yield work
            if node.bound >= context.cutoff:
                break
            if is_linear and block.dual_bound > block.round_up(node.bound):  # The simplex method has overtaken it.
                break


def _of_dual(dual: DualBound) -> Witness:
    """This proves the bound on a linear objective."""
    factors = np.tile(np.arange(len(dual.reduced)), (2, 1))
    return Witness("linear", lambda: linear_fields(*rows_in_use(dual), factors, True, NO_CUTOFF), is_lasting=True)


def _roof_duality(node: Node, context: Context) -> Sliced[None]:
    """Presolve has tried it on any block without a model."""
    model = node.block.model
    if not model or model.is_linear or (edges := edge_count(model.graph)) > tuning.ROOF_MOST_EDGES:
        return
    if not _is_affordable(node.block, tuning.ROOF_EDGE_WORK * edges):
        return
    context.bound(node, model.constant + roof_bound(model.graph, new_flag()))
    yield tuning.ROOF_EDGE_WORK * edges


def _gilmore_lawler(node: Node, context: Context) -> Sliced[None]:
    block = node.block
    if (
        not block.model
        or block.size > tuning.MOST_FACILITIES**2 + 1
        or (table := assignment_table(block.grouped)) is None
    ):
        return
    fingerprint = fingerprint_of(table)
    costs = list(node.warm["costs"]) if fits(node.warm, fingerprint) else []
    context.keep_progress(lambda: setattr(node, "warm", {"fingerprint": fingerprint, "costs": np.array(costs)}))
    context.bound(node, (yield from gilmore_lawler_bound(block.grouped, table, costs)))


def _shor(node: Node, context: Context) -> Sliced[None]:
    """One factorisation cannot be resumed. So a node that was stopped in that of the whole graph goes on in pieces."""
    block, graph = node.block, node.block.graph
    if not block.is_unconstrained or block.size < tuning.LARGE_VARIABLES:
        return
    if block.model and block.steps.certifying:  # The witnesses of this node speak of the model.
        return
    is_whole = "pieces" not in node.state and fits_whole(graph)
    is_whole = is_whole and not (block.steps.certifying and block.size > tuning.MOST_CERTIFIED_VARIABLES)
    done, total = node.state["pieces"].tolist() if "pieces" in node.state else (0, 0)
    node.state, diagonals = node.state | {"pieces": np.array([done, total])}, node.state.get("diagonals", np.zeros(0))
    for piece in islice([graph] if is_whole else pieces_of(graph, of_shor.SHOR_PIECE), done, None):
        gain = yield from gain_of(piece, context.random, context.stop)
        witness, total = None, total + gain.value
        if block.steps.certifying:
            diagonals = np.append(diagonals, gain.diagonal)
            witness = of_diagonal(diagonals) if is_whole else of_pieces(graph, of_shor.SHOR_PIECE, diagonals)
        context.bound(node, total - block.weight, witness)
        node.state = node.state | {"pieces": np.array([done := done + 1, total]), "diagonals": diagonals}


def _eigenvalue(node: Node, context: Context, around_the_incumbent: bool = False) -> Sliced[None]:
    block = node.block
    graph, constant = (block.model.graph, block.model.constant) if block.model else (block.graph, 0)
    centre = block.best.spins if around_the_incumbent and block.best and graph is block.graph else None
    if not 1 < order(graph) <= tuning.EIGENVALUE_MOST_VARIABLES or (around_the_incumbent and centre is None):
        return
    if not block.model and block.size > tuning.WAITED_MOST_VARIABLES:  # Stronger bounds come as soon.
        return
    work = tuning.EIGENVALUE_WORK * order(graph) ** 3
    if (block.model and block.model.is_linear) or not _is_affordable(block, work):
        return
    if (bound := eigenvalue_bound(terms_of(graph, order(graph) - 1, centre))) is not None:
        context.bound(node, constant + bound)
    yield work


def _is_affordable(block: Block, work: float) -> bool:
    return work <= tuning.WEAK_BOUND_SHARE * block.steps.setup_work


_BOUNDS = (
    _termwise,
    _relaxation,
    _roof_duality,
    _gilmore_lawler,
    _shor,
    _eigenvalue,
    partial(_eigenvalue, around_the_incumbent=True),
)
_CERTIFIED = _relaxation, _shor


class RootBoundsNode(Node):
    """It holds the whole block. Its state has the number of bounds that are done."""

    subsolver = kind = NAME
    is_on_model = True

    def explore(self, context: Context) -> Children:
        for number in range(int(self.state.get("done", 0)), len(_BOUNDS)):
            if not context.steps.certifying or (_BOUNDS[number] in _CERTIFIED and self.bound < context.cutoff):
                yield from _BOUNDS[number](self, context)
            self.state = {"done": np.array(number + 1)}
        return context.give_up(self, "it only bounds a block")


ROOT_BOUNDS = Subsolver(
    NAME,
    Role.MAIN | Role.CONCURRENT,
    _estimate,
    RootBoundsNode,
    (RootBoundsNode,),
    Capability.CERTIFY | PORTABLE,
    stats_name="plain_bounds",
)
