"""Turning the state of a search into an answer in the caller's variables, sense and units."""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import blas

from bqpbb.heuristics.one_flip import descend_by_flips
from bqpbb.normalise import Normalised
from bqpbb.presolve.pipeline import Presolved
from bqpbb.problem import Problem
from bqpbb.quadratic import Point
from bqpbb.result import Status
from bqpbb.search.block import Block
from bqpbb.search.tree import Tree


class Answer(NamedTuple):
    point: Point | None
    objective: float | None
    bound: float
    proved: Status | None = None  # optimal or infeasible


class Crew(Protocol):
    """Threads, or a cluster."""

    warnings: list[str]

    def run(self) -> None: ...

    def counts(self) -> Counter[str]: ...


class Search(NamedTuple):
    form: Normalised
    presolved: Presolved
    blocks: list[Block]
    shift: int  # the energy of a lifted point, less the energies of its blocks
    tree: Tree
    workers: Crew


class Answers:
    def __init__(self, problem: Problem, heuristics: bool) -> None:
        self._problem, self._heuristics = problem, heuristics
        self._sign = 1 if problem.sense == "min" else -1
        self._best: tuple[int, Point, float] | None = None  # energy, point and objective
        self._early: Answer | None = None
        self._lifted: int | None = None  # the blocks' energy when their points were last lifted

    def during(self, search: Search) -> Answer:
        least = search.tree.bound()  # read first: a bound stays true while the incumbent moves on
        self._update_best(search)
        if self._best is None:
            if least > search.tree.goal.weight and not any(block.best for block in search.blocks):
                return Answer(None, None, self._sign * math.inf, Status.INFEASIBLE)
            return Answer(None, None, search.form.bound(least + search.shift))
        point_energy, point, objective = self._best
        is_optimal = point_energy - (least + search.shift) <= search.tree.goal.tolerance
        if is_optimal and search.form.on_grid:
            return Answer(point, objective, objective, Status.OPTIMAL)
        bound = (min if self._sign > 0 else max)(search.form.bound(least + search.shift), objective)
        return Answer(point, objective, bound, Status.OPTIMAL if is_optimal else None)

    def before(self, point: Point | None) -> Answer:
        """For a run whose search has not begun."""
        if point is None and self._heuristics:
            point = np.full(self._problem.size, self._problem._objective.values[0])
        if point is None or not self._problem._admits(point):
            return Answer(None, None, self._plain_bound)
        if self._early is None or self._early.point is not point:
            self._early = Answer(point, self._problem._objective(point), self._plain_bound)
        return self._early

    @cached_property
    def _plain_bound(self) -> float:
        objective = self._problem._objective
        reach = blas.dasum(np.append(objective.linear, 1e-9 * objective.constant))
        reach += blas.dasum(objective.matrix.data) if objective.matrix.nnz else 0.0
        return float(objective.constant - self._sign * reach * (1 + 1e-6))

    def _update_best(self, search: Search) -> None:
        bests = [best for block in search.blocks if (best := block.best)]
        total = sum(block_energy for block_energy, _ in bests)
        if len(bests) < len(search.blocks) or total == self._lifted:
            return
        spins, point_energy = search.presolved.lift([block_spins for _, block_spins in bests]), total + search.shift
        if self._heuristics and not self._problem._constraints:
            point_energy = descend_by_flips(search.form.graph, spins)
        if self._best is None or point_energy < self._best[0]:
            point = search.form.point(spins)
            self._best = point_energy, point, self._problem._objective(point)
        self._lifted = total
