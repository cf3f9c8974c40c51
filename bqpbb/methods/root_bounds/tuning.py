"""The constants of the plain bounds. Work is in units of about a nanosecond."""

# The main subsolver has this much work first. Beside a larger model they begin at once.
WAIT, WAITED_MOST_VARIABLES = 100e6, 300
UNCONSTRAINED_WAIT = 500e6
HEAD_START = 500e6
ROOF_MOST_EDGES, ROOF_EDGE_WORK = 350_000, 500.0
EIGENVALUE_MOST_VARIABLES, EIGENVALUE_WORK = 1200, 0.1  # The latter is for each variable cubed.
MOST_FACILITIES, ASSIGNMENT_WORK = 70, 40.0  # The latter is for each entry.
