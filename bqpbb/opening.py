"""From a normalised problem to blocks with their first incumbents and first nodes."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bqpbb import tuning
from bqpbb.graph import Graph, edge_count, energy, order, strengths
from bqpbb.heuristics.annealing import anneal
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Flag, RandomState, Spins
from bqpbb.limits import TOLERANCE, require_dense_size
from bqpbb.normalise import Normalised
from bqpbb.presolve.pipeline import Presolved
from bqpbb.presolve.restrict import restrictions_of
from bqpbb.search.block import Block
from bqpbb.search.dense_node import DenseNode, dense_root
from bqpbb.search.goal import Goal
from bqpbb.search.node import Node
from bqpbb.search.roots import root_of
from bqpbb.search.steps import Steps
from bqpbb.search.subproblem import Form

_SEARCH_SHARE = 0.5  # of the tolerance; the rest is for writing the data as integers


class Frame(NamedTuple):
    goal: Goal
    shift: int  # the energy of a lifted point, less the energies of its blocks


def frame_of(form: Normalised, presolved: Presolved, gap: float, prunes_by_gap: bool) -> Frame:
    ones = np.ones(order(presolved.graph), np.int8)
    shift = energy(form.graph, presolved.lift([ones])) - energy(presolved.graph, ones)
    goal = Goal(
        gap, int(strengths(presolved.graph).sum()) // 2, prunes_by_gap, float(-form.offset / form.scale - shift)
    )
    if not form.on_grid:
        goal.relative_tolerance = _SEARCH_SHARE * TOLERANCE
        goal.least_tolerance = goal.relative_tolerance * float(Fraction(form.largest) / abs(form.scale))
    return Frame(goal, shift)


def first_node(block: Block, steps: Steps) -> Node:
    if block.constraints:
        require_dense_size(block.size - 1)
        return dense_root(
            block,
            -block.weight,
            Form(block.graph, 0, restrictions_of(block.graph, block.constraints, steps.certifying)),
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
