"""From a normalised problem to blocks with their first incumbents and first nodes."""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics.annealing import anneal
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.limits import require_dense_size
from bqpbb.methods.roots import root_of
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.node import DenseNode, dense_root
from bqpbb.methods.semidefinite.subproblem import Form
from bqpbb.presolve.pipeline import Presolved
from bqpbb.presolve.restrict import restrictions_of
from bqpbb.problem.spins.graph import Graph, edge_count, energy, order, strengths
from bqpbb.problem.spins.normalise import Gauge, Normalised
from bqpbb.problem.spins.scaling import Scaled
from bqpbb.problem.tolerance import SHORTFALLS, TOLERANCE
from bqpbb.search.block import Block
from bqpbb.search.goal import Goal
from bqpbb.search.node import Node
from bqpbb.search.steps import Steps

_SEARCH_SHARE = 0.49  # of the tolerance; the rest is for writing the data as integers
_FAR = Fraction(2**200)  # from any energy, yet within the range of floats


class Frame(NamedTuple):
    goal: Goal
    shift: int  # the energy of a lifted point, less the energies of its blocks


def frame_of(form: Normalised, presolved: Presolved, gap: float, prunes_by_gap: bool) -> Frame:
    ones = np.ones(order(presolved.graph), np.int8)
    shift = energy(form.graph, presolved.lift([ones])) - energy(presolved.graph, ones)
    scaled, gauge = form.scaled, form.gauge._replace(zero=form.gauge.zero - shift)
    goal = Goal(gap, int(strengths(presolved.graph).sum()) // 2, partial(_values_at, scaled, gauge))
    goal.ideal = gauge.energy(scaled.ideal)
    if math.isfinite(scaled.too_coarse_below):
        goal.too_coarse_below = gauge.energy(int(scaled.too_coarse_below))
    is_linear = not scaled.scaling.tiers  # else a distance in energy says little of one in the objective
    goal.prunes_by_gap = prunes_by_gap and is_linear
    at_zero = gauge.zero - gauge.ratio * (scaled.constant + scaled.capped) / scaled.unit
    goal.zero = float(min(max(at_zero, -_FAR), _FAR))
    if scaled.grid is None:
        share = _SEARCH_SHARE * TOLERANCE
        scale = min([Fraction(scaled.largest), *(rest / scaled.unit for rest in scaled.rests)])
        goal.least_tolerance = share * gauge.ratio * float(scale)
        goal.relative_tolerance, goal.shortfalls = share * is_linear, SHORTFALLS
    return Frame(goal, shift)


def _values_at(scaled: Scaled, gauge: Gauge, energy: int) -> tuple[Fraction, Fraction]:
    return scaled.least_value(gauge.total(energy)), scaled.most_value(gauge.total(energy))


def first_node(block: Block, steps: Steps, stop: Flag) -> Node:
    if block.constraints:
        require_dense_size(block.size - 1)
        return dense_root(
            block,
            -block.weight,
            Form(block.graph, 0, restrictions_of(block.graph, block.constraints, steps.certifying, stop)),
        )
    return root_of(block, steps)


def find_first_points(roots: list[Node], start: Spins | None, random: RandomState, stop: Flag) -> None:
    sweeps = _first_sweeps(sum(edge_count(root.block.graph) for root in roots))
    for root in roots:
        block = root.block
        if isinstance(root, DenseNode) and root.form.restrictions:
            origin = np.ones(block.size, np.int8) if start is None else start
            spins = root.form.restrictions.search.improve(origin, tuning.FIRST_SEARCH_MOVES * block.size, random, stop)
        else:
            spins = anneal(block.graph, sweeps, random, stop)
        if spins is not None:
            block.offer(spins)


def early_point(graph: Graph, start: Spins | None, random: RandomState, stop: Flag) -> Spins:
    """Something good to show while a large graph is presolved."""
    points = [anneal(graph, _first_sweeps(edge_count(graph)), random, stop)] + ([] if start is None else [start])
    return min(points, key=lambda spins: descend_by_flips(graph, spins))


def _first_sweeps(edges: int) -> int:
    return min(tuning.FIRST_SWEEPS, tuning.FIRST_SWEEP_WORK // (edges + 1))
