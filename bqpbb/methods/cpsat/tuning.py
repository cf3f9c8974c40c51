"""The constants of CP-SAT's turns. Work is in units of about a nanosecond."""

MOST_PRODUCTS = 6.0  # in the objective, for each variable
MOST_MASS = 2**48  # of its coefficients; CP-SAT reports its bound as a float, which must hold it exactly
WAIT, WAITED_MOST_VARIABLES = 50e6, 300  # the tree first has that much of a model that is no larger
FIRST_SECONDS, GROWTH = 1.0, 3.0  # of a turn, by CP-SAT's deterministic clock
SECOND_WORK, TERM_WORK = 1.5e9, 5000.0
POLL_INTERVAL = 0.005
SETTINGS = ({"linearization_level": 2}, {"optimize_with_core": True})  # in turn; the second is first under products
