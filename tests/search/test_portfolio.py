"""Which subsolvers a block gets, and in which order."""

import pytest

from bqpbb import solve
from bqpbb.methods import SUBSOLVERS
from bqpbb.models.random_instances import random_maxcut, torus
from bqpbb.search.tree.portfolio import ranked_for
from tests.support import only, whole_block


@pytest.mark.parametrize(
    ("problem", "is_certifying", "names"),
    [
        (random_maxcut(100, 0.5, "unit", 0), False, ["semidefinite"]),
        (random_maxcut(500, 0.5, "unit", 0), False, ["root_bounds", "semidefinite"]),
        (torus(10, 2, "gaussian", 0), False, ["semidefinite"]),
        (torus(15, 2, "gaussian", 0), False, ["matching", "odd_cycles"]),
        (torus(30, 2, "gaussian", 0), False, ["matching", "root_bounds", "odd_cycles"]),
        (torus(30, 2, "gaussian", 0), True, ["matching", "root_bounds", "odd_cycles"]),
        (random_maxcut(3000, 0.005, "unit", 0), False, ["root_bounds", "sparse_semidefinite"]),
        (random_maxcut(3000, 0.02, "unit", 0), False, ["root_bounds", "odd_cycles"]),
    ],
)
def test_the_structure_ranks_the_main_subsolvers(problem, is_certifying, names):
    ranked = ranked_for(whole_block(problem, certifying=is_certifying)[1], SUBSOLVERS)
    assert [subsolver.name for subsolver, _ in ranked[: len(names)]] == names


def test_a_concurrent_subsolver_takes_over_from_main_ones_that_give_up():
    problem = random_maxcut(18, 1.0, "pm1", 0)
    result = solve(problem, without=only("root_bounds", "gray_code"), threads=1)
    assert result.objective == solve(problem).objective and "gray_code" in result.proved_by
    assert result.effort["root_bounds"] > 0
