"""The constants of CP-SAT's turns. Work is in units of about a nanosecond."""

from typing import NamedTuple

MOST_PRODUCTS = 6.0  # A model may have so many for each variable.
MOST_MASS = 2**48  # The costs add up to at most this, since CP-SAT reports its bound as a float.
WAITED_MOST_VARIABLES = 300  # On a larger model it begins at once.
GROWTH = 4.0  # The slices grow by this factor.
# These are for a second on CP-SAT's deterministic clock, and for loading one term.
SECOND_WORK, TERM_WORK = 1.2e9, 15_000.0
MOST_SETUP = 5e9  # Posing a model cannot be stopped.
POLL_INTERVAL = 0.005


class Plan(NamedTuple):
    wait: float  # The main subsolver has this much work first.
    first_share: float  # It takes this share of the first slice that it is offered.
    settings: tuple[dict[str, int], ...]  # These take turns.


LINEAR = Plan(50e6, 1.0, ({"linearization_level": 2},))
KNAPSACKS = Plan(1e6, 1.0, ({"cut_level": 0}, {"linearization_level": 2}))
KNAPSACK_FILL = 0.5  # Constraints count as knapsacks if they fill this share of their matrix.
WITH_PRODUCTS = Plan(200e6, 0.15, ({"optimize_with_core": True}, {"linearization_level": 2}))
