"""The matching, blind: against networkx, enumeration and the other methods."""

import networkx as nx
import numpy as np
import pytest

from bqpbb import solve
from bqpbb.jit.arrays import new_flag
from bqpbb.methods.matching import rigidity, surface, tuning
from bqpbb.methods.matching.joins.join import Join
from bqpbb.methods.matching.joins.moats import moats_of, proved_by
from bqpbb.methods.matching.planarity import planar_faces
from bqpbb.problem.spins.graph import Edges, numbered
from tests.lattices import COUPLINGS, SHAPES, lattice, lattice_case, triangulation, with_edges
from tests.methods.test_blind import solve_blind
from tests.storage.test_checkpoints import in_instalments
from tests.support import as_graph, reducing


@pytest.fixture
def small_surfaces(monkeypatch):
    monkeypatch.setattr(tuning, "LEAST_VARIABLES", 4)
    monkeypatch.setattr(tuning, "MOST_HANDLES", 1)


def without_matching(problem):
    return solve(problem, without=["matching"])


def edges_from(graph, weights=None):
    tails, heads = np.array(graph.edges, np.int32).T.copy()
    return Edges(tails, heads, np.ones(len(tails), np.int64) if weights is None else weights)


def solved_join(seed):
    random = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(size := 10 + seed % 40, 4, 0.3, seed=seed)
    edges = edges_from(graph, random.integers(seed % 2, (2, 4, 100, 2**50)[seed // 2 % 4], len(graph.edges)))
    terminals = np.sort(random.choice(size, 2 * random.integers(1, size // 2 + 1), replace=False))
    list((join := Join(numbered(size, edges), edges, terminals)).slices(new_flag()))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, edges.weights.tolist(), strict=True)), "weight")
    ways = dict(nx.all_pairs_dijkstra_path_length(graph))
    pairs = nx.Graph((u, v, {"weight": ways[u][v]}) for u in terminals.tolist() for v in terminals.tolist() if u < v)
    return join, edges, terminals, sum(ways[u][v] for u, v in nx.min_weight_matching(pairs))


def test_joins_agree_with_networkx():
    for seed in range(120):
        join, edges, terminals, least = solved_join(seed)
        chosen = join.edges()
        assert join.bound()[0] == edges.weights[chosen].sum() == least
        assert (np.flatnonzero(np.bincount([*edges.tails[chosen], *edges.heads[chosen]]) % 2) == terminals).all()


def test_no_moats_prove_too_much():
    random, proofs = np.random.default_rng(0), 0
    for seed in range(24):
        join, edges, terminals, least = solved_join(seed)
        for _ in range(60):
            moats = moats_of(join._flood)
            for field in (moats[number] for number in random.integers(4, size=random.integers(1, 5))):
                is_index = field.dtype == np.int32
                field[random.integers(len(field))] = random.integers(len(moats.parents) if is_index else 2 * least + 2)
            bound = proved_by(moats, edges._replace(weights=2 * edges.weights), terminals)[0]
            assert bound <= 2 * least
            proofs += bound > 0
    assert proofs > 100


def test_planarity_agrees_with_networkx_and_with_euler():
    planar = 0
    for seed in range(300):
        random = np.random.default_rng(seed)
        graph = with_edges(triangulation(8 + seed % 50, random), seed % 3, random)
        graph.remove_edges_from([edge for edge in graph.edges if random.random() < 0.2 * (seed // 3 % 4)])
        faces = planar_faces(numbered(len(graph), edges_from(graph)))
        assert (faces is not None) == nx.is_planar(graph)
        if faces is not None:
            parts = [part for part in nx.connected_components(graph) if len(part) > 1]
            assert sum(map(len, parts)) - len(graph.edges) + faces.max() + 1 == 2 * len(parts)
            planar += 1
    assert 100 < planar < 250


@pytest.mark.parametrize("weights", COUPLINGS)
@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_enumeration(shape, weights, small_surfaces):
    cases = [lattice_case(shape, 4, weights, seed) for seed in range(3)]
    solve_blind(cases, presolve=False)
    solve_blind(cases[:1], presolve=True)


@pytest.mark.parametrize("weights", COUPLINGS)
@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_the_other_methods(shape, weights, small_surfaces, monkeypatch):
    problem = lattice(shape, 9, weights, 0)
    reference, result = without_matching(problem), solve(problem, heuristics=False, **reducing(False))
    assert result.status == "optimal" and result.objective == pytest.approx(
        reference.objective, 2e-9 * (weights == "real")
    )
    assert result.stats["closed_by_matching"] or shape not in ("grid", "triangulation", "apart")


@pytest.mark.parametrize("weights", ["signs", "zeros", "integer", "huge"])
@pytest.mark.parametrize("shape", ["grid", "triangulation", "torus", "klein bottle"])
def test_large_surfaces_are_seen_after_presolve(shape, weights):
    result = solve(lattice(shape, 40, weights, 1), node_limit=1, threads=1)
    assert result.stats["matchings"] and result.gap < 0.004
    assert result.status == "optimal" or shape in ("torus", "klein bottle")


def near_misses(monkeypatch, seeds):
    """Tori of signs, each from an optimum and from a point one level above it. Returns the sums of the counters."""
    counts = dict.fromkeys(("fixed_by_matching", "closed_by_matching", "closed_by_lp"), 0)
    for seed in seeds:
        problem = lattice("torus", 8 + seed % 3, "signs", seed)
        best = without_matching(problem)
        flips = best.x * (1 - 2 * np.eye(len(best.x), dtype=int))
        for start in (best.x, next(x for x in flips if problem.evaluate(x) == best.objective + 4)):
            result = solve(problem, heuristics=False, start=start, threads=1)
            assert (result.status, result.objective) == ("optimal", best.objective)
            counts = {name: count + bool(result.stats[name]) for name, count in counts.items()}
    return counts


def test_the_lowest_level_is_searched_by_itself(small_surfaces, monkeypatch):
    assert min(near_misses(monkeypatch, range(30)).values()) > 3


@pytest.mark.parametrize("fault", ["bound", "rigidity"])
@pytest.mark.usefixtures("credulous")
def test_a_broken_step_is_noticed(fault, small_surfaces, monkeypatch):
    real = Join.bound
    if fault == "bound":
        monkeypatch.setattr(Join, "bound", lambda join: (real(join)[0] * 11 // 10, real(join)[1]))
    else:
        monkeypatch.setattr(rigidity.Rigidity, "trial_lengths", lambda rigid: rigid.is_rigid.fill(True))
    with pytest.raises(AssertionError):
        near_misses(monkeypatch, range(30))


def test_faces_that_are_no_cycles_are_not_used(monkeypatch):
    matrix = lattice_case("grid", 6, "signs", 0).matrix.astype(np.int64)
    graph = as_graph(matrix + matrix.T)
    assert surface.surface_of(graph).handles == 0
    monkeypatch.setattr(surface, "planar_faces", lambda graph: np.roll(planar_faces(graph), 2))
    assert surface.surface_of(graph) is None


@pytest.mark.parametrize("seed", range(4))
def test_a_torus_in_instalments(seed, tmp_path):
    problem = lattice("torus", 22, "signs", seed)
    best = solve(problem)
    flips = best.x * (1 - 2 * np.eye(len(best.x), dtype=int))
    start = next(x for x in flips if problem.evaluate(x) == best.objective + 4)
    result, _ = in_instalments(problem, tmp_path / "state", 1, heuristics=False, start=start)
    assert (result.status, result.objective) == ("optimal", best.objective)
