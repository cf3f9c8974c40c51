"""The steps that work in integers, each against enumeration."""

import numpy as np
import pytest

from bqpbb.jit.arrays import new_flag
from bqpbb.jit.stopping import in_one_go
from bqpbb.methods.odd_cycles import tuning as of_cycles
from bqpbb.methods.odd_cycles.projections import Projections
from bqpbb.methods.odd_cycles.rows import CycleRows
from bqpbb.methods.odd_cycles.simplex import CycleSimplex
from bqpbb.methods.semidefinite.dominance import dominated_merges
from bqpbb.methods.semidefinite.enumeration import enumerated_optimum
from bqpbb.methods.semidefinite.propagation import Contradiction, propagate_equalities
from bqpbb.methods.shor.pieces import pieces_of
from bqpbb.presolve.sign_pattern import satisfying_point
from bqpbb.problem.spins.graph import energy, energy_step
from tests.support import all_spins, as_graph, energies, symmetric


def matrices(count, size=10):
    for seed in range(count):
        yield symmetric(np.random.default_rng(seed), size, (0.15, 0.3, 0.6, 1.0)[seed % 4], (1, 9, 2)[seed % 3])


def follows(spins, leaders):
    return (spins == spins[:, leaders // 2] * (1 - 2 * (leaders % 2))).all(axis=1)


def test_dominance_keeps_an_optimum():
    reduced = 0
    for matrix in matrices(100):
        if (merges := dominated_merges(matrix.copy(), 0, empty_rows=True)) is not None:
            assert energies(matrix)[follows(all_spins(10), merges.leaders)].min() == energies(matrix).min()
            reduced += 1
    assert reduced > 40


def test_enumeration_is_exact_or_gives_up():
    for matrix in matrices(60, 12):
        spins = in_one_go(enumerated_optimum(matrix, 10**9))
        assert spins @ matrix @ spins / 2 == energies(matrix).min()
    assert in_one_go(enumerated_optimum(matrix, 10)) is None


def test_the_almost_od_class_is_recognised_exactly():
    verdicts = []
    for matrix in matrices(60):
        spins, all_satisfied = satisfying_point(as_graph(matrix)), -np.abs(matrix).sum()
        verdicts.append(spins is not None)
        assert verdicts[-1] == (2 * energies(matrix).min() == all_satisfied)
        assert spins is None or spins @ matrix @ spins == all_satisfied
    assert any(verdicts) and not all(verdicts)


def test_the_energy_step_is_the_greatest_one():
    for matrix in matrices(60, 6):
        values = energies(matrix).astype(int)
        assert energy_step(as_graph(matrix)) == max(np.gcd.reduce(values - values[0]), 1)


def test_propagation_keeps_every_feasible_point():
    outcomes = set()
    for seed in range(200):
        rows = np.random.default_rng(seed).integers(-2, 3, (1 + seed % 2, 7))
        rows[:, 0] = seed % 9 + 1
        feasible = all_spins(7)[~(all_spins(7) @ rows.T).any(axis=1)]
        try:
            propagate_equalities(rows, leaders := np.arange(0, 14, 2, dtype=np.int32))
        except Contradiction:
            assert len(feasible) == 0
            outcomes.add("contradiction")
        else:
            assert follows(feasible, leaders).all()
            outcomes.add((leaders // 2 == np.arange(7)).all())
    assert len(outcomes) == 3


def cycle_bounds(matrix, by_simplex):
    rows, bounds = CycleRows(as_graph(matrix), new_flag()), []
    solver = CycleSimplex(rows, rows.lower) if by_simplex else Projections(rows)
    for _ in range(15):
        solver.advance()
        bounds.append(rows.constant + np.ceil(rows.bound_from(solver.duals).value))
        solver.separate()
        cuts = all_spins(len(matrix))[:, rows.edges.tails] != all_spins(len(matrix))[:, rows.edges.heads]
        assert (rows.rows.matrix @ cuts[:: 1 + len(cuts) // 2000].T.astype(int) <= rows.rows.upper[:, None]).all()
    return bounds


@pytest.mark.parametrize("hub_lead", [0, 100])
@pytest.mark.parametrize("by_simplex", [False, True])
def test_cycle_rows_hold_for_every_cut_and_bound_from_below(by_simplex, hub_lead, monkeypatch):
    monkeypatch.setattr(of_cycles, "HUB_LEAD", hub_lead)
    for matrix in filter(np.any, matrices(16)):
        bounds = cycle_bounds(matrix, by_simplex)
        assert max(bounds) <= energies(matrix).min() and (
            max(bounds) > bounds[0] or bounds[0] == energies(matrix).min()
        )


@pytest.mark.parametrize("by_simplex", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_cycle_bound_is_exact_on_planar_graphs(seed, by_simplex):
    path = np.eye(4, k=1, dtype=int) + np.eye(4, k=-1, dtype=int)
    matrix = symmetric(np.random.default_rng(seed), 16) * (
        np.kron(path, np.eye(4, dtype=int)) + np.kron(np.eye(4, dtype=int), path)
    )
    assert max(cycle_bounds(matrix, by_simplex)) == energies(matrix).min()


def test_pieces_share_no_edge():
    matrix = np.abs(symmetric(np.random.default_rng(0), 30, 0.2, largest=10**6))
    pieces = list(pieces_of(as_graph(matrix), 7))
    weights = np.concatenate([piece.weights for piece in pieces])
    assert set(weights) <= set(matrix.ravel()) and (np.unique(weights, return_counts=True)[1] == 2).all()
    assert sum(energy(piece, np.ones(len(piece.starts) - 1, np.int8)) for piece in pieces) > matrix.sum() / 8
