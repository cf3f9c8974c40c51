"""One run: normalise, presolve, search. Another thread may ask at any moment for the answer so far."""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from bqpbb import tuning
from bqpbb.errors import InputError
from bqpbb.graph import Graph, edge_count, energy, order, strengths
from bqpbb.heuristics.annealing import anneal
from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.jit.arrays import Spins, new_flag
from bqpbb.jit.random import new_state
from bqpbb.normalise import Normalised, normalise
from bqpbb.options import Options
from bqpbb.presolve.pipeline import Presolved, presolve
from bqpbb.presolve.restrict import restrictions_of
from bqpbb.problem import Problem
from bqpbb.quadratic import Point
from bqpbb.result import Status
from bqpbb.search.block import Block
from bqpbb.search.dense_node import dense_root
from bqpbb.search.goal import Goal
from bqpbb.search.node import Node
from bqpbb.search.roots import root_of
from bqpbb.search.subproblem import Form
from bqpbb.search.tree import Tree
from bqpbb.search.workers import Workers
from bqpbb.stats import COUNTERS

TOLERANCE = 1e-9  # of max(|objective|, largest |coefficient|), for data on no grid
MOST_CONSTRAINED_VARIABLES = 5000  # their nodes are dense matrices
_SEARCH_SHARE = 0.5  # of that tolerance; the rest is for writing the data as integers


class Answer(NamedTuple):
    point: Point | None
    objective: float | None
    bound: float
    proved: Status | None = None  # optimal or infeasible


class _Search(NamedTuple):
    presolved: Presolved
    blocks: list[Block]
    shift: int  # the energy of a lifted point, less the energies of its blocks
    tree: Tree
    workers: Workers


class Run:
    def __init__(self, problem: Problem, options: Options, start: Point | None) -> None:
        self._problem, self._options, self._start = problem, options, start
        self._stop = new_flag()
        self._form: Normalised | None = None
        self._search: _Search | None = None
        self._best: tuple[int, Point, float] | None = None  # energy, point and objective
        self._plain_bound: float | None = None
        self._lifted: int | None = None  # the blocks' energy when their points were last lifted

    def execute(self) -> None:
        self._form = form = normalise(self._problem)
        constraints = self._problem._constraints
        if self._options.heuristics and not constraints and edge_count(form.graph) > tuning.PRESOLVE_COSTLY_EDGES:
            self._improve_start(form)
        presolved = (
            presolve(form.graph, self._stop, constraints)
            if self._options.presolve
            else Presolved(form.graph, constraints)
        )
        goal = Goal(self._options.gap or 0.0, int(strengths(presolved.graph).sum()) // 2)
        blocks = [Block(graph, goal, self._options.heuristics, presolved.constraints) for graph in presolved.blocks()]
        lifted = presolved.lift([np.ones(block.size, np.int8) for block in blocks])
        shift = energy(form.graph, lifted) - sum(block.reference for block in blocks)
        goal.zero = float(-form.offset / form.scale - shift)
        if not form.on_grid:
            goal.relative_tolerance = _SEARCH_SHARE * TOLERANCE
            goal.least_tolerance = goal.relative_tolerance * float(
                Fraction(self._problem._objective.largest) / abs(form.scale)
            )
        tree = Tree(self._roots(blocks, presolved, form), goal, self._options, self._stop)
        self._search = _Search(presolved, blocks, shift, tree, Workers(tree, blocks, self._options))
        self._search.workers.run()

    def halt(self) -> None:
        self._stop[0] = 1
        if self._search:
            self._search.tree.halt(None)

    @property
    def has_news(self) -> bool:
        return self._search is not None or self._start is not None

    @property
    def nodes(self) -> int:
        return self._search.tree.nodes if self._search else 0

    @property
    def limit_reached(self) -> Status | None:
        return self._search.tree.limit_reached if self._search else None

    def stats(self) -> dict[str, int]:
        counts = self._search.presolved.counts + self._search.workers.counts() if self._search else Counter()
        return {name: int(counts[name]) for name in COUNTERS}

    def answer(self) -> Answer:
        form, search = self._form, self._search
        if form is None or search is None:
            return self._unsearched_answer()
        least = search.tree.bound() + search.shift  # read first: a bound stays true while the incumbent moves on
        self._update_best(form, search)
        if self._best is None:
            if (
                self._problem._constraints
                and search.tree.bound() > search.tree.goal.weight
                and not any(block.best for block in search.blocks)
            ):
                return Answer(None, None, math.inf if self._problem.sense == "min" else -math.inf, Status.INFEASIBLE)
            return Answer(None, None, form.bound(least))
        point_energy, point, objective = self._best
        is_optimal = point_energy - least <= search.tree.goal.tolerance
        if is_optimal and form.on_grid:
            return Answer(point, objective, objective, Status.OPTIMAL)
        looser = min if self._problem.sense == "min" else max
        return Answer(point, objective, looser(form.bound(least), objective), Status.OPTIMAL if is_optimal else None)

    def _improve_start(self, form: Normalised) -> None:
        """Presolve will take a while, so have a good point to show before it."""
        points = [anneal(form.graph, _first_sweeps(form.graph), new_state(self._options.seed, 0), self._stop)]
        if self._start is not None:
            points.append(form.spins(self._start))
        self._start = form.point(min(points, key=lambda spins: descend_by_flips(form.graph, spins)))

    def _roots(self, blocks: list[Block], presolved: Presolved, form: Normalised) -> list[Node]:
        """Give each block its first incumbent and its first node."""
        random = new_state(self._options.seed, 0)
        start = np.ones(order(form.graph), np.int8) if self._start is None else form.spins(self._start)
        if self._start is not None:
            for block, spins in zip(blocks, presolved.restrict(start), strict=True):
                block.offer(spins)
        if presolved.constraints:
            require_constrained_size(self._problem.size)
            (block,), restrictions = blocks, restrictions_of(form.graph, presolved.constraints)
            moves = tuning.FIRST_SEARCH_MOVES * block.size
            if (
                self._options.heuristics
                and (found := restrictions.search.improve(start, moves, random, self._stop)) is not None
            ):
                block.offer(found)
            return [dense_root(block, -block.weight, Form(block.graph, 0, restrictions))]
        if self._options.heuristics:
            for block in blocks:
                block.offer(anneal(block.graph, _first_sweeps(presolved.graph), random, self._stop))
        return [root_of(block) for block in blocks]

    def _update_best(self, form: Normalised, search: _Search) -> None:
        bests = [best for block in search.blocks if (best := block.best)]
        total = sum(block_energy for block_energy, _ in bests)
        if len(bests) < len(search.blocks) or total == self._lifted:
            return
        spins: Spins = search.presolved.lift([block_spins for _, block_spins in bests])
        point_energy = (
            descend_by_flips(form.graph, spins)
            if self._options.heuristics and not self._problem._constraints
            else total + search.shift
        )
        point = form.point(spins)
        self._lifted, self._best = total, (point_energy, point, self._problem._objective(point))

    def _unsearched_answer(self) -> Answer:
        """For a run that is stopped before its search begins."""
        objective, point = self._problem._objective, self._start
        if point is None and self._options.heuristics:
            point = np.full(self._problem.size, objective.values[0])
        if point is not None and not self._problem._admits(point):
            point = None
        if self._plain_bound is None:
            reach = blas.dasum(np.append(objective.linear, 1e-9 * objective.constant))
            reach += blas.dasum(objective.matrix.data) if objective.matrix.nnz else 0.0
            self._plain_bound = objective.constant + reach * (1 + 1e-6) * (-1 if self._problem.sense == "min" else 1)
        return Answer(point, None if point is None else objective(point), self._plain_bound)


def require_constrained_size(variables: int) -> None:
    if variables > MOST_CONSTRAINED_VARIABLES:
        raise InputError(
            f"{variables:,} variables are beyond the limit of {MOST_CONSTRAINED_VARIABLES:,} for a problem with constraints"
        )


def _first_sweeps(graph: Graph) -> int:
    return min(tuning.FIRST_SWEEPS, tuning.FIRST_SWEEP_WORK // (edge_count(graph) + 1))
