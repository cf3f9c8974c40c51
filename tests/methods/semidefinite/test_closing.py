"""Each way to close a node really closes one."""

import numpy as np
import pytest

from bqpbb import Problem, solve
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.models.random_instances import penalty_qubo, random_maxcut, random_qubo, torus
from bqpbb.presolve.structure import recognition
from bqpbb.problem.spins.graph import matrix_of
from tests.support import energies, random_case, reducing, symmetric


def strong_fields():
    """Fields that outweigh the couplings' spectrum, but not their sums: presolve fixes nothing."""
    random = np.random.default_rng(0)
    return Problem.ising(symmetric(random, 440, largest=1), 200 * random.choice([-1, 1], 440))


def total(problems, counter, **options):
    results = [solve(problem, threads=1, **options) for problem in problems]
    assert all(result.status == "optimal" for result in results)
    return sum(result.stats[counter] for result in results)


@pytest.mark.parametrize(
    ("counter", "problems"),
    [
        ("closed_by_sc", [strong_fields()]),
        ("closed_by_sharp_sc", [random_qubo(40, 1.0, seed) for seed in range(3)]),
        ("closed_by_sdp", [random_maxcut(60, 0.5, "unit", 0)]),
        ("closed_by_nu", [random_maxcut(18, 0.5, "uniform", seed) for seed in range(10)]),
        ("closed_by_enumeration", [random_maxcut(12, 0.8, "unit", 0)]),
        ("closed_by_matching", [torus(18, 2, "pm1", seed) for seed in range(3)]),
        ("closed_by_lp", [torus(20, 2, "gaussian", seed) for seed in range(4)]),
        ("penalties_recognised", [penalty_qubo(40, 1.0, 5, 1, 0)]),
    ],
)
def test_counter(counter, problems):
    assert total(problems, counter) > 0


@pytest.mark.parametrize("counter", ["fixed_by_dominance", "fixed_by_duals"])
def test_variables_are_fixed_at_nodes_that_are_not_enumerated(counter):
    assert total([torus(5, 3, "gaussian", seed) for seed in range(4)], counter, without=["node_enumeration"]) > 0


def test_the_almost_od_class_is_solved_at_once():
    random = np.random.default_rng(0)
    hidden = random.choice([-1, 1], 60)
    couplings = random.random((60, 60)) * np.outer(hidden, hidden)
    for presolve in (False, True):
        result = solve(Problem.ising(couplings, sense="max"), heuristics=False, **reducing(presolve))
        assert result.stats["closed_by_od_class"] == 1 and result.nodes <= 1
        assert abs(result.x @ hidden) == 60


@pytest.mark.parametrize("presolve", [False, True])
def test_no_node_claims_too_much_or_loses_a_point(presolve, weak_bounds, monkeypatch):
    """Audits every node against enumeration, so a wrong step fails even where the optimum lies elsewhere."""
    explore, audited = DenseNode.explore, []

    def least_energy(node):
        literals = node._literals()
        signs = np.zeros((node.block.size, literals.max() // 2 + 1))
        signs[np.arange(node.block.size), literals // 2] = 1 - 2 * (literals % 2)
        return energies(signs.T @ matrix_of(node.block.graph) @ signs).min()

    def audit(node, context):
        children, least = (yield from explore(node, context)), least_energy(node)
        assert node.bound <= least
        assert least >= node.block.cutoff or least == min(map(least_energy, children))
        audited.append(node)
        return children

    monkeypatch.setattr(DenseNode, "explore", audit)
    monkeypatch.setattr(recognition, "STEPS", [])  # a model's nodes are not those of the block
    for seed in range(60):
        case = random_case(seed, 13, ("ties", "integer")[seed % 2])
        solve(case.problem(), heuristics=False, **reducing(presolve), threads=1)
    assert len(audited) > 150
