"""Which blocks CP-SAT gets. It cannot be paused, so each turn begins anew, with more time and a better cutoff."""

import importlib
import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.jit.clock import clock_stopped
from bqpbb.methods.cpsat import tuning
from bqpbb.methods.cpsat.posing import add_constraints, conjunction
from bqpbb.methods.cpsat.solving import solve_while
from bqpbb.presolve.structure.terms import terms_of
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.search.block import Block
from bqpbb.search.race import Bid, Rival


def _bid(block: Block) -> Bid | None:
    if block.steps.listing or not (model := block.model):
        return None
    size, terms = order(model.graph), model.constraints.terms
    products = edge_count(model.graph) - int(np.diff(model.graph.starts)[-1]) + (terms.firsts != terms.seconds).sum()
    if products > tuning.MOST_PRODUCTS * size:
        return None
    return Bid(tuning.WAIT * (size <= tuning.WAITED_MOST_VARIABLES))


@cache
def _library() -> Any:
    with clock_stopped():  # as for a kernel that is loaded
        return importlib.import_module("ortools.sat.python.cp_model")


def _search(block: Block, is_wanted: Callable[[], bool]) -> Iterator[float]:
    model = block.model
    assert model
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
        solver, bounds = _solver(turn, bool(pairs.nnz)), list[float]()
        solver.best_bound_callback = bounds.append
        verdict = solver.status_name(solve_while(is_wanted, solver, posed)[0])
        if verdict in ("OPTIMAL", "FEASIBLE"):
            spins = np.array([*(1 - 2 * solver.value(variable) for variable in variables), 1], np.int8)
            block.offer(model.lift(spins) if model.lift else spins)
            bounds.append(solver.best_objective_bound)
        if verdict == "INFEASIBLE":
            block.raise_least(int(min(ceiling, block.weight + 1)))
        elif bounds and verdict != "MODEL_INVALID":
            block.raise_least(int(min(ceiling, constant + 2 * unit * math.floor(max(bounds)))))
        if verdict not in ("FEASIBLE", "UNKNOWN"):
            return
        yield tuning.SECOND_WORK * solver.response_proto.deterministic_time + tuning.TERM_WORK * len(costs)


def _solver(turn: int, has_products: bool) -> Any:
    solver = _library().CpSolver()
    seconds = tuning.FIRST_SECONDS * tuning.GROWTH ** (turn // len(tuning.SETTINGS))
    settings = {"num_workers": 1, "max_deterministic_time": seconds, "absolute_gap_limit": 0}
    for name, value in (settings | tuning.SETTINGS[(turn + has_products) % len(tuning.SETTINGS)]).items():
        setattr(solver.parameters, name, value)
    return solver


CPSAT = Rival("cpsat", _bid, _search)
