"""References that share nothing with the solver, and random problems to compare it with them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bqpbb import Problem
from bqpbb.jit.arrays import new_flag
from bqpbb.jit.random import new_state
from bqpbb.methods import SUBSOLVERS
from bqpbb.methods.semidefinite.relaxation.node_constraints import NodeConstraints
from bqpbb.methods.semidefinite.relaxation.relaxation import COLD_START, Relaxation
from bqpbb.methods.semidefinite.relaxation.workspaces import Workspaces
from bqpbb.presolve.presolved import Presolved
from bqpbb.problem import statement_of
from bqpbb.problem.spins.graph import Edges, graph_of
from bqpbb.problem.spins.normalise import normalise
from bqpbb.search.context import Workspace
from bqpbb.search.exploration import Exploration
from bqpbb.search.search import Search
from bqpbb.search.steps import steps_for
from bqpbb.search.subsolver import Declined, Role

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "instances"
WEIGHTS = ("ties", "integer", "decimal", "real", "wide", "zero rows", "sparse")


@cache
def all_spins(size):
    return 1.0 - 2 * ((np.arange(2**size)[:, None] >> np.arange(size)) & 1)


def energies(matrix):
    """Of every point, in the order of all_spins."""
    spins = all_spins(len(matrix))
    return ((spins @ matrix) * spins).sum(axis=1) / 2


def symmetric(random, size, density=1.0, largest=9):
    upper = np.triu(random.integers(-largest, largest + 1, (size, size)) * (random.random((size, size)) < density), 1)
    return upper + upper.T


def as_graph(matrix):
    tails, heads = np.nonzero(np.triu(matrix, 1))
    return graph_of(len(matrix), Edges(tails.astype(np.int32), heads.astype(np.int32), matrix[tails, heads]))


def relaxation_of(matrix, equalities=None):
    stop, constraints = new_flag(), None if equalities is None else NodeConstraints(equalities, equalities[:0])
    return Relaxation(matrix, constraints, COLD_START, COLD_START.literals, Workspaces(stop), new_state(0, 0), stop)


def reducing(wanted):
    """Options of `solve`. If reductions are not wanted, the tree is left alone with the model inside any penalties."""
    concurrent = [subsolver.name for subsolver in SUBSOLVERS if subsolver.role == Role.CONCURRENT]
    return {} if wanted else {"without": ["presolve", "dominance", "dual_fixing", "node_enumeration", *concurrent]}


def only(*names):
    """Return a value for `without` that leaves just these subsolvers, and the last resort."""
    return [one.name for one in SUBSOLVERS if one.name not in names and one.role != Role.LAST_RESORT]


def whole_block(problem, heuristics=False, certifying=False):
    """Return the problem's form, and its one block without presolve."""
    form = normalise(statement := statement_of(problem))
    search = Search(
        form, Presolved(form.graph, statement.constraints), steps_for(heuristics, True, certifying), new_flag()
    )
    return form, search.blocks[0]


def slices_alone(subsolver, block):
    """Yield after each slice of the subsolver, with its bound claimed for the block."""
    if isinstance(subsolver.estimate(block), Declined):
        return
    exploration = Exploration([subsolver.root(block)], 10**9, Workspace(new_state(0, 0), new_flag(), 1e9))
    while not exploration.is_over and not block.is_closed:
        exploration.advance()
        bounds = [node.bound for _, node in exploration.outcome.open_nodes]
        block.claim(int(min(exploration.outcome.report.least_pruned, block.no_point, *bounds)), subsolver.name)
        yield


class Case(NamedTuple):
    kind: str
    matrix: np.ndarray
    linear: np.ndarray
    constant: float
    sense: str

    def problem(self):
        if self.kind == "maxcut":
            return Problem.maxcut(self.matrix)
        return getattr(Problem, self.kind)(self.matrix, self.linear, self.constant, self.sense)

    def points(self):
        spins = all_spins(len(self.linear))
        return spins if self.kind == "ising" else (1 - spins) / 2

    def values(self, points):
        if self.kind == "maxcut":
            return np.einsum("ij,ij->i", points @ self.matrix, 1 - points)
        return np.einsum("ij,ij->i", points @ self.matrix, points) + points @ self.linear + self.constant

    @property
    def sign(self):
        return 1 if self.sense == "min" else -1

    def tolerance(self, value):
        return 1e-9 * max(abs(value), np.abs(self.matrix).max(initial=0), np.abs(self.linear).max(initial=0))


def random_case(seed, size, weights, scale=1.0):
    random = np.random.default_rng([seed, size])
    shape = size + 1, size
    terms = {
        "ties": lambda: random.integers(-1, 2, shape),
        "integer": lambda: random.integers(-20, 21, shape),
        "decimal": lambda: random.integers(-40, 41, shape) * 0.05,
        "real": lambda: random.standard_normal(shape),
        "wide": lambda: random.standard_normal(shape) * 10.0 ** random.uniform(-4, 1, shape),
        "zero rows": lambda: (
            random.standard_normal(shape) * (used := random.random(size + 1) < 0.7)[:, None] * used[:-1]
        ),
        "sparse": lambda: random.integers(-5, 6, shape) * (random.random(shape) < 2.5 / size),
    }[weights]() * float(scale)
    kind = ("qubo", "ising", "maxcut")[seed % 3]
    if kind == "maxcut":
        return Case(kind, np.triu(terms[:-1], 1) + np.triu(terms[:-1], 1).T, np.zeros(size), 0.0, "max")
    return Case(kind, terms[:-1], terms[-1], float(random.integers(-3, 4)) * scale, ("min", "max")[seed // 3 % 2])


def assert_proves(case, result, optimum):
    tolerance = case.tolerance(optimum)
    assert result.status == "optimal"
    assert abs(result.objective - optimum) <= tolerance
    assert abs(case.values(result.x[None].astype(float))[0] - result.objective) <= tolerance / 1000
    assert -tolerance / 1000 <= case.sign * (optimum - result.bound) <= tolerance


_latest = [None, None]


def signed_values(case):
    """Of every point. Most tests ask for them several times in a row."""
    if _latest[0] is not case:
        _latest[:] = case, case.sign * case.values(case.points())
    return _latest[1]


def enumerated_optimum(case):
    return case.sign * signed_values(case).min()


def runner_up(case):
    """The best point that is not optimal. As a start it leaves no room for a bound that is too strong."""
    values = signed_values(case)
    worse = values > values.min() + 10 * case.tolerance(values.min())
    spins = all_spins(len(case.linear))[np.where(worse, values, np.inf).argmin()]
    return spins if case.kind == "ising" else (1 - spins) / 2
