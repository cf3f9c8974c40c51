"""Each theorem against enumeration, on seeded random problems."""

import json
from itertools import permutations, product

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

from bqpbb import InputError
from bqpbb.cli.main import main
from bqpbb.theory import beck_teboulle as bt
from bqpbb.theory import hager_krylyuk as hk
from bqpbb.theory import poljak_rendl_wolkowicz as prw
from bqpbb.theory import sun_liu_li_gao as sun
from bqpbb.theory import zhang
from tests.methods.semidefinite.test_papers import SUN_EXAMPLES
from tests.support import ROOT, all_spins, symmetric


def forms(matrix, points):
    return ((points @ matrix) * points).sum(axis=1)


def problem(seed, size=7, field=5):
    random = np.random.default_rng(seed)
    return symmetric(random, size, largest=5) + np.diag(random.integers(-3, 4, size)), random.integers(
        -field, field + 1, size
    )


@pytest.mark.parametrize("values", [(-1, 1), (0, 1), (2, 5)])
def test_sc_implies_optimal_and_nc_is_the_one_flip_test(values):
    points, passed = np.where(all_spins(4) > 0, values[1], values[0]), 0
    for seed in range(40):
        Q, b = problem(seed, 4, field=10 + 5 * seed)
        objective = forms(Q, points) / 2 + points @ b
        for index, x in enumerate(points):
            assert bt.necessary_condition(Q, b, x, values) == all(
                objective[index ^ 1 << k] >= objective[index] for k in range(4)
            )
            if bt.sufficient_condition(Q, b, x, values):
                assert objective[index] == objective.min()
                passed += 1
    assert passed > 5


def test_the_convex_case():
    Q, b = [[4, 2, 0, 2], [2, 4, 0, 2], [0, 0, 4, 2], [2, 2, 2, 4]], [4, 4, 3, 3]
    assert bt.box_minimiser(Q, b) == pytest.approx([-0.875, -0.875, -1, 0.625], abs=1e-6)
    assert bt.is_close_to_box_minimiser(Q, b, [-1, -1, -1, 1])
    verdicts = set()
    for seed in range(20):
        root, b = problem(seed, 4, field=100 * seed)
        Q = root @ root.T + 200 * np.eye(4)
        x, objective = bt.box_minimiser(Q, b), forms(Q, all_spins(4)) / 2 + all_spins(4) @ b
        corner = np.where(x < 0, -1, 1)
        value, is_close = corner @ Q @ corner / 2 + b @ corner, bt.is_close_to_box_minimiser(Q, b, corner)
        assert bt.solves_box_relaxation(Q, b, corner) == (x == corner).all()
        assert not is_close or value == objective.min()
        verdicts.add((is_close, (x == corner).all()))
    assert len(verdicts) == 3
    with pytest.raises(InputError, match="semidefinite"):
        bt.box_minimiser([[-1]], [0])


def test_star_cuts():
    passed = np.zeros(2)
    for seed in range(40):
        W = (
            np.abs(symmetric(np.random.default_rng(seed), 6, largest=2))
            if seed % 2
            else symmetric(np.random.default_rng(seed), 6, largest=2)
        )
        W[2], W[:, 2], W[2, 2] = seed // 3, seed // 3, 0
        star = np.where(np.arange(6) == 2, 1, -1)
        verdicts = [seed % 2 and bt.star_is_max_cut(W, 2), bt.star_is_minimiser(W, 2)]
        assert not any(verdicts) or star @ W @ star == forms(W, all_spins(6)).min()
        passed += verdicts
    assert 0 < passed.min() <= passed.max() < 40


@pytest.mark.parametrize(("c", "rows", "value", "r", "xi", "delta", "nu", "optimum"), SUN_EXAMPLES)
def test_the_examples_of_sun_et_al(c, rows, value, r, xi, delta, nu, optimum):
    Q = np.zeros((len(c), len(c)))
    Q[np.triu_indices(len(c), 1)] = np.concatenate(rows)
    solved = sun.dual(Q + Q.T, c)
    found = solved.value, solved.r, solved.eigenvalues[r], sun.delta(solved.C).delta, sun.nu(solved)
    assert found == pytest.approx((value, r, xi, delta, nu), abs=5e-4)
    assert (
        sun.zero_gap_point(solved) is None and sun.sphere_estimate(solved.C) == 0 and sun.box_estimate(solved.C) < 1e-6
    )


def test_nu_lies_between_the_dual_and_the_optimum():
    kinds = set()
    for seed in range(30):
        Q, c = problem(seed, 8, field=(0, 3, 40)[seed % 3])
        solved, objective = sun.dual(Q, c), forms(Q, all_spins(8)) + 2 * all_spins(8) @ c
        assert solved.value <= sun.nu(solved) <= objective.min() + 1e-3
        has_no_gap, x, unique = (
            objective.min() - solved.value < 1e-5,
            sun.zero_gap_point(solved),
            sun.unique_optimum(solved),
        )
        assert has_no_gap == (x is not None) and (sun.relaxation_has_rank_one(solved) <= has_no_gap)
        assert all(point is None or point @ Q @ point + 2 * c @ point == objective.min() for point in (x, unique))
        kinds.add((has_no_gap, unique is not None, sun.relaxation_has_rank_one(solved)))
    assert {(False, False, False), (True, True, True)} <= kinds


@pytest.mark.parametrize("r", range(8))
@pytest.mark.parametrize("largest", [1, 100])
def test_delta_is_exact_in_any_dimension_and_on_degenerate_arrangements(r, largest):
    for seed in range(8):
        random = np.random.default_rng(seed)
        C = sun.AffineSet.through(
            random.integers(-1, 2, 8) * (seed % 4), random.integers(-largest, largest + 1, (8, r))
        )
        exact = C.distances(all_spins(8)).min()
        assert sun.delta(C).delta == pytest.approx(exact, abs=1e-7)
        assert C.directions.shape[1] != 1 or sun.delta_of_line(C).delta == pytest.approx(exact)
        assert sun.sphere_estimate(C) - 1e-6 <= sun.box_estimate(C) <= exact + 1e-6


def test_the_hyperplane_case_and_the_budget():
    a = np.array([1, -2, 0, 3])
    assert sun.delta_of_hyperplane(a, -8).delta == pytest.approx(np.abs(all_spins(4) @ a + 8).min() / np.linalg.norm(a))
    assert sun.delta_of_hyperplane(a, 5) is None
    with pytest.raises(InputError, match="budget"):
        sun.delta(sun.AffineSet.through(np.ones(60), np.random.default_rng(0).random((60, 9))))


@pytest.mark.parametrize("seed", range(5))
def test_spectral_bounds_on_the_cut(seed):
    W = np.abs(symmetric(np.random.default_rng(seed), 8, 0.6))
    first, second, third, fourth = sun.spectral_maxcut_bounds(W)
    assert (
        (W.sum() - forms(W, all_spins(8)).min()) / 4 - 1e-4 <= third <= fourth + 1e-4 <= second + 2e-4 <= first + 2e-4
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_rounding_guarantees(seed):
    random = np.random.default_rng(seed)
    W, flip, root = np.abs(symmetric(random, 7)), random.choice([-1, 1], 7), random.standard_normal((7, 4))
    root[:3], root[3:] = 4 * np.eye(3, 4) - 1, np.abs(root[3:])  # a triangle of each sign: in neither class
    most = random.uniform(1, 3, 7)
    classes = {
        1.0: W - np.eye(7),
        zhang.ALPHA: np.diag(W.sum(axis=1)) - W,
        2 / np.pi: root @ root.T,
        None: symmetric(random, 7),
    }
    for share, Q in classes.items():
        Q = Q * np.outer(flip, flip)
        found, optimum = zhang.approximate(Q, zhang.box(most, most)), forms(Q, all_spins(7) * np.sqrt(most)).max()
        assert found.guarantee == share == zhang.guarantee(Q) and found.x**2 == pytest.approx(most)
        assert found.expected - 1e-4 <= found.value <= optimum + 1e-5 <= found.bound + 2e-5
        assert share is None or found.expected >= share * found.bound - 1e-5
    relaxed = zhang.relaxation(Q)
    values = forms(Q, zhang.round_randomly(relaxed, 20_000))
    assert values.mean() == pytest.approx(zhang.expected_value(Q, relaxed), abs=4 * values.std() / 140 + 1e-2)


def test_other_convex_sets():
    Q = np.array([[2, -3, 5], [-3, 1, -1], [5, -1, -4]])
    assert (zhang.almost_od_nonnegative(Q) == [1, -1, 1]).all() and zhang.almost_od_nonpositive(Q) is None
    for ball in (zhang.polyhedron(np.ones(3), 1), lambda squares: [cp.sum(squares) <= 1]):
        assert zhang.approximate(Q, ball).value == pytest.approx(np.linalg.eigvalsh(Q)[-1])
    with pytest.raises(InputError, match="unbounded"):
        zhang.relaxation(Q, zhang.polyhedron([1, 0, 0], 1))


@pytest.mark.parametrize("seed", range(4))
def test_sign_restrictions(seed):
    W = np.abs(symmetric(np.random.default_rng(seed), 8)) + 1 - np.eye(8)
    Q, points = np.diag(W.sum(axis=1)) - W, all_spins(8)
    found = zhang.approximate(Q, same=[(0, 1)], opposite=[(1, 2), (4, 5)])
    optimum = forms(
        Q, points[(points[:, 0] == points[:, 1]) & (points[:, 1] != points[:, 2]) & (points[:, 4] != points[:, 5])]
    ).max()
    assert (np.sign(found.x[[0, 1, 4]] * found.x[[1, 2, 5]]) == [1, -1, -1]).all()
    assert zhang.ALPHA * found.bound <= found.expected <= optimum + 1e-4 <= found.bound + 2e-4
    with pytest.raises(InputError, match="contradict"):
        zhang.relaxation(Q, same=[(0, 1)], opposite=[(1, 0)])
    with pytest.raises(InputError, match="fix the magnitude"):
        zhang.relaxation(Q, zhang.box(0, 1), same=[(0, 1)])


@pytest.mark.parametrize("seed", range(12))
def test_rounding_for_many_parts_loses_nothing(seed):
    random = np.random.default_rng(seed)
    base = np.array([np.roll([1, seed % 2, 0], k) for k in range(6)])
    X = sum(weight * random.permutation(base) for weight in random.dirichlet(np.ones(4)))
    layers, Phi = random.integers(-3, 9, (3, 6, 6)) * (1 - np.eye(6)), random.standard_normal((3, 6))
    d = np.max([hk.choose_diagonal(layer) for layer in layers], axis=0)
    rounded = hk.round_many_parts(layers, np.clip(X, 0, 1), Phi=Phi)
    values = [
        np.trace(Phi @ Y) + sum(y @ (A + np.diag(d)) @ y for A, y in zip(layers, Y.T, strict=True))
        for Y in (X, rounded)
    ]
    assert values[1] >= values[0] - 1e-9 and set(rounded.ravel()) == {0, 1}
    assert all((rounded.sum(axis=axis) == base.sum(axis=axis)).all() for axis in (0, 1))
    x = random.random(6)
    assert hk.objective(layers[0], hk.round_two_parts(layers[0], x)) <= hk.objective(layers[0], x) + 1e-9


def test_the_local_conditions_are_necessary_and_sufficient():
    failures, grid = set(), np.array(list(product(range(-2, 3), repeat=4)))
    for seed in range(4):
        A = np.abs(symmetric(np.random.default_rng(seed), 4, largest=1))
        M = A + np.eye(4)
        for x, (below, above) in product(map(np.array, product([0, 0.5, 1], repeat=4)), [(0, 0), (1, 0), (1, 1)]):
            failed, direction = hk.local_test(A, x, x.sum() - below, x.sum() + above, d=1)
            steps = grid if failed is None else direction[None]
            is_allowed = (steps.sum(axis=1) >= -below) & (steps.sum(axis=1) <= above) & steps.any(axis=1)
            nearby = x + 1e-4 * steps[is_allowed]
            nearby = nearby[((nearby >= 0) & (nearby <= 1)).all(axis=1)]
            changes = ((1 - nearby) @ M * nearby).sum(axis=1) - hk.objective(A, x, d=1)
            assert (changes > -1e-13).all() if failed is None else changes[0] < -1e-10
            if below == above == 0:
                assert hk.is_strict_local_minimum(A, x, d=1) == (
                    failed is None and (changes > 1e-13).all() and 0.5 not in x
                )
            failures.add(failed)
    assert failures == {None, "P1", "P2", "P3", "P4"}


@pytest.mark.parametrize("m", [1, 3, 4])
def test_the_eigenvalue_bounds_enclose_every_cut(m):
    A, points = np.abs(symmetric(np.random.default_rng(m), 8)), (1 - all_spins(8)) / 2
    cuts, bounds = ((1 - points) @ A * points).sum(axis=1)[points.sum(axis=1) == m], hk.eigenvalue_bounds(A, m)
    assert bounds.lower_42 <= bounds.lower_43 <= cuts.min() <= cuts.max() <= bounds.upper_43 <= bounds.upper_42
    assert bounds.upper_42 == pytest.approx(np.linalg.eigvalsh(np.diag(A.sum(axis=1)) - A)[-1] * m * (8 - m) / 8)


@pytest.mark.parametrize("seed", range(5))
def test_the_five_bounds_agree(seed):
    Q, c = problem(seed)
    formulations = (
        prw.convex_bound,
        prw.trust_region_bound,
        prw.box_bound,
        prw.homogenised_bound,
        prw.semidefinite_bound,
    )
    bounds = [bound(Q, c) for bound in formulations]
    assert bounds == pytest.approx([bounds[0]] * 5, rel=1e-6)
    assert bounds[0] >= (forms(Q, all_spins(7)) - 2 * all_spins(7) @ c).max() - 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_squared_equalities_and_the_exact_penalty(seed):
    (Q, c), A, b, points = (
        problem(seed, 8),
        np.array([[1] * 8, [1, -1, 2, 0, 0, 0, 0, 0]]),
        np.array([2, 0]),
        all_spins(8),
    )
    objective, violations = forms(Q, points) - 2 * points @ c, ((points @ A.T - b) ** 2).sum(axis=1)
    optimum = objective[violations == 0].max()
    assert optimum - 1e-5 <= prw.squared_equality_bound(Q, c, A, b) < prw.semidefinite_bound(Q, c)
    assert prw.exact_penalty(Q, c, A, b) == pytest.approx(
        max(0, ((objective - optimum)[violations > 0] / violations[violations > 0]).max())
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_assignment_and_partition_relaxations(seed):
    A, B, C = np.random.default_rng(seed).integers(0, 9, (3, 4, 4))
    optimum = max(
        np.trace((A @ X @ B - 2 * C) @ X.T) for X in (np.eye(4)[list(order)] for order in permutations(range(4)))
    )
    assert optimum - 1e-4 <= prw.assignment_bound(A, B, C) <= 1.3 * optimum
    W = np.abs(symmetric(np.random.default_rng(seed), 6))
    uncut = max((W * np.equal.outer(parts, parts)).sum() / 2 for parts in set(permutations([0, 0, 0, 1, 1, 2])))
    assert uncut - 1e-4 <= prw.partition_bound(W, [3, 2, 1]) < W.sum() / 2


def test_theta():
    assert prw.theta(nx.to_numpy_array(nx.cycle_graph(5))) == pytest.approx(np.sqrt(5))
    graph = nx.gnp_random_graph(14, 0.4, seed=1)
    stability, adjacency = nx.max_weight_clique(nx.complement(graph), None)[1], nx.to_numpy_array(graph)
    assert stability - 1e-6 <= prw.theta_prime(adjacency) <= prw.theta(adjacency) + 1e-6


def test_the_bound_command(tmp_path, capsys):
    assert main(["bound", str(ROOT / "instances" / "maxcut-20.mc"), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    values = {bound["name"]: bound["value"] for bound in report["bounds"]}
    assert (
        report["objective"] == 66 <= min(values.values())
        and values["nu"] < values["B0, convex"]
        and not report["classes"]
    )
    (tmp_path / "square.mc").write_text("4 4\n1 2 1\n2 3 1\n3 4 1\n1 4 1\n")
    assert main(["bound", str(tmp_path / "square.mc")]) == 0
    assert "almost OD-nonnegative" in capsys.readouterr().out
