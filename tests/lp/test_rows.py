"""The safe bound of a linear program, against exact arithmetic."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from bqpbb.lp.rows import RowPool, Rows, stored_rows


@pytest.mark.parametrize("bits", [3, 30, 52])
def test_any_multipliers_give_a_valid_bound_and_force_only_what_they_may(bits):
    random, points, forced_count = np.random.default_rng(bits), np.array([*product((0, 1), repeat=6)], object), 0
    for _ in range(60):
        matrix, costs = random.integers(-(2**bits), 2**bits, (3, 6)), random.integers(-(2**58), 2**58, 6)
        sides = matrix @ random.integers(2, size=6)
        (pool := RowPool(6)).add(Rows(sparse.csr_array(matrix), sides, sides), np.arange(3))
        multipliers = -np.linalg.lstsq(matrix.T.astype(float), costs.astype(float))[0] * random.integers(2)
        dual = pool.dual_bound(costs.astype(float), multipliers, np.zeros(6), np.ones(6))
        reduced = costs.astype(object) + matrix.T.astype(object) @ [*map(Fraction, multipliers)]
        lagrangian = points @ reduced - sides.astype(object) @ [*map(Fraction, multipliers)]
        assert Fraction(dual.value) <= lagrangian.min()
        room = int(np.sort(lagrangian)[3])
        forced = dual.forced(room)
        assert (points[lagrangian <= room][:, forced] == (dual.reduced[forced] < 0)).all()
        forced_count += forced.sum()
    assert forced_count


def test_idle_rows_leave_and_the_rest_can_be_stored():
    (pool := RowPool(3)).add(Rows(sparse.csr_array(np.eye(3, dtype=int)), np.zeros(3, int), np.arange(3)), np.arange(3))
    for is_idle in ([True, True, False], [True, False, True]):
        pool.age(np.array(is_idle))
    assert pool.drop_idle(2).tolist() == [False, True, True] and pool.keys.tolist() == [1, 2]
    assert stored_rows(pool.state(), 3).matrix.toarray().tolist() == [[0, 1, 0], [0, 0, 1]]
