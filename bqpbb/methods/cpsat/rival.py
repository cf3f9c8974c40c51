"""Which blocks CP-SAT gets. It cannot be paused, so each turn begins anew, with more time and a better cutoff.

It runs without its presolve. In OR-Tools 9.15 that loses optima once a row's coefficients add up past 2**31, and has
further faults (issues 5274, 5293 and 5294 of OR-Tools), so no bound that rests on it can be believed.
"""

import importlib
import math
from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.jit.kernel import loading
from bqpbb.methods.cpsat import tuning
from bqpbb.methods.cpsat.posing import add_constraints, conjunction
from bqpbb.methods.cpsat.solving import solve_while
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.model import Model
from bqpbb.representations.terms import terms_of
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, NO_MODEL, Declined
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    if block.steps.listing:
        return NO_LISTS
    if not (model := block.model):
        return NO_MODEL
    if not (plan := _plan(model)) or _setup(model) > tuning.MOST_SETUP:
        return Declined("the model has too many products or terms")
    return Bid(plan.wait * (order(model.graph) <= tuning.WAITED_MOST_VARIABLES), setup=_setup(model))


def _plan(model: Model) -> tuning.Plan | None:
    size, terms = order(model.graph), model.constraints.terms
    products = edge_count(model.graph) - int(np.diff(model.graph.starts)[-1]) + (terms.firsts != terms.seconds).sum()
    if products:
        return tuning.WITH_PRODUCTS if products <= tuning.MOST_PRODUCTS * size else None
    is_dense = len(terms.weights) >= tuning.KNAPSACK_FILL * size * len(model.constraints.lower)
    return tuning.KNAPSACKS if is_dense else tuning.LINEAR


def _setup(model: Model) -> float:
    return tuning.TERM_WORK * (edge_count(model.graph) + len(model.constraints.terms.weights))


@cache
def _library() -> Any:
    with loading():
        return importlib.import_module("ortools.sat.python.cp_model")


def _search(seat: Seat) -> Iterator[float]:
    block = seat.block
    model = block.model
    assert model
    plan = _plan(model) or tuning.WITH_PRODUCTS
    terms, posed = terms_of(model.graph, order(model.graph) - 1), _library().CpModel()
    variables, pairs = [posed.new_bool_var("") for _ in terms.linear[:-1]], sparse.triu(terms.pairs, 1, format="coo")
    both = cache(lambda i, j: variables[i] if i == j else conjunction(posed, variables[i], variables[j]))
    add_constraints(posed, model.constraints, variables, both)
    costs = np.concatenate((terms.linear[:-1], pairs.data))
    unit = max(int(np.gcd.reduce(costs)), 1)
    unit *= int(np.abs(costs // unit).sum()) // tuning.MOST_MASS + 1  # rounding down keeps its bounds valid
    products = map(both, pairs.row.tolist(), pairs.col.tolist())
    objective = _library().LinearExpr.weighted_sum([*variables, *products], (costs // unit).tolist())
    posed.minimize(objective)
    constant, ceiling = model.constant + terms.constant, math.inf
    for turn in count():
        if block.best and (target := block.target) < ceiling:
            posed.add(objective <= (target - 1 - constant) // (2 * unit))
            ceiling = target
        solver, bounds = _solver(seat.first_turn, turn, plan), list[float]()
        solver.best_bound_callback = bounds.append
        verdict = solver.status_name(solve_while(seat.is_wanted, solver, posed)[0])
        if verdict in ("OPTIMAL", "FEASIBLE"):
            spins = np.array([*(1 - 2 * solver.value(variable) for variable in variables), 1], np.int8)
            block.offer_of_model(spins)
            bounds.append(solver.best_objective_bound)
        if verdict == "INFEASIBLE":
            seat.claim(int(min(ceiling, block.weight + 1)))
        elif bounds and verdict != "MODEL_INVALID":
            seat.claim(int(min(ceiling, constant + 2 * unit * math.floor(max(bounds)))))
        if verdict not in ("FEASIBLE", "UNKNOWN"):
            return
        yield tuning.SECOND_WORK * solver.response_proto.deterministic_time + _setup(model)


def _solver(first_turn: float, turn: int, plan: tuning.Plan) -> Any:
    solver, settings = _library().CpSolver(), plan.settings
    work = plan.first_share * first_turn * tuning.GROWTH ** (turn // len(settings))
    common = {"num_workers": 1, "max_deterministic_time": work / tuning.SECOND_WORK, "absolute_gap_limit": 0}
    for name, value in {**common, **settings[turn % len(settings)], "cp_model_presolve": False}.items():
        setattr(solver.parameters, name, value)
    return solver


CPSAT = Rival("cpsat", _bid, _search)
