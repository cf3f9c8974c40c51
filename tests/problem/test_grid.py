from fractions import Fraction

import numpy as np
import pytest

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
