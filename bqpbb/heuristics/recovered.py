"""The heuristics for constraints, on the model that was recovered from a block's penalties.

There a move is one of the model: it swaps within a group or trades items, and slack bits simply follow.
"""

from collections.abc import Iterator
from itertools import cycle

from bqpbb.heuristics import tuning
from bqpbb.heuristics.constrained.priced_chains import PRICED_CHAINS
from bqpbb.heuristics.constrained.priced_tabu import PRICED_TABU
from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.heuristic import Heuristic, Slice
from bqpbb.heuristics.landscape import ConstraintForms, Landscape
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import RandomState
from bqpbb.problem.spins.graph import order
from bqpbb.problem.spins.spin_constraints import on_spins


def _of_the_model(landscape: Landscape) -> Landscape:
    assert landscape.model
    graph, _, constraints, _ = landscape.model
    return Landscape(graph, landscape.stop, ConstraintForms(constraints, on_spins(constraints, order(graph) - 1)))


def _search(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    assert landscape.model and landscape.model.lift
    inner = landscape.derived(_of_the_model)
    chains, tabu = PRICED_CHAINS.search(inner, random), PRICED_TABU.search(inner, random)
    for search in cycle((tabu, *[chains] * tuning.CHAINS_PER_TABU)):
        work, point = next(search if inner.elite.points else tabu)
        if point:
            inner.elite.add(point)
            spins = landscape.model.lift(point.spins)
            point = Point(descend_by_flips(landscape.graph, spins), spins)
        yield Slice(work, point)


def _suits(landscape: Landscape) -> bool:
    return bool(landscape.model and landscape.model.lift and len(landscape.model.constraints.lower))


MODEL_MOVES = Heuristic("model_moves", _suits, _search, tuning.MODEL_SHARES, needs_a_point=False)
