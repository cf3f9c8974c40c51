"""The checker's 64-bit arithmetic against Python's integers and fractions."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from bqpbb.verify.core.node import Model
from bqpbb.verify.core.rows import NO_ROWS, rows_of
from bqpbb.verify.duals.forms import exact_product, factor_of
from bqpbb.verify.replays import tables
from tests.support import all_spins
from tests.verify.forger import applied

NOTHING = np.zeros(0, np.int64)


def least_form(matrix):
    return factor_of(matrix.copy()).rest


def least_by_enumeration(matrix):
    spins = all_spins(len(matrix)).astype(int).astype(object)
    return min((spins @ matrix.astype(object) * spins).sum(axis=1))


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_on_a_form_is_valid_and_sharp_where_a_point_annihilates_it(seed):
    random, size = np.random.default_rng(seed), 2 + seed % 7
    factor = random.integers(-(2 ** (25 - seed % 3 * 8)), 2 ** (25 - seed % 3 * 8), (size, size))
    factor[0] -= factor.sum(axis=0)
    matrix = factor @ factor.T
    assert least_by_enumeration(matrix) == 0
    assert -(size**2) * (10 + 2**-28 * matrix.max() ** 0.5 * 2**14) < least_form(matrix) <= 0
    hostile = np.triu(random.integers(-(2**60), 2**60, (size, size)))
    hostile += np.triu(hostile, 1).T
    assert least_form(hostile) <= least_by_enumeration(hostile)


@pytest.mark.parametrize("bits", [3, 30, 52])
@pytest.mark.parametrize("seed", range(12))
def test_a_proof_gives_its_exact_value_or_a_little_less(seed, bits):
    """With a diagonal that makes Z definite, the bound is the constant less the diagonal's sum."""
    random, size = np.random.default_rng(seed), 7
    weights = np.triu(random.integers(-(2**bits), 2**bits, (size, size)), 1)
    weights += weights.T
    cuts = [random.integers(2 * size, size=(3, width)) for width in (3, 5, 7)]
    of_cuts, unit = random.integers(2**24, size=9), random.random() * 2.0 ** (bits - 24 + 12 * (seed % 3 - 1))
    matrix, constant = weights.astype(object), Fraction(0)
    for cut, multiple in zip([cut for own in cuts for cut in own], of_cuts.tolist(), strict=True):
        constant += (1 - len(cut)) * multiple * Fraction(unit)
        for first, second in combinations(cut.tolist(), 2):
            for place in ((first >> 1, second >> 1), (second >> 1, first >> 1)):
                matrix[place] -= (1 - 2 * ((first ^ second) & 1)) * multiple * Fraction(unit)
    constant += matrix.trace()
    np.fill_diagonal(matrix, 0)
    diagonal = np.abs(matrix).sum(axis=1).astype(float) * 1.01
    exact = (constant - sum(map(Fraction, diagonal))) / 2
    (tails, heads), zero = np.triu_indices(size, 1), np.zeros(1, np.int64)
    model = Model(size, rows_of([(0, 2 * tails, 2 * heads, weights[tails, heads])], zero, zero), NO_ROWS)
    fields = 2 * np.arange(size), np.append(diagonal, unit), *cuts, of_cuts, *[NOTHING] * 4
    bound = applied("semidefinite", model.whole(), fields).bound
    assert abs(bound - exact) <= 1 + 1e-12 * diagonal.sum() and 2 * bound <= least_by_enumeration(weights)


def test_a_product_through_blas_is_exact():
    left, right = np.random.default_rng(0).integers(-(2**56), 2**56, (2, 40, 40))
    assert (exact_product(left, right) == left.astype(object) @ right.astype(object)).all()


@pytest.mark.parametrize("most_bytes", [1 << 8, 1 << 28])
@pytest.mark.parametrize("cap", [30, 2**20, 2**40])
def test_tables_give_their_least_sum_in_any_layout(cap, most_bytes, monkeypatch):
    for name, value in (("_BLOCK", 8), ("_LARGE", 200), ("_MOST_BYTES", most_bytes)):
        monkeypatch.setattr(tables, name, value)
    for seed in range(6):
        random = np.random.default_rng(seed)
        sizes, given = random.choice([1, 2, 2, 2, 3], 15).tolist(), []
        total = np.zeros(sizes, np.int64)
        for scope in [(first, (first + gap) % 15) for first in range(15) for gap in (1, 5)]:
            shape = [size if variable in scope else 1 for variable, size in enumerate(sizes)]
            total += (costs := random.integers(cap // 10, size=shape))
            given.append((tuple(sorted(scope)), costs.reshape([sizes[variable] for variable in sorted(scope)])))
        assert tables.least_sum(given, sizes, cap, lambda _: None) == min(total.min(), cap)
