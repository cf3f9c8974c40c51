"""Everyday models whose variables are shuffled and partly negated, so that no code can lean on how they are stated."""

from itertools import combinations

import numpy as np

from bqpbb import Problem
from bqpbb.heuristics import HEURISTICS
from bqpbb.heuristics.landscape import Landscape
from bqpbb.jit.arrays import new_flag
from bqpbb.jit.random import new_state
from bqpbb.problem import statement_of
from bqpbb.problem.spins.graph import energy
from bqpbb.problem.spins.normalise import normalise
from bqpbb.search.block import Block, Setting
from bqpbb.search.gap_criterion import GapCriterion
from bqpbb.search.recovery import recover_model
from bqpbb.search.steps import steps_for


def disguised(random, matrix, rows=(), constant=0.0):
    """Minimise y @ matrix @ y under rows (A, lower, upper), where y is x in another order, or 1 - x."""
    size = len(matrix)
    offsets = random.integers(2, size=size)
    change = np.eye(size)[random.permutation(size)] * (1 - 2 * offsets)[:, None]
    linear = offsets @ (matrix + matrix.T) @ change
    problem = Problem.qubo(change.T @ matrix @ change, linear, constant=constant + offsets @ matrix @ offsets)
    for left, lower, upper in rows:
        left = np.atleast_2d(left)
        problem = problem.subject_to(left @ change, lower - left @ offsets, upper - left @ offsets)
    return problem


def label_rows(items, labels, capacity=None):
    rows = [(np.kron(np.eye(items), np.ones(labels)), 1, 1)]
    return rows + [(np.kron(np.ones(items), np.eye(labels)), -np.inf, capacity)] * (capacity is not None)


def transitivity(size, signs):
    pairs = {pair: number for number, pair in enumerate(combinations(range(size), 2))}
    rows = np.zeros((len(signs), size * (size - 1) * (size - 2) // 6, len(pairs)))
    for row, (i, j, k) in enumerate(combinations(range(size), 3)):
        rows[:, row, [pairs[i, j], pairs[j, k], pairs[i, k]]] = signs
    return rows.reshape(-1, len(pairs))


def block_of(problem):
    statement = statement_of(problem)
    form = normalise(statement)
    setting = Setting(GapCriterion(1), steps_for(True, True), statement.constraints, squares=form.squares)
    block = Block(form.graph, setting, new_flag())
    if not statement.constraints:
        recover_model(block, block.size - 1, new_flag())
    return form, block


def value_by(name, problem, work):
    """Return the best value that this heuristic alone finds. Each point must be feasible and have its energy."""
    (form, block), values = block_of(problem), [np.inf]
    heuristic, landscape = next(one for one in HEURISTICS if one.name == name), Landscape(form.graph, new_flag(), block)
    assert heuristic.suits(landscape)
    for spent, point in heuristic.search(landscape, new_state(0, 0)):
        if point:
            assert point.energy == energy(form.graph, point.spins) and problem.is_feasible(form.point(point.spins))
            landscape.elite.add(point)
            values.append(problem.evaluate(form.point(point.spins)))
        if (work := work - spent) < 0:
            break
    return min(values)
