"""The tree without heuristics, against enumeration and CP-SAT. With them, a wrong prune would go unseen."""

import numpy as np
import pytest

from bqpbb import solve
from bqpbb.interop.cpsat import solve_with_cpsat
from bqpbb.jit.random import new_state
from bqpbb.jit.stopping import in_one_go
from bqpbb.lp.rows import RowPool
from bqpbb.methods.odd_cycles.program import Program
from bqpbb.methods.semidefinite import node as dense_node
from bqpbb.methods.semidefinite.proof import prover
from bqpbb.methods.shor import bound as shor
from bqpbb.methods.sparse_semidefinite import node as sparse_node
from bqpbb.methods.sparse_semidefinite import tuning as of_sparse
from bqpbb.methods.sparse_semidefinite.relaxation import Relaxation
from bqpbb.models.random_instances import torus
from bqpbb.presolve import tuning as of_presolve
from bqpbb.presolve.contraction import tied_graph
from bqpbb.treewidth.solving import Elimination
from tests.support import (
    WEIGHTS,
    as_graph,
    assert_proves,
    enumerated_optimum,
    random_case,
    reducing,
    runner_up,
    symmetric,
)


def solve_blind(cases, presolve, threads=1):
    """From nothing and from the second-best point. Returns the number of nodes."""
    nodes = 0
    for case in cases:
        optimum = enumerated_optimum(case)
        for start in (None, runner_up(case)):
            result = solve(case.problem(), heuristics=False, **reducing(presolve), start=start, threads=threads)
            assert_proves(case, result, optimum)
            nodes += result.nodes
    return nodes


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.thorough
def test_agrees_with_enumeration(weights, presolve):
    solve_blind([random_case(seed, 1 + seed % 18, weights) for seed in range(5, 41)], presolve)


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.thorough
def test_agrees_with_enumeration_in_deep_trees(weights, presolve, weak_bounds):
    nodes = solve_blind([random_case(seed, 15, weights) for seed in range(18)], presolve)
    assert nodes > 60 or (presolve and weights in ("sparse", "zero rows", "wide"))


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1 / 3, 1e9])
@pytest.mark.parametrize("weights", ["ties", "decimal", "real"])
@pytest.mark.thorough
def test_scale_changes_no_answer(weights, scale, weak_bounds):
    for presolve in (False, True):
        solve_blind([random_case(seed, 13, weights, scale) for seed in range(6)], presolve)


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("weights", ["ties", "integer", "real", "sparse"])
@pytest.mark.thorough
def test_other_methods_agree_with_enumeration(weights, presolve, other_method):
    solve_blind([random_case(seed, 11 + seed % 4, weights) for seed in range(4)], presolve)


def test_threads_agree_with_enumeration(weak_bounds):
    solve_blind([random_case(seed, 15, weights) for seed in range(6) for weights in ("ties", "real")], False, threads=3)


def test_huge_integers_are_told_apart(weak_bounds):
    """Costs of 1 beside weights of 1e13: no tolerance may hide them."""
    for seed in range(6):
        small, large = random_case(seed, 12, "ties"), random_case(seed + 6, 12, "sparse")
        case = small._replace(matrix=small.matrix + 1e13 * large.matrix)
        result = solve(case.problem(), heuristics=False, **reducing(seed % 2 == 0))
        assert result.objective == result.bound == enumerated_optimum(case)


@pytest.mark.parametrize("seed", range(9))
def test_agrees_with_cpsat(seed, request):
    size, weights = 25 + 15 * seed // 8, ("ties", "integer", "decimal", "real")[seed % 4]
    case = random_case(seed, size, weights, scale=(1, 1e-9, 1e9)[seed // 3])
    kept = np.triu(np.random.default_rng(seed).random((size, size)) < 7 / size)
    case = case._replace(matrix=case.matrix * (kept | kept.T))
    reference = solve_with_cpsat(case.problem(), 120, threads=1).result
    assert reference.status == "optimal"
    for presolve in (True, False):
        assert_proves(case, solve(case.problem(), heuristics=False, **reducing(presolve)), reference.objective)
    request.getfixturevalue("weak_bounds")
    result = solve(case.problem(), heuristics=False, **reducing(False))
    assert_proves(case, result, reference.objective)
    assert result.nodes > 1 or result.stats["recognised_conflicts"]


SABOTAGE = {
    "semidefinite bound": (prover, "energy_bound", lambda real: lambda *args: real(*args) + 100),
    "factorisation": (prover, "factorise", lambda real: lambda slack, diagonal, *_: float(diagonal.sum())),
    "branching": (dense_node, "both_ties", lambda real: lambda *args: real(*args)[:1]),
    "dual fixing": (
        dense_node,
        "dual_merges",
        lambda real: lambda p, n, x, target, o: real(p, n, x, target - 400, 0.0),
    ),
}


@pytest.mark.parametrize("fault", SABOTAGE)
@pytest.mark.usefixtures("credulous")
def test_a_broken_step_is_noticed(fault, monkeypatch, weak_bounds):
    module, name, spoil = SABOTAGE[fault]
    monkeypatch.setattr(module, name, spoil(getattr(module, name)))
    with pytest.raises(AssertionError):
        solve_blind([random_case(seed, 15, "integer") for seed in range(18)], presolve=True)


@pytest.mark.thorough
def test_the_sparse_relaxation_proves_what_the_dense_one_does(monkeypatch):
    problems = [torus(6, 3, weights, 0) for weights in ("pm1", "gaussian")]
    optima = [solve(problem).objective for problem in problems]
    monkeypatch.setattr(of_sparse, "VARIABLES", (100, 1000))
    monkeypatch.setattr(of_sparse, "LIKELY_SECONDS", 0)
    for problem, optimum in zip(problems, optima, strict=True):
        result = solve(problem, heuristics=False, **reducing(False), threads=1)
        assert (result.status, result.objective) == ("optimal", optimum) and result.stats["closed_by_sparse_sdp"]


def test_a_sparse_proof_leaves_room_for_its_rounding():
    matrix = 2**36 * np.abs(symmetric(np.random.default_rng(0), 200, 0.05))
    relaxation = Relaxation(as_graph(-matrix), None, new_state(0, 0))
    in_one_go(relaxation.descend(of_sparse.FIRST_STEPS))
    optimum = -int(matrix.sum()) // 2
    assert optimum - 10**5 <= in_one_go(relaxation.test_point(np.ones(200, np.int8), optimum - 10**5)).value <= optimum


@pytest.mark.usefixtures("credulous")
def test_a_broken_bound_of_another_method_is_noticed(monkeypatch, other_method):
    if other_method in ("large block", "sparse"):
        monkeypatch.setattr(shor, "energy_bound", lambda *args: prover.energy_bound(*args) // 2)
    else:
        bound = RowPool.dual_bound
        monkeypatch.setattr(
            RowPool, "dual_bound", lambda *args: (dual := bound(*args))._replace(value=dual.value + 400)
        )
    with pytest.raises(AssertionError):
        solve_blind([random_case(seed, 11, "integer") for seed in range(6)], presolve=False)


@pytest.mark.parametrize("other_method", ["projections alone", "sparse"], indirect=True)
@pytest.mark.usefixtures("credulous")
@pytest.mark.thorough
def test_a_wrong_constant_of_a_node_is_noticed(monkeypatch, other_method):
    build = Program.__init__

    def build_too_high(program, block, base, stop):
        build(program, block, base, stop)
        program.offset += 400 * bool(base.max() // 2 < block.size - 1)

    def tied_too_high(graph, literals):
        tied, offset = tied_graph(graph, literals)
        return tied, offset + 400 * bool(literals.max() // 2 < len(literals) - 1)

    cases = [random_case(seed, 14, "integer") for seed in range(12)]
    monkeypatch.setattr(of_sparse, "PATCH", 4)  # so few cuts that it branches
    assert solve_blind(cases, presolve=True) > 4 * len(cases)
    if other_method == "sparse":
        monkeypatch.setattr(sparse_node, "tied_graph", tied_too_high)
    else:
        monkeypatch.setattr(Program, "__init__", build_too_high)
    with pytest.raises(AssertionError):
        solve_blind(cases, presolve=True)


def test_narrow_blocks_in_presolve_agree_with_enumeration_unless_broken(monkeypatch):
    monkeypatch.setattr(of_presolve, "EASY_VARIABLES", (4, 100))
    cases = [random_case(seed, 12, weights) for seed in range(3) for weights in WEIGHTS]
    assert solve_blind(cases, presolve=True) == 0
    monkeypatch.setattr(Elimination, "improve", lambda *_: None)
    with pytest.raises(AssertionError):
        solve_blind(cases, presolve=True)
