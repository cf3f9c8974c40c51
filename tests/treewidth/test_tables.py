"""Variable elimination against enumeration, in every type and however its tables are split."""

import numpy as np
import pytest

from bqpbb import InputError, solve
from bqpbb.problem.spins.graph import energy
from bqpbb.treewidth import plan, solving, tuning
from bqpbb.treewidth.greedy import greedy_order
from bqpbb.treewidth.solving import Elimination
from tests.lattices import lattice_case, strip
from tests.support import all_spins, as_graph, energies, symmetric


@pytest.fixture(params=["whole", "in parts", "short of memory"])
def tables(request, monkeypatch):
    if request.param != "whole":
        for name, value in {"PART_BITS": 14, "LEAST_KEPT_BYTES": 0, "KEPT_TABLES": 1, "JOB_WORK": 1000}.items():
            monkeypatch.setattr(tuning, name, value)
    if request.param == "short of memory":
        monkeypatch.setattr(solving, "memory_cap", lambda: 150_000)


def improved(graph, vertices, spins):
    Elimination(graph, vertices).improve(spins)
    return energy(graph, spins)


def check_against_enumeration(largest):
    for seed in range(12):
        random = np.random.default_rng(seed)
        matrix = symmetric(random, 17, (0.1, 0.3, 1.0)[seed % 3], largest)
        free, spins = random.permutation(17)[1 + seed % 4 :], random.choice([-1, 1], 17).astype(np.int8)
        points = all_spins(17)[(np.delete(all_spins(17) == spins, free, axis=1)).all(axis=1)].astype(np.int64)
        assert improved(as_graph(matrix), free, spins) == ((points @ matrix) * points).sum(axis=1).min() // 2


@pytest.mark.parametrize("largest", [1, 14, 3000, 2**26, 2**52])
def test_any_order_agrees_with_enumeration(largest, tables):
    check_against_enumeration(largest)


@pytest.mark.parametrize("strength", [127, 128, 2**15 - 1, 2**15, 2**31 - 1, 2**31])
def test_the_type_is_safe_at_its_limit(strength):
    for sign in (1, -1):
        matrix = sign * np.array([[0, 1, strength - 1], [1, 0, 0], [strength - 1, 0, 0]])
        for held in (1, -1):
            spins = np.array([1, held, held], np.int8)
            assert improved(as_graph(matrix), np.array([0]), spins) == energies(matrix).min()


def test_too_narrow_a_type_is_noticed(monkeypatch):
    monkeypatch.setattr(solving, "entry_bytes_for", lambda *args: max(plan.entry_bytes_for(*args) // 2, 1))
    with pytest.raises(AssertionError):
        check_against_enumeration(3000)


def test_an_order_is_refused_if_it_is_too_wide():
    matrix = lattice_case("torus", 20, "signs", 0).matrix.astype(np.int64)
    graph, everything = as_graph(matrix + matrix.T), np.arange(400)
    assert greedy_order(graph, everything, 6) is None
    assert sorted(greedy_order(graph, everything, 90)) == everything.tolist()


def test_the_cap_on_memory(monkeypatch):
    graph = as_graph(symmetric(np.random.default_rng(0), 40, largest=1))
    assert 0.5e9 < Elimination(graph, np.arange(39)).plan.bytes <= 2e9
    monkeypatch.setenv("BQPBB_TABLE_MEGABYTES", "10")
    assert Elimination(graph, np.arange(39)).plan.bytes <= 10e6
    monkeypatch.setenv("BQPBB_TABLE_MEGABYTES", "2 GB")
    with pytest.raises(InputError, match="BQPBB_TABLE_MEGABYTES"):
        solve(strip(5, 16, "signs", 0))
