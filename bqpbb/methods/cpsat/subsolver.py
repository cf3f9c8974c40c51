"""Which blocks CP-SAT gets. It cannot be paused, so each slice begins anew, with more time and a better cutoff.

It runs without its presolve. In OR-Tools 9.15 that loses optima once a row's coefficients add up past 2**31, and has
further faults (issues 5274, 5293 and 5294 of OR-Tools), so no bound that rests on it can be believed.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Spins
from bqpbb.jit.waiting import imported
from bqpbb.methods.cpsat import tuning
from bqpbb.methods.cpsat.posing import add_constraints, conjunction
from bqpbb.methods.cpsat.solving import solve_while
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.model import Model
from bqpbb.representations.terms import terms_of
from bqpbb.search import tuning as of_search
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node
from bqpbb.search.subsolver import NO_MODEL, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not (model := block.model):
        return NO_MODEL
    if not (plan := _plan(model)) or _setup(model) > tuning.MOST_SETUP:
        return Declined("the model has too many products or terms")
    is_small = order(model.graph) <= tuning.WAITED_MOST_VARIABLES
    return Estimate(delay=plan.wait if is_small else 0.0, setup=_setup(model))


def _plan(model: Model) -> tuning.Plan | None:
    size, terms = order(model.graph), model.constraints.terms
    products = edge_count(model.graph) - int(np.diff(model.graph.starts)[-1]) + (terms.firsts != terms.seconds).sum()
    if products:
        return tuning.WITH_PRODUCTS if products <= tuning.MOST_PRODUCTS * size else None
    is_dense = len(terms.weights) >= tuning.KNAPSACK_FILL * size * len(model.constraints.lower)
    return tuning.KNAPSACKS if is_dense else tuning.LINEAR


def _setup(model: Model) -> float:
    return tuning.TERM_WORK * (edge_count(model.graph) + len(model.constraints.terms.weights))


def _library() -> Any:
    return imported("ortools.sat.python.cp_model")


class _Posed:
    """The block's model in CP-SAT. An energy is at least `constant` plus twice `unit` times the objective."""

    def __init__(self, model: Model) -> None:
        terms, self.model = terms_of(model.graph, order(model.graph) - 1), _library().CpModel()
        self.variables = variables = [self.model.new_bool_var("") for _ in terms.linear[:-1]]
        both = cache(lambda i, j: variables[i] if i == j else conjunction(self.model, variables[i], variables[j]))
        add_constraints(self.model, model.constraints, variables, both)
        pairs = sparse.triu(terms.pairs, 1, format="coo")
        costs = np.concatenate((terms.linear[:-1], pairs.data))
        unit = max(int(np.gcd.reduce(costs)), 1)
        unit *= int(np.abs(costs // unit).sum()) // tuning.MOST_MASS + 1  # Rounding down keeps its bounds valid.
        products = map(both, pairs.row.tolist(), pairs.col.tolist())
        self.objective = _library().LinearExpr.weighted_sum([*variables, *products], (costs // unit).tolist())
        self.model.minimize(self.objective)
        self.constant, self.unit = model.constant + terms.constant, unit

    def exclude(self, spins: Spins) -> None:
        self.model.add_bool_or([y if spin > 0 else ~y for y, spin in zip(self.variables, spins, strict=False)])


class CpSatNode(Node):
    """It holds the whole block, and is opaque. For a list, each point that it finds is ruled out of the next slice.

    Its bounds have no witness, so in a certifying run it only supplies points.
    """

    subsolver = kind = "cpsat"
    is_on_model = True

    def explore(self, context: Context) -> Children:
        block, model = self.block, self.block.model
        assert model
        posed, plan = _Posed(model), _plan(model) or tuning.WITH_PRODUCTS
        for variable in np.flatnonzero(context.symmetric_zeros()).tolist():
            posed.model.add(posed.variables[variable] == int(block.grouped.zeros[variable] < 0))
        ceiling, bound, turn = block.no_point, self.bound, 0
        while True:
            if (cutoff := context.cutoff) < ceiling:
                posed.model.add(posed.objective <= (cutoff - 1 - posed.constant) // (2 * posed.unit))
                ceiling = cutoff
            solver, bounds = _solver(_slice_work(context, turn, plan), turn, plan), list[float]()
            solver.best_bound_callback = bounds.append
            status, _ = solve_while(lambda: not (context.stop[0] or block.is_closed), solver, posed.model)
            if (verdict := solver.status_name(status)) in ("OPTIMAL", "FEASIBLE"):
                spins = np.array([*(1 - 2 * solver.value(variable) for variable in posed.variables), 1], np.int8)
                context.offer_of_model(spins.copy())
                bounds.append(solver.best_objective_bound)
                if context.steps.listing:
                    posed.exclude(spins)
            if verdict == "INFEASIBLE":
                bound = max(bound, ceiling)
            elif bounds and verdict != "MODEL_INVALID":
                bound = max(bound, min(ceiling, posed.constant + 2 * posed.unit * math.floor(max(bounds))))
            if not context.steps.certifying:
                context.bound(self, bound)
            elif block.round_up(bound) > block.dual_bound:
                block.withheld.add("the bound of cpsat")
            context.count(tuning.SECOND_WORK * solver.response_proto.deterministic_time)
            if bound >= context.cutoff:
                return context.give_up(self, "its proof has no witness") if context.steps.certifying else []
            if verdict in ("FEASIBLE", "UNKNOWN"):
                turn += 1
            elif not (verdict == "OPTIMAL" and context.steps.listing):
                return context.give_up(self, "its integers are too coarse for a proof")
            # A slice cannot be paused, so the next one waits until half of it has been earned.
            context.revise(Estimate(delay=0.0, setup=_setup(model) + _slice_work(context, turn, plan) / 2))
            yield _setup(model) + of_search.LEAST_SLICE_WORK


def _slice_work(context: Context, turn: int, plan: tuning.Plan) -> float:
    return float(plan.first_share * context.workspace.slice_work * tuning.GROWTH ** (turn // len(plan.settings)))


def _solver(work: float, turn: int, plan: tuning.Plan) -> Any:
    solver, settings = _library().CpSolver(), plan.settings
    common = {"num_workers": 1, "max_deterministic_time": work / tuning.SECOND_WORK, "absolute_gap_limit": 0}
    for name, value in {**common, **settings[turn % len(settings)], "cp_model_presolve": False}.items():
        setattr(solver.parameters, name, value)
    return solver


CPSAT = Subsolver(CpSatNode.subsolver, Role.CONCURRENT, _estimate, CpSatNode, can=Capability.LIST | Capability.CERTIFY)
