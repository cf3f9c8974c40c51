import numpy as np
import pytest

from bqpbb import Problem, models
from bqpbb.heuristics.plain_descent import plain_descent
from bqpbb.problem import statement_of
from tests.stated import integer_case, polynomial_case
from tests.support import random_case


def descended(problem):
    statement = statement_of(problem)
    return None if (point := plain_descent(statement, None, 60)) is None else statement.solution(point)


@pytest.mark.parametrize("seed", range(6))
def test_no_single_flip_improves_its_point(seed):
    case = random_case(seed, 30, "integer")
    x = descended(case.problem())
    flipped = np.where(np.eye(30, dtype=bool), -x if case.kind == "ising" else 1 - x, x)
    assert (case.sign * (case.values(flipped) - case.values(x[None]))).min() >= 0


def test_it_meets_the_usual_constraints():
    random = np.random.default_rng(0)
    free = Problem.ising(np.triu(random.normal(size=(40, 40)), 1))
    for problem in (
        models.quadratic_assignment(*random.integers(0, 9, (2, 10, 10))).problem,
        free.subject_to(np.ones((1, 40)), 10, 10),
        free.subject_to(random.integers(1, 30, (3, 40)), 100, 140),
        Problem.qubo(np.eye(40)).subject_to(random.random((60, 40)) < 0.2, 1, None),
        Problem.qubo(np.eye(6)).subject_to_quadratic(np.ones((6, 6)), None, 16, None),
        polynomial_case(1, 9).problem,
        integer_case(2, 4).problem,
    ):
        assert problem.is_feasible(descended(problem))


def test_it_gives_up_on_what_cannot_hold():
    assert descended(Problem.qubo(np.eye(4)).subject_to([[1, 1, 0, 0], [1, -1, 0, 0]], [1, 0], [1, 0])) is None
