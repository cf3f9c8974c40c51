from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from bqpbb.problem.numbers import grid
from bqpbb.problem.numbers.grid import MOST_MASS, fit_grid


@pytest.mark.parametrize("unit", [1, 0.05, 1e-9, 1e9, 1e20, 1 / 3, np.pi, 1 / 64])
def test_multiples_of_a_unit_are_recognised(unit):
    multiples = np.array([2, -3, 0, 700, 11])
    grid = fit_grid([multiples * float(unit)])
    assert grid.is_exact
    assert (grid.integers[0] // np.gcd.reduce(grid.integers[0]) == multiples).all()


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
@pytest.mark.parametrize("decimals", [2, 30])
def test_the_stated_error_holds(scale, decimals):
    values = np.random.default_rng(0).standard_normal(300).round(decimals) * scale
    grid = fit_grid([values[:100], values[100:]])
    integers = np.concatenate(grid.integers).tolist()
    assert (
        sum(abs(Fraction(value) - grid.unit * integer) for value, integer in zip(values, integers, strict=True))
        <= grid.error
    )
    assert grid.error < 1e-14 * np.abs(values).sum() and sum(map(abs, integers)) <= MOST_MASS + 300
    assert grid.is_exact == (decimals == 2)


def test_many_values_are_read_as_each_one_is():
    random = np.random.default_rng(0)
    values = np.concatenate(
        [
            random.integers(1, 10**4, 500) * 10.0 ** random.integers(-140, 140, 500),
            random.integers(1, 10**15, 500) / 10.0 ** random.integers(0, 8, 500),
            (1000 * random.integers(10**11, 10**12, 500) + random.integers(-2, 3, 500)) / 1000,
            random.lognormal(0, 20, 500),
        ]
    )
    digits, places, are_plain = grid._plain_decimals(values)
    assert are_plain.sum() > 1000
    for value, own, place in zip(*(each[are_plain].tolist() for each in (values, digits, places)), strict=True):
        assert (grid._decimal_of(value), grid._last_place(value)) == (Decimal(own).scaleb(place), place)
