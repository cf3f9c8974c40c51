import cvxpy as cp
import numpy as np
import pytest

from bqpbb.jit.arrays import new_flag
from bqpbb.jit.random import new_state
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.proof.dual_fixing import dual_merges
from bqpbb.methods.semidefinite.proof.duality_gap import nu_bound
from bqpbb.methods.semidefinite.proof.factorisation import ConstraintMultipliers, Multipliers
from bqpbb.methods.semidefinite.proof.prover import NO_MULTIPLIERS, Prover
from bqpbb.methods.semidefinite.relaxation.cuts.pool import LONGEST
from bqpbb.methods.shor.bound import shor_bound
from bqpbb.problem.spins.spin_constraints import SpinConstraints
from tests.support import all_spins, as_graph, energies, relaxation_of, symmetric


def shor_by_clarabel(matrix, equalities=()):
    gram = cp.Variable(matrix.shape, PSD=True)
    constraints = [cp.diag(gram) == 1, *(row @ gram @ row == 0 for row in equalities)]
    return cp.Problem(cp.Minimize(cp.trace(matrix / 1000 @ gram) / 2), constraints).solve(cp.CLARABEL) * 1000


@pytest.mark.parametrize(("size", "density"), [(8, 1.0), (17, 0.4), (35, 1.0)])
def test_the_bound_without_cuts_agrees_with_clarabel(size, density, monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_SHIFT", 1e-6)
    matrix = 1000 * symmetric(np.random.default_rng(size), size, density)
    exact, relaxation = shor_by_clarabel(matrix), relaxation_of(matrix)
    relaxation.settle(200)
    assert exact * (1 + 3e-4) <= relaxation.bound(0) <= exact + 1
    large_bound = shor_bound(as_graph(matrix), new_state(0, 0), new_flag())
    assert exact * 1.01 <= large_bound <= exact + 1


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # the feasible set has no interior
def test_equalities_give_at_least_the_bound_of_their_squares():
    matrix, rows = (
        1000 * symmetric(np.random.default_rng(0), 14),
        np.array([[6] + [1] * 12 + [0], [0] * 10 + [1, -1, 1, -1]]),
    )
    relaxation = relaxation_of(matrix, rows)
    relaxation.tighten(np.inf, tuning.Effort(30, 30, 1.0))
    feasible = ~(all_spins(14) @ rows.T).any(axis=1)
    assert shor_by_clarabel(matrix, rows) * 1.002 <= relaxation.bound(50) <= energies(matrix)[feasible].min()


def arbitrary_multipliers(random, size, point):
    cuts = np.zeros((12, LONGEST + 1), np.uint16)
    for cut in cuts:
        cut[LONGEST] = length = random.choice([3, 5, 7])
        cut[:length] = np.sort(random.integers(2 * size, size=length))  # with repeated and cancelling literals
    rows = random.integers(-2, 3, (random.integers(4), size))
    rows[:, 0] -= rows @ point * point[0]
    tails, heads = (ends.astype(np.int32) for ends in np.triu_indices(size, 1))
    weights = random.integers(-3, 4, len(tails))
    activity = weights @ (point[tails] * point[heads])
    sides = SpinConstraints(
        np.array([0, len(tails)]), tails, heads, weights, activity - np.array([2]), activity + np.array([4])
    )
    constraints = ConstraintMultipliers(
        rows, 200 * random.standard_normal(rows.shape), len(rows) // 2, sides, 50 * random.standard_normal(1)
    )
    return Multipliers(cuts, random.standard_normal(12).astype(np.float32), 300.0, constraints)


@pytest.mark.parametrize("seed", range(40))
def test_any_multipliers_give_a_valid_bound(seed):
    """Checks the identity behind the proof term by term, since a loose bound would hide a wrong one."""
    random = np.random.default_rng(seed)
    size = int(random.integers(4, 11))
    matrix, point = 100 * symmetric(random, size), random.choice([-1, 1], size)
    multipliers, prover = arbitrary_multipliers(random, size, point), Prover(16, new_flag())
    prover.assemble(matrix, multipliers)
    upper = np.triu(prover.slack[:size, :size], 1)
    rows, of_rows, inequalities, sides, (of_side,) = multipliers.constraints
    spins = all_spins(size)
    residuals, activities = (
        spins @ rows.T * spins[:, :1],
        (spins[:, sides.tails] * spins[:, sides.heads]) @ sides.weights,
    )
    feasible = (residuals >= 0).all(axis=1) & ~residuals[:, inequalities:].any(axis=1)
    feasible &= (sides.lower <= activities) & (activities <= sides.upper)
    spins = spins[feasible]
    surplus = -2 * ((spins @ rows.T) * (spins @ of_rows.T)).sum(axis=1)
    surplus += of_side * ((sides.upper if of_side > 0 else sides.lower) - activities[feasible])
    assert surplus.min() >= 0
    for cut, multiplier in zip(multipliers.cuts, multipliers.of_cuts, strict=True):
        literals = cut[: cut[LONGEST]].astype(int)
        surplus += max(multiplier, 0) * 300.0 * ((spins[:, literals // 2] @ (1 - 2 * (literals % 2))) ** 2 - 1)
    forms = ((spins @ matrix) * spins).sum(axis=1)
    assert forms == pytest.approx(prover.constant + 2 * ((spins @ upper) * spins).sum(axis=1) + surplus, abs=0.05)

    least = np.linalg.eigvalsh(upper + upper.T)[0]
    assert prover.bound(np.full(size, -least - 1e-3)) is None
    assert prover.bound(np.full(size, -least + 1e-3)) <= forms.min() / 2
    assert nu_bound(prover, random.standard_normal(size) * 100) <= forms.min() / 2


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf])
def test_nan_and_infinity_prove_nothing(poison):
    matrix, prover = symmetric(np.random.default_rng(0), 6), Prover(16, new_flag())
    prover.assemble(matrix, NO_MULTIPLIERS)
    assert prover.bound(np.array([100, 100, 100, 100, 100, poison])) is None
    prover.slack[1, 4] = poison
    assert prover.bound(np.full(6, 100.0)) is None


@pytest.mark.parametrize("size", [1, 5, 16, 37, 130])
def test_the_factorisation_agrees_with_lapack(size):
    matrix, prover = symmetric(np.random.default_rng(size), size), Prover(144, new_flag())
    prover.assemble(matrix, NO_MULTIPLIERS)
    diagonal = np.full(size, 1 - np.linalg.eigvalsh(matrix)[0])
    assert prover.bound(diagonal) is not None
    assert np.triu(prover.factor[:size, :size]) == pytest.approx(np.linalg.cholesky(matrix + np.diag(diagonal)).T)


def test_dual_fixing_keeps_every_point_that_beats_the_target():
    merges = 0
    for seed in range(40):
        matrix = 100 * symmetric(np.random.default_rng(seed), 12)
        relaxation, values = relaxation_of(matrix), energies(matrix)
        relaxation.tighten(np.inf, tuning.Effort(4, 4, 1.0))
        assert relaxation.bound(20) <= values.min()
        target = int(np.unique(values)[seed % 4]) + 1
        leaders = dual_merges(relaxation.prover, 12, relaxation.gram(), target, 0.0)
        if leaders is not None:
            better = all_spins(12)[values < target]
            assert (better == better[:, leaders // 2] * (1 - 2 * (leaders % 2))).all()
            merges += np.count_nonzero(leaders // 2 != np.arange(12))
    assert merges > 40
