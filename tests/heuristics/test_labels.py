"""The searches over labels, against enumeration and against optima that are known by construction."""

import networkx as nx
import numpy as np
import pytest

from bqpbb import Problem
from bqpbb.heuristics.labels import walk as of_walk
from bqpbb.heuristics.labels.coarsening import coarsened, finest_level
from bqpbb.heuristics.labels.cooling import Schedule, cool, random_values, typical_change, units_of
from bqpbb.jit.random import new_state
from bqpbb.problem.spins.graph import energy
from bqpbb.representations.labelling import labelling_of, numbering_of
from tests.everyday import block_of, disguised, label_rows, value_by
from tests.structures import posed
from tests.support import all_spins


@pytest.fixture(autouse=True)
def small_levels(monkeypatch):
    monkeypatch.setattr("bqpbb.heuristics.tuning.COARSEST_ITEMS", 20)
    monkeypatch.setattr("bqpbb.heuristics.tuning.LEAST_MULTILEVEL_VARIABLES", 100)


def mixed_model(seed, items=30, spare=20):
    """It has groups, lone variables, conflicts, capacities, and a row with weights of both signs."""
    random, size = np.random.default_rng(seed), 3 * items + spare
    matrix = random.integers(-9, 10, (size, size)) * (random.random((size, size)) < 0.02)
    matrix[-spare // 2 :] = matrix[:, -spare // 2 :] = 0
    groups, capacities = (np.pad(row[0], ((0, 0), (0, spare))) for row in label_rows(items, 3, 0))
    conflicts = np.array([np.isin(np.arange(size), random.choice(size, 2, replace=False)) for _ in range(80)]) * 1.0
    rows = [(groups, random.integers(2, size=items), 1), (conflicts, -np.inf, 1), (random.integers(-3, 4, size), -2, 4)]
    rows.append((capacities * random.integers(1, 4, size), -np.inf, items * 3 // 4))
    return disguised(random, matrix + np.diag(random.integers(-20, 3, size)), rows)


def camps(random, count, size):
    """Return a graph whose lightest cut into equal parts has one edge between each camp and the next."""
    graph = nx.disjoint_union_all(nx.random_regular_graph(5, size, int(random.integers(999))) for _ in range(count))
    graph.add_edges_from((camp * size, (camp + 1) * size + 1) for camp in range(count - 1))
    return np.triu(nx.to_numpy_array(graph))


@pytest.mark.parametrize("seed", range(6))
def test_a_walk_keeps_its_books(seed):
    form, block = block_of(problem := mixed_model(seed))
    numbering, grouped = numbering_of(block.grouped), block.grouped
    labelling = labelling_of(grouped, numbering)
    units, verdicts = units_of(labelling), set()
    walk = of_walk.new_walk(labelling, random_values(labelling, np.random.default_rng(0)), np.ones(len(units)))
    hot = typical_change(labelling, walk)
    for _ in cool(labelling, walk, units, Schedule(hot, hot / 30, 0.98, 5e6), new_state(seed)):
        fresh = of_walk.new_walk(labelling, walk.values, walk.prices)
        for name in ("fields", "clashes", "clashers", "evictions", "loads", "holder_counts"):
            assert np.array_equal(getattr(walk, name), getattr(fresh, name))
        spins = numbering.spins(walk.values, grouped.zeros)
        assert energy(form.graph, spins) == grouped.terms.constant + 2 * walk.tally[of_walk.COST]
        verdicts.add(is_feasible := problem.is_feasible(form.point(spins)))
        assert is_feasible == (not walk.tally[of_walk.BAD_LOADS] and not walk.tally[of_walk.BAD_PAIRS])
    assert verdicts == {True, False}
    assert np.array_equal(numbering.chosen(numbering.spins(walk.best, grouped.zeros), grouped.zeros), walk.best)


@pytest.mark.parametrize("shape", ["potts", "capacities", "assignment", "knapsacks"])
def test_it_finds_small_optima(shape):
    for model in (posed(shape, seed) for seed in range(4)):
        if len(model.values) and model.problem.sense == "min" and block_of(model.problem)[1].weight:
            assert value_by("group_moves", model.problem, 10e6) == pytest.approx(model.values[0])


@pytest.mark.parametrize("seed", range(3))
def test_one_item_can_evict_several(seed):
    random = np.random.default_rng(seed)
    profits, edges = random.integers(1, 30, 16), nx.incidence_matrix(nx.gnm_random_graph(16, 30, seed)).T.toarray()
    points = (all_spins(16) < 0) * 1
    optimum = (points[(points @ edges.T <= 1).all(axis=1)] @ profits).max()
    assert value_by("group_moves", disguised(random, -np.diag(profits), [(edges, -np.inf, 1)]), 5e6) == -optimum


def test_full_tables_do_not_freeze_the_search():
    friends = camps(random := np.random.default_rng(0), 12, 6)
    problem = disguised(random, -np.kron(friends, np.eye(12)), label_rows(72, 12, 6))
    assert value_by("group_moves", problem, 30e6) == 11 - friends.sum()


@pytest.mark.parametrize("form", ["rewards", "costs", "two parts"])
def test_several_levels_find_a_planted_partition(form):
    random, count = np.random.default_rng(0), 2 if form == "two parts" else 4
    edges = camps(random, count, 60)
    if form == "two parts":
        problem = disguised(random, np.diag((edges + edges.T).sum(axis=0)) - 2 * edges, [(np.ones(120), 60, 60)])
    elif form == "costs":
        problem = disguised(random, np.kron(edges, 1 - np.eye(4)), label_rows(240, 4, 60))
    else:
        problem = disguised(random, -np.kron(edges, np.eye(4)), label_rows(240, 4, 60), edges.sum())
    levels = [finest_level(labelling_of(grouped := block_of(problem)[1].grouped, numbering_of(grouped)))]
    while level := coarsened(levels[-1], 0.4, random):
        levels.append(level)
    assert len(levels) > 2 and value_by("multilevel", problem, 60e6) == count - 1


@pytest.mark.parametrize("seed", range(4))
def test_a_coarse_labelling_costs_and_loads_what_its_fine_one_does(seed):
    random, grouped = np.random.default_rng(seed), block_of(mixed_model(seed, 60))[1].grouped
    fine = finest_level(labelling_of(grouped, numbering_of(grouped)))
    kept = random_values(fine.labelling, random)
    coarse, prices = coarsened(fine._replace(values=kept), 1.0, random), units_of(fine.labelling)
    assert np.array_equal(coarse.finer_values(coarse.values), kept)
    values = random_values(coarse.labelling, random)
    above = of_walk.new_walk(coarse.labelling, values, prices)
    below = of_walk.new_walk(fine.labelling, coarse.finer_values(values), prices)
    assert above.tally[of_walk.COST] == below.tally[of_walk.COST] and np.array_equal(above.loads, below.loads)


def test_the_same_model_as_a_penalty_qubo():
    edges = camps(random := np.random.default_rng(0), 3, 20)
    (groups, _, _), (parts, _, _) = label_rows(60, 3, 20)
    matrix = -np.kron(edges, np.eye(3)) + 40 * (groups.T @ groups - 2 * np.eye(180))
    matrix += 7 * (parts.T @ parts - 40 * np.eye(180))
    assert value_by("model_moves", disguised(random, matrix, constant=edges.sum() + 40 * 60 + 7 * 1200), 60e6) == 2


def test_conflicts_may_be_stated_as_products():
    graph = nx.gnm_random_graph(40, 200, 0)
    largest = max(map(len, nx.find_cliques(nx.complement(graph))))
    problem = Problem.qubo(-np.eye(40)).subject_to_quadratic(np.triu(nx.to_numpy_array(graph)), upper=0)
    assert value_by("group_moves", problem, 5e6) == -largest
