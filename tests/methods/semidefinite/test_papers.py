"""The worked examples of Sun, Liu, Li and Gao and of Beck and Teboulle, and the cells behind delta."""

import cvxpy as cp
import numpy as np
import pytest

from bqpbb import Problem, solve
from bqpbb.jit.arrays import new_flag
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.proof.cells import LARGEST_ENTRY, cell_signs
from bqpbb.methods.semidefinite.proof.optimality import beck_teboulle, sharp_bound
from bqpbb.methods.semidefinite.proof.prover import NO_MULTIPLIERS, Prover
from tests.support import all_spins, energies, reducing, relaxation_of, symmetric

FIRST_ROWS = [
    [3, 6, -3, 6, 3, -5, -4, 8, -1],
    [-6, -10, -3, 8, -6, 8, 5, 7],
    [-7, 7, 7, 4, 9, 2, -4],
    [9, 8, 6, 9, -6, -5],
    [-4, -5, 4, -3, 1],
    [-4, -10, -8, -5],
    [9, -10, 6],
    [-1, 4],
    [6],
]
# The linear term, the upper triangle, then v(D), r, xi, delta, nu and the optimum.
SUN_EXAMPLES = [
    ([-5, -4, -5, 4, 2, 2, -4, -3, 3, 4], FIRST_ROWS, -298.6422, 2, 6.0529, 0.66182, -295.9911, -290),
    ([-1, 3, 1, -5], [[-7, -10, 4], [-1, -2], [-6]], -50.1242, 1, 4.9713, 0.60418, -48.3095, -48),
]


@pytest.mark.parametrize(("linear", "rows", "dual", "rank", "xi", "delta", "nu", "optimum"), SUN_EXAMPLES)
def test_sun_examples(linear, rows, dual, rank, xi, delta, nu, optimum, monkeypatch):
    size = len(linear)
    matrix = np.zeros((size + 1, size + 1), np.int64)
    matrix[np.triu_indices(size + 1, 1)] = np.concatenate([linear, *rows])
    matrix += matrix.T
    assert solve(Problem.ising(matrix[1:, 1:], 2 * matrix[0, 1:]), heuristics=False).objective == optimum

    monkeypatch.setattr(tuning, "FIRST_SHIFT", 1e-7)
    relaxation = relaxation_of(2_000_000 * matrix)
    relaxation.settle(300)
    assert relaxation.bound(0) / 1e6 == pytest.approx(dual, abs=0.03)
    # Our nu works on the homogenised matrix, with weighted directions. It need not equal the paper's.
    assert dual + 1 < relaxation.nu(-(10**12)) / 1e6 <= optimum

    shifts = cp.Variable(size + 1)
    assert -cp.Problem(cp.Minimize(cp.sum(shifts)), [matrix + cp.diag(shifts) >> 0]).solve(
        cp.CLARABEL
    ) == pytest.approx(dual, abs=1e-3)
    values, vectors = np.linalg.eigh(matrix[1:, 1:] + np.diag(shifts.value[1:]))
    assert np.count_nonzero(values < 1e-2) == rank and values[rank] == pytest.approx(xi, abs=2e-3)
    centre = -vectors[:, rank:] @ (vectors[:, rank:].T @ linear / values[rank:])
    normals = np.column_stack((centre, vectors[:, :rank]))
    cells = cell_signs(np.rint(normals / np.abs(normals).max() * LARGEST_ENTRY).astype(np.int64))
    distance = np.linalg.norm((np.vstack((cells, -cells)) - centre) @ vectors[:, rank:], axis=1).min()
    assert distance == pytest.approx(delta, abs=2e-4)
    assert dual + values[rank] * distance**2 == pytest.approx(nu, abs=2e-3)


def test_beck_teboulle_example():
    matrix, linear = np.array([[4, 2, 0, 2], [2, 4, 0, 2], [0, 0, 4, 2], [2, 2, 2, 4]]), np.array([4, 4, 3, 3])
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(1.0376, abs=1e-4)
    x = cp.Variable(4)
    cp.Problem(cp.Minimize(cp.quad_form(x, matrix) / 2 + linear @ x), [cp.abs(x) <= 1]).solve(cp.CLARABEL)
    assert x.value == pytest.approx([-0.875, -0.875, -1, 0.625], abs=1e-4)
    result = solve(Problem.ising(matrix / 2, linear), heuristics=False, **reducing(False))
    assert (result.objective, result.x.tolist()) == (-4, [-1, -1, -1, 1])


def test_points_that_pass_a_sufficient_condition_are_optimal():
    prover, plain, sharp = Prover(16, new_flag()), 0, 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        matrix = symmetric(random, 8, largest=3)
        matrix[0, 1:] = matrix[1:, 0] = random.choice([-1, 1], 7) * random.integers(seed // 4, seed // 4 + 3, 7)
        values = energies(matrix)
        for index in np.argsort(values)[:8]:
            spins = all_spins(8)[index].astype(np.int8)
            passes = beck_teboulle(prover, matrix, spins)
            passes_sharp = sharp_bound(prover, matrix, spins, NO_MULTIPLIERS, int(values[index])) is not None
            assert passes <= passes_sharp <= (values[index] == values.min())
            plain, sharp = plain + passes, sharp + passes_sharp
    assert 0 < plain < sharp


@pytest.mark.parametrize("largest", [1, 2, LARGEST_ENTRY])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_cells_are_complete_on_degenerate_arrangements(rank, largest):
    for seed in range(25):
        random = np.random.default_rng(seed)
        normals = random.integers(-largest, largest + 1, (9, rank))
        found = {tuple(signs * side) for signs in cell_signs(normals)[:, normals.any(axis=1)] for side in (1, -1)}
        probes = np.sign(random.standard_normal((2000, rank)) @ normals[normals.any(axis=1)].T)
        assert {tuple(signs) for signs in probes.astype(int)} <= found
        lengths = [
            ((signs @ normals.astype(float)) ** 2).sum(axis=1).max() for signs in (cell_signs(normals), all_spins(9))
        ]
        assert lengths[0] == lengths[1]
