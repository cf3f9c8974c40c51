import itertools
import pickle
from itertools import combinations, permutations, product

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from bqpbb import InputError, compare, models, solve
from bqpbb.models.continuous_partition import cut_value, descend, round_without_loss, with_diagonal
from bqpbb.models.spectral import LaplacianSpectrum
from tests.support import all_spins, symmetric


def named_graph(size, density, seed):
    graph, random = nx.gnp_random_graph(size, density, seed), np.random.default_rng(seed)
    nx.set_node_attributes(graph, {v: int(random.integers(1, 1000)) for v in graph}, "value")
    nx.set_edge_attributes(graph, {edge: int(random.integers(-2, 9)) for edge in graph.edges}, "weight")
    return nx.relabel_nodes(graph, lambda v: f"v{v}")


@pytest.mark.parametrize("weights", [None, "value"])
@pytest.mark.parametrize("seed", range(4))
def test_cliques_and_stable_sets_agree_with_networkx(seed, weights):
    graph = named_graph(35, 0.3 + 0.15 * seed, seed)
    clique = models.max_clique(graph, weights).solve(heuristics=False)
    assert clique.objective == nx.max_weight_clique(graph, weights)[1]
    assert all(graph.has_edge(u, v) for u, v in combinations(clique.answer, 2))
    values = dict(graph.nodes(data="value")) if weights else None
    assert models.max_stable_set(nx.complement(graph), values).solve().objective == clique.objective


@pytest.mark.parametrize(("size", "density"), [(30, 0.3), (40, 0.5), (45, 0.8)])
def test_the_root_bound_is_at_least_as_good_as_theta(size, density):
    graph = named_graph(size, density, 0)
    roots, gram = np.sqrt([value for _, value in graph.nodes(data="value")]), cp.Variable((size, size), PSD=True)
    constraints = [cp.trace(gram) == 1, gram[np.triu(nx.to_numpy_array(graph, weight=None)) > 0] == 0]
    theta = cp.Problem(cp.Maximize(roots @ gram @ roots), constraints).solve(cp.CLARABEL)
    assert models.max_stable_set(graph, "value").solve(node_limit=1, heuristics=False).bound <= theta + 1e-3


@pytest.mark.parametrize("k", [0, 1, 4, 7, 12])
def test_densest_subgraph(k):
    graph = named_graph(12, 0.5, k)
    result = models.densest_subgraph(graph, k).solve(heuristics=False)
    assert len(result.answer) == k and graph.subgraph(result.answer).size("weight") == result.objective
    assert result.objective == max(graph.subgraph(chosen).size("weight") for chosen in combinations(graph, k))


@pytest.mark.parametrize(
    ("parts", "limits"),
    [
        (2, [(4, 5)] * 2),
        ([2, 7], [(2, 2), (7, 7)]),
        ([0, 9], [(0, 0), (9, 9)]),
        ([(1, 3), (0, 9)], [(1, 3), (0, 9)]),
        (3, [(3, 3)] * 3),
        ([(1, 4), 2, (1, 4)], [(1, 4), (2, 2), (1, 4)]),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_partition(parts, limits, seed):
    graph = named_graph(9, 0.6, seed)
    weights, assignments = nx.to_numpy_array(graph), np.array(list(product(range(len(limits)), repeat=9)))
    for part, (least, most) in enumerate(limits):
        sizes = (assignments == part).sum(axis=1)
        assignments = assignments[(least <= sizes) & (sizes <= most)]
    optimum = ((assignments[:, :, None] != assignments[:, None]) * weights).sum(axis=(1, 2)).min() / 2

    model = models.partition(graph, parts)
    result = model.solve(heuristics=False)
    assert (
        result.objective == optimum == sum(nx.cut_size(graph, *two, "weight") for two in combinations(result.answer, 2))
    )
    assert all(least <= len(part) <= most for part, (least, most) in zip(result.answer, limits, strict=True))
    assert set.union(*result.answer) == set(graph)
    assert model.problem.is_feasible(model._start)
    assert model._least <= model.solve(node_limit=0).bound <= optimum


def test_the_fiedler_start_finds_a_planted_cut_and_the_spectrum_bounds_it():
    graph = nx.barbell_graph(30, 0)
    model = models.partition(graph)
    assert model.problem.evaluate(model._start) == 1
    assert 0.9 < model.solve(node_limit=0).bound <= 1


@pytest.mark.parametrize("seed", range(20))
def test_rounding_loses_nothing_and_the_eigenvalue_bounds_hold(seed):
    random = np.random.default_rng(seed)
    weights = symmetric(random, 10, 0.6) if seed % 2 else np.abs(symmetric(random, 10, 0.6))
    matrix, x = with_diagonal(sparse.csr_array(weights.astype(float))), random.random(10)
    rounded = round_without_loss(matrix, x)
    assert cut_value(matrix, rounded) <= cut_value(matrix, x) + 1e-9 and abs(rounded.sum() - x.sum()) < 1
    x *= 3 / x.sum()
    assert x.max() > 1 or cut_value(matrix, descend(matrix, x, 3, 3)) <= cut_value(matrix, x)

    points = (1 - all_spins(10)) / 2
    cuts, bounds = ((points @ weights) * (1 - points)).sum(axis=1), LaplacianSpectrum(weights.astype(float)).bounds()
    assert (bounds[points.sum(axis=1).astype(int)] <= cuts).all()
    assert seed % 2 or bounds[5] >= 2.5 * np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)[1] - 1e-6


@pytest.mark.parametrize("size", [1, 2, 5, 6])
def test_quadratic_assignment(size):
    flows, distances = np.random.default_rng(size).integers(-3, 10, (2, size, size))
    result = models.quadratic_assignment(flows, distances).solve(heuristics=False)

    def cost(order):
        return (flows * distances[np.ix_(order, order)]).sum()

    assert result.objective == cost(result.answer) == min(map(cost, permutations(range(size))))


def test_models_can_be_compared():
    table = compare([models.max_clique(nx.petersen_graph()), models.partition(nx.petersen_graph())], threads=1)
    assert [row.objective for row in table.rows] == [2, 2, 5, 5]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: models.densest_subgraph(nx.path_graph(3), 4), "k must"),
        (lambda: models.partition(nx.path_graph(3), 1), "parts must"),
        (lambda: models.partition(nx.path_graph(3), [1.5, 1.5]), "parts must"),
        (lambda: models.partition(nx.path_graph(3), [1, 1]), "cannot hold"),
        (lambda: models.max_clique(nx.path_graph(3), [1, 2]), "3 entries"),
        (lambda: models.max_clique(nx.empty_graph(6000)), "beyond the limit"),
        (lambda: models.quadratic_assignment(np.eye(2), np.eye(3)), "one shape"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize("size", [0, 1, 2, 5])
def test_parts_may_be_empty(size):
    graph = nx.path_graph(size)
    for parts in itertools.product([0, 1, 2, size, (0, 1), (0, size)], repeat=3):
        least, most = np.array([(part, part) if isinstance(part, int) else part for part in parts]).T
        if least.sum() <= size <= most.sum():
            model = models.partition(graph, parts)
            assert model._start is None or model.problem.is_feasible(model._start)
            if 0 in parts and len(set(parts)) == 3:
                sizes = np.array([len(part) for part in model.solve().answer])
                assert sizes.sum() == size and (least <= sizes).all() and (sizes <= most).all()


def test_every_model_can_be_pickled():
    graph = nx.barbell_graph(3, 0)
    for model in (
        models.max_clique(graph),
        models.max_stable_set(graph),
        models.densest_subgraph(graph, 3),
        models.partition(graph, 3),
        models.quadratic_assignment(np.arange(9).reshape(3, 3), np.eye(3, k=1)),
    ):
        result = pickle.loads(pickle.dumps(model.solve(threads=1)))
        assert pickle.loads(pickle.dumps(model)).solve(threads=1).answer == result.answer


@pytest.mark.parametrize("parts", [2, 4])
@pytest.mark.thorough
def test_a_partition_may_have_any_size(parts):
    graph = nx.grid_2d_graph(8, 760)
    model = models.partition(graph, parts)
    result = solve(model.problem, threads=1, time_limit=60, callback=lambda progress: (progress.objective or 1e9) < 300)
    found = model.decode(result.x)
    assert {len(part) for part in found} == {6080 // parts}
    assert result.objective == sum(nx.cut_size(graph, part) for part in found) / 2 < 300
